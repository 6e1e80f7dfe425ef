//! The planes that are searched: luminance, red less green, and blue less green.

use multiversion::multiversion;

use super::cells::Area;
use super::vectors::{greater, lesser};
use crate::frame::{Format, Frame, LUMINANCE, RgbRow};

pub const PLANES: usize = 3;
const SHARES: [[f64; 3]; PLANES] = [LUMINANCE, [1.0, -1.0, 0.0], [0.0, -1.0, 1.0]];

/// Turns code values into fractions of nominal range.
#[derive(Debug, Clone, Copy)]
pub struct Mixer {
    /// For each plane, what each of the three codes adds to it, and then a constant.
    pub weights: [[f32; 4]; PLANES],
    /// A grey picture has only the first.
    pub planes: usize,
}

impl Mixer {
    pub fn of(format: &Format) -> Self {
        let rows = format.rgb_rows().map(|RgbRow { weights, offset }| {
            let [a, b, c] = weights;
            [a, b, c, offset]
        });
        let weight = |shares: [f64; 3], column: usize| -> f64 {
            (0..3).map(|rgb| shares[rgb] * rows[rgb][column]).sum()
        };
        Self {
            weights: SHARES.map(|shares| [0, 1, 2, 3].map(|column| weight(shares, column) as f32)),
            planes: format.colour.channels(),
        }
    }
}

/// The pixels of one box of a frame.
#[derive(Default)]
pub struct Window {
    /// The values of each plane, row by row.
    pub planes: [Vec<f32>; PLANES],
    codes: [Vec<u16>; 3],
    area: Area,
}

impl Window {
    pub fn of(frame: &Frame, mixer: &Mixer, area: Area) -> Self {
        let mut window = Self::default();
        window.read(frame, mixer, area);
        window
    }

    /// `pixel` is one of the frame, and must lie in the box.
    fn index_of(&self, [x, y]: [usize; 2]) -> usize {
        (y - self.area.y) * self.area.width + x - self.area.x
    }

    pub fn luminance_at(&self, pixel: [usize; 2]) -> f32 {
        self.planes[0][self.index_of(pixel)]
    }

    pub fn rgb_at(&self, pixel: [usize; 2]) -> [f32; 3] {
        let index = self.index_of(pixel);
        let [red_share, _, blue_share] = LUMINANCE.map(|share| share as f32);
        // A grey picture has no colour planes.
        let value = |plane: usize| *self.planes[plane].get(index).unwrap_or(&0.0);
        let (luminance, red, blue) = (value(0), value(1), value(2));
        let green = luminance - red_share * red - blue_share * blue;
        [green + red, green, green + blue]
    }

    /// The least and the greatest of red, green and blue.
    pub fn extremes_at(&self, pixel: [usize; 2]) -> [f32; 2] {
        let [red, green, blue] = self.rgb_at(pixel);
        [
            lesser(lesser(red, green), blue),
            greater(greater(red, green), blue),
        ]
    }

    pub fn read(&mut self, frame: &Frame, mixer: &Mixer, area: Area) {
        self.area = area;
        for codes in &mut self.codes {
            codes.resize(area.size(), 0);
        }
        for (row, y) in area.span(1).enumerate() {
            let at = row * area.width..(row + 1) * area.width;
            frame.unpack_colour(area.x, y, &mut self.codes, at);
        }
        for (plane, values) in self.planes.iter_mut().enumerate().take(mixer.planes) {
            values.resize(area.size(), 0.0);
            weigh(mixer.weights[plane], &self.codes, values);
        }
    }
}

#[multiversion(targets("x86_64+avx2+bmi2"))]
fn weigh([by_a, by_b, by_c, offset]: [f32; 4], [a, b, c]: &[Vec<u16>; 3], out: &mut [f32]) {
    for (((value, &a), &b), &c) in out.iter_mut().zip(a).zip(b).zip(c) {
        *value = by_a * f32::from(a) + by_b * f32::from(b) + by_c * f32::from(c) + offset;
    }
}
