//! The line as a whole: yield, capability and drift for each model and EI.

mod stats;
mod tables;

use std::collections::{BTreeMap, HashMap};

use serde::Serialize;
use statrs::statistics::Statistics;

use crate::error::Result;
use crate::exposure::Ei;
use crate::measure::{Group, Quantity};
use crate::numeric;
use crate::qualify::{Limit, Plan};
use crate::store::{Decided, Filter, Store};
pub use stats::{Control, Cpk, Histogram};
pub use tables::block;

#[derive(Debug, Clone, Serialize)]
pub struct Fleet {
    /// Every figure comes from simulated runs; otherwise none does.
    pub simulated: bool,
    pub models: Vec<Model>,
    pub repeatability: Vec<Repeatability>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Model {
    pub model: String,
    pub units: usize,
    /// Those that ended in a pass or a fail. The others say nothing about a unit.
    pub runs: usize,
    /// The shares of units whose first run passed, and whose latest did.
    pub first_pass_yield: f64,
    pub final_yield: f64,
    /// Commonest first.
    pub failures: Vec<Failure>,
    pub series: Vec<Series>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Failure {
    pub cause: String,
    pub runs: usize,
    pub eis: Vec<Ei>,
}

/// One quantity at one EI, over each unit's first run: the line as it builds, before any rework.
#[derive(Debug, Clone, Serialize)]
pub struct Series {
    pub ei: Ei,
    pub quantity: Quantity,
    pub count: usize,
    pub mean: f64,
    pub sigma: Option<f64>,
    /// The middle 90% of units.
    pub band: [f64; 2],
    /// From the plan of the model's latest run.
    pub limit: Option<Limit>,
    pub cpk: Option<Cpk>,
    pub histogram: Histogram,
    pub control: Option<Control>,
}

/// How much one station's results vary on one reference camera.
#[derive(Debug, Clone, Serialize)]
pub struct Repeatability {
    pub serial: String,
    pub station: String,
    pub ei: Ei,
    pub quantity: Quantity,
    pub runs: usize,
    pub mean: f64,
    pub sigma: f64,
}

impl Fleet {
    /// The runs of `references` show repeatability, and count for nothing else.
    pub fn survey(
        store: &mut Store,
        filter: &Filter,
        simulated: bool,
        references: &[String],
    ) -> Result<Self> {
        let runs = store.decided(filter, simulated)?;
        let mut by_model = BTreeMap::<_, Vec<_>>::new();
        let mut by_reference = BTreeMap::<_, Vec<_>>::new();
        for run in &runs {
            if references.contains(&run.serial) {
                by_reference
                    .entry((&run.serial, &run.station))
                    .or_default()
                    .push(run);
            } else {
                by_model.entry(&run.model).or_default().push(run);
            }
        }
        let model =
            |runs: &Vec<&Decided>| Ok(Model::of(runs, &store.plan(runs[runs.len() - 1].plan)?));
        let repeatability = by_reference.iter().flat_map(|(&(serial, station), runs)| {
            values(runs)
                .into_iter()
                .filter(|(.., values)| values.len() > 1)
                .map(|(ei, quantity, values)| {
                    let runs = values.len();
                    let mean = (&values).mean();
                    let sigma = values.std_dev();
                    Repeatability {
                        serial: serial.clone(),
                        station: station.clone(),
                        ei,
                        quantity,
                        runs,
                        mean,
                        sigma,
                    }
                })
        });
        Ok(Self {
            simulated,
            models: by_model.values().map(model).collect::<Result<_>>()?,
            repeatability: repeatability.collect(),
        })
    }
}

/// The values of each quantity at each EI, in the order of the runs.
fn values(runs: &[&Decided]) -> Vec<(Ei, Quantity, Vec<f64>)> {
    let mut by_ei: BTreeMap<Ei, [Vec<f64>; Quantity::ALL.len()]> = BTreeMap::new();
    for (ei, summary) in runs.iter().flat_map(|run| &run.figures) {
        let lists = by_ei.entry(*ei).or_default();
        for (quantity, value) in summary.known() {
            lists[quantity as usize].push(value);
        }
    }
    let mut all = Vec::new();
    for (ei, lists) in by_ei {
        let named = Quantity::all()
            .zip(lists)
            .filter(|(_, list)| !list.is_empty());
        all.extend(named.map(|(quantity, list)| (ei, quantity, list)));
    }
    all
}

impl Model {
    /// `runs` are of one model, oldest first.
    fn of(runs: &[&Decided], plan: &Plan) -> Self {
        let mut firsts = Vec::new();
        let mut latest = HashMap::new();
        let mut causes = BTreeMap::<&str, Failure>::new();
        for &run in runs {
            if latest.insert(run.serial.as_str(), run.passed).is_none() {
                firsts.push(run);
            }
            for (index, (ei, cause)) in run.causes.iter().enumerate() {
                let failure = causes.entry(cause).or_insert_with(|| Failure {
                    cause: cause.clone(),
                    runs: 0,
                    eis: Vec::new(),
                });
                // One fault at five EIs is one failure.
                failure.runs += usize::from(
                    run.causes[..index]
                        .iter()
                        .all(|(_, earlier)| earlier != cause),
                );
                if let Some(at) = failure.eis.binary_search(ei).err() {
                    failure.eis.insert(at, *ei);
                }
            }
        }
        let mut failures: Vec<Failure> = causes.into_values().collect();
        failures.sort_by_key(|failure| std::cmp::Reverse(failure.runs));
        Self {
            model: runs[0].model.clone(),
            units: firsts.len(),
            runs: runs.len(),
            first_pass_yield: numeric::mean(firsts.iter().map(|run| f64::from(run.passed))),
            final_yield: numeric::mean(latest.values().map(|&passed| f64::from(passed))),
            failures,
            series: values(&firsts)
                .into_iter()
                .map(|(ei, quantity, values)| Series::of(ei, quantity, &values, plan))
                .collect(),
        }
    }
}

/// Health figures of good units are often all but equal, and then the least change would be
/// flagged.
fn least_sigma(quantity: Quantity) -> f64 {
    /// So the control limits lie at least a third of the way to what could matter.
    const SHARE_OF_WHAT_MATTERS: f64 = 1.0 / 9.0;
    if quantity.group() == Group::Health {
        SHARE_OF_WHAT_MATTERS * quantity.matters()
    } else {
        0.0
    }
}

impl Series {
    fn of(ei: Ei, quantity: Quantity, values: &[f64], plan: &Plan) -> Self {
        let limit = plan.limit(ei, quantity);
        let mean = values.mean();
        let sigma = values.std_dev();
        Self {
            ei,
            quantity,
            count: values.len(),
            mean,
            sigma: sigma.is_finite().then_some(sigma),
            band: [0.05, 0.95].map(|share| numeric::quantile(values.iter().copied(), share)),
            limit,
            cpk: limit.and_then(|limit| Cpk::of(values.len(), mean, sigma, limit)),
            histogram: Histogram::of(values, limit),
            control: Control::of(values, least_sigma(quantity)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn yield_counts_units_and_figures_come_from_first_runs() {
        // Five units: A and B pass; C fails and is mended; D fails twice; E passes, then fails.
        let history = [
            ("A", true),
            ("B", true),
            ("C", false),
            ("D", false),
            ("C", true),
            ("D", false),
            ("E", true),
            ("E", false),
        ];
        let runs = history.map(|(serial, passed)| Decided {
            serial: serial.into(),
            model: "M".into(),
            station: "S".into(),
            passed,
            plan: 0,
            figures: vec![(
                Ei(800),
                crate::store::Summary(vec![Some(if passed { 6.5 } else { 6.0 })]),
            )],
            causes: [400, 800]
                .into_iter()
                .filter(|_| !passed)
                .map(|ei| (Ei(ei), "Sensitivity S low".into()))
                .collect(),
        });
        let model = Model::of(&runs.iter().collect::<Vec<_>>(), &Plan::load(None).unwrap());
        assert_eq!(
            (model.units, model.first_pass_yield, model.final_yield),
            (5, 0.6, 0.6)
        );
        assert_eq!(
            (model.failures[0].runs, model.failures[0].eis.len()),
            (4, 2)
        );
        let series = &model.series[0];
        assert!(
            (series.mean - 6.3).abs() < 1e-9 && series.histogram.counts.iter().sum::<usize>() == 5
        );
        assert!(
            series.cpk.unwrap().value.abs() < 1e-9,
            "the mean is on the plan's limit of 6.3"
        );
    }
}
