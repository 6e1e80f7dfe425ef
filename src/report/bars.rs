//! The bars of stops above and below mid grey that cinematographers know.

use super::drawing::{Anchor, Drawing, INK, Rgb, Style, WHITE};
use super::graph::LABEL;
use super::plots::WIDTH;
use crate::exposure::Ei;
use crate::measure::{Figures, Quantity};
use crate::{numeric, text};

/// The height in points, where there is room.
pub const FULL_HEIGHT: f64 = 250.0;
const ABOVE: Rgb = [232, 169, 60];
const BELOW: Rgb = [52, 78, 110];

/// A column for each EI.
pub struct Bars(pub Vec<(Ei, Figures)>);

impl Bars {
    pub fn draw(&self, height: f64) -> Drawing {
        let mut drawing = Drawing::new(WIDTH, height, "Stops above and below mid grey at each EI");
        let reach = |quantity| {
            numeric::extent(
                self.0
                    .iter()
                    .filter_map(|(_, figures)| figures[quantity])
                    .chain([2.0]),
            )
            .1
        };
        let up = reach(Quantity::Clip);
        let down = reach(Quantity::Sensitivity);
        let left = 64.0;
        let top = 18.0;
        let stop = (height - 52.0) / (up + down);
        let grey = top + up * stop;
        let pitch = ((WIDTH - left) / self.0.len() as f64).min(110.0);
        let width = (0.6 * pitch).min(46.0);
        let size = (pitch / 5.0).min(9.0);
        for (y, label) in [
            (top + 8.0, "Stops above"),
            (grey + 2.6, "Mid grey"),
            (grey + down * stop - 2.0, "Stops below"),
        ] {
            drawing.text((0.0, y), label, LABEL);
        }
        let first = left + (WIDTH - left - pitch * (self.0.len() as f64 - 1.0)) / 2.0;
        for (index, (ei, figures)) in self.0.iter().enumerate() {
            let x = first + pitch * index as f64;
            let style = Style::new(size, INK).anchored(Anchor::Middle);
            drawing.text((x, height - 4.0), format!("EI {ei}"), style.bold());
            for (quantity, sign, colour) in [
                (Quantity::Clip, 1.0, ABOVE),
                (Quantity::Sensitivity, -1.0, BELOW),
            ] {
                let stops = figures[quantity];
                let length = stops.unwrap_or(0.0).max(0.0);
                let end = grey - sign * length * stop;
                drawing.rectangle(
                    (x - width / 2.0, end.min(grey)),
                    width,
                    length * stop,
                    colour,
                );
                for whole in 1..length.ceil() as u32 {
                    let y = grey - sign * f64::from(whole) * stop;
                    drawing.line([(x - width / 2.0, y), (x + width / 2.0, y)], WHITE, 0.6);
                }
                let label = stops.map_or("none".into(), |stops| text::signed(sign * stops, 1));
                drawing.text(
                    (x, end + if sign > 0.0 { -4.0 } else { 10.5 }),
                    label,
                    style,
                );
            }
        }
        drawing.line([(left - 22.0, grey), (WIDTH, grey)], INK, 0.9);
        drawing
    }
}

/// In a template, the bars are their SVG.
impl serde::Serialize for Bars {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.draw(FULL_HEIGHT).serialize(serializer)
    }
}
