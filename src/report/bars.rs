//! The bars of stops above and below mid grey that cinematographers know.

use super::drawing::{Anchor, Drawing, INK, Rgb, Style, WHITE};
use super::graph::LABEL;
use super::plots::WIDTH;
use crate::measure::{Figures, Measurement, Quantity};
use crate::stage::Stage;
use crate::{numeric, text};

/// The height in points, where there is room.
pub const FULL_HEIGHT: f64 = 250.0;
const ABOVE: Rgb = [232, 169, 60];
const BELOW: Rgb = [52, 78, 110];

/// A column for each EI.
pub struct Bars(Vec<(Stage, Figures)>);

/// The sizes of the bars, in points.
struct BarSizes {
    /// The y of mid grey.
    grey: f64,
    stop: f64,
    width: f64,
    label: Style,
}

impl Bars {
    pub fn new(measurements: &[&Measurement]) -> Self {
        let column = |measurement: &&Measurement| (measurement.stage(), measurement.figures);
        Self(measurements.iter().map(column).collect())
    }

    pub fn draw(&self, height: f64) -> Drawing {
        const LEFT: f64 = 64.0;
        const TOP: f64 = 18.0;
        let mut drawing = Drawing::new(WIDTH, height, "Stops above and below mid grey at each EI");
        let reach = |quantity| {
            let stops = self.0.iter().filter_map(|(_, figures)| figures[quantity]);
            numeric::greatest(stops.chain([2.0]))
        };
        let up = reach(Quantity::Clip);
        let down = reach(Quantity::Sensitivity);
        let has_modes = self.0.iter().any(|(stage, _)| stage.mode.is_named());
        let labels = if has_modes { 63.0 } else { 52.0 };
        let stop = (height - labels) / (up + down);
        let grey = TOP + up * stop;
        let pitch = ((WIDTH - LEFT) / self.0.len() as f64).min(110.0);
        let sizes = BarSizes {
            grey,
            stop,
            width: (0.6 * pitch).min(46.0),
            label: Style::new((pitch / 5.0).min(9.0), INK).anchored(Anchor::Middle),
        };
        drawing.text((0.0, TOP + 8.0), "Stops above", LABEL);
        drawing.text((0.0, grey + 2.6), "Mid grey", LABEL);
        drawing.text((0.0, grey + down * stop - 2.0), "Stops below", LABEL);

        let first = LEFT + (WIDTH - LEFT - pitch * (self.0.len() as f64 - 1.0)) / 2.0;
        for (index, (stage, figures)) in self.0.iter().enumerate() {
            let x = first + pitch * index as f64;
            drawing.text(
                (x, height - 4.0),
                format!("EI {}", stage.ei),
                sizes.label.bold(),
            );
            if stage.mode.is_named() {
                let name = text::shortened(
                    stage.mode.name(),
                    (pitch / sizes.label.size / 0.62) as usize,
                );
                drawing.text((x, height - 15.0), name, sizes.label);
            }
            sizes.draw_bar(&mut drawing, x, figures[Quantity::Clip], 1.0);
            sizes.draw_bar(&mut drawing, x, figures[Quantity::Sensitivity], -1.0);
        }
        drawing.line([(LEFT - 22.0, grey), (WIDTH, grey)], INK, 0.9);
        drawing
    }
}

impl BarSizes {
    /// `sign` is 1 for a bar that goes up from mid grey, and −1 for one that goes down.
    fn draw_bar(&self, drawing: &mut Drawing, x: f64, stops: Option<f64>, sign: f64) {
        let (colour, to_label) = if sign > 0.0 {
            (ABOVE, -4.0)
        } else {
            (BELOW, 10.5)
        };
        let y_of = |stops: f64| self.grey - sign * stops * self.stop;
        let length = stops.unwrap_or(0.0).max(0.0);
        let left = x - self.width / 2.0;
        let top = y_of(length).min(self.grey);
        drawing.rectangle((left, top), self.width, length * self.stop, colour);
        for whole in 1..length.ceil() as u32 {
            let y = y_of(whole.into());
            drawing.line([(left, y), (left + self.width, y)], WHITE, 0.6);
        }
        let label = stops.map_or("none".into(), |stops| text::signed(sign * stops, 1));
        drawing.text((x, y_of(length) + to_label), label, self.label);
    }
}

/// In a template, the bars are their SVG.
impl serde::Serialize for Bars {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.draw(FULL_HEIGHT).serialize(serializer)
    }
}
