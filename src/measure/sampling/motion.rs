//! Verifying that the chart stays put, by watching a few of its strongest edges.

use super::patch::Patch;
use crate::chart::{Chart, Cover, Field, Point, Pose};
use crate::frame::{Frame, LumaWeights};
use crate::numeric;

/// Edges watched in each direction.
const PROBES: usize = 9;
/// Pixels along the edge that a probe averages.
const THICKNESS: usize = 5;
/// An edge must be this many times the noise for its place to be known to a tenth of a pixel.
const MIN_CONTRAST: f64 = 25.0;
/// Pixels of movement allowed in a 1920-wide frame. A raster that moves under the samples would pass for noise.
const TOLERANCE: f64 = 1.0;
const RASTER_TOLERANCE: f64 = 0.5;

/// A short strip across an edge.
struct Probe {
    patch: Patch,
    /// The strip runs across the frame (0) or down it (1).
    axis: usize,
    place: f64,
    contrast: f64,
}

pub struct Watch {
    probes: [Vec<Probe>; 2],
    weights: LumaWeights,
    tolerance: f64,
}

impl Watch {
    pub fn new(chart: &Chart, pose: &Pose, first: &Frame) -> Self {
        let weights = LumaWeights::of(&first.format);
        let clearest = &chart.by_brightness()[..chart.fields.len() * 2 / 3];
        let probes = [0, 1].map(|axis| {
            let sides = clearest.iter().flat_map(|&index| [-1.0, 1.0].map(|sign| (&chart.fields[index], sign)));
            let mut probes: Vec<_> =
                sides.filter_map(|(field, sign)| Probe::new(field, pose, axis, sign, first, &weights)).collect();
            probes.sort_by(|a, b| b.contrast.abs().total_cmp(&a.contrast.abs()));
            probes.truncate(PROBES);
            probes
        });
        let rastered = chart.raster.is_some_and(|raster| raster.cover == Cover::Full);
        let tolerance =
            if rastered { RASTER_TOLERANCE } else { TOLERANCE } * (first.format.width as f64 / 1920.0).max(1.0);
        Self { probes, weights, tolerance }
    }

    pub fn patches(&self) -> impl Iterator<Item = &Patch> {
        self.probes.iter().flatten().map(|probe| &probe.patch)
    }

    pub fn has_moved(&mut self, frame: &Frame) -> bool {
        self.probes.iter_mut().any(|probes| {
            let shifts = probes.iter_mut().map(|probe| {
                let (place, contrast) = probe.look(frame, &self.weights);
                // An edge that has left the strip has gone further than any tolerance.
                if contrast / probe.contrast > 0.3 { (place - probe.place).abs() } else { f64::INFINITY }
            });
            numeric::median(shifts) > self.tolerance
        })
    }
}

impl Probe {
    fn new(field: &Field, pose: &Pose, axis: usize, sign: f64, first: &Frame, weights: &LumaWeights) -> Option<Self> {
        let (centre, scale, direction) = (pose.to_pixel(field.centre), pose.scale_at(field), Point::ith(axis, sign));
        let reach = numeric::root(
            |far| field.distance(pose.to_chart(centre + direction * far)),
            0.0,
            field.size.max() * scale,
        )?;
        let length = 2 * (0.09 * field.size.min() * scale).clamp(4.0, 16.0) as usize + 1;
        let mut half = Point::repeat(THICKNESS as f64 / 2.0);
        half[axis] = length as f64 / 2.0;
        let middle = (centre + direction * reach).map(f64::round);
        let corners = [(-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0)]
            .map(|(x, y)| middle + half.component_mul(&Point::new(x, y)));
        let patch =
            Some(Patch::new([corners.to_vec()], &first.format)).filter(|patch| patch.len() == length * THICKNESS)?;
        let mut probe = Self { patch, axis, place: 0.0, contrast: 0.0 };
        (probe.place, probe.contrast) = probe.look(first, weights);
        // Pixels side by side along the edge differ only by noise, or by a raster, which makes a poor probe too.
        let (luma, apart) = (&probe.patch.luma, if axis == 0 { length } else { 1 });
        let noise =
            numeric::quantile(luma.iter().zip(&luma[apart..]).map(|(a, b)| f64::from((a - b).abs())), 0.7) / 1.5;
        (probe.contrast.abs() > MIN_CONTRAST * noise.max(300.0)).then_some(probe)
    }

    /// The edge's place along the strip, from the area under its profile, and its height. Flicker changes only the height.
    fn look(&mut self, frame: &Frame, weights: &LumaWeights) -> (f64, f64) {
        self.patch.read(frame, weights);
        let length = self.patch.len() / THICKNESS;
        let mut profile = vec![0.0; length];
        for (i, &value) in self.patch.luma.iter().enumerate() {
            profile[if self.axis == 0 { i % length } else { i / THICKNESS }] += f64::from(value) / THICKNESS as f64;
        }
        let (start, end) = ((profile[0] + profile[1]) / 2.0, (profile[length - 2] + profile[length - 1]) / 2.0);
        (profile.iter().map(|level| ((level - start) / (end - start)).clamp(0.0, 1.0)).sum(), end - start)
    }
}
