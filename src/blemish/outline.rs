//! From a piece's cells to its box in pixels, its shape, and whether it follows the pixel grid.

use std::ops::Range;

use rayon::prelude::*;

use super::baseline::Baseline;
use super::cells::Area;
use super::marks::{Look, Mask};
use super::pieces::{ALIKE, Piece};
use super::planes::Window;
use super::stack::Stack;
use super::words::Shape;
use crate::numeric;

/// A larger piece keeps the box of its cells, to save time.
const MOST_PIXELS: usize = 300_000;
/// A line is at most so many pixels thick, and a band or a streak this many times as long as thick.
const LINE_PIXELS: usize = 4;
const LONG: usize = 5;
/// In pixels.
const THINNEST_CRACK: usize = 3;
/// A spot is at most so many pixels across.
const SPOT_PIXELS: usize = 100;
/// A piece follows the grid if its profile is the same along all of it, to this share of its
/// height. A rig that is turned by a degree differs by more, over the least length.
const SAME_PROFILE: f64 = 0.3;
const LEAST_LENGTH: usize = 16;

pub struct Outline {
    /// In pixels.
    pub area: Area,
    /// The pixels of its strongest cell.
    pub peak: Area,
    pub look: Look,
    pub plane: usize,
    pub strength: f32,
    pub shape: Shape,
    pub in_camera: bool,
    /// Boxes of the cells that it spoils.
    spoils: Vec<Area>,
}

/// How far each pixel of a box departs, the piece's own way. NaN on edges, where that is unknown.
struct Departures {
    area: Area,
    values: Vec<f32>,
}

impl Outline {
    pub fn of_all(pieces: &[Piece], stack: &Stack, baselines: &[Baseline]) -> Vec<Self> {
        let outline = |piece: &Piece| Self::of(piece, stack, &baselines[piece.mark.plane]);
        pieces.par_iter().map(outline).collect()
    }

    fn of(piece: &Piece, stack: &Stack, baseline: &Baseline) -> Self {
        let cells = stack.cells;
        let look = piece.mark.look;
        let is_a_level = matches!(look, Look::Bright | Look::Dark | Look::Coloured);
        let mut area = cells.pixels_in(piece.area);
        let mut follows_the_grid = piece.is_band;
        if is_a_level && area.size() <= MOST_PIXELS {
            let departures = Departures::of(piece, stack, baseline);
            area = departures.bounds();
            // A crack in the rig lies along the grid now and then, but a lens never draws it so thin.
            let thickness = area.width.min(area.height);
            let may_be_a_crack = look == Look::Bright
                && thickness > THINNEST_CRACK
                && area.width.max(area.height) >= LONG * thickness;
            follows_the_grid |= !may_be_a_crack && departures.follows_the_grid(area);
        }
        for axis in [0, 1] {
            let whole = cells.frame.span(axis);
            if piece.is_band && piece.area.span(axis).len() * 5 > cells.all().span(axis).len() * 4 {
                area = area.with_span(axis, whole);
            }
        }

        let shape = shape_of(area, look, follows_the_grid);
        // The fit has terms of its own for stray light.
        let spoils = match shape {
            Shape::Glow => Vec::new(),
            Shape::Block => vec![piece.area.grown(1)],
            _ => {
                let around = |&index: &usize| Area::point(cells.place(index)).grown(1);
                piece.cells.iter().map(around).collect()
            }
        };
        Self {
            area,
            peak: cells.pixels_of(cells.place(piece.peak)),
            look,
            plane: piece.mark.plane,
            strength: piece.mark.strength.abs(),
            shape,
            in_camera: follows_the_grid || !is_a_level,
            spoils,
        }
    }

    pub fn add_to(&self, mask: &mut Mask) {
        for &cells in &self.spoils {
            mask.add(cells);
        }
    }

    pub fn is_straight(&self) -> bool {
        matches!(self.shape, Shape::Line | Shape::Band)
    }

    fn goes_on_in(&self, other: &Self) -> bool {
        /// In pixels: a box may be known only to a cell.
        const SLACK: usize = 8;
        let across = 1 - along(self.area);
        let own = self.area.grown(SLACK).span(across);
        let its = other.area.span(across);
        let is_parallel = other.is_straight() && along(other.area) == along(self.area);
        let stands_out = self.shape == Shape::Band && other.strength > ALIKE * self.strength;
        self.is_straight()
            && own.start <= its.start
            && its.end <= own.end
            && (is_parallel || !stands_out)
    }

