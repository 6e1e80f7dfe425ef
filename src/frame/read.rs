//! Reading picture files, whatever their names say, into buffers that are used again.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use image::ImageFormat;

use super::header::{Description, Header};
use super::{Format, Frame, Metadata, cin, dpx, still, tiff};
use crate::error::{InFile, Result};
use crate::files;

/// The largest picture file. Clips are streamed, and have no limit.
pub(super) const MAX_FILE_BYTES: u64 = 2 << 30;
const HEADER_BYTES: usize = 2048;

type BufferPool = Mutex<Vec<Vec<u8>>>;

/// Reads frames. A dropped frame's buffer comes back, because fresh pages cost more than the read.
#[derive(Clone, Default)]
pub struct Reader {
    pool: Arc<BufferPool>,
}

struct PooledBuffer {
    bytes: Vec<u8>,
    /// Weak, so that the spare buffers go with the reader, while some frames are still kept.
    pool: Weak<BufferPool>,
}

impl AsRef<[u8]> for PooledBuffer {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Drop for PooledBuffer {
    fn drop(&mut self) {
        if let Some(pool) = self.pool.upgrade() {
            let mut spares = pool.lock().unwrap_or_else(PoisonError::into_inner);
            spares.push(std::mem::take(&mut self.bytes));
        }
    }
}

#[expect(
    clippy::large_enum_variant,
    reason = "it is returned, and never stored"
)]
enum Content {
    Described(Description),
    Tiff,
    Still(ImageFormat),
}

impl Reader {
    /// Whether a file starts as one of the picture formats does.
    pub fn recognises(path: &Path) -> Result<bool> {
        let mut magic = Vec::new();
        files::open_within(path, u64::MAX)?
            .0
            .take(16)
            .read_to_end(&mut magic)
            .in_file(path)?;
        Ok(dpx::byte_order(&magic)
            .or(cin::byte_order(&magic))
            .is_some()
            || tiff::recognises(&magic)
            || still_kind(&magic).is_some()
            || linear_kind(&magic).is_some())
    }

    pub fn read(&self, path: &Path) -> Result<Frame> {
        let (file, length) = files::open_within(path, MAX_FILE_BYTES)?;
        self.read_from(file, length as usize).in_file(path)
    }

    pub(super) fn read_from(
        &self,
        mut file: impl Read + Seek,
        length: usize,
    ) -> Result<Frame, String> {
        let content = identify(&mut file, length)?;
        let mut buffer = self.buffer(length);
        read_at(&mut file, 0, &mut buffer.bytes)?;
        let is_marked = buffer.bytes.ends_with(super::SIMULATED_CREATOR.as_bytes());
        let mut frame = match content {
            Content::Described(description) => return description.frame(Arc::new(buffer)),
            Content::Tiff => tiff::read(&buffer.bytes)?,
            Content::Still(kind) => still::read(&buffer.bytes, kind)?,
        };
        frame.metadata.simulated = is_marked;
        Ok(frame)
    }

    /// One frame of a clip: `length` bytes, from the byte `start` on.
    pub fn read_part(
        &self,
        file: &File,
        start: u64,
        length: usize,
    ) -> std::io::Result<super::Bytes> {
        let mut buffer = self.buffer(length);
        file.read_exact_at(&mut buffer.bytes, start)?;
        Ok(Arc::new(buffer))
    }

    /// Opens a file to be read a band at a time, where its format allows that.
    pub fn bands(&self, path: &Path) -> Result<Bands> {
        let (mut file, length) = files::open_within(path, MAX_FILE_BYTES)?;
        let length = length as usize;
        match identify(&mut file, length).in_file(path)? {
            Content::Described(description) if description.bytes_of(0..1, length).is_some() => {
                Ok(Bands {
                    format: description.format,
                    metadata: description.metadata,
                    supply: BandSource::File {
                        reader: self.clone(),
                        path: path.into(),
                        file,
                        length,
                        description,
                    },
                })
            }
            _ => self.read_from(file, length).map(Bands::from).in_file(path),
        }
    }

