//! What the caller knows of the scene. It holds the one mask of what is not judged.

use super::cells::Cells;
use super::grid::Grid;
use crate::frame::{Colour, Format, Frame};
use crate::numeric;

/// The size of the sample of cells from which a median or a quantile is estimated.
pub const SAMPLED_CELLS: usize = 15_000;
/// The floor on lit ground, as a share of the signal above black.
pub const LIT_SHARE: f32 = 0.03;
/// The width in pixels of the border that a demosaic, a scaler or a capture card spoils.
pub const SPOILED_BORDER: usize = 4;
/// A lossy codec moves the level of a plain area by up to this share of the range.
const LOSSY_QUANTUM: f32 = 3.0 / 255.0;
/// The noise is cut off at black if this share of a channel's samples has its lowest code. That is
/// read from `CUT_ROWS` rows.
const CUT_SHARE: f64 = 0.01;
const CUT_ROWS: usize = 32;
/// Glare may lift a video signal just off the cut, and sharpening may carry it below. So it also
/// counts as cut while its darkest part is within `TOE_SIGMAS` · σ of nominal black.
const TOE_SIGMAS: f64 = 6.0;

/// What one cell shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ground {
    /// A demosaic's border. Nothing is judged there.
    Border,
    /// A raster, an edge or print. Only changes between frames are judged there.
    Detail,
    /// A dark frame, or a chart's plate. It is smooth, but for glare or glow.
    Dark,
    /// An even light, seen through a lens.
    Flat,
    /// The plain part of one field of a chart. Near a knee or a clip, its noise is not even.
    /// The brightest field has rank 0.
    Field { rank: u16, has_even_noise: bool },
}

impl Ground {
    /// Whether faults that stand still are judged there.
    pub fn is_plain(self) -> bool {
        !matches!(self, Self::Border | Self::Detail)
    }
}

pub struct Expectation {
    pub grounds: Grid<Ground>,
    /// The signal with no light. If none, it is read from the darkest plain cells.
    pub black: Option<f32>,
    /// Where it is lit, a fault must change the signal above black by this share.
    pub lit_share: f32,
    /// The step between the signal's values, as a fraction of nominal range.
    pub quantum: f32,
    /// Either of these alters the noise from place to place, so that it is not judged.
    pub is_lossy: bool,
    pub is_cut_at_black: bool,
    /// No demosaic has spread each photosite over its neighbours.
    pub has_single_photosites: bool,
}

impl Expectation {
    /// The same ground all over. `first` is the first frame of `cells`, and `native` is that frame
    /// as the camera sent it.
    pub fn even(
        ground: Ground,
        cells: &Cells,
        first: &Frame,
        native: &Frame,
        quantum: f64,
    ) -> Self {
        let mut grounds = cells.luminance().with(|_| ground);
        if !native.is_raw() {
            for axis in [0, 1] {
                let end = cells.frame.span(axis).end;
                for lines in [0..SPOILED_BORDER, end - SPOILED_BORDER..end] {
                    let border = grounds.under(cells.frame.with_span(axis, lines));
                    grounds.fill(border, Ground::Border);
                }
            }
        }
        let is_cut = || {
            share_at_lowest_code(first) > CUT_SHARE || (!native.is_raw() && is_in_the_toe(cells))
        };
        let is_lossy = native.metadata.lossy_codec.is_some();
        Self {
            grounds,
            black: None,
            lit_share: LIT_SHARE,
            quantum: (quantum as f32).max(if is_lossy { LOSSY_QUANTUM } else { 0.0 }),
            is_lossy,
            is_cut_at_black: ground == Ground::Dark && is_cut(),
            has_single_photosites: native.is_raw() || native.format.colour.channels() == 1,
        }
    }
}

fn is_in_the_toe(cells: &Cells) -> bool {
    let luminance = &cells.planes[0];
    let mut some = Vec::from_iter(luminance.level.sample(SAMPLED_CELLS));
    some.sort_by(|&a, &b| luminance.level.values[a].total_cmp(&luminance.level.values[b]));
    // The darkest quarter of a chart's picture is plate.
    let darkest = || some[..some.len() / 4].iter();
    let level = numeric::median(darkest().map(|&cell| luminance.level.values[cell].into()));
    let noise =
        numeric::median(darkest().map(|&cell| luminance.variance.values[cell].into())).sqrt();
    level < TOE_SIGMAS * noise
}

/// The largest share of a channel's samples that has its lowest code.
fn share_at_lowest_code(frame: &Frame) -> f64 {
    let Format {
        width,
        height,
        colour,
        ..
    } = frame.format;
    let share = |channel: usize| {
        let mut codes = vec![0; CUT_ROWS * width];
        for (index, row) in codes.chunks_mut(width).enumerate() {
            frame.unpack(channel, 0, (2 * index + 1) * height / (2 * CUT_ROWS), row);
        }
        let lowest = codes.iter().copied().min().unwrap_or(0);
        codes.iter().filter(|&&code| code == lowest).count() as f64 / codes.len() as f64
    };
    // Chroma has no black.
    numeric::greatest((0..if colour == Colour::Rgb { 3 } else { 1 }).map(share))
}
