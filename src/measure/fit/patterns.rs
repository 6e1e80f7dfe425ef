//! Where stray light can fall on a chart. Lengths are the chart's own.

use std::f64::consts::{PI, TAU};

use nalgebra::SVector;

use crate::chart::{Chart, Field, Point, Pose, bounds};
use crate::numeric;

/// The number of rings that describe the halo, from a field's radius out to the size of the chart.
pub const RINGS: usize = 8;
/// The number of the darkest fields that can each have a small pool of light. On the rest it would
/// not matter.
const SMALL_POOLS: usize = 16;
/// Those that have a wide one too.
const WIDE_POOLS: usize = 4;
/// One more covers everything.
pub const POOLS: usize = SMALL_POOLS + WIDE_POOLS + 1;
/// The standard deviations of the pools, in field radii.
const SMALL_POOL_RADII: f64 = 1.7;
const WIDE_POOL_RADII: f64 = 6.0;
/// The width of a sharp ghost's edges, and of a soft one's, in field radii.
const GHOST_EDGES: [f64; 2] = [0.1, 0.35];
/// A pattern that is fainter than this is left out, to save time.
const FAINTEST: f64 = 1e-3;

const TERMS: usize = 2 * RINGS + 2 + POOLS;

/// How much light one unit of each pattern puts on a place.
#[derive(Debug, Clone, Copy)]
pub struct PatternWeights(pub SVector<f64, TERMS>);

impl PatternWeights {
    pub fn none() -> Self {
        Self(SVector::zeros())
    }

    pub fn field_halo(&self) -> &[f64] {
        &self.0.as_slice()[..RINGS]
    }

    pub fn control_halo(&self) -> &[f64] {
        &self.0.as_slice()[RINGS..][..RINGS]
    }

    pub fn ghosts(&self) -> &[f64] {
        &self.0.as_slice()[2 * RINGS..][..2]
    }

    pub fn pools(&self) -> &[f64] {
        &self.0.as_slice()[TERMS - POOLS..]
    }
}

/// A hole, or a piece of a long one, as a point that sends out light.
struct LightSource {
    centre: Point,
    /// Its light times its area.
    flux: f64,
    /// Nearer than this, its halo rises no further.
    radius: f64,
    /// The field that it belongs to. A control point has none.
    field: Option<u32>,
}

pub struct Patterns {
    pose: Pose,
    /// In pixels. A ghost lies opposite it.
    axis: Point,
    /// Each field with its light, where the first field's is 1.
    fields: Vec<(Field, f64)>,
    sources: Vec<LightSource>,
    /// The radius of a usual field, which is also that of the first ring.
    radius: f64,
    /// The logarithm of the ratio of one ring's radius to the next.
    ring_step: f64,
    /// Each pool's centre and its standard deviation.
    pools: Vec<(Point, f64)>,
}

impl Patterns {
    /// `first_light` is the first field's, in nominal exposures.
    pub fn new(chart: &Chart, pose: Pose, axis: Point, first_light: f64) -> Self {
        let with_light = |field: &Field| (*field, chart.stops_from_first(field).exp2());
        let fields: Vec<(Field, f64)> = chart.fields.iter().map(with_light).collect();
        let mut sources = Vec::new();
        for (field, light) in &fields {
            sources.extend(pieces(field, light * first_light, Some(field.id)));
        }
        for point in &chart.control_points {
            sources.extend(pieces(&point.as_field(), first_light, None));
        }

        let radius = numeric::median(chart.fields.iter().map(|field| field.size.min() / 2.0));
        let (low, high) = bounds(&chart.holes());
        let darkest = chart.by_brightness().into_iter().rev().take(SMALL_POOLS);
        let centres: Vec<Point> = darkest.map(|index| chart.fields[index].centre).collect();
        let mut pools = vec![(low, f64::INFINITY)];
        pools.extend(
            centres
                .iter()
                .map(|&centre| (centre, SMALL_POOL_RADII * radius)),
        );
        let some = centres.iter().step_by(SMALL_POOLS / (WIDE_POOLS - 1));
        pools.extend(some.map(|&centre| (centre, WIDE_POOL_RADII * radius)));
        Self {
            pose,
            axis,
            fields,
            sources,
            radius,
            ring_step: ((high - low).norm() / radius).ln() / (RINGS - 1) as f64,
            pools,
        }
    }

    /// The weights at a pixel. If the pixel is `inside` a field, that field's own halo is left out.
    pub fn at(&self, pixel: Point, inside: Option<u32>) -> PatternWeights {
        let point = self.pose.to_chart(pixel);
        let mut weights = SVector::<f64, TERMS>::zeros();
        let (halos, rest) = weights.as_mut_slice().split_at_mut(2 * RINGS);
        let (ghosts, pools) = rest.split_at_mut(2);

        for source in &self.sources {
            if inside.is_none() || source.field != inside {
                let first_ring = if source.field.is_some() { 0 } else { RINGS };
                self.add_halo(&mut halos[first_ring..][..RINGS], source, point);
            }
        }
        let opposite = self.pose.to_chart(2.0 * self.axis - pixel);
        for (field, light) in &self.fields {
            let outside = field.distance(opposite) / self.radius;
            for (ghost, edge) in ghosts.iter_mut().zip(GHOST_EDGES) {
                if outside < -edge * FAINTEST.ln() {
                    *ghost += light / (1.0 + (outside / edge).exp());
                }
            }
        }
        for (pool, (centre, sigma)) in pools.iter_mut().zip(&self.pools) {
            let sigmas = (point - centre).norm() / sigma;
            let light = (-sigmas * sigmas / 2.0).exp();
            *pool = if light > FAINTEST { light } else { 0.0 };
        }
        PatternWeights(weights)
    }

    /// A source's light goes to the two rings that its distance lies between.
    fn add_halo(&self, rings: &mut [f64], source: &LightSource, point: Point) {
        let squared = (point - source.centre)
            .norm_squared()
            .max(source.radius.powi(2));
        let place = (squared / self.radius.powi(2)).ln() / (2.0 * self.ring_step);
        let inner = (place as usize).min(RINGS - 2);
        let share = (place - inner as f64).clamp(0.0, 1.0);
        let ring_area = TAU * squared * self.ring_step;
        rings[inner] += source.flux / ring_area * (1.0 - share);
        rings[inner + 1] += source.flux / ring_area * share;
    }
}

/// A hole as pieces that are about as long as they are wide.
fn pieces(hole: &Field, light: f64, field: Option<u32>) -> Vec<LightSource> {
    /// More pieces would only cost time.
    const MOST: f64 = 8.0;
    let count = (hole.size.max() / hole.size.min()).round().min(MOST);
    let length = Point::ith(hole.size.imax(), hole.size.max());
    let area = PI * hole.diameter().powi(2) / 4.0;
    let piece = |index: usize| LightSource {
        centre: hole.centre + length * ((index as f64 + 0.5) / count - 0.5),
        flux: light * area / count,
        radius: hole.size.min() / 2.0,
        field,
    };
    (0..count as usize).map(piece).collect()
}
