//! From frames to each field's statistics. Only the sampled runs of each frame are unpacked.

mod accumulator;
pub mod areas;
mod model;
mod motion;
mod patch;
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
pub use stats::FieldStats;

/// The raster and the plate are averaged over this many frames, which is ample.
const SIDE_FRAMES: usize = 4;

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
        let patch = |areas: Vec<Vec<Point>>| Patch::new(areas.iter().map(|area| pose.polygon(area)), &format);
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

    /// Once the raster and the plate have had their frames: the rows of the fields and of the watched edges.
    pub fn settled_rows(&self) -> Option<Vec<std::ops::Range<usize>>> {
        let patches = self.fields.iter().map(|field| &field.main).chain(self.watch.patches());
        let rows: BTreeSet<usize> = (self.frames == SIDE_FRAMES)
            .then(|| patches.flat_map(|patch| &patch.spans).map(|span| span.y).collect())?;
        Some(Vec::from_iter(rows).chunk_by(|a, b| a + 1 == *b).map(|run| run[0]..run[run.len() - 1] + 1).collect())
    }

    /// Looks at a frame, and adds it to the statistics if it is new and `keep` is set.
    pub fn take(&mut self, frame: &Frame, keep: bool) -> Taken {
        if self.watch.has_moved(frame) {
            return Taken::Moved;
        }
        let weights = &self.weights;
        let digest = self.fields.iter_mut().fold(0u64, |digest, field| {
            field.main.read(frame, weights);
            digest.rotate_left(7) ^ field.main.digest()
        });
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
        let gap = self.fields.iter().filter_map(|field| field.accumulator.smallest_code_gap()).min().unwrap_or(1);
        let quantum = f64::from(gap).min(f64::from(1 << (self.format.depth - 8))) / self.format.black_and_span().1;
        let raster = self.raster.map(|raster| Raster { period: self.true_period(raster), ..raster });
        let context = Context { format: self.format, weights: self.weights, pose: self.pose, raster, quantum };
        Sampled { fields: self.fields.par_iter().map(|field| FieldStats::of(field, &context)).collect(), quantum }
    }

    /// A chart file's period is seldom exact, so it is tuned on the field that shows it best.
    fn true_period(&self, raster: Raster) -> f64 {
        let rastered = self.fields.iter().map(|field| {
            let patch = if raster.cover == Cover::Full { &field.main } else { &field.raster.patch };
            (numeric::spread(patch.luma.iter().step_by(11).map(|&value| f64::from(value))), patch, &field.field)
        });
        rastered.filter(|(spread, ..)| *spread > 0.0).max_by(|a, b| a.0.total_cmp(&b.0)).map_or(
            raster.period,
            |(_, patch, field)| {
                let values: Vec<f64> = patch.luma.iter().map(|&value| value.into()).collect();
                raster::tune_period(&raster::positions(patch, &self.pose, field), &values, raster.period)
            },
        )
    }
}
