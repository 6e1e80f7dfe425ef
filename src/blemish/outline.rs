//! From a piece's cells to its box in pixels, its shape, and whether it follows the pixel grid.

use rayon::prelude::*;

use super::baseline::Baseline;
use super::cells::{Area, Cells};
use super::marks::{Look, Mask};
use super::pieces::{ALIKE, Piece};
use super::profiles::Departures;
use super::stack::Stack;
use super::steps::Step;
use super::words::BlemishShape;

/// A larger piece keeps the box of its cells, to save time.
const MOST_PIXELS: usize = 300_000;
/// A line is at most so many pixels thick, and a band or a streak this many times as long as thick.
const LINE_PIXELS: usize = 4;
const LONG: usize = 5;
/// In pixels.
const THINNEST_CRACK: usize = 3;
/// Nothing on a rig that is thinner than that stays in its rows or its columns for so many pixels.
const RULED_LENGTH: usize = 120;
/// A spot is at most so many pixels across.
const SPOT_PIXELS: usize = 100;
/// This is the weight of 4 × 4 pixels that are off by four times the noise.
const LEAST_COLOURED_WEIGHT: f32 = 16.0;

pub struct Outline {
    /// In pixels.
    pub area: Area,
    /// The pixels of its strongest cell.
    pub peak: Area,
    pub look: Look,
    pub plane: usize,
    pub strength: f32,
    pub shape: BlemishShape,
    pub in_camera: bool,
    /// The pixels of each of its cells.
    parts: Vec<Area>,
    /// Boxes of the cells that it spoils.
    spoils: Vec<Area>,
}

impl Outline {
    pub fn of_all(pieces: &[Piece], stack: &Stack, baselines: &[Baseline]) -> Vec<Self> {
        let outline = |piece: &Piece| Self::of(piece, stack, &baselines[piece.mark.plane]);
        pieces.par_iter().map(outline).collect()
    }

    fn of(piece: &Piece, stack: &Stack, baseline: &Baseline) -> Self {
        let cells = stack.cells;
        let look = piece.mark.look;
        let is_a_level = look.is_a_level();
        let mut area = cells.pixels_in(piece.area);
        let mut follows_the_grid = piece.is_band;
        // On an edge, how far each pixel departs is unknown.
        let on_edges = piece
            .cells
            .iter()
            .filter(|&&index| baseline.cells[index].is_edge());
        let is_on_an_edge = 3 * on_edges.count() >= piece.cells.len();
        if is_a_level && !is_on_an_edge && area.size() <= MOST_PIXELS {
            let departures = Departures::of(piece, stack, baseline);
            area = departures.bounds();
            follows_the_grid |= is_on_the_grid(&departures, area, look);
        }
        for axis in [0, 1] {
            let whole = cells.frame.span(axis);
            if piece.is_band && piece.area.span(axis).len() * 5 > cells.all().span(axis).len() * 4 {
                area = area.with_span(axis, whole);
            }
        }

        let is_sharp = |&index: &usize| {
            let contrast = baseline.details[index].contrast();
            let is_cut_through = contrast > piece.mark.signal.abs() / 2.0;
            is_cut_through && contrast > baseline.cells[index].peers.pixel_limit
        };
        let is_a_glow = look == Look::Bright
            && piece.cells.iter().filter(|index| is_sharp(index)).count() < piece.area.width;
        let shape = shape_of(area, follows_the_grid, is_a_glow);
        // The fit has terms of its own for stray light.
        let spoils = match shape {
            BlemishShape::Glow => Vec::new(),
            BlemishShape::Block => vec![piece.area.grown(1)],
            _ => {
                let around = |&index: &usize| Area::point(cells.place(index)).grown(1);
                piece.cells.iter().map(around).collect()
            }
        };
        let pixels_of = |&index: &usize| cells.pixels_of(cells.place(index));
        Self {
            area,
            peak: pixels_of(&piece.peak),
            look,
            plane: piece.mark.plane,
            strength: piece.mark.strength.abs(),
            shape,
            in_camera: follows_the_grid || !is_a_level,
            parts: piece.cells.iter().map(pixels_of).collect(),
            spoils,
        }
    }

