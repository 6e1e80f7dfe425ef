//! The line as a whole: yield, capability and drift for each model and EI.

mod charts;
pub mod document;
mod overview;
mod stations;
mod stats;
mod suspects;
mod tables;
mod trend;

use std::collections::{BTreeMap, BTreeSet, HashSet};

use serde::Serialize;
use statrs::statistics::Statistics;

use crate::exposure::Ei;
use crate::measure::{self, Quantity};
use crate::numeric;
use crate::qualify::{FailureKind, Limit, normalised};
use crate::stage::Stage;
use crate::store::{Causes, Decided, FleetData, ModelData, Yield};
use stations::StationStats;
pub use stats::{Capability, Control, Histogram};
use suspects::Suspect;
pub use tables::block;
use trend::Period;
pub use trend::UnitGroup;

#[derive(Debug, Clone, Serialize)]
pub struct Fleet {
    /// Every figure comes from simulated runs; otherwise none does.
    pub simulated: bool,
    pub models: Vec<ModelStats>,
    pub repeatability: Vec<Repeatability>,
    /// Only if they were asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub groups: Option<Vec<UnitGroup>>,
}

#[derive(Debug, Clone, Serialize)]
pub struct ModelStats {
    pub model: String,
    pub units: usize,
    /// The runs that ended in a pass or a fail. The others say nothing about a unit.
    pub runs: usize,
    /// The units that were held to limits, and the shares of those whose first run passed, and
    /// that stand as passed now.
    pub judged_units: usize,
    pub first_pass_yield: Option<f64>,
    pub final_yield: Option<f64>,
    pub units_in_doubt: usize,
    /// Commonest first.
    pub failures: Vec<FailureCount>,
    /// The failures with each run counted once, under its main cause in plain words.
    pub main_causes: Vec<FailureCount>,
    /// The latest runs, from which the rest is.
    pub runs_in_figures: usize,
    pub trend_period: Period,
    pub trend: Vec<UnitGroup>,
    pub suspects: Vec<Suspect>,
    pub series: Vec<Series>,
    pub stations: Vec<StationStats>,
}

#[derive(Debug, Clone, Serialize)]
pub struct FailureCount {
    pub cause: String,
    pub runs: usize,
    pub eis: BTreeSet<Ei>,
    pub steps: BTreeSet<Stage>,
}

/// One quantity at one EI, over each unit's first run: the line as it builds, before any rework.
#[derive(Debug, Clone, Serialize)]
pub struct Series {
    #[serde(flatten)]
    pub stage: Stage,
    pub quantity: Quantity,
    pub count: usize,
    pub mean: f64,
    pub sigma: Option<f64>,
    /// The middle 90% of units.
    pub band: [f64; 2],
    /// From the least unit to the greatest.
    #[serde(skip)]
    range: f64,
    /// The limit in the plan of the model's latest run.
    pub limit: Option<Limit>,
    /// The capability by the σ of all the units.
    pub ppk: Option<Capability>,
    /// Cpk proper, by the σ from one unit to the next.
    pub cpk_within: Option<Capability>,
    pub histogram: Histogram,
    pub control: Option<Control>,
    /// The serials of the units that the control chart flags, oldest first.
    pub flagged_serials: Vec<String>,
}

/// How much one station's results vary on one reference camera.
#[derive(Debug, Clone, Serialize)]
pub struct Repeatability {
    pub serial: String,
    pub station: String,
    #[serde(flatten)]
    pub stage: Stage,
    pub quantity: Quantity,
    pub runs: usize,
    pub mean: f64,
    pub sigma: f64,
}

/// One quantity at one EI, in the order of the runs that have it.
struct Column<'a> {
    stage: Stage,
    quantity: Quantity,
    runs: Vec<&'a Decided>,
    values: Vec<f64>,
}

