//! A rectangle of pixels.

use std::ops::Range;

use nalgebra::Vector2;
use serde::{Deserialize, Serialize};

/// A rectangle of pixels, or of a grid's tiles. Its x and y are those of its top left.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Area {
    pub x: usize,
    pub y: usize,
    pub width: usize,
    pub height: usize,
}

impl Area {
    pub fn new(columns: Range<usize>, rows: Range<usize>) -> Self {
        Self {
            x: columns.start,
            y: rows.start,
            width: columns.len(),
            height: rows.len(),
        }
    }

    pub fn point([x, y]: [usize; 2]) -> Self {
        Self::new(x..x + 1, y..y + 1)
    }

    /// The rectangle around some places. It is empty if there are none.
    pub fn around(places: &[[usize; 2]]) -> Self {
        let points = places.iter().map(|&place| Self::point(place));
        points.reduce(Self::union).unwrap_or_default()
    }

    /// Its columns (axis 0), or its rows (axis 1).
    pub fn span(self, axis: usize) -> Range<usize> {
        if axis == 0 {
            self.x..self.x + self.width
        } else {
            self.y..self.y + self.height
        }
    }

    /// This rectangle with other columns (axis 0), or with other rows (axis 1).
    pub fn with_span(self, axis: usize, span: Range<usize>) -> Self {
        if axis == 0 {
            Self::new(span, self.span(1))
        } else {
            Self::new(self.span(0), span)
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
    pub fn bounds(self) -> (Vector2<f64>, Vector2<f64>) {
        let low = Vector2::new(self.x as f64, self.y as f64).add_scalar(-0.5);
        let size = Vector2::new(self.width as f64, self.height as f64);
        (low, low + size)
    }

    pub fn centre(self) -> Vector2<f64> {
        let (low, high) = self.bounds();
        (low + high) / 2.0
    }

    /// The pixel or the tile at its centre.
    pub fn middle(self) -> [usize; 2] {
        [self.x + self.width / 2, self.y + self.height / 2]
    }

    /// The rectangle around both.
    pub fn union(self, other: Self) -> Self {
        let span = |axis: usize| {
            let [a, b] = [self.span(axis), other.span(axis)];
            a.start.min(b.start)..a.end.max(b.end)
        };
        Self::new(span(0), span(1))
    }

    /// The part of it that lies in another. That may be empty.
    pub fn within(self, other: Self) -> Self {
        let span = |axis: usize| {
            let [a, b] = [self.span(axis), other.span(axis)];
            a.start.max(b.start)..a.end.min(b.end)
        };
        Self::new(span(0), span(1))
    }

    pub fn holds(self, [x, y]: [usize; 2]) -> bool {
        self.span(0).contains(&x) && self.span(1).contains(&y)
    }

    pub fn grown(self, by: usize) -> Self {
        let span = |axis: usize| self.span(axis).start.saturating_sub(by)..self.span(axis).end + by;
        Self::new(span(0), span(1))
    }

    /// Each x and y in it, row by row.
    pub fn places(self) -> impl Iterator<Item = [usize; 2]> {
        self.span(1)
            .flat_map(move |y| self.span(0).map(move |x| [x, y]))
    }
}

/// `1920×1012 at 0, 34`
impl std::fmt::Display for Area {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(
            f,
            "{}×{} at {}, {}",
            self.width, self.height, self.x, self.y
        )
    }
}
