//! From frames to each field's statistics. Only the sampled runs of each frame are unpacked.

mod accumulator;
pub mod areas;
mod channels;
mod correlation;
mod defects;
mod full_raster;
mod model;
mod motion;
mod patch;
mod plate;
mod raster;
mod stats;

use std::collections::{BTreeSet, HashSet};

use rayon::prelude::*;

use crate::chart::{Chart, Cover, Field, Point, Pose, Raster};
use crate::frame::{Format, Frame, LumaWeights};
use crate::numeric;
use accumulator::Accumulator;
use motion::Watch;
use patch::{Average, Patch};
pub use plate::Plate;
pub use stats::FieldStats;

/// The raster and the plate are averaged over this many frames, which is ample.
const SIDE_FRAMES: usize = 4;
/// Every so many pixels are enough to tell which field shows the raster best.
const CONTRAST_STRIDE: usize = 11;

pub enum Taken {
    New,
    Repeat,
    Moved,
}

struct FieldSampler {
    field: Field,
    main: Patch,
    accumulator: Accumulator,
    raster: Average,
    plate: Average,
}

pub struct Sampler {
    format: Format,
    weights: LumaWeights,
    pose: Pose,
    raster: Option<Raster>,
    fields: Vec<FieldSampler>,
    watch: Watch,
    /// Of every frame seen, so that a repeat counts once.
    digests: HashSet<u64>,
    frames: usize,
}

pub struct Sampled {
    /// In the chart's order.
    pub fields: Vec<FieldStats>,
    /// The step between code values that really occur, as a fraction of nominal range.
    pub quantum: f64,
}

/// What the statistics of every field need to know.
struct Context {
    format: Format,
    weights: LumaWeights,
    pose: Pose,
    /// With the period as it is found in the picture.
    raster: Option<Raster>,
    quantum: f64,
}

impl Sampler {
    pub fn new(chart: &Chart, pose: &Pose, first: &Frame) -> Self {
        let format = first.format;
        let patch = |areas: Vec<Vec<Point>>| {
            Patch::new(areas.iter().map(|area| pose.polygon(area)), &format)
        };
        let sampler = |field: &Field| {
            let main = patch(vec![areas::main(chart, field)]);
            FieldSampler {
                field: *field,
                accumulator: Accumulator::new(&main),
                main,
                raster: Average::new(patch(areas::raster(chart, field).into_iter().collect())),
                plate: Average::new(patch(areas::plate(chart, field))),
            }
        };
        Self {
            format,
            weights: LumaWeights::of(&format),
            pose: *pose,
            raster: chart.raster,
            fields: chart.fields.par_iter().map(sampler).collect(),
            watch: Watch::new(chart, pose, first),
            digests: HashSet::new(),
            frames: 0,
        }
    }

    pub fn frames(&self) -> usize {
        self.frames
    }

    /// Once the raster and the plate have had their frames: the rows of the fields and of the
    /// watched edges.
    pub fn settled_rows(&self) -> Option<Vec<std::ops::Range<usize>>> {
        if self.frames != SIDE_FRAMES {
            return None;
        }
        let mut rows = BTreeSet::new();
        for patch in self
            .fields
            .iter()
            .map(|field| &field.main)
            .chain(self.watch.patches())
        {
            rows.extend(patch.spans.iter().map(|span| span.y));
        }
        let rows = Vec::from_iter(rows);
        let runs = rows.chunk_by(|a, b| a + 1 == *b);
        Some(runs.map(|run| run[0]..run[0] + run.len()).collect())
    }

    /// Looks at a frame, and adds it to the statistics if it is new and `keep` is set.
    pub fn take(&mut self, frame: &Frame, keep: bool) -> Taken {
        if self.watch.has_moved(frame) {
            return Taken::Moved;
        }
        let weights = &self.weights;
        let mut digest = 0u64;
        for field in &mut self.fields {
            field.main.read(frame, weights);
            digest = digest.rotate_left(7) ^ field.main.digest();
        }
        if !self.digests.insert(digest) {
            return Taken::Repeat;
        }
        if keep {
            for field in &mut self.fields {
                field.accumulator.add(&field.main);
                if self.frames < SIDE_FRAMES {
                    field.raster.add(frame, weights);
                    field.plate.add(frame, weights);
                }
            }
            self.frames += 1;
        }
        Taken::New
    }

    pub fn finish(self) -> Sampled {
        let quantum = self.quantum();
        let raster = self.raster.map(|raster| Raster {
            period: self.true_period(raster),
            ..raster
        });
        let context = Context {
            format: self.format,
            weights: self.weights,
            pose: self.pose,
            raster,
            quantum,
        };
        Sampled {
            fields: self
                .fields
                .par_iter()
                .map(|field| FieldStats::of(field, &context))
                .collect(),
            quantum,
        }
    }

    /// No signal is taken to have under 8 bits, however few its codes.
    fn quantum(&self) -> f64 {
        let gaps = self
            .fields
            .iter()
            .filter_map(|field| field.accumulator.smallest_code_gap());
        let gap = gaps.min().unwrap_or(1).min(1 << (self.format.depth - 8));
        let (_, span) = self.format.black_and_span();
        f64::from(gap) / span
    }

    /// A chart file's period is seldom exact, so it is tuned on the field that shows it best.
    fn true_period(&self, raster: Raster) -> f64 {
        let mut best = None;
        let mut best_contrast = 0.0;
        for field in &self.fields {
            let patch = match raster.cover {
                Cover::Full => &field.main,
                Cover::LowerHalf => &field.raster.patch,
            };
            let some = patch.luma.iter().step_by(CONTRAST_STRIDE);
            let contrast = numeric::spread(some.map(|&value| f64::from(value)));
            if contrast > 0.0 && contrast >= best_contrast {
                best = Some((patch, &field.field));
                best_contrast = contrast;
            }
        }
        let Some((patch, field)) = best else {
            return raster.period;
        };
        let values: Vec<f64> = patch.luma.iter().map(|&value| value.into()).collect();
        raster::tune_period(
            &raster::positions(patch, &self.pose, field),
            &values,
            raster.period,
        )
    }
}
