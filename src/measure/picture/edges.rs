//! How sharp the edges of the lit fields are, and how far the colours lie apart there.
//!
//! Let t run from 0 on the plate to 1 in the field, in linear light. Across an edge that is blurred
//! by a Gaussian, ∫ t · (1 − t) dx = σ / √π, wherever the edge lies. So no edge need be found.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::rim::{self, RimPixel};
use crate::chart::{Chart, Cover, Point};
use crate::frame::{Colour, Frame};
use crate::measure::fit::{Dual, Fit, FittedField};
use crate::measure::sampling::Sampled;
use crate::measure::top::Top;
use crate::measure::{Measurement, Quantity};
use crate::numeric::{self, LeastSquares};

/// The pixels within this share of a field's size from its edge are used.
const REACH: f64 = 0.1;
/// A field's edge shows clearly from this SNR on. A few of the brightest are taken in any case,
/// since a video curve or a raster's moiré may leave no such field. The last number is enough.
const LEAST_SNR: f64 = 15.0;
const LEAST_FIELDS: usize = 6;
const MOST_FIELDS: usize = 12;
/// One row in three is enough for the colours. An odd number takes both kinds of a mosaic's rows.
const COLOUR_ROWS: usize = 3;
/// The number of straight pieces in the curve between the plate and a field.
const PIECES: usize = 16;

/// In pixels.
pub struct Edges {
    /// The standard deviation of the blur, in the fields nearest to the middle of the frame and in
    /// those furthest from it. A full raster hides it, and shows the sharpness itself.
    centre_blur: Option<f64>,
    corner_blur: Option<f64>,
    /// How far red or blue lies beside green.
    fringe: Option<f64>,
}

struct Edge {
    from_the_middle: f64,
    blur: f64,
    fringe: f64,
}

/// Turns one field's signals into t.
struct Scale {
    /// The signal at each t = (k / PIECES)². The list goes on beyond t = 1.
    signals: Vec<f64>,
}

impl Edges {
    pub fn measure(
        chart: &Chart,
        sampled: &Sampled,
        top: &Top,
        fit: &Fit,
        frame: &Frame,
    ) -> Option<Self> {
        let can_be_read = |field: &&FittedField| {
            let reading = &field.site.reading;
            reading.is_lit && !field.is_outlier && !top.touches(reading)
        };
        let is_clear = |(rank, field): &(usize, &FittedField)| {
            let stats = field.site.reading.stats;
            let above_black = stats.signal - fit.model.curve.black().value;
            *rank < LEAST_FIELDS || above_black > LEAST_SNR * stats.noise
        };
        let ranked = fit.fields.iter().filter(can_be_read).enumerate();
        let clear = ranked.filter(is_clear).take(MOST_FIELDS);
        let clear: Vec<&FittedField> = clear.map(|(_, field)| field).collect();
        let edge = |field: &&FittedField| Edge::measure(field, chart, sampled, fit, frame);
        let mut edges: Vec<Edge> = clear.par_iter().filter_map(edge).collect();
        edges.sort_by(|a, b| a.from_the_middle.total_cmp(&b.from_the_middle));
        let some = edges.len() / 3;
        let blur_of = |edges: &[Edge]| {
            let blur = numeric::median(edges.iter().map(|edge| edge.blur));
            sampled.full_raster_period.is_none().then_some(blur)
        };
        // The quarter of the fields in which it is worst may be all that a fault covers.
        let fringes = edges.iter().map(|edge| edge.fringe);
        let fringe = numeric::quantile(fringes, 0.75);
        (some > 0).then(|| Self {
            centre_blur: blur_of(&edges[..some]),
            corner_blur: blur_of(&edges[edges.len() - some..]),
            fringe: Some(fringe).filter(|_| frame.format.colour != Colour::Luma),
        })
    }

    pub fn set_figures(&self, measurement: &mut Measurement) {
        measurement.figures[Quantity::CentreBlur] = self.centre_blur;
        measurement.figures[Quantity::CornerBlur] = self.corner_blur;
        measurement.figures[Quantity::ColourFringe] = self.fringe;
    }
}

