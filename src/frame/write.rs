//! Writing RGB pictures as DPX, Cineon, TIFF or PNG, and packing v210.

use std::io::{BufWriter, Seek, Write};
use std::path::Path;

use image::codecs::png::PngEncoder;
use image::codecs::tiff::TiffEncoder;
use image::{ExtendedColorType, ImageEncoder};

use super::{Format, Metadata, Transfer, cin, dpx};
use crate::error::{Error, InFile, Result};
use crate::files;

const WRITE_BUFFER_BYTES: usize = 256 << 10;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FileKind {
    Dpx,
    Cineon,
    Tiff,
    Png,
}

impl FileKind {
    pub fn of(path: &Path) -> Option<Self> {
        match files::extension(path).as_str() {
            "dpx" => Some(Self::Dpx),
            "cin" => Some(Self::Cineon),
            "tif" | "tiff" => Some(Self::Tiff),
            "png" => Some(Self::Png),
            _ => None,
        }
    }

    /// TIFF and PNG hold only 8 or 16 bits, and say nothing of range.
    pub fn holds_any_depth(self) -> bool {
        matches!(self, Self::Dpx | Self::Cineon)
    }
}

/// Interleaved R, G and B code values.
#[derive(Clone, Copy)]
pub enum Samples<'a> {
    Narrow(&'a [u8]),
    Wide(&'a [u16]),
}

pub struct Picture<'a> {
    pub format: Format,
    pub transfer: Transfer,
    pub metadata: Metadata,
    pub samples: Samples<'a>,
}

impl Picture<'_> {
    /// Writes the kind of file that the extension names. The name appears only once the file is whole.
    pub fn save(&self, path: &Path) -> Result<()> {
        let kind = FileKind::of(path).ok_or_else(|| Error::file(path, "name a .dpx, .cin, .tif or .png file"))?;
        let mut draft = files::draft(path)?;
        let mut out = BufWriter::with_capacity(WRITE_BUFFER_BYTES, draft.as_file_mut());
        self.encode(kind, &mut out).in_file(path)?;
        out.flush().in_file(path)?;
        drop(out);
        files::publish(draft, path)
    }

    pub(super) fn encode(&self, kind: FileKind, out: &mut (impl Write + Seek)) -> image::ImageResult<()> {
        let (width, height) = (self.format.width as u32, self.format.height as u32);
        let (bytes, colour) = match self.samples {
            Samples::Narrow(samples) => (samples, ExtendedColorType::Rgb8),
            Samples::Wide(samples) => (bytemuck::cast_slice(samples), ExtendedColorType::Rgb16),
        };
        match kind {
            FileKind::Tiff => TiffEncoder::new(&mut *out).write_image(bytes, width, height, colour)?,
            FileKind::Png => PngEncoder::new(&mut *out).write_image(bytes, width, height, colour)?,
            FileKind::Dpx => self.write_words(dpx::header, out)?,
            FileKind::Cineon => self.write_words(cin::header, out)?,
        }
        // `image` writes no text fields, so the mark goes after the picture, where readers do not look.
        if self.metadata.simulated && !kind.holds_any_depth() {
            out.seek(std::io::SeekFrom::End(0))?;
            out.write_all(super::SIMULATED_CREATOR.as_bytes())?;
        }
        Ok(())
    }

    /// A header, then big-endian rows that end on 32-bit boundaries, as both film formats want them.
    fn write_words(&self, header: fn(&Picture, usize) -> Vec<u8>, out: &mut impl Write) -> std::io::Result<()> {
        let Format { width, height, depth, .. } = self.format;
        let pixel_bytes = if depth == 10 { 4 } else { 3 * usize::from(depth).div_ceil(8) };
        let mut row = vec![0; (width * pixel_bytes).next_multiple_of(4)];
        out.write_all(&header(self, row.len() * height))?;
        for at in (0..height).map(|y| y * width * 3..(y + 1) * width * 3) {
            match self.samples {
                Samples::Narrow(samples) => row[..width * 3].copy_from_slice(&samples[at]),
                Samples::Wide(samples) if depth == 10 => {
                    for (word, pixel) in row.as_chunks_mut().0.iter_mut().zip(samples[at].as_chunks::<3>().0) {
                        let [r, g, b] = pixel.map(u32::from);
                        *word = (r << 22 | g << 12 | b << 2).to_be_bytes();
                    }
                }
                Samples::Wide(samples) => {
                    for (word, sample) in row.as_chunks_mut().0.iter_mut().zip(&samples[at]) {
                        *word = (sample << (16 - depth)).to_be_bytes();
                    }
                }
            }
            out.write_all(&row)?;
        }
        Ok(())
    }
}

/// The bytes in a row of v210, which comes in blocks of 48 pixels.
pub fn v210_stride(width: usize) -> usize {
    width.div_ceil(48) * 128
}

/// Packs 10-bit data, in the order Cb Y Cr Y, into a row of v210.
pub fn pack_v210(data: &[u16], row: &mut [u8]) {
    for (word, three) in row.as_chunks_mut().0.iter_mut().zip(data.chunks(3)) {
        *word = three.iter().rev().fold(0, |word, &datum| word << 10 | u32::from(datum)).to_le_bytes();
    }
}
