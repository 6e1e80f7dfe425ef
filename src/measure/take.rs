//! The frames of one take, as sums: of the chart's fields or of every pixel, and three frames whole.

use super::capped::{self, PixelSums};
use super::mosaic::{self, Developer};
use super::picture::ChartPicture;
use super::sampling::{self, Codes, Sampler, Taken};
use super::{Finding, Measurement, MeasuringUnit, Quantity, Request, assess, picture};
use crate::blemish::Stack;
use crate::chart::{Chart, Pose};
use crate::frame::{Area, Colour, Frame};

/// All of a usual take, so that a clip is known again after it has been trimmed.
const KEPT_DIGESTS: usize = 32;

pub struct Take {
    /// The first frame's active area, as the camera sent it.
    native: Frame,
    /// Only raw frames of the chart have one.
    developer: Option<Developer>,
    native_codes: Option<Codes>,
    wrong_pattern: Option<Finding>,
    sums: Sums,
    stack: Stack,
}

enum Sums {
    OfFields(Box<Sampler>),
    OfPixels(PixelSums),
}

impl Take {
    /// Also returns the first frame as it is measured. That is not added yet. `cells` is that frame
    /// without any mosaic, and `active` is where it lay in the whole frame.
    pub fn of_chart(
        frame: &Frame,
        active: Area,
        cells: &Frame,
        chart: &Chart,
        pose: &Pose,
    ) -> (Self, Frame) {
        let developer = match frame.format.colour {
            Colour::Mosaic(cfa) => Some(Developer::new(cells, cfa, chart, pose)),
            _ => None,
        };
        let picture = developed(frame, developer.as_ref());
        let take = Self {
            native: frame.to_keep(),
            native_codes: frame
                .is_raw()
                .then(|| native_codes(frame, active, &picture, chart, pose)),
            wrong_pattern: developer
                .as_ref()
                .and_then(|developer| developer.check_pattern(frame, chart, pose)),
            developer,
            sums: Sums::OfFields(Sampler::new(chart, pose, &picture).into()),
            stack: Stack::default(),
        };
        (take, picture)
    }

    /// Starts a take of a dark or a flat scene.
    pub fn capped(frame: &Frame) -> Self {
        Self {
            native: frame.to_keep(),
            developer: None,
            native_codes: None,
            wrong_pattern: None,
            sums: Sums::OfPixels(PixelSums::new(frame.format)),
            stack: Stack::default(),
        }
    }

    /// Looks at a frame, and adds it if it is new and `keep` is set.
    pub fn add(&mut self, frame: &Frame, keep: bool) -> Taken {
        // Each step would otherwise wake the workers anew, and wait for them.
        rayon::scope(|_| self.add_on_a_worker(frame, keep))
    }

    fn add_on_a_worker(&mut self, frame: &Frame, keep: bool) -> Taken {
        let picture = developed(frame, self.developer.as_ref());
        let taken = match &mut self.sums {
            Sums::OfFields(sampler) => sampler.take(&picture, keep),
            Sums::OfPixels(sums) => sums.take(frame, keep),
        };
        if keep && matches!(taken, Taken::New) {
            self.stack.add(&picture);
        }
        taken
    }

    pub fn frames(&self) -> usize {
        match &self.sums {
            Sums::OfFields(sampler) => sampler.frames,
            Sums::OfPixels(sums) => sums.frames,
        }
    }

    /// Two captures that share most of their frames are likely to share one of these.
    pub fn least_digests(&self) -> Vec<String> {
        let digests = match &self.sums {
            Sums::OfFields(sampler) => &sampler.digests,
            // Frames without noise are the same in every unit.
            Sums::OfPixels(sums) if sums.frames < 2 => return Vec::new(),
            Sums::OfPixels(sums) => &sums.digests,
        };
        let least = digests.iter().take(KEPT_DIGESTS);
        least.map(|digest| format!("{digest:016x}")).collect()
    }

    /// `frame` is the whole frame, and `active` the part of it that was taken.
    pub fn assess(
        &self,
        measurement: &mut Measurement,
        request: &Request,
        frame: Area,
        active: Area,
    ) {
        if let Some(finding) = &self.wrong_pattern {
            return measurement.invalidate(finding.clone());
        }
        let frames = self.stack.frames();
        match &self.sums {
            Sums::OfFields(sampler) => {
                let picture = ChartPicture {
                    chart: &request.chart,
                    pose: &sampler.pose,
                    frames,
                    native: &self.native,
                };
                let codes = self.native_codes.unwrap_or_else(|| sampler.codes());
                assess::assess(measurement, &picture, sampler, codes);
            }
            Sums::OfPixels(sums) => {
                capped::assess(measurement, sums, frames, &self.native, &request.known);
            }
        }
        if let Some(developer) = &self.developer {
            developer.restore_balance(measurement);
        }
        self.restore_pixels(measurement, frame, active);
        picture::note_findings(measurement);
    }

    /// Puts places and sizes back into the pixels of the whole frame.
    fn restore_pixels(&self, measurement: &mut Measurement, frame: Area, active: Area) {
        let is_mosaic = matches!(self.native.format.colour, Colour::Mosaic(_));
        let factor = if is_mosaic { mosaic::CELL } else { 1 };
        if let Some(map) = &mut measurement.sensor {
            map.move_into(frame, active, factor);
        }
        let factor = factor as f64;
        for field in &mut measurement.fields {
            field.x = active.x as f64 + factor * (field.x + 0.5) - 0.5;
            field.y = active.y as f64 + factor * (field.y + 0.5) - 0.5;
        }
        for quantity in Quantity::all() {
            match (quantity.unit(), &mut measurement.figures[quantity]) {
                (MeasuringUnit::Pixels, Some(pixels)) => *pixels *= factor,
                (MeasuringUnit::PerMegapixel, Some(density)) => *density /= factor * factor,
                _ => {}
            }
        }
    }
}

fn developed(frame: &Frame, developer: Option<&Developer>) -> Frame {
    match (developer, frame.format.colour) {
        (Some(developer), _) => developer.develop(frame),
        (None, Colour::Mosaic(cfa)) => mosaic::unbalanced(frame, cfa),
        (None, _) => frame.clone(),
    }
}

/// The codes of a raw frame as the camera sent them, with their steps in the codes of `picture`.
fn native_codes(raw: &Frame, active: Area, picture: &Frame, chart: &Chart, pose: &Pose) -> Codes {
    let (mut native, step) = match &raw.stored {
        Some(stored) => (stored.codes().cropped(active), stored.step()),
        None => (raw.clone(), 1.0),
    };
    native.format.colour = raw.format.colour;
    let native = mosaic::without_mosaic(native);
    let fields = sampling::samples_of_fields(&native, chart, pose);
    let codes = Codes::from_samples(
        &fields,
        sampling::dark_fields(fields.len()),
        native.format.depth,
    );
    let scale = step * f64::from(1u16 << (picture.format.depth - raw.format.depth));
    let scaled = |step: u16| (f64::from(step) * scale).round() as u16;
    Codes {
        step: scaled(codes.step),
        coarse_step: scaled(codes.coarse_step),
        ..codes
    }
}
