//! Samples with their depth, range and layout, and the file formats that hold them.
//!
//! A [`Frame`] keeps its bytes as they arrived, and unpacks only the runs that are asked for.

mod area;
mod bars;
mod cin;
mod crop;
mod dpx;
mod format;
mod header;
mod layout;
mod luma;
mod plain;
mod pulldown;
mod read;
pub mod sequence;
mod stack;
mod still;
pub mod summary;
mod sums;
#[cfg(test)]
mod tests;
mod tiff;
pub mod v210;
mod write;

use std::sync::Arc;

pub use area::Area;
pub use bars::between_bars;
pub use crop::Crop;
pub use format::{Cfa, Colour, Format, Matrix, Range, RgbRow};
pub use header::{CameraTags, Metadata, Orientation, SIMULATED_CREATOR, Transfer, pixel_aspect};
pub use layout::{ByteOrder, Lane, Layout, Packing};
pub use luma::{LUMINANCE, LumaImage, LumaWeights};
pub use plain::PlainClip;
pub use pulldown::Pulldown;
pub use read::{Bands, Reader};
pub use stack::TiffStack;
pub use sums::RowSums;
pub use tiff::Stored;
pub use write::{FileKind, OutputPicture, Sample};

/// Whatever owns a frame's bytes: a vector, a pooled buffer or a mapped GStreamer buffer.
pub type Bytes = Arc<dyn AsRef<[u8]> + Send + Sync>;

#[derive(Clone)]
pub struct Frame {
    pub format: Format,
    pub metadata: Metadata,
    /// A raw file's samples, before they were corrected.
    pub stored: Option<Arc<Stored>>,
    /// Its bytes are one of a source's few buffers, which the source needs back.
    pub is_borrowed: bool,
    layout: Layout,
    bytes: Bytes,
}

impl Frame {
    /// Fails unless `bytes` holds every sample that the layout describes.
    pub fn new(format: Format, layout: Layout, bytes: Bytes) -> Result<Self, String> {
        Format::check_size(format.width, format.height)?;
        if matches!(format.colour, Colour::Mosaic(_)) && format.width.min(format.height) < 2 {
            return Err("a mosaic has at least 2×2 photosites".into());
        }
        layout.check(&format, (*bytes).as_ref().len())?;
        Ok(Self {
            format,
            metadata: Metadata::default(),
            stored: None,
            is_borrowed: false,
            layout,
            bytes,
        })
    }

    /// A frame from `channels` interleaved samples a pixel, row after row.
    pub fn from_samples(
        format: Format,
        channels: usize,
        samples: Vec<u16>,
    ) -> Result<Self, String> {
        struct Words(Vec<u16>);
        impl AsRef<[u8]> for Words {
            fn as_ref(&self) -> &[u8] {
                bytemuck::cast_slice(&self.0)
            }
        }
        let packing = Packing::Words {
            order: ByteOrder::NATIVE,
            shift: 0,
        };
        let layout = Layout::new(
            packing,
            Lane::interleaved(0, format.width * channels * 2, channels),
        );
        Self::new(format, layout, Arc::new(Words(samples)))
    }

    /// A clone that may be kept for long.
    pub fn to_keep(&self) -> Self {
        let mut frame = self.clone();
        if self.is_borrowed {
            frame.bytes = Arc::new((*self.bytes).as_ref().to_vec());
            frame.is_borrowed = false;
        }
        frame
    }

    /// A part of this frame, which shares its bytes. `area` must lie in the frame.
    pub fn cropped(&self, area: Area) -> Self {
        let mut frame = self.clone();
        frame.layout.skip_to(area, &self.format);
        frame.format.width = area.width;
        frame.format.height = area.height;
        if let Colour::Mosaic(cfa) = self.format.colour {
            let (x, y) = cfa.red();
            frame.format.colour = Colour::Mosaic(Cfa::with_red_at(x + area.x, y + area.y));
        }
        frame
    }

