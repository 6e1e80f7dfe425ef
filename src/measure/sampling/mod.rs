//! From frames to each field's statistics. Only the sampled runs of each frame are unpacked.

mod accumulator;
pub mod areas;
mod banding;
mod channels;
mod codes;
mod correlation;
mod damage;
mod full_raster;
mod lines;
mod model;
mod motion;
mod outliers;
mod patch;
mod plate;
mod raster;
mod stats;

use std::collections::BTreeSet;

use rayon::prelude::*;

use crate::blemish::Masks;
use crate::chart::{Chart, Cover, Field, Point, Pose, Raster};
use crate::frame::{Colour, Format, Frame, LUMINANCE, LumaWeights};
use crate::numeric;
use accumulator::Accumulator;
use banding::DarkBanding;
pub use codes::{Codes, FieldSamples, smallest_gap};
pub use correlation::Correlation;
pub use damage::Damage;
pub use lines::Direction;
use motion::Watch;
use patch::Average;
pub use patch::{Patch, digest};
pub use plate::Plate;
pub use raster::Wave;
pub use stats::FieldStats;

/// The frames over which the raster and the plate are averaged. More would add nothing.
const SIDE_FRAMES: usize = 4;
/// One pixel in `CONTRAST_STRIDE` is enough to tell which field shows the raster best.
const CONTRAST_STRIDE: usize = 11;
/// The densest third of the fields shows the banding, and the codes that noise reaches.
const DARK_ONE_IN: usize = 3;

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
    pub pose: Pose,
    raster: Option<Raster>,
    fields: Vec<FieldSampler>,
    /// The indices of the fields, the densest first.
    darkest_first: Vec<usize>,
    watch: Watch,
    /// A hash of every frame that was seen, so that a repeat counts once.
    pub digests: BTreeSet<u64>,
    pub frames: usize,
}

pub struct Sampled {
    /// In the chart's order.
    pub fields: Vec<FieldStats>,
    pub rounding: Rounding,
    pub missing_share: f64,
    /// In pixels.
    pub full_raster_period: Option<f64>,
    pub format: Format,
    pub pose: Pose,
}

/// The effects of rounding to whole codes, as fractions of nominal range.
#[derive(Debug, Clone, Copy)]
pub struct Rounding {
    /// The step between code values that really occur.
    pub quantum: f64,
    /// The quantum, or the wider gap that a stuck bit leaves.
    pub coarse_quantum: f64,
    /// What rounding adds to the variance of the luminance.
    pub variance: f64,
}

impl Rounding {
    pub fn new(codes: Codes, format: &Format) -> Self {
        let (_, span) = format.black_and_span();
        let coarse_quantum = f64::from(codes.coarse_step) / span;
        // Three channels that are rounded apart average some of it away.
        let share = match format.colour {
            Colour::Rgb => LUMINANCE.iter().map(|weight| weight * weight).sum(),
            _ => 1.0,
        };
        Self {
            quantum: f64::from(codes.step) / span,
            coarse_quantum,
            variance: share * coarse_quantum.powi(2) / 12.0,
        }
    }
}

/// How many of a chart's densest fields count as dark before anything is known of the camera.
pub fn dark_fields(fields: usize) -> usize {
    fields.div_ceil(DARK_ONE_IN)
}

/// Each field's code values in one frame, the densest field first.
pub fn samples_of_fields(frame: &Frame, chart: &Chart, pose: &Pose) -> Vec<FieldSamples> {
    let weights = LumaWeights::for_format(&frame.format);
    let mut darkest_first = Vec::new();
    for index in chart.by_brightness().into_iter().rev() {
        let area = pose.polygon(&areas::main(chart, &chart.fields[index]));
        let mut patch = Patch::new([area], &frame.format);
        patch.read(frame, &weights);
        darkest_first.push(patch.planes[..frame.format.colour.channels()].to_vec());
    }
    darkest_first
}

/// What the statistics of every field need to know.
struct Context<'a> {
    masks: &'a Masks,
    format: Format,
    weights: LumaWeights,
    pose: Pose,
    /// The chart's raster, with the period that was found in the picture.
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
            weights: LumaWeights::for_format(&format),
            pose: *pose,
            raster: chart.raster,
            fields: chart.fields.par_iter().map(sampler).collect(),
            darkest_first: chart.by_brightness().into_iter().rev().collect(),
            watch: Watch::new(chart, pose, first),
            digests: BTreeSet::new(),
            frames: 0,
        }
    }

    /// Looks at a frame, and adds it to the statistics if it is new and `keep` is set.
    pub fn take(&mut self, frame: &Frame, keep: bool) -> Taken {
        if self.watch.has_moved(frame) {
            return Taken::Moved;
        }
        let weights = &self.weights;
        let read = |field: &mut FieldSampler| {
            field.main.read(frame, weights);
            field.main.digest()
        };
        let digests: Vec<u64> = self.fields.par_iter_mut().map(read).collect();
        let digest = digests
            .into_iter()
            .fold(0, |all: u64, one| all.rotate_left(7) ^ one);
        if !self.digests.insert(digest) {
            return Taken::Repeat;
        }
        if keep {
            let has_sides = self.frames < SIDE_FRAMES;
            self.fields.par_iter_mut().for_each(|field| {
                field.accumulator.add(&field.main);
                if has_sides {
                    field.raster.add(frame, weights);
                    field.plate.add(frame, weights);
                }
            });
            self.frames += 1;
        }
        Taken::New
    }

    /// `codes` are those that the camera sent. What `masks` hold is left out.
    pub fn statistics(&self, codes: Codes, masks: &Masks) -> Sampled {
        let rounding = Rounding::new(codes, &self.format);
        let raster = self.raster.map(|raster| Raster {
            period: self.true_period(raster),
            ..raster
        });
        let context = Context {
            masks,
            format: self.format,
            weights: self.weights,
            pose: self.pose,
            raster,
            quantum: rounding.coarse_quantum,
        };
        let mut fields: Vec<FieldStats> = self
            .fields
            .par_iter()
            .map(|field| FieldStats::measure(field, &context))
            .collect();

        let dark = &self.darkest_first[..dark_fields(fields.len())];
        let banding =
            DarkBanding::measure(&dark.iter().map(|&index| &fields[index]).collect::<Vec<_>>());
        for field in &mut fields {
            banding.allow_for(field, self.frames, self.frames.min(SIDE_FRAMES));
        }
        Sampled {
            fields,
            rounding,
            missing_share: codes.missing_share,
            full_raster_period: raster
                .filter(|raster| raster.cover == Cover::Full)
                .map(|raster| raster.period * self.pose.scale_at(&self.fields[0].field)),
            pose: self.pose,
            format: self.format,
        }
    }

    pub fn codes(&self) -> Codes {
        // Chroma is sent for every other pixel, and has little noise of its own to spread it.
        let channels = if self.format.colour == Colour::Rgb {
            3
        } else {
            1
        };
        let samples = |&index: &usize| self.fields[index].accumulator.kept[0][..channels].to_vec();
        let fields: Vec<FieldSamples> = self.darkest_first.iter().map(samples).collect();
        Codes::from_samples(&fields, dark_fields(fields.len()), self.format.depth)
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
