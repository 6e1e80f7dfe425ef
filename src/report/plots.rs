//! The OECF and the SNR. The terminal draws the same traces in its own way.

use super::drawing::{Anchor, At, Drawing, INK, MUTED, RULE, Rgb, Style, WHITE};
use super::graph::LABEL;
use crate::measure::{FieldResult, Measurement, Quantity};
use crate::{numeric, text};

/// The width of every plot, in points.
pub(super) const WIDTH: f64 = 500.0;
/// Widths and heights: across the page, and for two side by side.
pub(super) const LARGE: At = (WIDTH, 235.0);
pub(super) const SMALL: At = (WIDTH / 2.0, 190.0);
/// Told apart with any colour vision, after Okabe and Ito.
pub(super) const COLOURS: [Rgb; 8] = [
    [0, 114, 178],
    [213, 94, 0],
    [0, 158, 115],
    [204, 121, 167],
    [230, 159, 0],
    [86, 180, 233],
    [102, 51, 153],
    [70, 70, 70],
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Plot {
    Oecf,
    Snr,
}

impl Plot {
    pub const BOTH: [Self; 2] = [Self::Oecf, Self::Snr];

    pub fn title(self) -> &'static str {
        match self {
            Self::Oecf => "OECF: signal in %",
            Self::Snr => "SNR in dB",
        }
    }

    /// Each field on the curve, in stops and in the plot's unit, darkest first.
    pub fn trace(self, measurement: &Measurement) -> Vec<(f64, f64)> {
        let value = |field: &FieldResult| match self {
            Self::Oecf => Some(100.0 * field.own_signal()),
            Self::Snr => field.snr_db.filter(|&snr| snr >= self.floor()),
        };
        let fields = measurement.fields.iter().filter(|field| !field.outlier);
        let mut points: Vec<_> = fields
            .filter_map(|field| Some((field.exposure_stops, value(field)?)))
            .collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        points
    }

    /// S, M and C on the curve, where they are known.
    pub fn marks(self, measurement: &Measurement) -> Vec<(&'static str, (f64, f64))> {
        let trace = self.trace(measurement);
        let figures = &measurement.figures;
        let height = |stops: f64| match trace.iter().position(|point| point.0 >= stops) {
            Some(0) => Some(trace[0].1),
            Some(i) => Some(
                trace[i - 1].1
                    + (trace[i].1 - trace[i - 1].1) * (stops - trace[i - 1].0)
                        / (trace[i].0 - trace[i - 1].0),
            ),
            None => trace.last().map(|point| point.1),
        };
        let places = [
            ("S", figures[Quantity::Sensitivity].map(|stops| -stops)),
            ("M", figures[Quantity::RatingOffset]),
            ("C", figures[Quantity::Clip]),
        ];
        places
            .into_iter()
            .filter_map(|(name, stops)| Some((name, (stops?, height(stops?)?))))
            .collect()
    }

    /// The level that defines M, or S.
    pub fn datum(self) -> f64 {
        if self == Self::Oecf { 40.0 } else { 0.0 }
    }

    fn floor(self) -> f64 {
        if self == Self::Oecf { 0.0 } else { -20.0 }
    }

    /// Round bounds across and up that hold every trace.
    pub fn bounds<'a>(
        self,
        measurements: impl Iterator<Item = &'a Measurement> + Clone,
    ) -> [[f64; 2]; 2] {
        let fields = measurements
            .clone()
            .flat_map(|measurement| &measurement.fields);
        let (left, right) =
            numeric::extent(fields.map(|field| field.exposure_stops).chain([-4.0, 4.0]));
        let values = measurements
            .flat_map(|measurement| self.trace(measurement))
            .map(|point| point.1);
        let (low, high) = numeric::extent(
            values.chain([self.floor(), if self == Self::Oecf { 100.0 } else { 40.0 }]),
        );
        [
            [(left / 2.0).floor() * 2.0, (right / 2.0).ceil() * 2.0],
            [
                ((low + 1.0) / 20.0).floor() * 20.0,
                (high / 20.0).ceil() * 20.0,
            ],
        ]
    }

    pub(super) fn draw(self, measurements: &[&Measurement], (width, height): At) -> Drawing {
        let is_small = width < WIDTH;
        // Side by side, the two share a legend.
        let has_legend = !is_small || self == Self::Snr;
        let mut drawing = Drawing::new(width, height, self.title());
        let axes = PageAxes {
            bounds: self.bounds(measurements.iter().copied()),
            left: 26.0,
            right: width - if has_legend { 52.0 } else { 14.0 },
            top: 20.0,
            bottom: height - 28.0,
        };
        drawing.text((0.0, 10.0), self.title(), Style::new(8.5, INK).bold());
        axes.draw(&mut drawing, self.datum(), is_small);

        let coloured = || {
            measurements
                .iter()
                .zip(COLOURS.into_iter().cycle())
                .enumerate()
        };
        let pitch = ((axes.bottom - axes.top) / measurements.len() as f64).min(12.0);
        for (index, (measurement, colour)) in coloured() {
            let points = self
                .trace(measurement)
                .into_iter()
                .map(|point| axes.place(point));
            drawing.line(Vec::from_iter(points), colour, 1.1);
            if has_legend {
                let (x, y) = (axes.right + 6.0, axes.top + 4.0 + pitch * index as f64);
                drawing.line([(x, y), (x + 10.0, y)], colour, 2.0);
                let style = Style::new(pitch.min(7.5), INK);
                drawing.text((x + 13.0, y + 2.6), format!("EI {}", measurement.ei), style);
            }
        }
        for (index, (measurement, colour)) in coloured() {
            for (name, point) in self.marks(measurement) {
                let (x, y) = axes.place(point);
                drawing.diamond((x, y), 3.8, WHITE);
                drawing.diamond((x, y), 2.8, colour);
                if index == 0 {
                    let style = Style::new(8.0, INK).bold().anchored(Anchor::End);
                    drawing.text((x - 4.0, y - 4.0), name, style);
                }
            }
        }
        drawing
    }
}

