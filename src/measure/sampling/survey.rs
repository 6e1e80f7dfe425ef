//! The search of a whole frame for pixels and lines that stand apart from all around them.
//!
//! A pixel is compared with a ring around it. An edge or a raster always crosses the ring, so the
//! search needs to know nothing of the chart. What it finds are suspects: whether they are beyond
//! the camera's noise is judged once that is known.

use std::ops::Range;

use multiversion::multiversion;
use rayon::prelude::*;

use super::lines::Direction;
use super::patch::Planes;
use crate::frame::{Colour, Frame, LUMINANCE, LumaWeights};

/// The ring's distance: beyond what a demosaic and a scaler spread one photosite over.
const RING: usize = 4;
/// Rows that one core takes at a time.
const BAND_ROWS: usize = 64;
/// However flat the picture, a pixel within this many code values of its ring is sound.
const LEAST_CODES: f64 = 3.0;
/// A line stands apart for this share of its length. Noise does for an eighth, and a raster where
/// there are fields.
const LINE_SHARE: f64 = 0.8;

/// What is searched.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Plane {
    Luminance,
    /// The highest of red, green and blue. A hot blue photosite hardly shows in the luminance.
    Brightest,
}

/// Turns runs of a frame into one plane's whole numbers.
struct Mixer {
    weights: Vec<LumaWeights>,
    codes: Planes,
    mixed: Vec<i32>,
}

#[derive(Debug, Clone, Copy)]
pub struct Suspect {
    pub plane: Plane,
    pub x: usize,
    pub y: usize,
    /// The signal around it.
    pub level: f64,
    /// Its own, less that. Over several frames, the nearest that it came to its ring.
    pub offset: f64,
    /// The chart's field that it lies in, if it is in a part that is sampled.
    pub field: Option<usize>,
}

#[derive(Debug, Clone, Default)]
pub struct Survey {
    pub suspects: Vec<Suspect>,
    /// The rows and columns that stand apart from edge to edge.
    pub lines: Vec<(Direction, usize)>,
}

/// What was found in some rows.
struct Band {
    suspects: Vec<Suspect>,
    odd_rows: Vec<usize>,
    /// For each column, the pixels that stand apart from those to their left and right.
    apart_in_column: Vec<u32>,
}

impl Survey {
    pub fn of(frame: &Frame) -> Self {
        let width = frame.format.width;
        let height = frame.format.height;
        if width.min(height) <= 2 * RING {
            return Self::default();
        }
        let tops: Vec<usize> = (RING..height - RING).step_by(BAND_ROWS).collect();
        let search = |plane: Plane| -> Vec<Band> {
            let band =
                |&top: &usize| Band::of(frame, plane, top..(top + BAND_ROWS).min(height - RING));
            tops.par_iter().map(band).collect()
        };

        let mut survey = Self::default();
        let bands = search(Plane::Luminance);
        for x in 0..width - 2 * RING {
            let apart: u32 = bands.iter().map(|band| band.apart_in_column[x]).sum();
            if f64::from(apart) > LINE_SHARE * height as f64 {
                survey.lines.push((Direction::Column, x + RING));
            }
        }
        for band in bands {
            survey.suspects.extend(band.suspects);
            survey
                .lines
                .extend(band.odd_rows.into_iter().map(|y| (Direction::Row, y)));
        }
        if frame.format.colour != Colour::Luma {
            let suspects = search(Plane::Brightest)
                .into_iter()
                .flat_map(|band| band.suspects);
            survey
                .suspects
                .extend(suspects.filter(|suspect| suspect.offset > 0.0));
            survey
                .suspects
                .sort_by_key(|suspect| (suspect.y, suspect.x));
        }
        survey
    }

    /// Looks at the suspects in a later frame. Noise does not strike twice, and a stuck pixel
    /// stays.
    pub fn look_again(&mut self, frame: &Frame) {
        let mut mixers =
            [Plane::Luminance, Plane::Brightest].map(|plane| Mixer::new(frame, plane, 1));
        for suspect in &mut self.suspects {
            let mixer = &mut mixers[suspect.plane as usize];
            let mut value = [0];
            mixer.read(frame, suspect.x, suspect.y, &mut value);
            let offset = mixer.signal(value[0].into()) - suspect.level;
            suspect.offset = offset.clamp(suspect.offset.min(0.0), suspect.offset.max(0.0));
        }
    }
}

