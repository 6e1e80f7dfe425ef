//! A value for each tile of a frame.

use std::ops::{Index, IndexMut};

use crate::frame::Area;
use crate::numeric;

/// The number of zones across the frame, and down it.
const ZONES: usize = 6;

/// The last tile of a row or a column may reach beyond the frame.
#[derive(Debug, Clone)]
pub struct Grid<T> {
    /// A tile's width and height, in pixels.
    pub tile: [usize; 2],
    pub columns: usize,
    /// Row by row.
    pub values: Vec<T>,
}

impl<T: Copy> Grid<T> {
    pub fn filled(frame: Area, tile: [usize; 2], value: T) -> Self {
        let columns = frame.width.div_ceil(tile[0]);
        Self {
            tile,
            columns,
            values: vec![value; columns * frame.height.div_ceil(tile[1])],
        }
    }

    /// A grid of the same tiles. `value` is given each tile's index in `values`.
    pub fn with<U>(&self, value: impl Fn(usize) -> U) -> Grid<U> {
        Grid {
            tile: self.tile,
            columns: self.columns,
            values: (0..self.values.len()).map(value).collect(),
        }
    }

    /// All of its tiles.
    pub fn area(&self) -> Area {
        Area::new(0..self.columns, 0..self.values.len() / self.columns)
    }

    pub fn row(&self, row: usize) -> &[T] {
        &self.values[row * self.columns..][..self.columns]
    }

    /// The value of the tile that holds a pixel.
    pub fn at_pixel(&self, [x, y]: [usize; 2]) -> T {
        self[[x / self.tile[0], y / self.tile[1]]]
    }

    /// The tiles that some pixels touch.
    pub fn under(&self, pixels: Area) -> Area {
        let span = |axis: usize| {
            let span = pixels.span(axis);
            span.start / self.tile[axis]..span.end.div_ceil(self.tile[axis])
        };
        Area::new(span(0), span(1)).within(self.area())
    }

    /// The pixels of some tiles.
    pub fn pixels_in(&self, tiles: Area) -> Area {
        let span = |axis: usize| {
            let span = tiles.span(axis);
            span.start * self.tile[axis]..span.end * self.tile[axis]
        };
        Area::new(span(0), span(1))
    }

    /// The values of some tiles, which may reach beyond the grid.
    pub fn values_in(&self, tiles: Area) -> impl Iterator<Item = T> {
        let places = tiles.within(self.area()).places();
        places.map(|place| self[place])
    }

    /// The indices of at least `count` tiles from all over the grid, or of all if there are fewer.
    pub fn sample(&self, count: usize) -> impl Iterator<Item = usize> + use<T> {
        // A stride that shares no factor with the width reaches every column.
        let longest = (self.values.len() / count).max(1);
        let is_coprime = |&stride: &usize| {
            (2..=stride).all(|factor| stride % factor != 0 || !self.columns.is_multiple_of(factor))
        };
        let stride = (1..=longest).rfind(is_coprime).unwrap_or(1);
        (0..self.values.len()).step_by(stride)
    }

    pub fn fill(&mut self, tiles: Area, value: T) {
        for place in tiles.within(self.area()).places() {
            self[place] = value;
        }
    }
}

impl Grid<f32> {
    /// The median of each zone of the frame.
    pub fn zone_medians(&self) -> Vec<f64> {
        let all = self.area();
        let median = |zone: [usize; 2]| {
            let span = |axis: usize| {
                let length = all.span(axis).len();
                zone[axis] * length / ZONES..((zone[axis] + 1) * length).div_ceil(ZONES)
            };
            numeric::median(self.values_in(Area::new(span(0), span(1))).map(f64::from))
        };
        Area::new(0..ZONES, 0..ZONES).places().map(median).collect()
    }

    /// The sums over blocks of `across` × `down` tiles.
    pub fn merged(&self, [across, down]: [usize; 2]) -> Self {
        let mut values = Vec::new();
        let mut sums = vec![0.0; self.columns];
        for rows in self.values.chunks(down * self.columns) {
            sums.fill(0.0);
            for row in rows.chunks(self.columns) {
                for (sum, value) in sums.iter_mut().zip(row) {
                    *sum += value;
                }
            }
            values.extend(sums.chunks(across).map(|block| block.iter().sum::<f32>()));
        }
        Self {
            tile: [across * self.tile[0], down * self.tile[1]],
            columns: self.columns.div_ceil(across),
            values,
        }
    }
}

impl<T> Index<[usize; 2]> for Grid<T> {
    type Output = T;

    fn index(&self, [column, row]: [usize; 2]) -> &T {
        &self.values[row * self.columns + column]
    }
}

impl<T> IndexMut<[usize; 2]> for Grid<T> {
    fn index_mut(&mut self, [column, row]: [usize; 2]) -> &mut T {
        &mut self.values[row * self.columns + column]
    }
}

impl Grid<bool> {
    /// Clears `first` and every set tile that is joined to it by sides or corners, and returns them.
    pub fn take_connected(&mut self, first: [usize; 2]) -> Vec<[usize; 2]> {
        self[first] = false;
        let mut taken = vec![first];
        let mut next = 0;
        while next < taken.len() {
            let around = Area::point(taken[next]).grown(1).within(self.area());
            for place in around.places() {
                if std::mem::take(&mut self[place]) {
                    taken.push(place);
                }
            }
            next += 1;
        }
        taken
    }
}
