//! Where a chart lies in a frame: a perspective map, then the lens's radial distortion.

use nalgebra::{Matrix3, SMatrix, SVector};

use super::{Field, Point};

#[derive(Debug, Clone, Copy)]
pub struct Pose {
    forward: Matrix3<f64>,
    backward: Matrix3<f64>,
    /// The middle of the frame, about which the lens distorts.
    middle: Point,
    /// The share by which a corner of the frame is pushed outwards; negative is barrel distortion.
    distortion: f64,
    /// A pixel's width over its height. All else is in square pixels.
    aspect: f64,
}

impl Pose {
    /// None if the map flattens the chart.
    pub fn new(forward: Matrix3<f64>, frame_size: Point, distortion: f64) -> Option<Self> {
        let backward = forward
            .try_inverse()
            .filter(|inverse| inverse.iter().all(|v| v.is_finite()))?;
        Some(Self {
            forward,
            backward,
            middle: frame_size / 2.0,
            aspect: 1.0,
            distortion,
        })
    }

    /// The pose that only mirrors, turns, scales and shifts, and takes two chart points to two
    /// pixels.
    pub fn through(
        chart: [Point; 2],
        pixels: [Point; 2],
        mirrored: bool,
        frame_size: Point,
    ) -> Option<Self> {
        let flip = if mirrored { -1.0 } else { 1.0 };
        let [a, b] = chart.map(|point| Point::new(flip * point.x, point.y));
        let from = b - a;
        let to = pixels[1] - pixels[0];
        let cos = from.dot(&to) / from.norm_squared();
        let sin = from.perp(&to) / from.norm_squared();
        let shift = pixels[0] - Point::new(cos * a.x - sin * a.y, sin * a.x + cos * a.y);
        Self::new(
            Matrix3::new(
                flip * cos,
                -sin,
                shift.x,
                flip * sin,
                cos,
                shift.y,
                0.0,
                0.0,
                1.0,
            ),
            frame_size,
            0.0,
        )
    }

    /// The perspective map that takes four chart points to four pixels.
    pub fn through_four(chart: [Point; 4], pixels: [Point; 4], frame_size: Point) -> Option<Self> {
        let system = SMatrix::<f64, 8, 8>::from_fn(|row, column| {
            let from = chart[row / 2];
            let axis = row % 2;
            match column {
                6 | 7 => -from[column - 6] * pixels[row / 2][axis],
                _ if column / 3 == axis => [from.x, from.y, 1.0][column % 3],
                _ => 0.0,
            }
        });
        let h = system.lu().solve(&SVector::<f64, 8>::from_fn(|row, _| {
            pixels[row / 2][row % 2]
        }))?;
        Self::new(
            Matrix3::from_row_iterator(h.iter().copied().chain([1.0])),
            frame_size,
            0.0,
        )
    }

    /// This pose, with the chart first put through `change`, and another distortion.
    pub fn adjusted(&self, change: &Matrix3<f64>, distortion: f64) -> Option<Self> {
        Self::new(self.forward * change, self.middle * 2.0, distortion)
    }

    /// The same pose, in a frame whose pixels are not square.
    pub fn squeezed(self, aspect: f64) -> Self {
        Self { aspect, ..self }
    }

    pub fn aspect(&self) -> f64 {
        self.aspect
    }

    pub fn to_pixel(self, point: Point) -> Point {
        let offset = apply(&self.forward, point) - self.middle;
        let square = self.middle + offset * self.stretch(offset);
        Point::new((square.x + 0.5) / self.aspect - 0.5, square.y)
    }

    pub fn to_chart(self, pixel: Point) -> Point {
        let seen = Point::new((pixel.x + 0.5) * self.aspect - 0.5, pixel.y) - self.middle;
        // The true offset is s times the seen one, where s + k s³ = 1. Two of Newton's steps solve
        // that to a thousandth of a pixel.
        let k = self.stretch(seen) - 1.0;
        let better = |s: f64| (1.0 + 2.0 * k * s.powi(3)) / (1.0 + 3.0 * k * s.powi(2));
        apply(&self.backward, self.middle + seen * better(better(1.0)))
    }

    pub fn polygon(&self, outline: &[Point]) -> Vec<Point> {
        outline.iter().map(|&point| self.to_pixel(point)).collect()
    }

    /// Pixels to one unit of the chart, at a field.
    pub fn scale_at(&self, field: &Field) -> f64 {
        let half = Point::new(field.size.x / 2.0, 0.0);
        (self.to_pixel(field.centre + half) - self.to_pixel(field.centre - half)).norm()
            / field.size.x
    }

    fn stretch(&self, offset: Point) -> f64 {
        1.0 + self.distortion * offset.norm_squared() / self.middle.norm_squared()
    }
}

fn apply(map: &Matrix3<f64>, point: Point) -> Point {
    let row = |i: usize| map[(i, 0)] * point.x + map[(i, 1)] * point.y + map[(i, 2)];
    Point::new(row(0), row(1)) / row(2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn four_points_fix_a_pose_that_inverts() {
        let chart = [(0.0, 0.0), (8.0, 0.0), (8.0, 5.0), (0.0, 5.0)].map(|(x, y)| Point::new(x, y));
        let pixels = [
            (100.0, 90.0),
            (900.0, 120.0),
            (880.0, 600.0),
            (110.0, 640.0),
        ]
        .map(|(x, y)| Point::new(x, y));
        let pose = Pose::through_four(chart, pixels, Point::new(1280.0, 720.0)).unwrap();
        let bent = pose.adjusted(&Matrix3::identity(), -0.03).unwrap();
        for (point, pixel) in chart.into_iter().zip(pixels) {
            assert!((pose.to_pixel(point) - pixel).norm() < 1e-6);
            assert!((bent.to_chart(bent.to_pixel(point)) - point).norm() < 1e-4);
        }
    }
}
