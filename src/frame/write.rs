//! Writing RGB pictures as DPX, Cineon, TIFF or PNG, a band of rows at a time.

use std::io::{BufWriter, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;

use image::codecs::png::PngEncoder;
use image::{ExtendedColorType, ImageEncoder};
use tiff::encoder::colortype::{ColorType, RGB8, RGB16};
use tiff::encoder::{TiffEncoder, TiffValue};

use super::{Format, Metadata, Transfer, cin, dpx};
use crate::error::{Error, InFile, Result};
use crate::files;

/// Pixels in a band: few enough that it stays in the processor's cache, from reading to writing.
const BAND_PIXELS: usize = 1 << 16;

type AnyError = Box<dyn std::error::Error>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FileKind {
    Dpx,
    Cineon,
    Tiff,
    Png,
}

impl FileKind {
    pub fn from_path(path: &Path) -> Option<Self> {
        match files::extension(path).as_str() {
            "dpx" => Some(Self::Dpx),
            "cin" => Some(Self::Cineon),
            "tif" | "tiff" => Some(Self::Tiff),
            "png" => Some(Self::Png),
            _ => None,
        }
    }

    /// The depth at which data of `bits` is stored. Other programs read no 12-bit Cineon.
    pub fn depth_for(self, bits: u8) -> u8 {
        match (self, bits) {
            (Self::Dpx, _) | (Self::Cineon, 10) => bits,
            _ => bits.next_multiple_of(8),
        }
    }

    /// Whether it is a film format, with a header for the frame's history.
    pub fn is_film(self) -> bool {
        matches!(self, Self::Dpx | Self::Cineon)
    }
}

/// A code value: `u8` for a depth of 8, and `u16` for any other.
pub trait Sample: bytemuck::Pod + Default + Into<u16> + Send + Sync {
    fn from_code(code: u16) -> Self;
}

impl Sample for u8 {
    fn from_code(code: u16) -> Self {
        code as u8
    }
}

impl Sample for u16 {
    fn from_code(code: u16) -> Self {
        code
    }
}

/// Puts some rows' interleaved R, G and B into a slice of just that size.
pub type Fill<'a, T> = &'a mut dyn FnMut(Range<usize>, &mut [T]) -> Result<()>;

pub struct OutputPicture {
    pub format: Format,
    pub transfer: Transfer,
    pub metadata: Metadata,
}

impl OutputPicture {
    /// Writes the kind of file that the extension names. The name appears only once the file is
    /// whole.
    pub fn save<T: Sample>(&self, path: &Path, fill: Fill<T>) -> Result<()> {
        let kind = FileKind::from_path(path)
            .ok_or_else(|| Error::file(path, "name a .dpx, .cin, .tif or .png file"))?;
        let mut draft = files::draft(path)?;
        self.encode(kind, &mut BufWriter::new(draft.as_file_mut()), fill)
            .in_file(path)?;
        files::publish(draft, path)
    }

    /// Gives the rows of a picture that is all in memory.
    pub fn rows_of<'a, T: Sample>(
        &self,
        samples: &'a [T],
    ) -> impl FnMut(Range<usize>, &mut [T]) -> Result<()> + use<'a, T> {
        let row = self.format.width * 3;
        move |rows, out| {
            out.copy_from_slice(&samples[rows.start * row..rows.end * row]);
            Ok(())
        }
    }

    pub(super) fn encode<T: Sample>(
        &self,
        kind: FileKind,
        out: &mut (impl Write + Seek),
        fill: Fill<T>,
    ) -> Result<(), AnyError> {
        let Format {
            width,
            height,
            depth,
            ..
        } = self.format;
        match kind {
            FileKind::Dpx => self.write_words(dpx::header, out, fill)?,
            FileKind::Cineon => self.write_words(cin::header, out, fill)?,
            FileKind::Tiff if depth == 8 => self.write_tiff::<RGB8, T>(out, fill)?,
            FileKind::Tiff => self.write_tiff::<RGB16, T>(out, fill)?,
            FileKind::Png => {
                let mut samples = vec![T::default(); width * height * 3];
                fill(0..height, &mut samples)?;
                let colour = if depth == 8 {
                    ExtendedColorType::Rgb8
                } else {
                    ExtendedColorType::Rgb16
                };
                PngEncoder::new(&mut *out).write_image(
                    bytemuck::cast_slice(&samples),
                    width as u32,
                    height as u32,
                    colour,
                )?;
            }
        }
        // With no field for it, the mark goes after the picture, where readers do not look.
        if self.metadata.simulated && !kind.is_film() {
            out.seek(SeekFrom::End(0))?;
            out.write_all(super::SIMULATED_CREATOR.as_bytes())?;
        }
        Ok(out.flush()?)
    }

    fn band_rows(&self) -> usize {
        BAND_PIXELS
            .div_ceil(self.format.width)
            .min(self.format.height)
    }

    fn each_band<T: Sample>(
        &self,
        fill: Fill<T>,
        mut write: impl FnMut(&[T]) -> Result<(), AnyError>,
    ) -> Result<(), AnyError> {
        let row = self.format.width * 3;
        let height = self.format.height;
        let mut band = vec![T::default(); row * self.band_rows()];
        for top in (0..height).step_by(self.band_rows()) {
            let rows = top..(top + self.band_rows()).min(height);
            let band = &mut band[..row * rows.len()];
            fill(rows, band)?;
            write(band)?;
        }
        Ok(())
    }

    fn write_tiff<C: ColorType<Inner: bytemuck::Pod>, T: Sample>(
        &self,
        out: &mut (impl Write + Seek),
        fill: Fill<T>,
    ) -> Result<(), AnyError>
    where
        [C::Inner]: TiffValue,
    {
        let mut encoder = TiffEncoder::new(out)?;
        let mut image =
            encoder.new_image::<C>(self.format.width as u32, self.format.height as u32)?;
        image.rows_per_strip(self.band_rows() as u32)?;
        self.each_band(fill, |band| {
            Ok(image.write_strip(bytemuck::cast_slice(band))?)
        })?;
        Ok(image.finish()?)
    }

    /// A header, then big-endian rows that end on 32-bit boundaries, as both film formats want
    /// them.
    fn write_words<T: Sample>(
        &self,
        header: fn(&OutputPicture, usize) -> Vec<u8>,
        out: &mut impl Write,
        fill: Fill<T>,
    ) -> Result<(), AnyError> {
        let Format {
            width,
            height,
            depth,
            ..
        } = self.format;
        let stride = (width * if depth == 10 { 4 } else { 3 * size_of::<T>() }).next_multiple_of(4);
        out.write_all(&header(self, stride * height))?;
        let mut bytes = vec![0; stride * self.band_rows()];
        self.each_band(fill, |band| {
            for (row, samples) in bytes.chunks_mut(stride).zip(band.chunks(width * 3)) {
                pack_row(samples, depth, row);
            }
            Ok(out.write_all(&bytes[..band.len() / (width * 3) * stride])?)
        })
    }
}

fn pack_row<T: Sample>(samples: &[T], depth: u8, row: &mut [u8]) {
    match depth {
        8 => row[..samples.len()].copy_from_slice(bytemuck::cast_slice(samples)),
        10 => {
            for (word, pixel) in row
                .as_chunks_mut()
                .0
                .iter_mut()
                .zip(samples.as_chunks::<3>().0)
            {
                let [r, g, b] = pixel.map(|sample| u32::from(sample.into()));
                *word = (r << 22 | g << 12 | b << 2).to_be_bytes();
            }
        }
        _ => {
            for (word, &sample) in row.as_chunks_mut().0.iter_mut().zip(samples) {
                *word = (sample.into() << (16 - depth)).to_be_bytes();
            }
        }
    }
}
