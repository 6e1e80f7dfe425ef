//! The bars with which a signal is filled where the sensor has another shape.
//!
//! Bars are constant, have no noise, and lie alike on two opposite sides. A bar on one side alone
//! is a fault, and stays in the picture.

use super::{Area, Frame, LumaWeights};
use crate::numeric;

/// A portrait picture in a 16:9 signal has the widest bars: 34% on each side.
const WIDEST_BAR: f64 = 0.35;
/// Pixels that are read from each line.
const SAMPLES: usize = 96;
/// The least share of a bar's line that is at the bar's level.
const BAR_SHARE: f64 = 0.98;
/// The greatest share of a picture's line that may be at that level.
const PICTURE_SHARE: f64 = 0.75;
/// The difference between two opposite bars, in lines. Subsampled chroma makes them even.
const UNEQUAL_LINES: usize = 2;
/// A lossy codec moves a bar's level by up to this share of the range, and spreads the picture's
/// edge into it by up to a block.
const LOSSY_TOLERANCE: f64 = 2.5 / 255.0;
const LOSSY_BLOCK: usize = 16;
/// It also makes a dark plate as constant as a bar. So nearly all of the picture's line must differ.
const LOSSY_PICTURE_SHARE: f64 = 0.05;

/// The part of `area` that lies between its bars.
pub fn between_bars(frame: &Frame, mut area: Area) -> Area {
    for axis in [1, 0] {
        let lines = area.span(axis);
        let most = (WIDEST_BAR * lines.len() as f64) as usize;
        let line = |at: usize| luminances(frame, area.with_span(axis, at..at + 1));
        let is_lossy = frame.metadata.lossy_codec.is_some();
        let first = bar_width(lines.clone().take(most).map(line), is_lossy);
        let last = bar_width(lines.clone().rev().take(most).map(line), is_lossy);
        if first > 0 && last > 0 && first.abs_diff(last) <= UNEQUAL_LINES {
            area = area.with_span(axis, lines.start + first..lines.end - last);
        }
    }
    area
}

/// `lines` run from the frame's edge inwards. Zero if there is no bar.
fn bar_width(mut lines: impl Iterator<Item = Vec<f64>>, is_lossy: bool) -> usize {
    let (tolerance, fringe, picture_share) = if is_lossy {
        (LOSSY_TOLERANCE, LOSSY_BLOCK, LOSSY_PICTURE_SHARE)
    } else {
        (0.0, 0, PICTURE_SHARE)
    };
    let Some(outermost) = lines.next() else {
        return 0;
    };
    let level = numeric::median(outermost.iter().copied());
    let share_at_level = |line: Vec<f64>| {
        let is_at_level = |value: f64| (value - level).abs() <= tolerance;
        numeric::mean(line.into_iter().map(is_at_level).map(f64::from))
    };
    let mut shares = vec![share_at_level(outermost)];
    if shares[0] < BAR_SHARE {
        return 0;
    }
    shares.extend(lines.map(share_at_level));

    // A status display may write in a bar, so the bar ends at its last clean line. A picture that
    // is only cut off at black has no such sharp end.
    let clean = shares.iter().rposition(|&share| share >= BAR_SHARE);
    let clean = clean.map_or(0, |last| last + 1);
    let mut next = shares[clean..].iter().take(fringe + 1);
    next.position(|&share| share <= picture_share)
        .map_or(0, |spoiled| clean + spoiled)
}

/// Some pixels from all along one row or column.
fn luminances(frame: &Frame, line: Area) -> Vec<f64> {
    let weights = LumaWeights::for_format(&frame.format);
    // An odd stride takes every colour of a mosaic's line.
    let stride = (line.length() / SAMPLES) | 1;
    let along = usize::from(line.height > line.width);
    let places = Vec::from_iter(line.span(along).step_by(stride));
    let mut codes = std::array::from_fn(|_| vec![0; places.len()]);
    for (index, &at) in places.iter().enumerate() {
        let Area { x, y, .. } = line.with_span(along, at..at + 1);
        frame.unpack_colour(x, y, &mut codes, index..index + 1);
    }
    let mut units = vec![0; places.len()];
    weights.apply(&codes, &mut units);
    Vec::from_iter(units.into_iter().map(|units| weights.signal(units.into())))
}
