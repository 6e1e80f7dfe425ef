//! Single pixels that are far out in one frame only, as errors on a link are. They are too small to
//! change a cell's mean.

use super::baseline::{Baseline, Cell};
use super::differences::Extremes;
use super::marks::{Look, Mark, Marks};
use super::vectors::greater;

/// So many pixels in one frame, each this many times as far out as a defect need be and in that
/// frame alone, are no telegraph pixels.
const LEAST_SPARKLES: usize = 3;
const SPARKLE_LIMITS: f32 = 2.0;

/// `later` are the extremes of the frames after the first.
pub fn mark(marks: &mut Marks, later: &[Extremes], luminance: &Baseline) {
    let details = luminance.details.iter();
    let first = Extremes::from_iter(details.map(|detail| (detail.lowest, detail.highest)));
    let mut frames = vec![&first];
    frames.extend(later);

    for (number, own) in frames.iter().enumerate() {
        let other = frames[(number + 1) % frames.len()];
        let sparkles = sparkles(own, other, &luminance.cells);
        if sparkles.len() >= LEAST_SPARKLES {
            for (index, mark) in sparkles {
                marks.set(index, mark);
            }
        }
    }
}

/// The cells with a pixel that is far out in their `own` frame, and with none in the `other`.
fn sparkles(own: &Extremes, other: &Extremes, cells: &[Cell]) -> Vec<(usize, Mark)> {
    let mut sparkles = Vec::new();
    for (index, cell) in cells.iter().enumerate() {
        let reach = |(lowest, highest)| greater(cell.departure(highest), -cell.departure(lowest));
        let signal = reach(own[index]);
        let limit = cell.pixel_limit();
        if signal > SPARKLE_LIMITS * limit && reach(other[index]) < limit {
            let mark = Mark {
                look: Look::Flickering,
                plane: 0,
                strength: signal / cell.peers.spread,
                signal,
            };
            sparkles.push((index, mark));
        }
    }
    sparkles
}
