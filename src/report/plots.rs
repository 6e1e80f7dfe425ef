//! The OECF and the SNR. The terminal draws the same traces in its own way.

use super::drawing::{Anchor, At, Drawing, INK, MUTED, RULE, Rgb, Style, WHITE};
use super::graph::Graph;
use crate::measure::{FieldResult, Measurement, Quantity};
use crate::{numeric, text};

/// The width of every plot, in points.
pub(super) const WIDTH: f64 = 500.0;
/// Widths and heights: across the page, and for two side by side.
pub(super) const LARGE: At = (WIDTH, 235.0);
pub(super) const SMALL: At = (WIDTH / 2.0, 190.0);
const LEGEND_WIDTH: f64 = 42.0;
/// These can be told apart with any colour vision, after Okabe and Ito.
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

    pub(super) fn draw(self, traces: &[(String, &Measurement)], size: At) -> Drawing {
        let measurements = Vec::from_iter(traces.iter().map(|(_, measurement)| *measurement));
        let is_small = size.0 < WIDTH;
        // Side by side, the two share a legend.
        let has_legend = !is_small || self == Self::Snr;
        let [across, up] = self.bounds(measurements.iter().copied());
        let mut graph = Graph::new(self.title(), self.title(), size, across, up);
        let most_letters = if is_small { 16 } else { 32 };
        let labels = Vec::from_iter(
            traces
                .iter()
                .map(|(name, _)| text::shortened(name, most_letters)),
        );
        let longest = labels
            .iter()
            .map(|label| label.chars().count())
            .max()
            .unwrap_or(0);
        if has_legend {
            graph =
                graph.with_room_for_a_legend(LEGEND_WIDTH + 4.6 * longest.saturating_sub(7) as f64);
        }
        self.draw_grid(&mut graph, [across, up], is_small);

        let coloured = || measurements.iter().zip(COLOURS.into_iter().cycle());
        let (right, top) = graph.place((across[1], up[1]));
        let (_, bottom) = graph.place((across[1], up[0]));
        let pitch = ((bottom - top) / measurements.len() as f64).min(12.0);
        for (index, (measurement, colour)) in coloured().enumerate() {
            graph.line(self.trace(measurement), colour, 1.1);
            if has_legend {
                let (x, y) = (right + 6.0, top + 4.0 + pitch * index as f64);
                let label = text::printable(&labels[index]);
                let style = Style::new(pitch.min(7.5), INK);
                graph.drawing.line([(x, y), (x + 10.0, y)], colour, 2.0);
                graph.drawing.text((x + 13.0, y + 2.6), label, style);
            }
        }
        for (index, (measurement, colour)) in coloured().enumerate() {
            for (name, point) in self.marks(measurement) {
                let (x, y) = graph.place(point);
                graph.drawing.diamond((x, y), 3.8, WHITE);
                graph.dot(point, colour);
                if index == 0 {
                    let style = Style::new(8.0, INK).bold().anchored(Anchor::End);
                    graph.drawing.text((x - 4.0, y - 4.0), name, style);
                }
            }
        }
        graph.drawing
    }

    /// The lines at mid grey and at the datum are darker.
    fn draw_grid(self, graph: &mut Graph, [across, up]: [[f64; 2]; 2], is_small: bool) {
        for x in steps(across[0], across[1], if is_small { 4.0 } else { 2.0 }) {
            graph.line(up.map(|y| (x, y)), RULE, 0.5);
            graph.tick(x, stops_label(x));
        }
        for y in steps(up[0], up[1], 20.0) {
            graph.level(y, text::figure(Some(y), 0));
        }
        graph.line(up.map(|y| (0.0, y)), MUTED, 0.5);
        graph.line(across.map(|x| (x, self.datum())), MUTED, 0.5);
        graph.caption(if is_small {
            "Exposure in stops from mid grey"
        } else {
            "Exposure in stops from mid grey. Diamonds mark S, M and C."
        });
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
