//! Fleet statistics as text, for the command line and the app alike.

use super::{Fleet, Model, Series};
use crate::qualify::Run;
use crate::text::{self, Table};

/// Characters across the picture of a unit's place in its fleet.
const GAUGE: usize = 21;

impl Fleet {
    /// Where one run's figures lie among those of its model.
    pub fn standing_table(&self, run: &Run) -> Table {
        let series = self
            .models
            .iter()
            .filter(|model| model.model == run.plan.model)
            .flat_map(|model| &model.series);
        let rows = series.filter_map(|series| {
            let value = run.step(series.ei)?.measurement.figures[series.quantity]?;
            let [low, high] = series.band;
            // The band is the middle third of the gauge.
            let place = ((value - low) / (high - low).max(1e-6) * (GAUGE / 3 - 1) as f64
                + (GAUGE / 3) as f64)
                .round();
            let cell = |i: usize| {
                if i == (place as usize).min(GAUGE - 1) {
                    '●'
                } else if i / (GAUGE / 3) == 1 {
                    '═'
                } else {
                    '·'
                }
            };
            let [shown, from, to] =
                [value, low, high].map(|stops| series.quantity.show(Some(stops)));
            // The fleet's figures are kept to four places.
            let note = if (low - 1e-4..=high + 1e-4).contains(&value) {
                ""
            } else {
                "OUTSIDE"
            };
            Some(vec![
                series.ei.to_string(),
                series.quantity.short_heading(),
                shown,
                from,
                to,
                (0..GAUGE).map(cell).collect(),
                note.into(),
            ])
        });
        Table::new(&[">EI", "Quantity", ">Unit", ">5%", ">95%", "", ""], rows)
    }

    pub fn repeatability_table(&self) -> Table {
        let rows = self.repeatability.iter().map(|each| {
            let mean = each.quantity.show(Some(each.mean));
            let sigma = text::figure(Some(each.sigma), 3);
            vec![
                each.serial.clone(),
                each.station.clone(),
                each.ei.to_string(),
                each.quantity.short_heading(),
                each.runs.to_string(),
                mean,
                sigma,
            ]
        });
        Table::new(
            &[
                "Reference",
                "Station",
                ">EI",
                "Quantity",
                ">Runs",
                ">Mean",
                ">σ",
            ],
            rows,
        )
    }
}

impl Model {
    pub fn headline(&self) -> String {
        let units = text::count(self.units, "unit");
        let runs = text::count(self.runs, "run");
        format!(
            "{units}, {runs}: first-pass yield {:.1}%, final yield {:.1}%",
            100.0 * self.first_pass_yield,
            100.0 * self.final_yield
        )
    }

    pub fn failure_table(&self) -> Table {
        let rows = self.failures.iter().map(|failure| {
            vec![
                failure.cause.clone(),
                failure.runs.to_string(),
                failure
                    .eis
                    .iter()
                    .map(ToString::to_string)
                    .collect::<Vec<_>>()
                    .join(", "),
            ]
        });
        Table::new(&["Failure", ">Runs", "At EI"], rows)
    }

    pub fn series_table(&self) -> Table {
        let rows = self.series.iter().map(|series| {
            let interval = |cpk: super::Cpk| {
                format!(
                    "{} to {}",
                    text::figure(Some(cpk.low), 1),
                    text::figure(Some(cpk.high), 1)
                )
            };
            vec![
                series.ei.to_string(),
                series.quantity.short_heading(),
                series.quantity.show(Some(series.mean)),
                text::figure(series.sigma, 3),
                series
                    .limit
                    .map_or("–".into(), |limit| limit.show(series.quantity)),
                text::figure(series.cpk.map(|cpk| cpk.value), 2),
                series.cpk.map(interval).unwrap_or_default(),
                series.state(),
            ]
        });
        Table::new(
            &[
                ">EI", "Quantity", ">Mean", ">σ", "Limit", ">Cpk", "95%", "Control",
            ],
            rows,
        )
    }
}

impl Series {
    fn state(&self) -> String {
        match &self.control {
            Some(control) if control.drifting => "DRIFT".into(),
            Some(control) if !control.flagged.is_empty() => {
                format!("{} flagged", control.flagged.len())
            }
            Some(_) => "steady".into(),
            None => "–".into(),
        }
    }

    /// Whether the lower and the upper limit fall in a bin of the histogram.
    pub fn limits_at(&self, bin: usize) -> [bool; 2] {
        self.limit
            .map_or([None; 2], |limit| [limit.min, limit.max])
            .map(|end| end.is_some_and(|end| self.histogram.bin(end) == bin))
    }

    /// The histogram on one line, with a bar in the bin of each limit.
    pub fn histogram_line(&self) -> String {
        let histogram = &self.histogram;
        let tallest = histogram.counts.iter().copied().max().unwrap_or(1);
        let bin = |(bin, &count): (usize, &usize)| {
            let [before, after] = self
                .limits_at(bin)
                .map(|is_here| if is_here { "|" } else { "" });
            format!("{before}{}{after}", block(count as f64 / tallest as f64))
        };
        histogram.counts.iter().enumerate().map(bin).collect()
    }

    /// The latest values on one line, between their control limits, with `!` where one is flagged.
    pub fn control_line(&self, length: usize) -> String {
        let Some(control) = &self.control else {
            return String::new();
        };
        let point = |(at, value): (usize, &f64)| {
            if control.flagged.contains(&at) {
                '!'
            } else {
                block(((value - control.lower) / (control.upper - control.lower)).max(0.01))
            }
        };
        control
            .recent
            .iter()
            .enumerate()
            .skip(control.recent.len().saturating_sub(length))
            .map(point)
            .collect()
    }
}

/// A character filled to a share of its height.
pub fn block(share: f64) -> char {
    [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'][((share * 8.0).ceil() as usize).min(8)]
}
