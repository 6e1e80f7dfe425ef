//! What kind of blemish an outline is: its look, its shape and its strength.

use super::cells::Cells;
use super::maps::{Map, MapKind};
use super::outline::Outline;
use super::tolerance::Baseline;
use super::words::{BlemishShape, Look};
use crate::frame::Area;
use crate::numeric;

/// A spot spans at most this share of the frame's longer side.
const SPOT_SHARE: f64 = 0.06;
/// The height of a status display's text, as a share of the frame.
const TEXT_HEIGHT: std::ops::Range<f64> = 0.01..0.1;
/// Its greatest distance from the frame's edge, in the same unit.
const TEXT_MARGIN: f64 = 0.2;
/// Its least contrast over the noise.
const TEXT_STRENGTH: f64 = 10.0;
/// Its strokes give the usual cell a standard deviation of at least this share of its contrast.
const TEXT_ROUGHNESS: f64 = 0.2;

/// An outline, with what it was found in.
pub struct Evidence<'a> {
    pub outline: &'a Outline,
    pub map: &'a Map,
    pub cells: &'a Cells,
    pub baseline: &'a Baseline,
}

impl Evidence<'_> {
    pub fn look(&self) -> Look {
        let is_above = self.outline.sign > 0.0;
        match self.map.kind {
            MapKind::Level if self.map.plane > 0 => Look::Coloured,
            MapKind::Level if is_above => Look::Bright,
            MapKind::Level => Look::Dark,
            MapKind::Change { .. } => Look::Flickering,
            _ if is_above => Look::Noisy,
            _ => Look::Smooth,
        }
    }

    /// The cells of its area that depart.
    pub fn inner_cells(&self) -> impl Iterator<Item = [usize; 2]> {
        let inside = self.map.cells.under(self.outline.area);
        let cells = self.outline.cells.iter().copied();
        cells.filter(move |&cell| inside.holds(cell))
    }

    /// Rectangles of pixels that cover it. Where it slants, they are much tighter than its area.
    pub fn cover(&self) -> Vec<Area> {
        let area = self.outline.area;
        let least = self.strength() / 2.0;
        let cells = self
            .inner_cells()
            .filter(|&cell| self.departure(cell) > least);
        let pixels = |cell| self.map.cells.pixels_in(Area::point(cell)).within(area);
        let parts = Vec::from_iter(cells.map(pixels));
        if parts.is_empty() || self.outline.runs_along.is_some() {
            return vec![area];
        }
        parts
    }

    /// How far one cell departs, without any cut, in multiples of one frame's noise.
    pub fn departure(&self, cell: [usize; 2]) -> f64 {
        let plane = &self.cells.planes[self.map.plane];
        let noise = self.baseline.of_level.noise[cell];
        let departure = match self.map.kind {
            MapKind::Level => self.outline.sign * (plane.level[cell] - self.baseline.surface[cell]),
            MapKind::Change { .. } => plane.swing[cell],
            _ => plane.variance[cell].sqrt() - noise,
        };
        (departure / noise).abs().into()
    }

    pub fn strength(&self) -> f64 {
        let of_cells = numeric::quantile(self.inner_cells().map(|cell| self.departure(cell)), 0.75);
        // A thin line takes up only a part of each cell.
        let side = self.map.cells.tile[0];
        of_cells.max(0.0) * side as f64 / self.outline.area.thickness().clamp(1, side) as f64
    }

    pub fn shape(&self) -> BlemishShape {
        let area = self.outline.area;
        if self.outline.is_a_line() {
            BlemishShape::Line
        } else if self.is_text() {
            BlemishShape::Text
        } else if self.outline.runs_along.is_some() {
            BlemishShape::Band
        } else if self.outline.is_long() {
            BlemishShape::Streak
        } else if self.fills_its_corners() {
            BlemishShape::Block
        } else if area.length() as f64 <= SPOT_SHARE * self.cells.frame.length() as f64 {
            BlemishShape::Spot
        } else if self.look() == Look::Bright {
            BlemishShape::Glow
        } else {
            BlemishShape::Patch
        }
    }

    /// The cells that lie wholly inside its area.
    fn whole_cells(&self) -> Area {
        let side = self.map.cells.tile[0];
        let whole = |axis: usize| {
            let span = self.outline.area.span(axis);
            span.start.div_ceil(side)..span.end / side
        };
        Area::new(whole(0), whole(1))
    }

    /// Whether the four outermost of those depart as much as the rest does.
    fn fills_its_corners(&self) -> bool {
        let inside = self.whole_cells();
        let least = 0.75 * self.strength();
        let ends = |axis: usize| [inside.span(axis).start, inside.span(axis).end - 1];
        let departs = |x: usize| ends(1).into_iter().all(|y| self.departure([x, y]) > least);
        inside.thickness() > 2 && ends(0).into_iter().all(departs)
    }

    /// Bright thin strokes, in a row near the frame's edge.
    fn is_text(&self) -> bool {
        let (area, frame) = (self.outline.area, self.cells.frame);
        let place = area.centre().component_div(&(2.0 * frame.centre()));
        let is_near_the_edge = place.iter().any(|at| at.min(1.0 - at) < TEXT_MARGIN);
        let luminance = &self.cells.planes[0];
        let levels = luminance
            .level
            .values_in(luminance.level.under(area).grown(1));
        let (ground, ink) = numeric::extent(levels.map(f64::from));
        let variances = luminance.variance.values_in(self.whole_cells());
        let deviation = numeric::median(variances.map(f64::from)).sqrt();
        self.look() == Look::Bright
            && is_near_the_edge
            && 2 * area.width > 3 * area.height
            && TEXT_HEIGHT.contains(&(area.height as f64 / frame.height as f64))
            && self.strength() > TEXT_STRENGTH
            && deviation > TEXT_ROUGHNESS * (ink - ground)
    }
}
