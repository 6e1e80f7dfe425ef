//! From an RGGB mosaic to three channels.

use strum::{Display, EnumMessage, EnumString, VariantArray};

use super::image::Image;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Display, EnumMessage, EnumString, VariantArray)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum Demosaic {
    /// The mean of the nearest photosites of each colour
    Bilinear,
    /// The same, corrected by the other colours' gradients, after Malvar, He and Cutler
    Gradient,
}

crate::settings::choice_values!(Demosaic);

/// The pixels that the filters reach, to each side.
const REACH: usize = 2;

/// Sums of the photosites around one, by where they lie.
struct Around {
    own: f32,
    beside: f32,
    above: f32,
    diagonal: f32,
    two_beside: f32,
    two_above: f32,
}

impl Demosaic {
    pub(super) fn apply(self, mosaic: &Image) -> Image {
        let correction = if self == Self::Gradient { 1.0 } else { 0.0 };
        let mut picture = Image::filled(mosaic.width, mosaic.height, 3, 0.0);
        picture.each_row(|y, out| {
            let [top, up, row, down, bottom] =
                [0, 1, 2, 3, 4].map(|step| mosaic.row(mirrored(y + step, mosaic.height)));
            for (x, pixel) in out.as_chunks_mut().0.iter_mut().enumerate() {
                let [far_left, left, right, far_right] =
                    [0, 1, 3, 4].map(|step| mirrored(x + step, mosaic.width));
                let around = Around {
                    own: row[x],
                    beside: row[left] + row[right],
                    above: up[x] + down[x],
                    diagonal: up[left] + up[right] + down[left] + down[right],
                    two_beside: row[far_left] + row[far_right],
                    two_above: top[x] + bottom[x],
                };
                *pixel = around.rgb(x % 2 == 0, y % 2 == 0, correction);
            }
        });
        picture
    }
}

/// An index that is [`REACH`] too high, reflected at the edges so that it keeps its colour.
fn mirrored(shifted: usize, length: usize) -> usize {
    let index = shifted.abs_diff(REACH);
    if index < length {
        index
    } else {
        2 * (length - 1) - index
    }
}

impl Around {
    /// Each missing colour is its neighbours' mean, plus `correction` times the paper's term, in
    /// eighths.
    fn rgb(&self, in_red_column: bool, in_red_row: bool, correction: f32) -> [f32; 3] {
        let eighths = correction / 8.0;
        let Self {
            own,
            beside,
            above,
            diagonal,
            two_beside,
            two_above,
        } = *self;
        if in_red_column == in_red_row {
            let curvature = 4.0 * own - two_beside - two_above;
            let green = (beside + above) / 4.0 + eighths * curvature;
            let opposite = diagonal / 4.0 + eighths * 1.5 * curvature;
            return if in_red_row {
                [own, green, opposite]
            } else {
                [opposite, green, own]
            };
        }
        let along = beside / 2.0 + eighths * (5.0 * own - diagonal - two_beside + two_above / 2.0);
        let across = above / 2.0 + eighths * (5.0 * own - diagonal - two_above + two_beside / 2.0);
        if in_red_row {
            [along, own, across]
        } else {
            [across, own, along]
        }
    }
}
