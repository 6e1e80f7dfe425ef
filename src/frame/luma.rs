//! Luminance: its definition in whole numbers, and small pictures of it.

use multiversion::multiversion;

use super::{Colour, Format, Frame};

/// The method's weights of R, G and B.
pub const LUMINANCE: [f64; 3] = [0.21, 0.72, 0.07];
/// Whole-number luminance counts thousandths of a code value, which holds those weights exactly.
const UNITS_PER_CODE: f64 = 1000.0;
/// A reduced picture is at least this wide, so that control points stay several pixels across.
const REDUCED_SIDE: usize = 640;
/// Rows of each block that a reduced picture averages. More would only cost time.
const ROWS_PER_BLOCK: usize = 3;

/// Turns code values into whole-number luminance, and that into a fraction of nominal range.
#[derive(Debug, Clone, Copy)]
pub struct LumaWeights {
    weights: [i32; 3],
    /// The fraction of nominal range that one unit stands for.
    pub unit: f64,
    offset: f64,
}

impl LumaWeights {
    pub fn for_format(format: &Format) -> Self {
        Self::mixing(LUMINANCE, format)
    }

    /// The weights for any shares of red, green and blue.
    pub fn mixing(shares: [f64; 3], format: &Format) -> Self {
        let rows = format.rgb_rows();
        let mix = |column: usize| {
            (0..3)
                .map(|c| shares[c] * rows[c].weights[column])
                .sum::<f64>()
        };
        let (black, span) = format.black_and_span();
        let unit = 1.0 / (span * UNITS_PER_CODE);
        let weights = [0, 1, 2].map(|column| (mix(column) / unit).round() as i32);
        // Taken at neutral black, so that rounding the chroma weights cannot shift a grey.
        let chroma = if format.colour == Colour::Rgb {
            black
        } else {
            f64::from(1u32 << (format.depth - 1))
        };
        let offset =
            -unit * (f64::from(weights[0]) * black + f64::from(weights[1] + weights[2]) * chroma);
        Self {
            weights,
            unit,
            offset,
        }
    }

    pub fn apply(&self, planes: &[Vec<u16>; 3], out: &mut [i32]) {
        weigh(self.weights, &planes[0], &planes[1], &planes[2], out);
    }

    pub fn signal(&self, units: f64) -> f64 {
        units * self.unit + self.offset
    }
}

#[multiversion(targets("x86_64+avx2+bmi2"))]
fn weigh(weights: [i32; 3], a: &[u16], b: &[u16], c: &[u16], out: &mut [i32]) {
    for (((sum, &a), &b), &c) in out.iter_mut().zip(a).zip(b).zip(c) {
        *sum = weights[0] * i32::from(a) + weights[1] * i32::from(b) + weights[2] * i32::from(c);
    }
}

/// Luminance as fractions of nominal range, at a whole fraction of the frame's size.
#[derive(Debug, Clone)]
pub struct LumaImage {
    pub width: usize,
    pub height: usize,
    /// Frame pixels to one of this picture's, each way.
    pub factor: usize,
    pub values: Vec<f32>,
}

impl LumaImage {
    /// A picture small enough to search quickly, whatever the frame's size.
    pub fn reduced(frame: &Frame) -> Self {
        let Format { width, height, .. } = frame.format;
        Self::new(
            frame,
            (width.max(height) / REDUCED_SIDE).clamp(1, width.min(height)),
        )
    }