    /// How plain it is to see.
    pub fn weight(&self) -> f32 {
        self.strength * (self.area.size() as f32).sqrt()
    }
}

fn shape_of(area: Area, look: Look, follows_the_grid: bool) -> Shape {
    let thickness = area.width.min(area.height);
    let length = area.width.max(area.height);
    let is_long = length >= LONG * thickness;
    if follows_the_grid && is_long && thickness <= LINE_PIXELS {
        Shape::Line
    } else if follows_the_grid && is_long {
        Shape::Band
    } else if follows_the_grid {
        Shape::Block
    } else if is_long {
        Shape::Streak
    } else if length <= SPOT_PIXELS {
        Shape::Spot
    } else if look == Look::Bright {
        Shape::Glow
    } else {
        Shape::Patch
    }
}

/// A line shows only where the picture lets it. So whatever lies in the rows or the columns of a
/// line or a band is part of it.
pub fn joined(mut outlines: Vec<Outline>) -> Vec<Outline> {
    let length = |outline: &Outline| outline.area.width.max(outline.area.height);
    outlines.sort_by_key(|outline| (!outline.is_straight(), std::cmp::Reverse(length(outline))));
    let mut kept: Vec<Outline> = Vec::new();
    for outline in outlines {
        let lines = kept.iter_mut().filter(|line| line.goes_on_in(&outline));
        let Some(line) = lines.min_by_key(|line| line.area.width.min(line.area.height)) else {
            kept.push(outline);
            continue;
        };
        let along = along(line.area);
        line.area = line
            .area
            .with_span(along, line.area.with(outline.area).span(along));
        if outline.strength > line.strength && outline.is_straight() {
            line.strength = outline.strength;
            line.peak = outline.peak;
            line.look = outline.look;
        }
    }
    kept
}

/// The axis of a box's longer side.
pub fn along(area: Area) -> usize {
    usize::from(area.width <= area.height)
}

impl Departures {
    /// In the first frame, over the piece and two pixels around it.
    fn of(piece: &Piece, stack: &Stack, baseline: &Baseline) -> Self {
        let cells = stack.cells;
        let area = cells.pixels_in(piece.area).grown(2).within(cells.frame);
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

    /// Each side moves in to where the profile has half of its height near that side.
    fn bounds(&self) -> Area {
        /// In pixels: the margin, and a cell that may be only partly covered, and another.
        const NEAR: usize = 18;
        let inset = |profile: &[f64]| {
            let height = numeric::greatest(profile.iter().take(NEAR).copied());
            let first = profile.iter().position(|&value| value >= height / 2.0);
            first.filter(|_| height > 0.0).unwrap_or(0)
        };
        let mut area = self.area;
        // The thin way first, since the profile along a line is clear only once that is known.
        let thin = 1 - along(area);
        for axis in [thin, 1 - thin] {
            let mut profile = self.profile(axis, area.span(1 - axis));
            let span = area.span(axis);
            let start = span.start + inset(&profile);
            profile.reverse();
            area = area.with_span(axis, start..(span.end - inset(&profile)).max(start + 1));
        }
        area
    }

    /// Whether it has sharp, straight edges that run exactly along rows or columns.
    fn follows_the_grid(&self, area: Area) -> bool {
        let along = along(area);
        let span = area.span(along);
        let third = span.len() / 3;
        let profile_of = |part: usize| {
            let start = span.start + part * third;
            let profile = self.profile(1 - along, start..start + third);
            let height = numeric::greatest(profile.iter().copied());
            Vec::from_iter(profile.iter().map(|value| value / height))
        };
        let [first, middle, last] = [0, 1, 2].map(profile_of);
        let furthest =
            |a: &[f64], b: &[f64]| numeric::greatest(a.iter().zip(b).map(|(a, b)| (a - b).abs()));
        let is_straight = furthest(&first, &last).max(furthest(&first, &middle)) < SAME_PROFILE;
        let is_sharp = furthest(&middle, &middle[2..]) > 0.5;
        span.len() >= LEAST_LENGTH && is_straight && is_sharp
    }
}
