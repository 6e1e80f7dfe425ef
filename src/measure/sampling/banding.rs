//! Noise that whole rows and columns share. It leaves a field fewer independent samples than
//! pixels.

use super::correlation::{self, Banding};
use super::{Direction, FieldStats};
use crate::numeric;

/// The banding of the dark fields together, since one field has too few lines to tell it by.
pub struct DarkBanding {
    /// The banding of the rows, and that of the columns.
    banding: [Banding; 2],
    /// The lines that count as one, since a demosaic spreads each over its neighbours.
    widths: [f64; 2],
    variance: f64,
}

impl DarkBanding {
    pub fn measure(dark: &[&FieldStats]) -> Self {
        let mean = |of: &dyn Fn(&FieldStats) -> f64| {
            numeric::mean(dark.iter().map(|field| of(field))).max(0.0)
        };
        let banding = |direction: usize| {
            let in_one_frame = mean(&|field| field.correlation.banding[direction].in_one_frame);
            let temporal = mean(&|field| field.correlation.banding[direction].temporal);
            Banding {
                in_one_frame,
                temporal: temporal.min(in_one_frame),
            }
        };
        // A row's neighbours lie down the columns, and a column's along the rows.
        let width =
            |across: usize| correlation::width(mean(&|field| field.correlation.near[across][0]));
        Self {
            banding: [0, 1].map(banding),
            widths: [1, 0].map(width),
            variance: mean(&|field| field.noise.powi(2)),
        }
    }

    /// Widens a field's standard errors. The plate is averaged over fewer frames than the field.
    pub fn allow_for(&self, field: &mut FieldStats, frames: usize, plate_frames: usize) {
        // Where the curve is flatter than in the dark, it shrinks the banding as it does all noise.
        let shrunk = (field.noise.powi(2) / self.variance).min(1.0);
        let of_field = shrunk * self.variance_of_a_mean(field.lines, frames);
        field.signal_error = field.signal_error.hypot(of_field.sqrt());

        let mut of_variance = 0.0;
        for direction in 0..2 {
            // A slope across n lines has 12 / n² times the variance of their mean.
            let of_slope = shrunk * self.variance_along(direction, field.lines, frames) * 12.0
                / field.lines[direction].powi(2);
            let error = &mut field.gradient_error[Direction::BOTH[direction].axis()];
            *error = error.hypot(of_slope.sqrt());

            let banding = shrunk * self.banding[direction].in_one_frame;
            of_variance += 2.0 * banding.powi(2) * self.widths[direction] / field.lines[direction];
        }
        field.variance_error = field.variance_error.hypot(of_variance.sqrt());

        if let Some(plate) = &mut field.plate {
            plate.error = plate
                .error
                .hypot(self.variance_of_a_mean(plate.lines, plate_frames).sqrt());
        }
    }

    fn variance_of_a_mean(&self, lines: [f64; 2], frames: usize) -> f64 {
        self.variance_along(0, lines, frames) + self.variance_along(1, lines, frames)
    }

    /// The part of that which the lines of one direction give.
    fn variance_along(&self, direction: usize, lines: [f64; 2], frames: usize) -> f64 {
        let Banding {
            in_one_frame,
            temporal,
        } = self.banding[direction];
        let left = in_one_frame - temporal + temporal / frames as f64;
        left * self.widths[direction] / lines[direction]
    }
}