impl Mixer {
    fn new(frame: &Frame, plane: Plane, length: usize) -> Self {
        let shares = match plane {
            Plane::Luminance => vec![LUMINANCE],
            Plane::Brightest => vec![[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
        };
        Self {
            weights: shares
                .into_iter()
                .map(|shares| LumaWeights::mixing(shares, &frame.format))
                .collect(),
            codes: std::array::from_fn(|_| vec![0; length]),
            mixed: vec![0; length],
        }
    }

    /// The highest of the mixtures, on the scale of the first.
    fn read(&mut self, frame: &Frame, x: usize, y: usize, out: &mut [i32]) {
        frame.unpack_colour(x, y, &mut self.codes, 0..out.len());
        self.weights[0].apply(&self.codes, out);
        for weights in &self.weights[1..] {
            weights.apply(&self.codes, &mut self.mixed);
            let shift = (weights.signal(0.0) - self.signal(0.0)) / weights.unit;
            raise_to(out, &self.mixed, shift.round() as i32);
        }
    }

    fn signal(&self, units: f64) -> f64 {
        self.weights[0].signal(units)
    }
}

#[multiversion(targets("x86_64+avx2+bmi2"))]
fn raise_to(values: &mut [i32], others: &[i32], shift: i32) {
    for (value, other) in values.iter_mut().zip(others) {
        *value = (*value).max(other + shift);
    }
}

impl Band {
    fn of(frame: &Frame, plane: Plane, rows: Range<usize>) -> Self {
        let width = frame.format.width;
        let mut mixer = Mixer::new(frame, plane, width);
        let (_, span) = frame.format.black_and_span();
        let least = (LEAST_CODES / span / mixer.weights[0].unit) as i32;

        let inner = width - 2 * RING;
        let mut band = Self {
            suspects: Vec::new(),
            odd_rows: Vec::new(),
            apart_in_column: vec![0; inner],
        };
        let mut may_be_odd = vec![false; inner];
        // The rows from the top of a ring to its bottom.
        let mut window = vec![vec![0; width]; 2 * RING + 1];
        for lowest in rows.start - RING..rows.end + RING {
            window.rotate_left(1);
            mixer.read(frame, 0, lowest, &mut window[2 * RING]);
            if lowest < rows.start + RING {
                continue;
            }

            let y = lowest - RING;
            let three = [0, RING, 2 * RING].map(|row| window[row].as_slice());
            let apart_in_row = sift(three, least, &mut may_be_odd, &mut band.apart_in_column);
            if f64::from(apart_in_row) > LINE_SHARE * width as f64 {
                band.odd_rows.push(y);
            }
            for left in (0..inner).filter(|&left| may_be_odd[left]) {
                if let Some(around) = ring_level(&window, left, least) {
                    let level = mixer.signal(around);
                    let offset = mixer.signal(window[RING][left + RING].into()) - level;
                    band.suspects.push(Suspect {
                        plane,
                        x: left + RING,
                        y,
                        level,
                        offset,
                        field: None,
                    });
                }
            }
        }
        band
    }
}

/// Whether a value is further from some others than they are from each other.
#[inline(always)]
fn stands_apart(value: i32, low: i32, high: i32, least: i32) -> bool {
    let gap = (high - low).max(least);
    (value > high + gap) | (value < low - gap)
}

/// Tries a row's pixels against eight of their rings, which clears nearly all at once. Also counts
/// those that stand apart from their left and right; and, in the result, from above and below.
#[multiversion(targets("x86_64+avx2+bmi2"))]
fn sift(
    rows: [&[i32]; 3],
    least: i32,
    may_be_odd: &mut [bool],
    apart_in_column: &mut [u32],
) -> u32 {
    let count = may_be_odd.len();
    let apart_in_column = &mut apart_in_column[..count];
    let [above, level, below] = rows;
    let [above_left, up, above_right] = thirds(above, count);
    let [left, own, right] = thirds(level, count);
    let [below_left, down, below_right] = thirds(below, count);

    let mut apart_in_row = 0;
    for i in 0..count {
        let low_beside = left[i].min(right[i]);
        let high_beside = left[i].max(right[i]);
        let low_upright = up[i].min(down[i]);
        let high_upright = up[i].max(down[i]);
        let low_corner = above_left[i]
            .min(above_right[i])
            .min(below_left[i])
            .min(below_right[i]);
        let high_corner = above_left[i]
            .max(above_right[i])
            .max(below_left[i])
            .max(below_right[i]);
        let low = low_beside.min(low_upright).min(low_corner);
        let high = high_beside.max(high_upright).max(high_corner);

        may_be_odd[i] = stands_apart(own[i], low, high, least);
        apart_in_column[i] += u32::from(stands_apart(own[i], low_beside, high_beside, least));
        apart_in_row += u32::from(stands_apart(own[i], low_upright, high_upright, least));
    }
    apart_in_row
}

/// A row as it lies to the left of, at, and to the right of each pixel that has a ring.
#[inline(always)]
fn thirds(row: &[i32], count: usize) -> [&[i32]; 3] {
    [
        &row[..count],
        &row[RING..][..count],
        &row[2 * RING..][..count],
    ]
}

/// The mean of the ring whose left side is at `left`, if the pixel in its middle stands apart from
/// all of it.
fn ring_level(window: &[Vec<i32>], left: usize, least: i32) -> Option<f64> {
    let side = 2 * RING;
    let mut low = i32::MAX;
    let mut high = i32::MIN;
    let mut sum = 0.0;
    for step in 0..side {
        for (x, y) in [
            (step, 0),
            (side, step),
            (side - step, side),
            (0, side - step),
        ] {
            let value = window[y][left + x];
            low = low.min(value);
            high = high.max(value);
            sum += f64::from(value);
        }
    }
    stands_apart(window[RING][left + RING], low, high, least).then_some(sum / (4 * side) as f64)
}
