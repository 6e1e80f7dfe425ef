//! The planes that are searched: luminance, red less green, and blue less green.

use multiversion::multiversion;

use crate::frame::{Area, Format, Frame, LUMINANCE, RgbRow};

const SHARES_OF_RGB: [[f64; 3]; 3] = [LUMINANCE, [1.0, -1.0, 0.0], [0.0, -1.0, 1.0]];

/// What each of a pixel's three codes adds to a plane, and then a constant.
pub type Weights = [f32; 4];

/// They give fractions of nominal range. A grey picture has only the first plane.
pub fn weights_of_planes(format: &Format) -> Vec<Weights> {
    let rows = format.rgb_rows().map(|RgbRow { weights, offset }| {
        let [a, b, c] = weights;
        [a, b, c, offset]
    });
    let weights = |shares: &[f64; 3]| {
        let weight = |term: usize| (0..3).map(|rgb| shares[rgb] * rows[rgb][term]).sum::<f64>();
        [0, 1, 2, 3].map(|term| weight(term) as f32)
    };
    let planes = SHARES_OF_RGB.iter().take(format.colour.channels());
    planes.map(weights).collect()
}

/// Red, green and blue, from the three planes.
pub fn rgb([luminance, red, blue]: [f32; 3]) -> [f32; 3] {
    let green = luminance - LUMINANCE[0] as f32 * red - LUMINANCE[2] as f32 * blue;
    [green + red, green, green + blue]
}

/// The pixels of one rectangle of a frame. Its buffers are used again for the next.
pub struct Window {
    /// The values of each plane, row by row.
    pub planes: Vec<Vec<f32>>,
    weights: Vec<Weights>,
    codes: [Vec<u16>; 3],
}

impl Window {
    pub fn new(format: &Format) -> Self {
        let weights = weights_of_planes(format);
        Self {
            planes: vec![Vec::new(); weights.len()],
            weights,
            codes: Default::default(),
        }
    }

    /// Beyond the frame's right and lower edges, its last column and row are repeated.
    pub fn read(&mut self, frame: &Frame, area: Area) {
        let inside = area.within(frame.format.area()).width;
        for codes in &mut self.codes {
            codes.resize(area.size(), 0);
        }
        for (row, y) in area.span(1).enumerate() {
            let start = row * area.width;
            let y = y.min(frame.format.height - 1);
            frame.unpack_colour(area.x, y, &mut self.codes, start..start + inside);
            for codes in &mut self.codes {
                let last = codes[start + inside - 1];
                codes[start + inside..start + area.width].fill(last);
            }
        }
        for (values, &weights) in self.planes.iter_mut().zip(&self.weights) {
            values.resize(area.size(), 0.0);
            weigh(weights, &self.codes, values);
        }
    }
}

#[multiversion(targets("x86_64+avx2+bmi2"))]
fn weigh([by_a, by_b, by_c, offset]: Weights, [a, b, c]: &[Vec<u16>; 3], out: &mut [f32]) {
    for (((value, &a), &b), &c) in out.iter_mut().zip(a).zip(b).zip(c) {
        *value = by_a * f32::from(a) + by_b * f32::from(b) + by_c * f32::from(c) + offset;
    }
}

// `f32::min` and `max` look out for NaN, which makes them three times as slow.
#[inline(always)]
pub fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline(always)]
pub fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[inline(always)]
pub fn median_of_three(a: f32, b: f32, c: f32) -> f32 {
    greater(lesser(a, b), lesser(greater(a, b), c))
}