    /// Takes the samples to be `depth` bits in the low end of their words.
    pub fn narrow_to(&mut self, depth: u8) -> Result<(), String> {
        /// One row in `STRIDE` is enough to check that.
        const STRIDE: usize = 8;
        let stored = self.format.depth;
        if depth == stored {
            return Ok(());
        }
        if depth > stored || !matches!(self.layout.packing, Packing::Words { .. }) {
            return Err(format!(
                "its samples have {stored} bits, and are not {depth} bits in wider words"
            ));
        }
        let mut row = vec![0; self.format.width];
        for y in (0..self.format.height).step_by(STRIDE) {
            for channel in 0..self.format.colour.channels() {
                self.unpack(channel, 0, y, &mut row);
                if let Some(code) = row.iter().find(|&&code| code >> depth != 0) {
                    return Err(format!(
                        "it holds the code {code}, which does not fit {depth} bits"
                    ));
                }
            }
        }
        self.format.depth = depth;
        Ok(())
    }

    /// Takes a grey picture to be a mosaic. Some tools save grey as three equal channels.
    pub fn mark_as_mosaic(&mut self, cfa: Cfa) -> Result<(), String> {
        let Format {
            width,
            height,
            colour,
            ..
        } = self.format;
        let mut planes = std::array::from_fn(|_| vec![0; width]);
        self.unpack_colour(0, height / 2, &mut planes, 0..width);
        let is_grey = colour.channels() == 1 || (planes[0] == planes[1] && planes[0] == planes[2]);
        if !is_grey || width.min(height) < 2 {
            return Err(
                "a mosaic is a grey picture of at least 2×2 pixels, and this is not".into(),
            );
        }
        self.format.colour = Colour::Mosaic(cfa);
        Ok(())
    }

    /// Keeps only Y′ of a Y′CbCr frame. That is enough to find and show things, and a third of the
    /// work.
    pub fn without_chroma(&self) -> Self {
        let mut frame = self.clone();
        if frame.format.colour != Colour::Rgb {
            frame.format.colour = Colour::Luma;
        }
        frame
    }

    /// Whether it holds a sensor's own samples, which have no legal range.
    pub fn is_raw(&self) -> bool {
        self.stored.is_some() || matches!(self.format.colour, Colour::Mosaic(_))
    }

    /// The format as the camera wrote it. A DNG is read into 16 bits, whatever its own depth.
    pub fn native_format(&self) -> Format {
        let depth = self.stored.as_ref().map(|stored| stored.depth());
        Format {
            depth: depth.unwrap_or(self.format.depth),
            ..self.format
        }
    }

    /// A DNG's black level, as a fraction of nominal range.
    pub fn stated_black(&self) -> Option<f64> {
        Some(self.stored.as_ref()?.black() / f64::from(self.format.max_code()))
    }

    /// The number of channels, alpha included.
    pub fn channels(&self) -> usize {
        self.layout.lanes.len()
    }

    /// Fills `out` with one channel's code values from pixel (`x`, `y`) rightwards.
    /// Subsampled chroma is repeated, not interpolated.
    pub fn unpack(&self, channel: usize, x: usize, y: usize, out: &mut [u16]) {
        self.layout
            .unpack((*self.bytes).as_ref(), &self.format, channel, x, y, out);
    }

    /// Brings some pixels of a row into the processor's cache. It waits for many rows at once if they
    /// are all asked for first, but for each in turn if they are only unpacked.
    pub fn prefetch(&self, xs: std::ops::Range<usize>, y: usize) {
        self.layout
            .prefetch((*self.bytes).as_ref(), &self.format, xs, y);
    }

    /// Like [`Self::unpack`], for every colour channel, into `planes[..][at]`.
    pub fn unpack_colour(
        &self,
        x: usize,
        y: usize,
        planes: &mut [Vec<u16>; 3],
        at: std::ops::Range<usize>,
    ) {
        let [a, b, c] = planes;
        self.layout.unpack_colour(
            (*self.bytes).as_ref(),
            &self.format,
            x,
            y,
            [&mut a[at.clone()], &mut b[at.clone()], &mut c[at]],
        );
    }
}
