//! How sharp the edges of the lit fields are, and how far the colours lie apart there.
//!
//! Let t run from 0 on the plate to 1 in the field, in linear light. Across an edge that is blurred
//! by a Gaussian, ∫ t · (1 − t) dx = σ / √π, wherever the edge lies. So no edge need be found.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::spread::EdgeSpread;
use crate::chart::geometry::{Span, spans};
use crate::chart::{Chart, Cover, Field, Point, Pose};
use crate::frame::{Colour, Frame, LUMINANCE};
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
/// One row in so many is enough for the colours. It is odd, to take both kinds of a mosaic's rows.
const COLOUR_ROWS: usize = 3;
/// The curve between the plate and a field is drawn in so many straight pieces.
const PIECES: usize = 16;

/// In pixels.
pub struct Edges {
    /// The standard deviation of the blur, in the fields nearest to the middle of the frame and in
    /// those furthest from it.
    centre_blur: f64,
    corner_blur: f64,
    /// How far red or blue lies beside green.
    fringe: Option<f64>,
    /// How far the edges are from where the chart's file puts them, blur included.
    pub misfit: f64,
    /// The misfit of the worst field.
    worst_misfit: f64,
    /// How far t goes up and down across an edge, from row to row. A clean step gives about 1.
    roughness: f64,
}

struct Edge {
    from_the_middle: f64,
    blur: f64,
    fringe: f64,
    misfit: f64,
    roughness: f64,
}

/// Turns one field's signals into t.
struct Scale {
    /// The signal at each t = (k / PIECES)². The list goes on beyond t = 1.
    signals: Vec<f64>,
}

impl Edges {
    pub fn of(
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
        let edge = |field: &&FittedField| Edge::of(field, chart, sampled, fit, frame);
        let mut edges: Vec<Edge> = clear.par_iter().filter_map(edge).collect();
        edges.sort_by(|a, b| a.from_the_middle.total_cmp(&b.from_the_middle));
        let some = edges.len() / 3;
        let blur_of = |edges: &[Edge]| numeric::median(edges.iter().map(|edge| edge.blur));
        // The quarter of the fields in which it is worst may be all that a fault covers.
        let fringes = edges.iter().map(|edge| edge.fringe);
        let fringe = numeric::quantile(fringes, 0.75);
        (some > 0).then(|| Self {
            centre_blur: blur_of(&edges[..some]),
            corner_blur: blur_of(&edges[edges.len() - some..]),
            fringe: Some(fringe).filter(|_| frame.format.colour != Colour::Luma),
            misfit: numeric::quantile(edges.iter().map(|edge| edge.misfit), 0.75),
            roughness: numeric::median(edges.iter().map(|edge| edge.roughness)),
            worst_misfit: numeric::greatest(edges.iter().map(|edge| edge.misfit)),
        })
    }

    /// `spread` tells of the fields that clip, which have no t.
    pub fn set_figures(&self, measurement: &mut Measurement, spread: Option<&EdgeSpread>) {
        let unevenness = spread.map_or(0.0, |spread| spread.unevenness);
        measurement.figures[Quantity::CentreBlur] = Some(self.centre_blur);
        measurement.figures[Quantity::CornerBlur] = Some(self.corner_blur);
        measurement.figures[Quantity::EdgeRoughness] = Some(self.roughness);
        measurement.figures[Quantity::EdgeMisfit] = Some(self.worst_misfit.max(unevenness));
        measurement.figures[Quantity::ColourFringe] = self.fringe;
    }
}

/// The sums over the pixels along one field's edge.
#[derive(Default)]
struct EdgeSums {
    pixels: f64,
    blur: f64,
    misfit: f64,
    /// The sum of the changes from one pixel to the next, beyond their noise.
    changes: f64,
}

impl Edge {
    /// None for a field with no plate around it.
    fn of(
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
        let in_t = |swing: f64| {
            (luminance.share(stats.signal + swing) - luminance.share(stats.signal - swing)) / 2.0
        };
        let noise = in_t(stats.noise);
        // Noise and a full raster take this from t · (1 − t), for each unit of t².
        let wave = stats
            .peak
            .and(stats.raster)
            .map_or(0.0, |wave| in_t(wave.amplitude));
        let variance = noise * noise + wave * wave / 2.0;

        let pixels = pixels_along(field, chart, &sampled.pose, frame);
        let width = 2.0 * REACH * fitted.site.size;
        let sums = EdgeSums::of(&pixels, &luminance, noise, variance, frame.format.width);
        let length = sums.pixels / width;
        let [red, blue] = shifts_against_green(&pixels, &channels);
        let middle = Point::new(frame.format.width as f64, frame.format.height as f64) / 2.0;
        let edge = Self {
            from_the_middle: (stats.centre - middle).norm(),
            blur: PI.sqrt() * sums.blur / length,
            fringe: width * red?.norm().max(blue?.norm()),
            misfit: sums.misfit / length,
            // Around a circle, 2 / π of the edge faces up or down.
            roughness: PI / 2.0 * sums.changes / length,
        };
        Some(edge).filter(|edge| edge.blur.is_finite())
    }
}