    /// It spoils no cell, since the fit has terms of its own for the plate. It may be the plate's
    /// edge.
    pub fn of_step(step: &Step, cells: Cells) -> Self {
        let area = cells.pixels_in(step.area);
        Self {
            area,
            peak: cells.pixels_of(cells.place(cells.at(area.middle()))),
            look: Look::Stepped,
            plane: 0,
            strength: step.height,
            shape: BlemishShape::Line,
            in_camera: false,
            parts: vec![area],
            spoils: Vec::new(),
        }
    }

    pub fn add_to(&self, mask: &mut Mask) {
        for &cells in &self.spoils {
            mask.add(cells);
        }
    }

    /// Boxes of pixels that cover it. Where it slants, they are much tighter than its own box.
    pub fn cover(&self) -> Vec<Area> {
        let parts = self.parts.iter().map(|part| part.within(self.area));
        let parts = Vec::from_iter(parts.filter(|part| part.size() > 0));
        if self.is_straight() || parts.is_empty() {
            return vec![self.area];
        }
        parts
    }

    pub fn is_straight(&self) -> bool {
        matches!(self.shape, BlemishShape::Line | BlemishShape::Band)
    }

    fn goes_on_in(&self, other: &Self) -> bool {
        /// In pixels: a box may be known only to a cell.
        const SLACK: usize = 8;
        let across = 1 - along(self.area);
        let own = self.area.grown(SLACK).span(across);
        let its = other.area.span(across);
        let is_parallel = other.is_straight() && along(other.area) == along(self.area);
        let stands_out = self.shape == BlemishShape::Band && other.strength > ALIKE * self.strength;
        self.is_straight()
            && own.start <= its.start
            && its.end <= own.end
            && (is_parallel || !stands_out)
    }

    /// A demosaic makes coloured specks and dashes out of noise, far more often than grey ones.
    pub fn is_plain_enough(&self) -> bool {
        self.look != Look::Coloured || self.weight() >= LEAST_COLOURED_WEIGHT
    }

    /// How plain it is to see.
    pub fn weight(&self) -> f32 {
        self.strength * (self.area.size() as f32).sqrt()
    }
}

fn is_on_the_grid(departures: &Departures, area: Area, look: Look) -> bool {
    let (thickness, length) = (area.thickness(), area.length());
    // A crack in the rig lies along the grid now and then, but a lens never draws it so thin.
    let is_ruled = thickness < THINNEST_CRACK && length >= RULED_LENGTH;
    let may_be_a_crack =
        look == Look::Bright && thickness > THINNEST_CRACK && length >= LONG * thickness;
    is_ruled || (!may_be_a_crack && departures.follows_the_grid(area))
}

fn shape_of(area: Area, follows_the_grid: bool, is_a_glow: bool) -> BlemishShape {
    let (thickness, length) = (area.thickness(), area.length());
    let is_long = length >= LONG * thickness;
    if follows_the_grid && is_long && thickness <= LINE_PIXELS {
        BlemishShape::Line
    } else if follows_the_grid && is_long {
        BlemishShape::Band
    } else if follows_the_grid {
        BlemishShape::Block
    } else if is_long {
        BlemishShape::Streak
    } else if length <= SPOT_PIXELS {
        BlemishShape::Spot
    } else if is_a_glow {
        BlemishShape::Glow
    } else {
        BlemishShape::Patch
    }
}

/// A line shows only where the picture lets it. So whatever lies in the rows or the columns of a
/// line or a band is part of it.
pub fn joined(mut outlines: Vec<Outline>) -> Vec<Outline> {
    outlines.sort_by_key(|outline| {
        (
            !outline.is_straight(),
            std::cmp::Reverse(outline.area.length()),
        )
    });
    let mut kept: Vec<Outline> = Vec::new();
    for outline in outlines {
        let lines = kept.iter_mut().filter(|line| line.goes_on_in(&outline));
        let Some(line) = lines.min_by_key(|line| line.area.thickness()) else {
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
