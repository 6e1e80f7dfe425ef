//! A set of pixels, and their values in the latest frame.

use std::ops::Range;

use multiversion::multiversion;

use crate::blemish::{Grid, Masks};
use crate::chart::Point;
use crate::chart::geometry::{self, Span};
use crate::frame::{Format, Frame, LumaWeights};
use crate::numeric;

/// The code values of each channel, as they were sent.
pub type Planes = [Vec<u16>; 3];

pub struct Patch {
    pub spans: Vec<Span>,
    pub parts: Vec<PatchPart>,
    pub planes: Planes,
    /// Whole-number luminance.
    pub luma: Vec<i32>,
}

/// One of the polygons that a patch is made of.
pub struct PatchPart {
    /// The places of its pixels in the patch.
    pub places: Range<usize>,
    /// The mean position of its pixels in the frame.
    pub centre: Point,
}

impl Patch {
    pub fn new(polygons: impl IntoIterator<Item = Vec<Point>>, format: &Format) -> Self {
        let mut spans = Vec::new();
        let mut parts = Vec::new();
        let mut count = 0;
        for polygon in polygons {
            let start = count;
            let mut sum = Point::zeros();
            for span in geometry::spans(&polygon, format.width, format.height) {
                let length = span.length as f64;
                sum += Point::new(span.x as f64 + (length - 1.0) / 2.0, span.y as f64) * length;
                count += span.length;
                spans.push(span);
            }
            parts.push(PatchPart {
                places: start..count,
                centre: sum / (count - start) as f64,
            });
        }
        Self {
            spans,
            parts,
            planes: std::array::from_fn(|_| vec![0; count]),
            luma: vec![0; count],
        }
    }

    /// For each pixel, the flag of its cell.
    pub fn flags(&self, mask: &Grid<bool>) -> impl Iterator<Item = bool> {
        // A cell's side is a power of two, and a shift is far quicker than a division.
        let shift = mask.tile[0].ilog2();
        self.spans.iter().flat_map(move |span| {
            let row = mask.row(span.y >> shift);
            span.columns().map(move |x| row[x >> shift])
        })
    }

    /// For each pixel, whether a blemish or a defect spoils it.
    pub fn spoiled(&self, masks: &Masks) -> Vec<bool> {
        let both = self.flags(&masks.blemishes).zip(self.flags(&masks.defects));
        Vec::from_iter(both.map(|(blemish, defect)| blemish || defect))
    }

    pub fn len(&self) -> usize {
        self.luma.len()
    }

    /// Each span, with the places of its pixels in the patch.
    pub fn runs(&self) -> impl Iterator<Item = (Span, Range<usize>)> {
        self.spans.iter().scan(0, |end, &span| {
            *end += span.length;
            Some((span, *end - span.length..*end))
        })
    }

    /// Pairs of runs, as places in the patch. Each pixel of the second run is one row below its
    /// partner in the first, and one column to the side.
    pub fn diagonal_runs(&self) -> Vec<[Range<usize>; 2]> {
        let mut pairs = Vec::new();
        for ((upper, above), (lower, below)) in self.runs().zip(self.runs().skip(1)) {
            for [upper_x, lower_x] in [[upper.x + 1, lower.x], [upper.x, lower.x + 1]] {
                // With one span moved by a column, the partners stand over each other.
                let left = upper_x.max(lower_x);
                let right = (upper_x + upper.length).min(lower_x + lower.length);
                if lower.y == upper.y + 1 && left < right {
                    let places = |start: usize, x: usize| start + left - x..start + right - x;
                    pairs.push([places(above.start, upper_x), places(below.start, lower_x)]);
                }
            }
        }
        pairs
    }

    pub fn read(&mut self, frame: &Frame, weights: &LumaWeights) {
        for span in &self.spans {
            frame.prefetch(span.columns(), span.y);
        }
        let mut at = 0;
        for span in &self.spans {
            frame.unpack_colour(span.x, span.y, &mut self.planes, at..at + span.length);
            at += span.length;
        }
        weights.apply(&self.planes, &mut self.luma);
    }

    /// A checksum of the luminance that depends on each value's place.
    pub fn digest(&self) -> u64 {
        digest(&self.luma)
    }

    /// The middle of the patch, and its reach from there: the origin and unit for fitting shading.
    pub fn frame_of_reference(&self) -> (Point, f64) {
        let (left, right) = numeric::extent(
            self.spans
                .iter()
                .flat_map(|span| [span.x as f64, (span.x + span.length) as f64]),
        );
        let (top, bottom) = numeric::extent(self.spans.iter().map(|span| span.y as f64));
        (
            Point::new(left + right, top + bottom) / 2.0,
            (right - left).max(bottom - top) / 2.0,
        )
    }
}

#[multiversion(targets("x86_64+avx2+bmi2"))]
pub fn digest(values: &[i32]) -> u64 {
    /// An odd number that scatters the places: 2³² over the golden ratio.
    const SCATTER: u32 = 0x9e37_79b1;
    let mut sum = 0u64;
    for (index, &value) in values.iter().enumerate() {
        let place = (index as u32).wrapping_mul(SCATTER) | 1;
        sum = sum.wrapping_add(u64::from(value as u32) * u64::from(place));
    }
    sum
}

/// A patch of which only the first few frames are wanted.
pub struct Average {
    pub patch: Patch,
    /// Each one's whole-number luminance.
    pub frames: Vec<Vec<i32>>,
}

impl Average {
    pub fn new(patch: Patch) -> Self {
        Self {
            patch,
            frames: Vec::new(),
        }
    }

    pub fn add(&mut self, frame: &Frame, weights: &LumaWeights) {
        self.patch.read(frame, weights);
        self.frames.push(self.patch.luma.clone());
    }

    pub fn mean_image(&self, weights: &LumaWeights) -> Vec<f64> {
        let mut sums = vec![0; self.patch.len()];
        for frame in &self.frames {
            for (sum, value) in sums.iter_mut().zip(frame) {
                *sum += value;
            }
        }
        let share = 1.0 / self.frames.len() as f64;
        sums.into_iter()
            .map(|sum| weights.signal(f64::from(sum) * share))
            .collect()
    }
}