impl Fleet {
    pub fn new(data: FleetData) -> Self {
        let stats = |own: ModelData| ModelStats::new(own.counts, &own.failures, &own.latest);
        Self {
            simulated: data.simulated,
            models: data.models.into_iter().map(stats).collect(),
            repeatability: repeatability(&data.references),
            groups: None,
        }
    }

    pub fn set_groups(&mut self, mut groups: Vec<Yield>) {
        groups.retain(|group| group.judged > 0);
        let counts = |group: Yield| (group.names[0].clone(), [group.judged, group.passed_first]);
        self.groups = Some(trend::groups(groups.into_iter().map(counts)));
    }
}

fn repeatability(runs: &[Decided]) -> Vec<Repeatability> {
    let mut groups = BTreeMap::<_, Vec<&Decided>>::new();
    for run in runs {
        groups
            .entry((normalised(&run.serial), &run.station))
            .or_default()
            .push(run);
    }
    let mut all = Vec::new();
    for runs in groups.values() {
        for column in columns(runs).filter(|column| column.values.len() > 1) {
            all.push(Repeatability {
                serial: runs[0].serial.clone(),
                station: runs[0].station.clone(),
                stage: column.stage,
                quantity: column.quantity,
                runs: column.values.len(),
                mean: column.values.iter().mean(),
                sigma: column.values.std_dev(),
            });
        }
    }
    all
}

fn columns<'a>(runs: &[&'a Decided]) -> impl Iterator<Item = Column<'a>> {
    let stages: BTreeSet<Stage> = runs
        .iter()
        .flat_map(|run| &run.figures)
        .map(|(stage, _)| *stage)
        .filter(|stage| stage.is_chart())
        .collect();
    let column = |(stage, quantity)| {
        let (runs, values): (Vec<_>, Vec<_>) = runs
            .iter()
            .filter_map(|&run| Some((run, run.figure(stage, quantity)?)))
            .unzip();
        (!values.is_empty()).then_some(Column {
            stage,
            quantity,
            runs,
            values,
        })
    };
    stages
        .into_iter()
        .flat_map(|stage| Quantity::all().map(move |quantity| (stage, quantity)))
        .filter_map(column)
}

impl ModelStats {
    /// `latest` are oldest first.
    fn new(counts: Yield, failures: &[(Causes, usize)], latest: &[Decided]) -> Self {
        let mut seen = HashSet::new();
        let firsts: Vec<&Decided> = latest
            .iter()
            .filter(|run| seen.insert(normalised(&run.serial)))
            .collect();
        let plan = latest
            .iter()
            .map(|run| &run.plan)
            .rfind(|plan| !plan.has_no_limits());
        let series = |column: Column| {
            Series::new(
                &column,
                plan.and_then(|plan| plan.limit(column.stage, column.quantity)),
            )
        };
        let share =
            |passed: usize| (counts.judged > 0).then(|| passed as f64 / counts.judged as f64);
        let mut seen = HashSet::new();
        let judged = latest.iter().filter(|run| !run.plan.has_no_limits());
        let first_judged: Vec<&Decided> = judged
            .filter(|run| seen.insert(normalised(&run.serial)))
            .collect();
        let period = Period::for_runs(&first_judged);
        Self {
            main_causes: by_cause(failures, the_main_one),
            trend_period: period,
            trend: period.trend(&first_judged),
            suspects: suspects::find(&first_judged, period),
            units: counts.units,
            runs: counts.runs,
            judged_units: counts.judged,
            first_pass_yield: share(counts.passed_first),
            final_yield: share(counts.passed_last),
            units_in_doubt: counts.in_doubt,
            failures: by_cause(failures, each_one),
            runs_in_figures: latest.len(),
            series: columns(&firsts).map(series).collect(),
            stations: stations::compare(&firsts),
            model: counts.names[0].clone(),
        }
    }
}

fn each_one(causes: &Causes) -> Vec<(Stage, String)> {
    causes
        .iter()
        .map(|(stage, kind)| (*stage, kind.to_string()))
        .collect()
}

