//! CCIR 601 output as 8-bit 4:2:2.

use std::io::Write;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::capture::{ClipFormat, ClipWriter};
use crate::error::{Error, InFile, Result};
use crate::files;
use crate::frame::{Bands, Matrix};

/// The frame rate of footage that states none.
const FILM_FPS: f32 = 24.0;

pub enum VideoFile {
    QuickTime(ClipWriter),
    Raw(NamedTempFile, PathBuf),
}

impl VideoFile {
    pub fn create(path: &Path, quicktime: bool, first: &Bands) -> Result<Self> {
        let width = first.format.width;
        let height = first.format.height;
        if width % 2 == 1 {
            return Err(Error::file(
                path,
                format!("4:2:2 needs an even width, and the input is {width} wide"),
            ));
        }
        let fps = first.metadata.frames_per_second.unwrap_or(FILM_FPS).into();
        let format = ClipFormat {
            ten_bit: false,
            width,
            height,
            fps,
            simulated: first.metadata.simulated,
        };
        Ok(if quicktime {
            let mut writer = ClipWriter::create(path, &format)?;
            writer.start_at(&first.metadata);
            Self::QuickTime(writer)
        } else {
            Self::Raw(files::draft(path)?, path.into())
        })
    }

    /// `rgb` is interleaved, in 601 code values.
    pub fn push(&mut self, rgb: &[u8]) -> Result<()> {
        match self {
            Self::QuickTime(writer) => writer.push(uyvy(rgb)),
            Self::Raw(draft, path) => draft.write_all(&uyvy(rgb)).in_file(path),
        }
    }

    pub fn finish(self) -> Result<()> {
        match self {
            Self::QuickTime(writer) => writer.finish(),
            Self::Raw(draft, path) => files::publish(draft, &path),
        }
    }
}

/// The RGB is already on luma's scale of 219 codes, so only chroma needs scaling, to its 224.
fn uyvy(rgb: &[u8]) -> Vec<u8> {
    let pair = |&[r0, g0, b0, r1, g1, b1]: &[u8; 6]| {
        let [left, right] =
            [[r0, g0, b0], [r1, g1, b1]].map(|pixel| Matrix::BT601.encode(pixel.map(f64::from)));
        let chroma = |c: usize| 128.0 + (left[c] + right[c]) * (0.5 * 224.0 / 219.0);
        [chroma(1), left[0], chroma(2), right[0]].map(|code| (code + 0.5) as u8)
    };
    rgb.as_chunks()
        .0
        .iter()
        .map(pair)
        .collect::<Vec<_>>()
        .into_flattened()
}

#[cfg(test)]
mod tests {
    #[test]
    fn red_and_grey_have_their_bt601_codes() {
        assert_eq!(
            super::uyvy(&[235, 16, 16, 235, 16, 16, 103, 103, 103, 16, 16, 16]),
            [90, 81, 240, 81, 128, 103, 128, 16]
        );
    }
}
