//! The pixels on both sides of a hole's outline.

use std::ops::Range;

use crate::chart::geometry::{Span, columns_in, spans};
use crate::chart::{Field, Point, Pose};
use crate::frame::{Frame, LUMINANCE};

pub struct RimPixel {
    pub x: usize,
    pub y: usize,
    pub rgb: [f64; 3],
    /// How many pixels it lies outside the hole. It is negative inside.
    pub outside: f64,
    /// The way to it from the hole's centre, on the chart.
    pub offset: Point,
}

impl RimPixel {
    pub fn luminance(&self) -> f64 {
        let weighted = (0..3).map(|channel| LUMINANCE[channel] * self.rgb[channel]);
        weighted.sum()
    }
}

/// The pixels within `reach` pixels of the outline, row by row.
pub fn pixels(hole: &Field, reach: f64, pose: &Pose, frame: &Frame) -> Vec<RimPixel> {
    let scale = pose.scale_at(hole);
    // A little more than the reach, since a polygon lies inside its circle.
    let share = 2.5 * reach / (hole.size.min() * scale);
    let [outer, inner] = [1.0 + share, (1.0 - share).max(0.0)].map(|size| {
        let outline = pose.polygon(&hole.outline(size));
        spans(&outline, frame.format.width, frame.format.height)
    });

    let rows = frame.format.rgb_rows();
    let mut codes = std::array::from_fn(|_| vec![0; frame.format.width]);
    let mut pixels = Vec::new();
    for span in &outer {
        let y = span.y;
        for columns in without(span, &inner) {
            frame.unpack_colour(columns.start, y, &mut codes, 0..columns.len());
            let [start, end] =
                [columns.start, columns.end].map(|x| pose.to_chart(Point::new(x as f64, y as f64)));
            let step = (end - start) / columns.len() as f64;
            for (index, x) in columns.enumerate() {
                let point = start + step * index as f64;
                let outside = hole.distance(point) * scale;
                if outside.abs() <= reach {
                    let own = codes.each_ref().map(|codes| codes[index]);
                    pixels.push(RimPixel {
                        x,
                        y,
                        rgb: rows.map(|row| row.signal(own)),
                        outside,
                        offset: point - hole.centre,
                    });
                }
            }
        }
    }
    pixels
}

/// The columns of a span that are not in any of `inner`.
fn without(span: &Span, inner: &[Span]) -> Vec<Range<usize>> {
    let Range { start, end } = span.columns();
    let gap = columns_in(inner.iter(), span.y);
    let mut parts = vec![start..gap.start.min(end), gap.end.max(start)..end];
    parts.retain(|part| !part.is_empty());
    parts
}
