//! A piece pixel by pixel: where its sides lie, and whether they follow the pixel grid.

use std::ops::Range;

use super::baseline::Baseline;
use super::cells::Area;
use super::outline::along;
use super::pieces::Piece;
use super::planes::Window;
use super::stack::Stack;
use crate::numeric;

/// The pixels around a piece that are read with it.
const MARGIN: usize = 3;
/// A side is tried in so many parts. It follows the grid if most of them lie within this many
/// pixels of one place. A rig that is turned by a degree is further off.
const PARTS: usize = 8;
const SAME_PLACE: f64 = 0.15;
/// A weak line is too noisy for that. It follows the grid if its profile is the same in each third
/// of it, to this share of its height.
const SAME_PROFILE: f64 = 0.3;
/// In pixels.
const LEAST_LENGTH: usize = 16;

/// How far each pixel of a box departs, the piece's own way. NaN on edges, where that is unknown.
pub struct Departures {
    area: Area,
    values: Vec<f32>,
    /// Noise takes no pixel this far out.
    pixel_limit: f32,
}

impl Departures {
    /// Reads the first frame, over the piece and the margin around it.
    pub fn of(piece: &Piece, stack: &Stack, baseline: &Baseline) -> Self {
        let cells = stack.cells;
        let area = cells
            .pixels_in(piece.area)
            .grown(MARGIN)
            .within(cells.frame);
        let window = Window::of(&stack.first[0], &stack.mixer, area);
        let sign = piece.mark.signal.signum();
        let departure = |(pixel, &value): ([usize; 2], &f32)| {
            let cell = &baseline.cells[cells.at(pixel)];
            let departure = sign * cell.departure(value);
            if cell.is_edge() && departure == 0.0 {
                f32::NAN
            } else {
                departure
            }
        };
        let values = area.places().zip(&window.planes[baseline.plane]);
        Self {
            area,
            values: values.map(departure).collect(),
            pixel_limit: baseline.cells[piece.peak].pixel_limit(),
        }
    }

    /// The mean of each column (0) or each row (1), over a part of the other axis.
    fn profile(&self, axis: usize, part: Range<usize>) -> Vec<f64> {
        let mean = |at: usize| {
            let line = self
                .area
                .with_span(axis, at..at + 1)
                .with_span(1 - axis, part.clone());
            let value = |[x, y]: [usize; 2]| {
                f64::from(self.values[(y - self.area.y) * self.area.width + x - self.area.x])
            };
            numeric::mean(line.places().map(value).filter(|value| value.is_finite()))
        };
        self.area.span(axis).map(mean).collect()
    }

    /// What departs far the other way is no part of the piece. A ring of sharpening would cancel
    /// a small spot, and leave a profile of noise.
    fn without_the_opposite(&self) -> Self {
        let own = |&value: &f32| {
            if value < -self.pixel_limit {
                0.0
            } else {
                value
            }
        };
        Self {
            values: self.values.iter().map(own).collect(),
            ..*self
        }
    }

    /// Each side moves in to where the profile has half of its height near that side.
    pub fn bounds(&self) -> Area {
        /// In pixels: the margin, and a cell that may be only partly covered, and another.
        const NEAR: usize = MARGIN + 16;
        let inset = |profile: &[f64]| {
            let height = numeric::greatest(profile.iter().take(NEAR).copied());
            let first = profile.iter().position(|&value| value >= height / 2.0);
            first.filter(|_| height > 0.0).unwrap_or(0)
        };
        let own = self.without_the_opposite();
        let mut area = self.area;
        // The thin way first, since the profile along a line is clear only once that is known.
        let thin = 1 - along(area);
        for axis in [thin, 1 - thin] {
            let mut profile = own.profile(axis, area.span(1 - axis));
            let span = area.span(axis);
            let start = span.start + inset(&profile);
            profile.reverse();
            area = area.with_span(axis, start..(span.end - inset(&profile)).max(start + 1));
        }
        area
    }

    /// Whether it has sharp, straight edges that run exactly along rows or columns.
    pub fn follows_the_grid(&self, area: Area) -> bool {
        area.span(along(area)).len() >= LEAST_LENGTH
            && (self.has_one_profile(area) || self.has_straight_sides(area))
    }

    /// Whether the two longer sides are straight, whatever lies between them.
    fn has_straight_sides(&self, area: Area) -> bool {
        let along = along(area);
        let span = area.span(along);
        let across = area.span(1 - along);
        let all = self.area.span(1 - along);
        let part = span.len() / PARTS;
        let profiles = (0..PARTS).map(|number| {
            let start = span.start + number * part;
            self.profile(1 - along, start..start + part)
        });
        let mut profiles: Vec<Vec<f64>> = profiles.collect();
        let near = is_straight(&profiles, across.start - all.start);
        for profile in &mut profiles {
            profile.reverse();
        }
        let far = is_straight(&profiles, all.end - across.end);
        // A side on the frame's border tells nothing.
        let seen = [near, far].into_iter().flatten();
        seen.reduce(|a, b| a && b).unwrap_or(false)
    }

    fn has_one_profile(&self, area: Area) -> bool {
        let along = along(area);
        let span = area.span(along);
        let third = span.len() / 3;
        let profile_of = |part: usize| {
            let start = span.start + part * third;
            let profile = self.profile(1 - along, start..start + third);
            let height = numeric::greatest(profile.iter().copied());
            profile
                .iter()
                .map(|value| value / height)
                .collect::<Vec<_>>()
        };
        let [first, middle, last] = [0, 1, 2].map(profile_of);
        let furthest =
            |a: &[f64], b: &[f64]| numeric::greatest(a.iter().zip(b).map(|(a, b)| (a - b).abs()));
        let is_straight = furthest(&first, &last).max(furthest(&first, &middle)) < SAME_PROFILE;
        let is_sharp = furthest(&middle, &middle[2..]) > 0.5;
        is_straight && is_sharp
    }
}

/// Whether some profiles rise sharply, and at one place, where a side has its first pixel. None if
/// too few of them show that place.
fn is_straight(profiles: &[Vec<f64>], first: usize) -> Option<bool> {
    let rise = |profile: &Vec<f64>| {
        let [outside, before, at, inside] = *profile.get(first.checked_sub(2)?..)?.first_chunk()?;
        let place = (before + at - 2.0 * outside) / (inside - outside);
        let is_sharp = outside.abs() < inside / 4.0;
        (outside + before + at + inside)
            .is_finite()
            .then_some(if is_sharp { place } else { f64::NAN })
    };
    let places: Vec<f64> = profiles.iter().filter_map(rise).collect();
    let usual = numeric::median(places.iter().copied().filter(|place| place.is_finite()));
    let alike = places
        .iter()
        .filter(|&place| (place - usual).abs() < SAME_PLACE);
    (places.len() > 2).then(|| 5 * alike.count() >= 3 * places.len())
}