    fn buffer(&self, length: usize) -> PooledBuffer {
        let spare = self
            .pool
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .pop();
        let mut bytes = spare
            .filter(|bytes| bytes.capacity() >= length)
            .unwrap_or_else(|| vec![0; length]);
        bytes.resize(length, 0);
        PooledBuffer {
            bytes,
            pool: Arc::downgrade(&self.pool),
        }
    }
}

/// A picture that is taken a few rows at a time, so that they stay in the processor's cache.
pub struct Bands {
    pub format: Format,
    pub metadata: Metadata,
    supply: BandSource,
}

enum BandSource {
    Memory(Frame),
    File {
        reader: Reader,
        path: PathBuf,
        file: File,
        length: usize,
        description: Description,
    },
}

impl From<Frame> for Bands {
    fn from(frame: Frame) -> Self {
        Self {
            format: frame.format,
            metadata: frame.metadata,
            supply: BandSource::Memory(frame),
        }
    }
}

impl Bands {
    /// A frame that holds the rows, and where in it they start.
    pub fn take(&mut self, rows: Range<usize>) -> Result<(Frame, usize)> {
        match &mut self.supply {
            BandSource::Memory(frame) => Ok((frame.clone(), rows.start)),
            BandSource::File {
                reader,
                path,
                file,
                length,
                description,
            } => {
                let part = description
                    .bytes_of(rows.clone(), *length)
                    .unwrap_or_default();
                let mut buffer = reader.buffer(part.len());
                let mut layout = description.layout.clone();
                read_at(file, part.start, &mut buffer.bytes).in_file(path)?;
                for lane in &mut layout.lanes {
                    lane.start = 0;
                }
                Ok((
                    Frame::new(
                        Format {
                            height: rows.len(),
                            ..self.format
                        },
                        layout,
                        Arc::new(buffer),
                    )
                    .in_file(path)?,
                    0,
                ))
            }
        }
    }
}

fn read_at(file: &mut (impl Read + Seek), start: usize, out: &mut [u8]) -> Result<(), String> {
    file.seek(SeekFrom::Start(start as u64))
        .and_then(|_| file.read_exact(out))
        .map_err(|error| error.to_string())
}

fn still_kind(magic: &[u8]) -> Option<ImageFormat> {
    image::guess_format(magic)
        .ok()
        .filter(ImageFormat::reading_enabled)
}

/// The formats of linear light, which runs far beyond any range of codes.
fn linear_kind(magic: &[u8]) -> Option<&'static str> {
    match magic {
        [0x76, 0x2f, 0x31, 0x01, ..] => Some("OpenEXR"),
        [b'#', b'?', b'R', ..] => Some("Radiance HDR"),
        [b'P', b'F' | b'f', b'\n', ..] => Some("PFM"),
        _ => None,
    }
}

/// The header is checked against `length` here, before anything is allocated for pixels.
fn identify(file: &mut (impl Read + Seek), length: usize) -> Result<Content, String> {
    let mut head = [0; HEADER_BYTES];
    let head = &mut head[..length.min(HEADER_BYTES)];
    read_at(file, 0, head)?;
    let description = if let Some(order) = dpx::byte_order(head) {
        dpx::describe(&Header { bytes: head, order }, length)?
    } else if let Some(order) = cin::byte_order(head) {
        cin::describe(&Header { bytes: head, order }, length)?
    } else if tiff::recognises(head) {
        return Ok(Content::Tiff);
    } else if let Some(name) = linear_kind(head) {
        return Err(format!(
            "{name} holds linear floating point, which is not read, since it would be clamped: \
             export it through a log curve, as DPX or 16-bit TIFF"
        ));
    } else if length == 0 {
        return Err("the file is empty".into());
    } else {
        return Ok(Content::Still(still_kind(head).ok_or(
            "this is not a DPX, Cineon, TIFF, DNG, PNG or JPEG picture",
        )?));
    };
    let shortest = description.rival.as_ref().unwrap_or(&description.layout);
    shortest.check(&description.format, length)?;
    Ok(Content::Described(description))
}