/// A plot's range of values, and the sides of its grid in points.
struct PageAxes {
    bounds: [[f64; 2]; 2],
    left: f64,
    right: f64,
    top: f64,
    bottom: f64,
}

impl PageAxes {
    fn place(&self, (x, y): At) -> At {
        let [[x0, x1], [y0, y1]] = self.bounds;
        (
            self.left + (x - x0) / (x1 - x0) * (self.right - self.left),
            self.bottom - (y - y0) / (y1 - y0) * (self.bottom - self.top),
        )
    }

    /// The lines at mid grey and at `datum` are darker.
    fn draw(&self, drawing: &mut Drawing, datum: f64, is_small: bool) {
        let [[x0, x1], [y0, y1]] = self.bounds;
        let centred = LABEL.anchored(Anchor::Middle);
        for x in steps(x0, x1, if is_small { 4.0 } else { 2.0 }) {
            let ends = [y0, y1].map(|y| self.place((x, y)));
            drawing.line(ends, if x == 0.0 { MUTED } else { RULE }, 0.5);
            drawing.text((ends[0].0, self.bottom + 10.0), stops_label(x), centred);
        }
        for y in steps(y0, y1, 20.0) {
            let ends = [x0, x1].map(|x| self.place((x, y)));
            drawing.line(ends, if y == datum { MUTED } else { RULE }, 0.5);
            let at = (self.left - 4.0, ends[0].1 + 2.6);
            drawing.text(at, text::figure(Some(y), 0), LABEL.anchored(Anchor::End));
        }
        let caption = if is_small {
            "Exposure in stops from mid grey"
        } else {
            "Exposure in stops from mid grey. Diamonds mark S, M and C."
        };
        drawing.text(
            (self.left.midpoint(self.right), self.bottom + 22.0),
            caption,
            centred,
        );
    }
}

/// The multiples of `step` from `from` to `to`.
pub fn steps(from: f64, to: f64, step: f64) -> impl Iterator<Item = f64> {
    let multiples = (from / step).ceil() as i32..=(to / step).floor() as i32;
    multiples.map(move |multiple| f64::from(multiple) * step)
}

pub fn stops_label(stops: f64) -> String {
    if stops == 0.0 {
        "0".into()
    } else {
        text::signed(stops, 0)
    }
}