impl EdgeSums {
    /// `noise` and `variance` are in t, and the frame has so many `columns`.
    fn of(pixels: &[Pixel], scale: &Scale, noise: f64, variance: f64, columns: usize) -> Self {
        let mut sums = Self::default();
        // For each column, the last row that had a t there, and that t.
        let mut above = vec![(usize::MAX, 0.0); columns];
        for pixel in pixels.iter().filter(|pixel| !pixel.is_by_the_raster) {
            let weighted = (0..3).map(|channel| LUMINANCE[channel] * pixel.rgb[channel]);
            let t = scale.share(weighted.sum());
            sums.pixels += 1.0;
            sums.blur += t * (1.0 - t) + variance * t * t;
            // Inside, only what is darker than any raster's troughs counts.
            sums.misfit += if pixel.is_outside {
                t.max(0.0)
            } else {
                (0.5 - 2.0 * t).max(0.0)
            };
            let (row, before) = std::mem::replace(&mut above[pixel.x], (pixel.y, t));
            if row.checked_add(1) == Some(pixel.y) {
                sums.changes += ((t - before).abs() - 2.0 * noise).max(0.0);
            }
        }
        sums
    }
}

/// How far red and blue lie beside green, in widths of the strip along the edge. Their t less that
/// of green is fitted as a constant, and by the way that the edge faces.
fn shifts_against_green(pixels: &[Pixel], scales: &[Scale; 3]) -> [Option<Point>; 2] {
    let mut fits = [0, 1].map(|_| LeastSquares::with_priors([f64::INFINITY; 3]));
    for pixel in pixels
        .iter()
        .filter(|pixel| pixel.y.is_multiple_of(COLOUR_ROWS))
    {
        let [red, green, blue] = [0, 1, 2].map(|channel| scales[channel].share(pixel.rgb[channel]));
        let terms = [1.0, pixel.outwards.x, pixel.outwards.y].into();
        fits[0].observe(&terms, red - green, 1.0);
        fits[1].observe(&terms, blue - green, 1.0);
    }
    fits.map(|fit| Some(fit.solve()?.values.yz()))
}

struct Pixel {
    x: usize,
    y: usize,
    rgb: [f64; 3],
    is_outside: bool,
    /// A half raster lies there, or close by.
    is_by_the_raster: bool,
    /// The way from the field's centre.
    outwards: Point,
}

/// Row by row. Beside a half raster, only the rows that serve for the colours.
fn pixels_along(field: &Field, chart: &Chart, pose: &Pose, frame: &Frame) -> Vec<Pixel> {
    let reach = REACH * field.size.min();
    let has_half_raster = chart
        .raster
        .is_some_and(|raster| raster.cover == Cover::LowerHalf);
    let lowest = if has_half_raster {
        field.centre.y - reach
    } else {
        f64::INFINITY
    };
    let rows = frame.format.rgb_rows();
    let mut codes = std::array::from_fn(|_| vec![0; frame.format.width]);
    let mut pixels = Vec::new();
    let outline = pose.polygon(&field.outline(1.0 + 2.5 * REACH));
    for Span { x, y, length } in spans(&outline, frame.format.width, frame.format.height) {
        let [start, end] = [x, x + length].map(|x| pose.to_chart(Point::new(x as f64, y as f64)));
        if start.y.min(end.y) > lowest && !y.is_multiple_of(COLOUR_ROWS) {
            continue;
        }
        frame.unpack_colour(x, y, &mut codes, 0..length);
        let step = (end - start) / length as f64;
        for index in 0..length {
            let point = start + step * index as f64;
            let outside = field.distance(point);
            if outside.abs() <= reach {
                let [a, b, c] = codes.each_ref().map(|codes| f64::from(codes[index]));
                pixels.push(Pixel {
                    x: x + index,
                    y,
                    rgb: rows.map(|row| row[0] * a + row[1] * b + row[2] * c + row[3]),
                    is_outside: outside > 0.0,
                    is_by_the_raster: point.y > lowest,
                    outwards: (point - field.centre).normalize(),
                });
            }
        }
    }
    pixels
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
