//! Boxes of pixels, and the square cells that a frame is cut into.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::chart::Point;

/// A cell is 8 pixels wide, or 4 in a frame with fewer rows than this.
const SMALL_FRAME: usize = 700;

/// A box of pixels, or of cells. Its x and y are those of its top left.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Area {
    pub x: usize,
    pub y: usize,
    pub width: usize,
    pub height: usize,
}

impl Area {
    pub fn of(columns: Range<usize>, rows: Range<usize>) -> Self {
        Self {
            x: columns.start,
            y: rows.start,
            width: columns.len(),
            height: rows.len(),
        }
    }

    pub fn point([x, y]: [usize; 2]) -> Self {
        Self::of(x..x + 1, y..y + 1)
    }

    /// The box around some places. It is empty if there are none.
    pub fn around(places: &[[usize; 2]]) -> Self {
        let points = places.iter().map(|&place| Self::point(place));
        points.reduce(Self::with).unwrap_or_default()
    }

    /// Its columns (0), or its rows (1).
    pub fn span(self, axis: usize) -> Range<usize> {
        if axis == 0 {
            self.x..self.x + self.width
        } else {
            self.y..self.y + self.height
        }
    }

    /// Returns this box with other columns (0), or with other rows (1).
    pub fn with_span(self, axis: usize, span: Range<usize>) -> Self {
        if axis == 0 {
            Self::of(span, self.span(1))
        } else {
            Self::of(self.span(0), span)
        }
    }

    pub fn size(self) -> usize {
        self.width * self.height
    }

    /// Its longer side.
    pub fn length(self) -> usize {
        self.width.max(self.height)
    }

    /// Its shorter side.
    pub fn thickness(self) -> usize {
        self.width.min(self.height)
    }

    /// Its top left and its bottom right, where the centre of the first pixel is 0, 0.
    pub fn bounds(self) -> (Point, Point) {
        let low = Point::new(self.x as f64, self.y as f64).add_scalar(-0.5);
        (low, low + Point::new(self.width as f64, self.height as f64))
    }

    pub fn centre(self) -> Point {
        let (low, high) = self.bounds();
        (low + high) / 2.0
    }

    /// The pixel or the cell at its centre.
    pub fn middle(self) -> [usize; 2] {
        [self.x + self.width / 2, self.y + self.height / 2]
    }

    /// The box around both.
    pub fn with(self, other: Self) -> Self {
        let span = |axis: usize| {
            let [a, b] = [self.span(axis), other.span(axis)];
            a.start.min(b.start)..a.end.max(b.end)
        };
        Self::of(span(0), span(1))
    }

    /// The part of it that lies in another. That may be empty.
    pub fn within(self, other: Self) -> Self {
        let span = |axis: usize| {
            let [a, b] = [self.span(axis), other.span(axis)];
            a.start.max(b.start)..a.end.min(b.end)
        };
        Self::of(span(0), span(1))
    }

    pub fn holds(self, [x, y]: [usize; 2]) -> bool {
        self.span(0).contains(&x) && self.span(1).contains(&y)
    }

    pub fn grown(self, by: usize) -> Self {
        let span = |axis: usize| self.span(axis).start.saturating_sub(by)..self.span(axis).end + by;
        Self::of(span(0), span(1))
    }

    /// Each x and y in it, row by row.
    pub fn places(self) -> impl Iterator<Item = [usize; 2]> {
        self.span(1)
            .flat_map(move |y| self.span(0).map(move |x| [x, y]))
    }
}

/// They are counted row by row. The last of a row or a column ends at the frame's edge, so it may
/// overlap the one before.
#[derive(Debug, Clone, Copy)]
pub struct Cells {
    pub frame: Area,
    /// In pixels.
    pub side: usize,
    pub columns: usize,
    pub rows: usize,
}

impl Cells {
    /// The frame is at least one cell large.
    pub fn new(width: usize, height: usize) -> Self {
        let side = if width.min(height) < SMALL_FRAME {
            4
        } else {
            8
        };
        Self {
            frame: Area::of(0..width, 0..height),
            side,
            columns: width.div_ceil(side),
            rows: height.div_ceil(side),
        }
    }

    pub fn count(self) -> usize {
        self.columns * self.rows
    }

    /// All of them, as a box of cells.
    pub fn all(self) -> Area {
        Area::of(0..self.columns, 0..self.rows)
    }

    pub fn index(self, [column, row]: [usize; 2]) -> usize {
        row * self.columns + column
    }

    pub fn place(self, index: usize) -> [usize; 2] {
        [index % self.columns, index / self.columns]
    }

    /// The index of the cell that holds a pixel.
    pub fn at(self, [x, y]: [usize; 2]) -> usize {
        self.index([x / self.side, y / self.side])
    }

    /// The indices in a box of cells, which may reach beyond the frame.
    pub fn indices(self, area: Area) -> impl Iterator<Item = usize> {
        let places = area.within(self.all()).places();
        places.map(move |place| self.index(place))
    }

    /// The cells that a box of pixels touches.
    pub fn under(self, pixels: Area) -> Area {
        let span = |axis: usize| {
            let span = pixels.span(axis);
            span.start / self.side..span.end.div_ceil(self.side)
        };
        Area::of(span(0), span(1)).within(self.all())
    }

    pub fn pixels_of(self, [column, row]: [usize; 2]) -> Area {
        Area {
            x: (column * self.side).min(self.frame.width - self.side),
            y: (row * self.side).min(self.frame.height - self.side),
            width: self.side,
            height: self.side,
        }
    }

    /// The pixels of a row of cells.
    pub fn band(self, row: usize) -> Area {
        self.frame.with_span(1, self.pixels_of([0, row]).span(1))
    }

    /// The pixels of a box of cells.
    pub fn pixels_in(self, area: Area) -> Area {
        let last = [area.span(0).end - 1, area.span(1).end - 1];
        self.pixels_of([area.x, area.y]).with(self.pixels_of(last))
    }

    pub fn is_at_the_border(self, index: usize) -> bool {
        let [column, row] = self.place(index);
        column == 0 || row == 0 || column + 1 == self.columns || row + 1 == self.rows
    }
}
