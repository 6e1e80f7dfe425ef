//! What a clip says of its pictures, in its container or in its bitstream.

use gstreamer as gst;
use gstreamer_video::{VideoColorMatrix, VideoColorRange, VideoColorimetry};

use crate::frame::{Colour, Frame, Matrix, Orientation, Range, pixel_aspect};

/// A field is `None` if the clip does not state it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ClipTags {
    pub range: Option<Range>,
    pub matrix: Option<Matrix>,
    pub pixel_aspect: Option<f32>,
    /// The Exif number of the orientation.
    pub orientation: Option<usize>,
}

impl ClipTags {
    /// Range and matrix are read separately: GStreamer throws away a colorimetry of which any part is unknown.
    pub fn from_caps(caps: &gst::StructureRef) -> Self {
        let colorimetry = caps
            .get::<&str>("colorimetry")
            .ok()
            .and_then(|text| text.parse::<VideoColorimetry>().ok());
        let aspect = caps.get::<gst::Fraction>("pixel-aspect-ratio").ok();
        Self {
            range: match colorimetry.map(|colorimetry| colorimetry.range()) {
                Some(VideoColorRange::Range0_255) => Some(Range::Full),
                Some(VideoColorRange::Range16_235) => Some(Range::Legal),
                _ => None,
            },
            matrix: colorimetry.and_then(|colorimetry| luma_coefficients(colorimetry.matrix())),
            pixel_aspect: aspect
                .and_then(|aspect| pixel_aspect(aspect.numer().into(), aspect.denom().into())),
            orientation: None,
        }
    }

    /// The matrix that has this number in ITU-T H.273.
    pub fn matrix_of(code: u64) -> Option<Matrix> {
        let (kr, kb) = match code {
            1 => return Some(Matrix::BT709),
            5 | 6 => return Some(Matrix::BT601),
            4 => (0.30, 0.11),     // FCC
            7 => (0.212, 0.087),   // SMPTE 240M
            9 => (0.2627, 0.0593), // BT.2020
            _ => return None,
        };
        Some(Matrix { kr, kb })
    }

    pub fn or(self, other: Self) -> Self {
        Self {
            range: self.range.or(other.range),
            matrix: self.matrix.or(other.matrix),
            pixel_aspect: self.pixel_aspect.or(other.pixel_aspect),
            orientation: self.orientation.or(other.orientation),
        }
    }

    /// Gives the frame these properties, and turns it upright.
    pub fn apply(self, mut frame: Frame) -> Result<Frame, String> {
        if let Some(range) = self.range {
            frame.format.range = range;
            frame.metadata.range_is_stated = true;
        }
        if let (Colour::YCbCr(_), Some(matrix)) = (frame.format.colour, self.matrix) {
            frame.format.colour = Colour::YCbCr(matrix);
        }
        frame.metadata.pixel_aspect = self.pixel_aspect.or(frame.metadata.pixel_aspect);
        Orientation::from_exif(self.orientation.unwrap_or(1)).upright(frame)
    }
}

fn luma_coefficients(matrix: VideoColorMatrix) -> Option<Matrix> {
    matrix.kr_kb().ok().map(|(kr, kb)| Matrix { kr, kb })
}
