//! The fixed pattern of a dark or a flat scene, without its shading and its defects: the s² of EMVA 1288.
//!
//! Each half of the frames is high-pass filtered, and s² is the covariance of the two. Noise that
//! is new in each frame drops out of that, even if whole rows share it.

use multiversion::multiversion;
use rayon::prelude::*;

use super::sums::PixelSums;
use crate::blemish::{Grid, SPOILED_BORDER};
use crate::frame::Colour;
use crate::numeric;

/// The smoothing that is subtracted: a box of 7, a box of 11 and a binomial of 3, each way.
const SMOOTHING: [&[f32]; 3] = [&[1.0; 7], &[1.0; 11], &[1.0, 2.0, 1.0]];
/// The covariance is taken in squares of this side, whose scatter gives its standard error.
const SQUARE: usize = 32;
/// A defect is replaced by the pixel that lies this far to its left.
const STAND_IN: usize = 16;

/// Of all the pixels, or of one colour of a mosaic. All are in fractions of nominal range.
pub struct Pattern {
    pub signal: f64,
    pub variance: f64,
    pub variance_error: f64,
}

/// One pattern, or four for a mosaic. None from a single frame.
pub fn patterns(sums: &PixelSums, defects: &Grid<bool>) -> Option<Vec<Pattern>> {
    if sums.frames < 2 {
        return None;
    }
    let is_mosaic = matches!(sums.format.colour, Colour::Mosaic(_));
    let period = if is_mosaic { 2 } else { 1 };
    let corners = (0..period * period).map(|colour| [colour % period, colour / period]);
    corners
        .map(|corner| pattern(sums, defects, corner, period))
        .collect()
}

/// Of the pixels that lie a multiple of `period` from `corner`.
fn pattern(
    sums: &PixelSums,
    defects: &Grid<bool>,
    corner: [usize; 2],
    period: usize,
) -> Option<Pattern> {
    let kernel = kernel();
    let [width, height] =
        [sums.format.width, sums.format.height].map(|side| (side - 2 * SPOILED_BORDER) / period);
    let filtered_rows = (height + 1).checked_sub(kernel.len())?;
    let band = |top: usize| {
        let rows = top..height.min(top + SQUARE + kernel.len() - 1);
        let [a, b] = sums.halves.each_ref().map(|means| {
            let row = |y: usize| {
                let start =
                    (SPOILED_BORDER + corner[1] + y * period) * sums.format.width + SPOILED_BORDER;
                let own = means[start + corner[0]..].iter().step_by(period);
                let mut row = Vec::from_iter(own.take(width).copied());
                let first = SPOILED_BORDER / period;
                replace_defects(&mut row, |x| defects.at_pixel([first + x, first + y]));
                row
            };
            Vec::from_iter(rows.clone().map(row))
        });
        let signal = numeric::mean(a[a.len() / 2].iter().map(|&value| value.into()));
        (
            signal,
            covariances(&high_pass(&a, &kernel), &high_pass(&b, &kernel)),
        )
    };
    let tops = (0..filtered_rows).into_par_iter().step_by(SQUARE);
    let (signals, bands): (Vec<f64>, Vec<Vec<Square>>) = tops.map(band).unzip();

    // Of a pattern that is white, the filter leaves 1 − 2·k₀ + Σ k² of the variance.
    let centre = f64::from(kernel[kernel.len() / 2]).powi(2);
    let squares: f64 = kernel.iter().map(|&weight| f64::from(weight).powi(2)).sum();
    let kept = 1.0 - 2.0 * centre + squares.powi(2);

    let squares = bands.concat();
    let variances = Vec::from_iter(squares.iter().map(|own| own.sum / own.pixels / kept));
    let (_, scatter) = numeric::median_and_sigma(&variances);
    let pixels: f64 = squares.iter().map(|own| own.pixels).sum();
    (pixels > 0.0).then(|| Pattern {
        signal: numeric::mean(signals),
        variance: squares.iter().map(|own| own.sum).sum::<f64>() / pixels / kept,
        variance_error: scatter / (squares.len() as f64).sqrt(),
    })
}

/// Each takes the value of a sound pixel before it. Zero in its place would leave a halo in any smoothing.
pub fn replace_defects(row: &mut [f32], is_spoiled: impl Fn(usize) -> bool) {
    let first_sound = (0..row.len()).find(|&x| !is_spoiled(x)).unwrap_or(0);
    for x in (0..row.len()).filter(|&x| is_spoiled(x)) {
        row[x] = row[x.checked_sub(STAND_IN).unwrap_or(first_sound)];
    }
}

/// The three smoothings as one, for one axis.
fn kernel() -> Vec<f32> {
    let mut kernel = vec![1.0];
    for weights in SMOOTHING {
        let total: f32 = weights.iter().sum();
        let mut longer = vec![0.0; kernel.len() + weights.len() - 1];
        for (shift, weight) in weights.iter().enumerate() {
            add_scaled(&mut longer[shift..], &kernel, weight / total);
        }
        kernel = longer;
    }
    kernel
}

/// The picture less its smoothed copy, where the kernel lies wholly inside it.
fn high_pass(rows: &[Vec<f32>], kernel: &[f32]) -> Vec<Vec<f32>> {
    let reach = kernel.len() / 2;
    let filtered_row = |rows: &[Vec<f32>]| {
        let mut down = vec![0.0; rows[0].len()];
        for (row, &weight) in rows.iter().zip(kernel) {
            add_scaled(&mut down, row, weight);
        }
        let mut filtered = rows[reach][reach..down.len().max(2 * reach) - reach].to_vec();
        for (shift, &weight) in kernel.iter().enumerate() {
            add_scaled(&mut filtered, &down[shift..], -weight);
        }
        filtered
    };
    rows.windows(kernel.len()).map(filtered_row).collect()
}

#[multiversion(targets("x86_64+avx2+bmi2"))]
fn add_scaled(sums: &mut [f32], values: &[f32], factor: f32) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += factor * value;
    }
}

#[derive(Clone, Copy)]
struct Square {
    /// Σ a · b
    sum: f64,
    pixels: f64,
}

/// The squares along one band of rows.
fn covariances(a: &[Vec<f32>], b: &[Vec<f32>]) -> Vec<Square> {
    let mut products = vec![0.0; a[0].len()];
    for (a, b) in a.iter().zip(b) {
        for ((product, a), b) in products.iter_mut().zip(a).zip(b) {
            *product += a * b;
        }
    }
    let square = |columns: &[f32]| Square {
        sum: columns.iter().map(|&product| f64::from(product)).sum(),
        pixels: (columns.len() * a.len()) as f64,
    };
    products.chunks(SQUARE).map(square).collect()
}
