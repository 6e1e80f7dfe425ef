//! What a camera lays over its picture on the way out: bars, and a status display.

use super::Rig;
use super::image::Image;
use crate::frame::Area;

/// The letters `E`, `I`, `8` and `0`, as five rows of three dots.
const LETTERS: [[u8; 5]; 4] = [
    [7, 4, 7, 4, 7],
    [7, 2, 2, 2, 7],
    [7, 5, 7, 5, 7],
    [7, 5, 5, 5, 7],
];
const WRITING: [usize; 5] = [0, 1, 2, 3, 3];
/// A dot's side, as a share of the frame's height.
const DOT: f64 = 0.004;
const INK: f32 = 0.9;

impl Rig {
    /// The part of the frame that the sensor fills.
    pub(super) fn active_area(&self) -> Area {
        let aspect = self.sensor_aspect;
        let span = |side: usize, filled: Option<f64>| {
            let spare = side as f64 - filled.unwrap_or(f64::MAX).min(side as f64);
            // Two pixels share their chroma, so a bar is an even number wide.
            let bar = 2 * (spare / 4.0).round() as usize;
            bar..side - bar
        };
        Area::new(
            span(self.width, aspect.map(|aspect| self.height as f64 * aspect)),
            span(self.height, aspect.map(|aspect| self.width as f64 / aspect)),
        )
    }

    /// `picture` holds signals.
    pub(super) fn lay_over(&self, picture: &mut Image) {
        if self.sensor_aspect.is_some() {
            let active = self.active_area();
            picture.each_row(|y, row| {
                if active.span(1).contains(&y) {
                    row[..3 * active.x].fill(0.0);
                    row[3 * active.span(0).end..].fill(0.0);
                } else {
                    row.fill(0.0);
                }
            });
        }
        if self.status_display {
            self.write_status(picture);
        }
    }

    /// Writes near the top left corner of the active area.
    fn write_status(&self, picture: &mut Image) {
        let dot = (DOT * self.height as f64).ceil() as usize;
        let active = self.active_area();
        for [x, y] in Area::new(0..4 * dot * WRITING.len(), 0..5 * dot).places() {
            let [column, row] = [x / dot, y / dot];
            let dots = LETTERS[WRITING[column / 4]][row];
            let [x, y] = [active.x + 8 * dot + x, active.y + 4 * dot + y];
            if dots << 1 & 8 >> (column % 4) != 0 && active.holds([x, y]) {
                picture.values[3 * (y * picture.width + x)..][..3].fill(INK);
            }
        }
    }
}
