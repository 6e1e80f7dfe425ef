//! What the lens and the lamp do to the chart's light across the frame.

use super::Rig;
use crate::chart::Point;

/// A shape nearer to 0 than this is the plain square of the radius.
const NO_SHAPE: f64 = 1e-6;
/// A lens's barrel takes stops as this power of the radius.
const CORNER_POWER: i32 = 10;

impl Rig {
    /// The share of the light that reaches a pixel. The T-stop holds on the axis, and the lamp's
    /// luminance at `first_field`.
    pub(super) fn transmission(&self, pixel: Point, first_field: Point) -> f64 {
        if self.fall_off == 0.0 && self.dark_corners == 0.0 && self.lamp_slope == 0.0 {
            return 1.0;
        }
        let middle = Point::new(self.width as f64, self.height as f64) / 2.0;
        let radius_squared = (pixel - middle).norm_squared() / middle.norm_squared();
        let shape = self.fall_off_shape;
        let share_of_corner = if shape.abs() < NO_SHAPE {
            radius_squared
        } else {
            (shape * radius_squared).ln_1p() / shape.ln_1p()
        };
        let lamp = self.lamp_slope * (pixel.x - first_field.x) / self.width as f64;
        let vignetting = self.dark_corners * radius_squared.powi(CORNER_POWER / 2);
        (lamp - self.fall_off * share_of_corner - vignetting).exp2()
    }
}
