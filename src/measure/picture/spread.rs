//! How far the bright fields spread beyond their outlines: by blur, by glare, or because full
//! photosites spill over. It holds for clipped fields too, whose edges show no slope.

use rayon::prelude::*;

use crate::chart::Pose;
use crate::frame::{Frame, LumaWeights};
use crate::measure::readings::{Reading, Readings};
use crate::measure::sampling::Patch;
use crate::numeric;

/// The plate is read out to this share of a field's size from its edge.
const REACH: f64 = 0.07;
/// A field is compared with those up to so many places from it, in the order of brightness.
const PEERS: usize = 3;

/// In pixels, of the clearer half of the fields.
pub struct EdgeSpread {
    pub mean: f64,
    /// The most that one field differs from those of about its brightness.
    pub unevenness: f64,
}

impl EdgeSpread {
    /// None for a chart with no plate.
    pub fn of(readings: &Readings, pose: &Pose, frame: &Frame) -> Option<Self> {
        let bright = &readings.all[..readings.all.len() / 2];
        let spread = |reading: &Reading| of_one(reading, pose, frame);
        let spreads: Vec<f64> = bright.par_iter().filter_map(spread).collect();
        let against_peers = |(rank, own): (usize, &f64)| {
            let peers = &spreads[rank.saturating_sub(PEERS)..spreads.len().min(rank + PEERS + 1)];
            (own - numeric::median(peers.iter().copied())).abs()
        };
        let spread = Self {
            mean: numeric::mean(spreads.iter().copied()),
            unevenness: numeric::greatest(spreads.iter().enumerate().map(against_peers)),
        };
        Some(spread).filter(|spread| spread.mean.is_finite() && readings.has_plate)
    }
}

/// The width of a rim that has the field's signal, and holds as much as the plate around it does.
fn of_one(reading: &Reading, pose: &Pose, frame: &Frame) -> Option<f64> {
    let plate = reading.stats.plate.as_ref().filter(|_| reading.is_lit)?;
    let weights = LumaWeights::of(&frame.format);
    let [(inner, inner_pixels), (outer, outer_pixels)] = [1.0, 1.0 + 2.0 * REACH].map(|scale| {
        let mut patch = Patch::new([pose.polygon(&reading.field.outline(scale))], &frame.format);
        patch.read(frame, &weights);
        // A hot pixel would outweigh the whole rim.
        let signal = |&luma: &i32| weights.signal(luma.into()).min(reading.stats.signal);
        (
            patch.luma.iter().map(signal).sum::<f64>(),
            patch.len() as f64,
        )
    });
    let rim = (outer - inner) / (outer_pixels - inner_pixels);
    let width = REACH * reading.field.size.min() * pose.scale_at(reading.field);
    Some(width * (rim - plate.level) / (reading.stats.signal - plate.level))
}
