//! Points, and the pixels inside polygons.

use crate::numeric::extent;

pub type Point = nalgebra::Vector2<f64>;

/// A run of pixels in one row.
#[derive(Debug, Clone, Copy)]
pub struct Span {
    pub x: usize,
    pub y: usize,
    pub length: usize,
}

impl Span {
    pub fn columns(&self) -> std::ops::Range<usize> {
        self.x..self.x + self.length
    }
}

/// The columns that a polygon's spans take in one row. Empty if it misses that row.
pub fn columns_in<'a>(
    mut spans: impl Iterator<Item = &'a Span>,
    y: usize,
) -> std::ops::Range<usize> {
    spans.find(|span| span.y == y).map_or(0..0, Span::columns)
}

/// The pixels of a picture whose centres lie inside a convex polygon.
pub fn spans(polygon: &[Point], width: usize, height: usize) -> Vec<Span> {
    // Casts saturate, so what lies off the picture to the top or left becomes 0.
    let inside = |(low, high): (f64, f64), limit: usize| {
        low.ceil() as usize..((high + 1.0) as usize).min(limit)
    };
    let row = |y: usize| {
        let level = y as f64;
        let edges = polygon.iter().zip(polygon.iter().cycle().skip(1));
        let crossed = edges.filter(|(a, b)| (a.y <= level) != (b.y <= level));
        let columns = inside(
            extent(crossed.map(|(a, b)| a.x + (level - a.y) / (b.y - a.y) * (b.x - a.x))),
            width,
        );
        (!columns.is_empty()).then(|| Span {
            x: columns.start,
            y,
            length: columns.len(),
        })
    };
    inside(extent(polygon.iter().map(|point| point.y)), height)
        .filter_map(row)
        .collect()
}

/// The column and row of every pixel of some spans, in order.
pub fn pixels(spans: &[Span]) -> impl Iterator<Item = (usize, usize)> {
    spans
        .iter()
        .flat_map(|span| span.columns().map(|x| (x, span.y)))
}

pub fn turned(point: Point, radians: f64) -> Point {
    nalgebra::Rotation2::new(radians) * point
}

pub fn angle(point: Point) -> f64 {
    point.y.atan2(point.x)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spans_fill_a_polygon_and_stop_at_the_picture() {
        let square =
            [(-2.5, 0.5), (3.5, 0.5), (3.5, 9.5), (-2.5, 9.5)].map(|(x, y)| Point::new(x, y));
        assert_eq!(pixels(&spans(&square, 100, 5)).count(), 4 * 4);
        assert!(spans(&square.map(|point| point - Point::new(10.0, 0.0)), 100, 5).is_empty());
    }
}