fn the_main_one(causes: &Causes) -> Vec<(Stage, String)> {
    let Some((kind, stages)) = FailureKind::main_among(causes) else {
        return Vec::new();
    };
    stages
        .into_iter()
        .map(|stage| (stage, kind.in_plain_words()))
        .collect()
}

/// `named` gives the rows that a run is counted in.
fn by_cause(
    sets: &[(Causes, usize)],
    named: fn(&Causes) -> Vec<(Stage, String)>,
) -> Vec<FailureCount> {
    let mut failures = BTreeMap::new();
    for (causes, runs) in sets {
        let mut counted = HashSet::new();
        for (stage, cause) in named(causes) {
            let failure = failures
                .entry(cause.clone())
                .or_insert_with(|| FailureCount {
                    cause: cause.clone(),
                    runs: 0,
                    eis: BTreeSet::new(),
                    steps: BTreeSet::new(),
                });
            failure.eis.insert(stage.ei);
            failure.steps.insert(stage);
            // One fault at five EIs is one failure.
            if counted.insert(cause) {
                failure.runs += runs;
            }
        }
    }
    let mut failures: Vec<FailureCount> = failures.into_values().collect();
    failures.sort_by_key(|failure| std::cmp::Reverse(failure.runs));
    failures
}

/// Health figures of good units are often all but equal, and then the least change would be
/// flagged.
fn least_sigma(quantity: Quantity) -> f64 {
    /// So the control limits lie at least a third of the way to what could matter.
    const SHARE_OF_LEAST_CHANGE: f64 = 1.0 / 9.0;
    if quantity.group() == measure::QuantityGroup::Health {
        SHARE_OF_LEAST_CHANGE * quantity.least_change()
    } else {
        0.0
    }
}

/// A smaller change is not worth an engineer's time.
fn least_change(quantity: Quantity) -> f64 {
    quantity.least_change() / 4.0
}

impl ModelStats {
    /// The rating, and whatever else varies or lies near its limit. Any other figure tells nothing.
    pub fn notable_series(&self) -> impl Iterator<Item = &Series> {
        /// Six standard deviations from its limit.
        const AMPLE_PPK: f64 = 2.0;
        self.series.iter().filter(|series| {
            let quantity = series.quantity;
            let varies = series.range > 2.0 * least_change(quantity);
            let is_near = series.ppk.is_some_and(|ppk| ppk.value < AMPLE_PPK);
            quantity.group() == measure::QuantityGroup::Rating
                || (!quantity.is_of_the_format() && (varies || is_near || series.is_drifting()))
        })
    }
}

impl Series {
    fn new(column: &Column, limit: Option<Limit>) -> Self {
        let values = column.values.as_slice();
        let mean = values.mean();
        let sigma = values.std_dev();
        let (least, greatest) = numeric::extent(values.iter().copied());
        let ppk = limit.and_then(|limit| Capability::new(values.len(), mean, sigma, limit));
        let control = Control::from_values(
            values,
            least_sigma(column.quantity),
            least_change(column.quantity),
        );
        let mut flagged_serials = Vec::new();
        if let Some(control) = &control {
            let recent = &column.runs[values.len() - control.recent.len()..];
            flagged_serials.extend(control.flagged.iter().map(|&at| recent[at].serial.clone()));
        }
        Self {
            stage: column.stage,
            quantity: column.quantity,
            count: values.len(),
            mean,
            sigma: sigma.is_finite().then_some(sigma),
            band: [0.05, 0.95].map(|share| numeric::quantile(values.iter().copied(), share)),
            range: greatest - least,
            limit,
            ppk,
            cpk_within: limit.and_then(|limit| Capability::within(values, limit)),
            histogram: Histogram::new(values, limit),
            control,
            flagged_serials,
        }
    }
}

#[cfg(test)]
mod tests;
