//! A TIFF file of several frames, as laboratory cameras and ImageJ write it.

use std::io::Read;
use std::path::Path;

use super::read::MAX_FILE_BYTES;
use super::{Frame, tiff};
use crate::error::{InFile, Result};
use crate::files;

pub struct TiffStack {
    bytes: Vec<u8>,
    /// Where each frame's directory starts.
    pages: Vec<usize>,
}

impl TiffStack {
    /// None for a file of another kind, or of one frame.
    pub fn open(path: &Path) -> Result<Option<Self>> {
        let (file, _) = files::open_within(path, u64::MAX)?;
        let mut magic = Vec::new();
        file.take(4).read_to_end(&mut magic).in_file(path)?;
        if !tiff::recognises(&magic) || files::extension(path) == "dng" {
            return Ok(None);
        }
        let bytes = files::read_within(path, MAX_FILE_BYTES)?;
        let pages = tiff::frames(&bytes).in_file(path)?;
        Ok((pages.len() > 1).then_some(Self { bytes, pages }))
    }

    pub fn frame_count(&self) -> usize {
        self.pages.len()
    }

    pub fn frame(&self, index: usize) -> Result<Frame, String> {
        tiff::read_frame(&self.bytes, self.pages[index])
            .map_err(|cause| format!("page {}: {cause}", index + 1))
    }
}
