//! The planes that are searched: luminance, red less green, and blue less green.

use multiversion::multiversion;

use super::cells::Area;
use crate::frame::{Format, Frame, LUMINANCE};

pub const PLANES: usize = 3;
const SHARES: [[f64; 3]; PLANES] = [LUMINANCE, [1.0, -1.0, 0.0], [0.0, -1.0, 1.0]];

/// Turns code values into fractions of nominal range.
#[derive(Debug, Clone, Copy)]
pub struct Mixer {
    /// For each plane, the weights of the three codes and a constant.
    pub weights: [[f32; 4]; PLANES],
    /// A grey picture has only the first.
    pub planes: usize,
}

impl Mixer {
    pub fn of(format: &Format) -> Self {
        let rows = format.rgb_rows();
        let mix = |shares: [f64; 3]| {
            std::array::from_fn(|code| {
                let weight: f64 = (0..3).map(|rgb| shares[rgb] * rows[rgb][code]).sum();
                weight as f32
            })
        };
        Self {
            weights: SHARES.map(mix),
            planes: format.colour.channels(),
        }
    }

    pub fn mix(&self, [a, b, c]: [f32; 3]) -> [f32; PLANES] {
        let plane = |[by_a, by_b, by_c, offset]: [f32; 4]| by_a * a + by_b * b + by_c * c + offset;
        self.weights.map(plane)
    }
}

/// The pixels of one box of a frame.
#[derive(Default)]
pub struct Window {
    /// For each plane, row by row.
    pub planes: [Vec<f32>; PLANES],
    codes: [Vec<u16>; 3],
}

impl Window {
    pub fn of(frame: &Frame, mixer: &Mixer, area: Area) -> Self {
        let mut window = Self::default();
        window.read(frame, mixer, area);
        window
    }

    pub fn read(&mut self, frame: &Frame, mixer: &Mixer, area: Area) {
        for codes in &mut self.codes {
            codes.resize(area.size(), 0);
        }
        for (row, y) in area.span(1).enumerate() {
            let at = row * area.width..(row + 1) * area.width;
            frame.unpack_colour(area.x, y, &mut self.codes, at);
        }
        for (plane, weights) in self.planes.iter_mut().zip(mixer.weights).take(mixer.planes) {
            plane.resize(area.size(), 0.0);
            weigh(weights, &self.codes, plane);
        }
    }
}

#[multiversion(targets("x86_64+avx2+bmi2"))]
fn weigh([by_a, by_b, by_c, offset]: [f32; 4], [a, b, c]: &[Vec<u16>; 3], out: &mut [f32]) {
    for (((value, &a), &b), &c) in out.iter_mut().zip(a).zip(b).zip(c) {
        *value = by_a * f32::from(a) + by_b * f32::from(b) + by_c * f32::from(c) + offset;
    }
}
