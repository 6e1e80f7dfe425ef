//! Fleet statistics as text, for the command line and the app alike.

use std::collections::{BTreeMap, BTreeSet};

use super::stations::{COMPARED, StationStats};
use super::stats::MIN_FOR_DRIFT;
use super::{Capability, FailureCount, Fleet, ModelStats, Series};
use crate::error::Result;
use crate::measure::Quantity;
use crate::qualify::Run;
use crate::report::export::{csv, names, number};
use crate::text::{self, Table};

/// Characters across the picture of a unit's place in its fleet.
const GAUGE: usize = 21;

pub(super) fn percent(share: Option<f64>) -> String {
    share.map_or("–".into(), |share| format!("{:.1}%", 100.0 * share))
}

/// A capability with its 95% interval. A very high one is not given exactly.
fn capability(capability: Option<Capability>) -> String {
    const AMPLE: f64 = 9.0;
    match capability {
        None => "–".into(),
        Some(Capability { value, .. }) if value > AMPLE => format!("over {AMPLE}"),
        Some(Capability { value, high, .. }) => {
            format!("{} ± {:.1}", text::figure(Some(value), 2), high - value)
        }
    }
}

impl Fleet {
    /// A row for each quantity at each EI of each model.
    pub fn csv(&self) -> Result<Vec<u8>> {
        let mut rows = vec![names(
            "model simulated units runs ei quantity count first_pass_yield final_yield mean \
             sigma low_5_percent high_95_percent min max cpk_within ppk drift flagged_serials mode",
        )];
        for model in &self.models {
            for series in &model.series {
                let mut row = vec![
                    text::csv_cell(&model.model),
                    self.simulated.to_string(),
                    model.units.to_string(),
                    model.runs.to_string(),
                    series.stage.ei.to_string(),
                    series.quantity.to_string(),
                    series.count.to_string(),
                ];
                let numbers = [
                    model.first_pass_yield,
                    model.final_yield,
                    Some(series.mean),
                    series.sigma,
                    Some(series.band[0]),
                    Some(series.band[1]),
                    series.limit.and_then(|limit| limit.min),
                    series.limit.and_then(|limit| limit.max),
                    series.cpk_within.map(|cpk| cpk.value),
                    series.ppk.map(|ppk| ppk.value),
                    series.control.as_ref().and_then(|control| control.drift),
                ];
                row.extend(numbers.map(number));
                row.push(text::csv_cell(&series.flagged_serials.join(", ")));
                row.push(text::csv_cell(series.stage.mode.name()));
                rows.push(row);
            }
        }
        csv(rows)
    }
    /// A table of where one run's figures lie among those of its model.
    pub fn standing_table(&self, run: &Run) -> Table {
        let series = self
            .models
            .iter()
            .filter(|model| model.model == run.plan.model)
            .flat_map(|model| &model.series)
            .filter(|series| !series.quantity.is_of_the_format());
        let rows = series.filter_map(|series| {
            let value = run.step_of(series.stage)?.measurement.figures[series.quantity]?;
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
                series.stage.key(),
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
                each.stage.key(),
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

impl ModelStats {
    pub fn headline(&self) -> String {
        let units = text::count(self.units, "unit");
        let runs = text::count(self.runs, "run");
        let mut headline = match self.first_pass_yield {
            Some(_) => format!(
                "{units}, {runs}: first-pass yield {}, final yield {}",
                percent(self.first_pass_yield),
                percent(self.final_yield)
            ),
            None => format!("{units}, {runs}: no yield, since no plan had limits"),
        };
        if (1..self.units).contains(&self.judged_units) {
            headline += &format!(", of the {} under limits", self.judged_units);
        }
        if self.units_in_doubt > 0 {
            headline += &format!("; {} in doubt", self.units_in_doubt);
        }
        if self.runs_in_figures < self.runs {
            headline += &format!(". Figures are of the latest {} runs", self.runs_in_figures);
        }
        headline
    }

    pub fn station_table(&self) -> Table {
        let row = |station: &StationStats| {
            let mut row = vec![
                station.station.clone(),
                station.units.to_string(),
                percent(station.first_pass_yield),
            ];
            for quantity in COMPARED {
                let difference = station
                    .differences
                    .iter()
                    .find(|difference| difference.quantity == quantity);
                row.push(difference.map_or("–".into(), |difference| {
                    format!(
                        "{} ± {:.2}",
                        text::signed(difference.stops, 2),
                        difference.uncertainty
                    )
                }));
            }
            row.push(if station.stands_apart() { "APART" } else { "" }.into());
            row
        };
        Table::new(
            &["Station", ">Units", ">Yield", ">S", ">C", ">Offset", ""],
            self.stations.iter().map(row),
        )
    }

    /// Each unit that a control chart flags, with the quantities that it is flagged in.
    pub fn flagged_table(&self) -> Table {
        let mut units = BTreeMap::<&str, BTreeSet<Quantity>>::new();
        for series in self.notable_series() {
            for serial in &series.flagged_serials {
                units.entry(serial).or_default().insert(series.quantity);
            }
        }
        let row = |(serial, quantities): (&str, BTreeSet<Quantity>)| {
            let labels: Vec<&str> = quantities.into_iter().map(Quantity::label).collect();
            vec![serial.into(), labels.join(", ")]
        };
        Table::new(&["Flagged unit", "In"], units.into_iter().map(row))
    }

    pub fn failure_table(&self) -> Table {
        failure_table("Failure", &self.failures)
    }

    pub fn series_table(&self) -> Table {
        let rows = self.notable_series().map(|series| {
            vec![
                series.stage.key(),
                series.quantity.short_heading(),
                series.quantity.show(Some(series.mean)),
                text::figure(series.sigma, 3),
                capability(series.cpk_within),
                capability(series.ppk),
                series.state(),
                series
                    .limit
                    .map_or("–".into(), |limit| limit.show(series.quantity)),
            ]
        });
        Table::new(
            &[
                ">EI", "Quantity", ">Mean", ">σ", ">Cpk", ">Ppk", "Control", "Limit",
            ],
            rows,
        )
    }
}

pub(super) fn failure_table(heading: &str, failures: &[FailureCount]) -> Table {
    let row = |failure: &FailureCount| {
        let eis: Vec<_> = failure.steps.iter().map(|stage| stage.key()).collect();
        vec![
            failure.cause.clone(),
            failure.runs.to_string(),
            eis.join(", "),
        ]
    };
    Table::new(&[heading, ">Runs", "At EI"], failures.iter().map(row))
}

impl Series {
    pub fn is_drifting(&self) -> bool {
        self.control
            .as_ref()
            .is_some_and(|control| control.drifting)
    }

    pub fn state(&self) -> String {
        let Some(control) = self
            .control
            .as_ref()
            .filter(|_| self.count >= MIN_FOR_DRIFT)
        else {
            return "too few".into();
        };
        match control.drift {
            Some(drift) => format!(
                "DRIFT {}",
                text::signed(drift, self.quantity.places().max(2))
            ),
            None if control.flagged.is_empty() => "steady".into(),
            None => format!("{} flagged", control.flagged.len()),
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
