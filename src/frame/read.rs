//! Reading picture files, whatever their names say, into buffers that are used again.

use std::io::{Cursor, Read};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use image::ImageFormat;

use super::header::{Description, Header};
use super::{Frame, cin, dpx, still};
use crate::error::{InFile, Result};
use crate::files;

/// The largest picture file. Clips are streamed, and have no limit.
const MAX_FILE_BYTES: u64 = 2 << 30;
const HEADER_BYTES: usize = 2048;

type Pool = Arc<Mutex<Vec<Vec<u8>>>>;

/// Reads frames. A dropped frame's buffer comes back, because fresh pages cost more than the read.
#[derive(Clone, Default)]
pub struct Reader {
    pool: Pool,
}

struct Pooled {
    bytes: Vec<u8>,
    pool: Pool,
}

impl AsRef<[u8]> for Pooled {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Drop for Pooled {
    fn drop(&mut self) {
        self.pool.lock().unwrap_or_else(PoisonError::into_inner).push(std::mem::take(&mut self.bytes));
    }
}

enum Content {
    Described(Description),
    Still(ImageFormat),
}

impl Reader {
    /// Whether a file starts as one of the picture formats does.
    pub fn recognises(path: &Path) -> Result<bool> {
        let mut magic = Vec::new();
        files::open_within(path, u64::MAX)?.0.take(16).read_to_end(&mut magic).in_file(path)?;
        Ok(dpx::byte_order(&magic).or(cin::byte_order(&magic)).is_some() || still_kind(&magic).is_some())
    }

    pub fn read(&self, path: &Path) -> Result<Frame> {
        let (file, length) = files::open_within(path, MAX_FILE_BYTES)?;
        self.read_from(file, length as usize).in_file(path)
    }

    /// The header is checked against `length` before anything is allocated for pixels.
    pub(super) fn read_from(&self, mut file: impl Read, length: usize) -> Result<Frame, String> {
        let mut head = [0; HEADER_BYTES];
        let head = &mut head[..length.min(HEADER_BYTES)];
        file.read_exact(head).map_err(|error| error.to_string())?;
        let content = identify(head, length)?;

        let spare = self.pool.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let bytes = spare.filter(|bytes| bytes.len() == length).unwrap_or_else(|| vec![0; length]);
        let mut buffer = Pooled { bytes, pool: self.pool.clone() };
        let (start, rest) = buffer.bytes.split_at_mut(head.len());
        start.copy_from_slice(head);
        file.read_exact(rest).map_err(|error| error.to_string())?;
        match content {
            Content::Described(description) => description.frame(Arc::new(buffer)),
            Content::Still(ImageFormat::Jpeg) if !still::jpeg_is_whole(&buffer.bytes) => {
                Err("the JPEG data is cut short (truncated)".into())
            }
            Content::Still(kind) => {
                let mut frame = still::read(Cursor::new(&buffer.bytes), kind)?;
                frame.metadata.simulated = buffer.bytes.ends_with(super::SIMULATED_CREATOR.as_bytes());
                Ok(frame)
            }
        }
    }
}

fn still_kind(magic: &[u8]) -> Option<ImageFormat> {
    image::guess_format(magic).ok().filter(ImageFormat::reading_enabled)
}

fn identify(head: &[u8], length: usize) -> Result<Content, String> {
    let description = if let Some(order) = dpx::byte_order(head) {
        dpx::describe(&Header { bytes: head, order }, length)?
    } else if let Some(order) = cin::byte_order(head) {
        cin::describe(&Header { bytes: head, order }, length)?
    } else if length == 0 {
        return Err("the file is empty".into());
    } else {
        return Ok(Content::Still(still_kind(head).ok_or("this is not a DPX, Cineon, TIFF, PNG or JPEG picture")?));
    };
    description.layout.check(&description.format, length)?;
    Ok(Content::Described(description))
}
