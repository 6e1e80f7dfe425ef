//! Verifying that the chart stays put, by watching a few of its strongest edges.

use super::patch::Patch;
use crate::chart::{Chart, Cover, Field, Point, Pose, box_corners};
use crate::frame::{Frame, LumaWeights};
use crate::numeric;

/// The number of edges that are watched for each direction: left, right, up and down.
const PROBES: usize = 5;
/// Pixels along the edge that a probe averages.
const THICKNESS: usize = 5;
/// A probe reaches this share of the field's size to each side of the edge, within bounds in
/// pixels.
const REACH_SHARE: f64 = 0.09;
const LEAST_REACH: f64 = 4.0;
const GREATEST_REACH: f64 = 16.0;
/// The ratio of an edge's step to the noise that places it to a tenth of a pixel.
const MIN_CONTRAST: f64 = 25.0;
/// A quantile of the absolute difference between two pixels, and its value for normal noise of σ =
/// 1.
const USUAL: (f64, f64) = (0.7, 1.5);
/// The same for the quiet pixels. They are on the plate, where there is no raster.
const QUIET: (f64, f64) = (0.3, 0.55);
/// The noise of rounding, in whole-number luminance.
const ROUNDING_NOISE: f64 = 300.0;
/// An edge with less than this share of its first contrast has left the probe.
const GONE: f64 = 0.3;
/// Pixels of movement allowed in a frame of this width. A raster that moved would pass for noise.
const HD_WIDTH: f64 = 1920.0;
const TOLERANCE: f64 = 1.0;
const RASTER_TOLERANCE: f64 = 0.5;

#[derive(Debug, Clone, Copy, Default)]
struct ProbedEdge {
    /// In pixels along the probe.
    place: f64,
    contrast: f64,
}

/// A short strip across an edge.
struct Probe {
    patch: Patch,
    /// The strip runs across the frame (0) or down it (1).
    axis: usize,
    first: ProbedEdge,
}

pub struct Watch {
    /// The probes that run across the frame, and those that run down it.
    probes: [Vec<Probe>; 2],
    weights: LumaWeights,
    tolerance: f64,
}

impl Watch {
    pub fn new(chart: &Chart, pose: &Pose, first: &Frame) -> Self {
        let weights = LumaWeights::for_format(&first.format);
        let clearest = &chart.by_brightness()[..chart.fields.len() * 2 / 3];
        let strongest = |axis: usize, side: f64| {
            let probe = |&index: &usize| {
                Probe::new(&chart.fields[index], pose, axis, side, first, &weights)
            };
            let mut probes: Vec<Probe> = clearest.iter().filter_map(probe).collect();
            // A raster makes a probe less exact, but that is better than no probe.
            if probes.iter().filter(|probe| probe.is_clear(USUAL)).count() > PROBES / 2 {
                probes.retain(|probe| probe.is_clear(USUAL));
            }
            probes.sort_by(|a, b| b.first.contrast.abs().total_cmp(&a.first.contrast.abs()));
            probes.truncate(PROBES);
            probes
        };

        let tolerance = if chart.has_raster(Cover::Full) {
            RASTER_TOLERANCE
        } else {
            TOLERANCE
        };
        let scale = (first.format.width as f64 / HD_WIDTH).max(1.0);
        Self {
            probes: [0, 1].map(|axis| {
                let sides = [-1.0, 1.0].into_iter();
                sides.flat_map(|side| strongest(axis, side)).collect()
            }),
            weights,
            tolerance: tolerance * scale,
        }
    }

    pub fn has_moved(&mut self, frame: &Frame) -> bool {
        self.probes.iter_mut().any(|probes| {
            let shift = |probe: &mut Probe| probe.shift(frame, &self.weights).abs();
            numeric::median(probes.iter_mut().map(shift)) > self.tolerance
        })
    }
}

impl Probe {
    /// Across one side of a field. None if that is too faint, or leaves the frame.
    fn new(
        field: &Field,
        pose: &Pose,
        axis: usize,
        side: f64,
        first: &Frame,
        weights: &LumaWeights,
    ) -> Option<Self> {
        let centre = pose.to_pixel(field.centre);
        let scale = pose.scale_at(field);
        let direction = Point::ith(axis, side);
        let outside = |far| field.distance(pose.to_chart(centre + direction * far));
        let to_edge = numeric::root(outside, 0.0, field.size.max() * scale)?;

        let reach = (REACH_SHARE * field.size.min() * scale).clamp(LEAST_REACH, GREATEST_REACH);
        let length = 2 * reach as usize + 1;
        let mut half = Point::repeat(THICKNESS as f64 / 2.0);
        half[axis] = length as f64 / 2.0;
        let middle = (centre + direction * to_edge).map(f64::round);
        let patch = Patch::new(
            [box_corners((middle - half, middle + half)).to_vec()],
            &first.format,
        );
        if patch.len() != length * THICKNESS {
            return None;
        }

        let mut probe = Self {
            patch,
            axis,
            first: ProbedEdge::default(),
        };
        probe.first = probe.look(first, weights);
        probe.is_clear(QUIET).then_some(probe)
    }

    fn length(&self) -> usize {
        self.patch.len() / THICKNESS
    }

    /// Pixels side by side along the edge differ only by noise, or by a raster.
    fn is_clear(&self, (share, sigmas): (f64, f64)) -> bool {
        let luma = &self.patch.luma;
        let apart = if self.axis == 0 { self.length() } else { 1 };
        let differences = luma
            .iter()
            .zip(&luma[apart..])
            .map(|(a, b)| f64::from((a - b).abs()));
        let noise = (numeric::quantile(differences, share) / sigmas).max(ROUNDING_NOISE);
        self.first.contrast.abs() > MIN_CONTRAST * noise
    }

    fn shift(&mut self, frame: &Frame, weights: &LumaWeights) -> f64 {
        let now = self.look(frame, weights);
        if now.contrast / self.first.contrast > GONE {
            now.place - self.first.place
        } else {
            f64::INFINITY
        }
    }

    /// The edge's place comes from the area under its profile. Flicker changes only its contrast.
    fn look(&mut self, frame: &Frame, weights: &LumaWeights) -> ProbedEdge {
        self.patch.read(frame, weights);
        let length = self.length();
        let mut profile = vec![0.0; length];
        for (i, &value) in self.patch.luma.iter().enumerate() {
            let along = if self.axis == 0 {
                i % length
            } else {
                i / THICKNESS
            };
            profile[along] += f64::from(value) / THICKNESS as f64;
        }
        let start = (profile[0] + profile[1]) / 2.0;
        let end = (profile[length - 2] + profile[length - 1]) / 2.0;
        let shares = profile
            .iter()
            .map(|level| ((level - start) / (end - start)).clamp(0.0, 1.0));
        ProbedEdge {
            place: shares.sum(),
            contrast: end - start,
        }
    }
}
