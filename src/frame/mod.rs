//! Samples with their depth, range and layout, and the file formats that hold them.
//!
//! A [`Frame`] keeps its bytes as they arrived, and unpacks only the runs that are asked for.

mod cin;
mod dpx;
mod format;
mod header;
mod layout;
mod luma;
mod read;
pub mod sequence;
mod still;
pub mod summary;
#[cfg(test)]
mod tests;
pub mod v210;
mod write;

use std::sync::Arc;

pub use format::{Colour, Format, Matrix, Range};
pub use header::{Metadata, SIMULATED_CREATOR, Transfer};
pub use layout::{ByteOrder, Lane, Layout, Packing};
pub use luma::{LUMINANCE, LumaImage, LumaWeights};
pub use read::{Bands, Reader};
pub use write::{FileKind, Picture, Sample};

/// Whatever owns a frame's bytes: a vector, a pooled buffer or a mapped GStreamer buffer.
pub type Bytes = Arc<dyn AsRef<[u8]> + Send + Sync>;

#[derive(Clone)]
pub struct Frame {
    pub format: Format,
    pub metadata: Metadata,
    layout: Layout,
    bytes: Bytes,
}

impl Frame {
    /// Fails unless `bytes` holds every sample that the layout describes.
    pub fn new(format: Format, layout: Layout, bytes: Bytes) -> Result<Self, String> {
        Format::check_size(format.width, format.height)?;
        layout.check(&format, (*bytes).as_ref().len())?;
        Ok(Self {
            format,
            metadata: Metadata::default(),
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

    /// As [`Self::unpack`], for every colour channel, into `planes[..][at]`.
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