impl Edge {
    /// None for a field with no plate around it.
    fn measure(
        fitted: &FittedField,
        chart: &Chart,
        sampled: &Sampled,
        fit: &Fit,
        frame: &Frame,
    ) -> Option<Self> {
        let reading = &fitted.site.reading;
        let (field, stats) = (reading.field, reading.stats);
        let ground = stats.plate.as_ref()?.level;
        let luminance = Scale::between(ground, stats.signal, fit)?;
        let [red, green, blue] = stats
            .rgb_signal
            .map(|signal| Scale::between(ground, signal, fit));
        let channels = [red?, green?, blue?];
        let [low, high] =
            [-1.0, 1.0].map(|side| luminance.share(stats.signal + side * stats.noise));
        let noise = (high - low) / 2.0;

        let width = 2.0 * REACH * fitted.site.size;
        let mut pixels = rim::pixels(field, width / 2.0, &sampled.pose, frame);
        let [red, blue] = shifts_against_green(&pixels, &channels);
        if chart.has_raster(Cover::LowerHalf) {
            pixels.retain(|pixel| pixel.offset.y <= -REACH * field.size.min());
        }
        let mut blur = 0.0;
        for pixel in &pixels {
            let t = luminance.share(pixel.luminance());
            // Noise takes the second term from the first.
            blur += t * (1.0 - t) + (noise * t).powi(2);
        }
        let length = pixels.len() as f64 / width;
        let middle = Point::new(frame.format.width as f64, frame.format.height as f64) / 2.0;
        let edge = Self {
            from_the_middle: (stats.centre - middle).norm(),
            blur: PI.sqrt() * blur / length,
            fringe: width * red?.norm().max(blue?.norm()),
        };
        Some(edge).filter(|edge| edge.blur.is_finite())
    }
}

/// How far red and blue lie beside green, in widths of the strip along the edge. Their t less that
/// of green is fitted as a constant, and by the way that the edge faces.
fn shifts_against_green(pixels: &[RimPixel], scales: &[Scale; 3]) -> [Option<Point>; 2] {
    let mut fits = [0, 1].map(|_| LeastSquares::with_priors([f64::INFINITY; 3]));
    for pixel in pixels
        .iter()
        .filter(|pixel| pixel.y.is_multiple_of(COLOUR_ROWS))
    {
        let [red, green, blue] = [0, 1, 2].map(|channel| scales[channel].share(pixel.rgb[channel]));
        let outwards = pixel.offset.normalize();
        let terms = [1.0, outwards.x, outwards.y].into();
        fits[0].observe(&terms, red - green, 1.0);
        fits[1].observe(&terms, blue - green, 1.0);
    }
    fits.map(|fit| Some(fit.solve()?.values.yz()))
}

impl Scale {
    fn between(ground: f64, field: f64, fit: &Fit) -> Option<Self> {
        let curve = &fit.model.curve;
        let [low, high] = [curve.light(ground)?.value, curve.light(field)?.value];
        let signal = |piece: usize| {
            let share = (piece as f64 / PIECES as f64).powi(2);
            curve
                .signal(Dual::constant(low + share * (high - low)))
                .value
        };
        (high > low).then(|| Self {
            signals: (0..=PIECES * 3 / 2).map(signal).collect(),
        })
    }

    fn share(&self, signal: f64) -> f64 {
        let above = self.signals.partition_point(|&known| known < signal);
        let piece = above.clamp(1, self.signals.len() - 1) - 1;
        let along =
            (signal - self.signals[piece]) / (self.signals[piece + 1] - self.signals[piece]);
        let share =
            ((piece * piece) as f64 + along * (2 * piece + 1) as f64) / (PIECES * PIECES) as f64;
        // A hot pixel would outweigh the whole edge.
        share.clamp(-1.0, 2.0)
    }
}