    pub fn new(frame: &Frame, factor: usize) -> Self {
        let frame = frame.without_chroma();
        let width = frame.format.width / factor;
        let height = frame.format.height / factor;
        let weights = LumaWeights::for_format(&frame.format);
        // As many rows above the block's middle as below it.
        let rows = factor.min(ROWS_PER_BLOCK + 1 - factor % 2);
        let length = width * factor;
        let mut planes = std::array::from_fn(|_| vec![0; length]);
        let mut luma = vec![0; length];
        let mut columns = vec![0; length];
        let mut values = Vec::with_capacity(width * height);
        let gain = (weights.unit / (rows * factor) as f64) as f32;
        let offset = weights.offset as f32;
        for top in (0..height).map(|y| y * factor + (factor - rows) / 2) {
            columns.fill(0);
            for y in top..top + rows {
                frame.unpack_colour(0, y, &mut planes, 0..length);
                weights.apply(&planes, &mut luma);
                for (sum, value) in columns.iter_mut().zip(&luma) {
                    *sum += value;
                }
            }
            let sums = columns
                .chunks_exact(factor)
                .map(|block| block.iter().fold(0.0, |sum, &v| sum + v as f32));
            values.extend(sums.map(|sum| sum * gain + offset));
        }
        Self {
            width,
            height,
            factor,
            values,
        }
    }

    /// The same picture, no wider than `width`.
    pub fn shrunk(&self, width: usize) -> Self {
        let by = self.width.div_ceil(width).min(self.height);
        let width = self.width / by;
        let height = self.height / by;
        let block = |i: usize| {
            (0..by * by)
                .map(|k| self.at(i % width * by + k % by, i / width * by + k / by))
                .sum::<f64>()
                / (by * by) as f64
        };
        Self {
            width,
            height,
            factor: self.factor * by,
            values: (0..width * height).map(|i| block(i) as f32).collect(),
        }
    }

    /// Makes the pixels square. They are `aspect` times as wide as they are high.
    pub fn stretched(&self, aspect: f64) -> Self {
        let width = (self.width as f64 * aspect) as usize;
        let mut values = Vec::with_capacity(width * self.height);
        for row in self.values.chunks(self.width) {
            for x in 0..width {
                let from = ((x as f64 + 0.5) / aspect - 0.5).max(0.0);
                let left = (from as usize).min(self.width - 1);
                let right = (left + 1).min(self.width - 1);
                values.push(row[left] + from.fract() as f32 * (row[right] - row[left]));
            }
        }
        Self {
            width,
            values,
            ..*self
        }
    }

    pub fn at(&self, x: usize, y: usize) -> f64 {
        f64::from(self.values[y * self.width + x])
    }

    /// The frame coordinate of a coordinate of this picture.
    pub fn to_frame(&self, coordinate: f64) -> f64 {
        (coordinate + 0.5) * self.factor as f64 - 0.5
    }

    /// The value at a position in frame pixels, interpolated; none outside the picture.
    pub fn sample(&self, x: f64, y: f64) -> Option<f64> {
        let shrink = 1.0 / self.factor as f64;
        let x = (x + 0.5) * shrink - 0.5;
        let y = (y + 0.5) * shrink - 0.5;
        if !(x >= 0.0 && y >= 0.0 && x < self.width as f64 - 1.0 && y < self.height as f64 - 1.0) {
            return None;
        }
        let column = x as usize;
        let row = y as usize;
        let right = x - column as f64;
        let down = y - row as f64;
        let across = |row| self.at(column, row) * (1.0 - right) + self.at(column + 1, row) * right;
        Some(across(row) * (1.0 - down) + across(row + 1) * down)
    }

    /// About `count` values from all over the picture.
    pub fn spread(&self, count: usize) -> impl Iterator<Item = f64> {
        self.values
            .iter()
            .step_by((self.values.len() / count) | 1)
            .map(|&v| f64::from(v))
    }

    /// The pixel-to-pixel noise, from the median difference between neighbours.
    pub fn noise(&self) -> f64 {
        let pairs = self
            .values
            .windows(2)
            .step_by((self.values.len() / 4000) | 1);
        let step = crate::numeric::median(pairs.map(|pair| f64::from((pair[1] - pair[0]).abs())));
        (step * crate::numeric::MAD_TO_SIGMA / std::f64::consts::SQRT_2).max(0.0)
    }
}
