//! Learning a model's plan from the runs of its good units.

mod findings;
mod spread;
mod write;

use std::collections::BTreeMap;

use super::curve::ExpectedCurve;
use super::rig_features::{self, RigFeature};
use super::{Plan, Run, Step};
use crate::measure::{Measurement, Quantity, QuantityGroup, SensorMap};
use crate::stage::Stage;
use crate::{numeric, text};
use findings::Findings;
use spread::Spread;

/// Fewer units say nothing of how a model varies.
pub const MIN_UNITS: usize = 5;

pub struct Learned {
    /// The plan file.
    pub text: String,
    pub units: usize,
    pub outliers: Vec<Outlier>,
    /// What it makes of findings, and why.
    pub remarks: Vec<String>,
}

/// What the engineer chooses of a learned plan.
#[derive(Clone, Copy, Default)]
pub struct Heading<'a> {
    pub name: Option<&'a str>,
    /// None keeps that of the units' own plan.
    pub serial_pattern: Option<&'a str>,
}

/// A unit that is not like the others, and was not learned from.
pub struct Outlier {
    pub serial: String,
    pub cause: String,
}

/// What the units show at one step.
struct LearnedStep {
    stage: Stage,
    curve: Option<ExpectedCurve>,
    rig_features: Vec<RigFeature>,
    /// One for each run. Each has its curve error, and the rig's features are taken out.
    measurements: Vec<Option<Measurement>>,
}

/// `runs` are one for each unit, the newest first. Its plan gives the EIs and the conditions.
pub fn learn(runs: &[Run], heading: Heading) -> Result<Learned, String> {
    enough(runs.len(), &[])?;
    let mut kept: Vec<&Run> = Vec::new();
    let mut outliers = Vec::new();
    let all = learned_steps(&runs[0].plan, &Vec::from_iter(runs));
    let spreads: Vec<Vec<Spread>> = all.iter().map(LearnedStep::spreads).collect();
    for (index, run) in runs.iter().enumerate() {
        let mut causes = all
            .iter()
            .zip(&spreads)
            .filter_map(|(learned_step, spreads)| learned_step.oddity(index, spreads));
        match causes.next() {
            Some(cause) => outliers.push(Outlier {
                serial: run.unit.serial.clone(),
                cause,
            }),
            None => kept.push(run),
        }
    }
    enough(kept.len(), &outliers)?;

    let learned_steps = learned_steps(&runs[0].plan, &kept);
    if let Some(learned_step) = learned_steps
        .iter()
        .find(|learned_step| learned_step.spreads().is_empty())
    {
        return Err(format!(
            "fewer than {MIN_UNITS} of the units were measured {}",
            learned_step.stage.at()
        ));
    }
    let plan = &runs[0].plan;
    let mut findings = BTreeMap::new();
    for mode in plan.stages().map(|stage| stage.mode) {
        let in_the_mode = |step: &&Step| step.measurement.mode == mode;
        let steps = kept
            .iter()
            .map(|run| Vec::from_iter(run.all_results().filter(in_the_mode)));
        let steps = Vec::from_iter(steps.filter(|steps| !steps.is_empty()));
        findings.insert(mode, Findings::learn(plan, mode, &steps));
    }
    let mut remarks = Vec::new();
    for (mode, own) in &findings {
        remarks.extend(own.remarks.iter().map(|remark| match mode.name() {
            "" => remark.clone(),
            name => format!("{name}: {remark}"),
        }));
    }
    let text = write::plan(
        heading,
        &runs[0],
        &kept,
        &outliers,
        &findings,
        &learned_steps,
    );
    Ok(Learned {
        text,
        units: kept.len(),
        outliers,
        remarks,
    })
}

fn enough(units: usize, outliers: &[Outlier]) -> Result<(), String> {
    if units >= MIN_UNITS {
        return Ok(());
    }
    let mut message =
        format!("a plan is learned from at least {MIN_UNITS} good units, and there are {units}");
    if !outliers.is_empty() {
        let named: Vec<String> = outliers.iter().map(ToString::to_string).collect();
        message += &format!(" after setting aside {}", text::list(&named));
    }
    Err(message)
}

fn learned_steps(plan: &Plan, runs: &[&Run]) -> Vec<LearnedStep> {
    plan.stages()
        .map(|stage| LearnedStep::from_runs(stage, runs))
        .collect()
}

impl LearnedStep {
    fn from_runs(stage: Stage, runs: &[&Run]) -> Self {
        let measured = |run: &&Run| {
            Some(run.step_of(stage)?.measurement.clone()).filter(|measurement| measurement.valid)
        };
        let mut measurements: Vec<Option<Measurement>> = runs.iter().map(measured).collect();
        let has_health = |measurement: &&Measurement| measurement.sensor.is_some();
        let recent: Vec<&Measurement> = measurements.iter().flatten().filter(has_health).collect();
        let curve = ExpectedCurve::typical_of(&recent)
            .filter(|_| stage.is_chart() && recent.len() >= MIN_UNITS);
        let maps: Vec<&SensorMap> = recent
            .iter()
            .filter_map(|recent| recent.sensor.as_ref())
            .collect();
        let rig_features = RigFeature::from_all(&maps);
        for measurement in measurements.iter_mut().flatten() {
            rig_features::set_aside(&rig_features, measurement);
            let known = curve.as_ref().filter(|_| measurement.sensor.is_some());
            measurement.figures[Quantity::CurveError] =
                known.and_then(|curve| curve.departure(measurement));
        }
        Self {
            stage,
            curve,
            rig_features,
            measurements,
        }
    }

    /// What the step can measure of the unit.
    fn limitable(&self) -> impl Iterator<Item = Quantity> {
        Quantity::all().filter(|quantity| {
            quantity.group() != QuantityGroup::Rig && quantity.is_of(self.stage.scene)
        })
    }

    fn spreads(&self) -> Vec<Spread> {
        self.limitable()
            .filter_map(|quantity| self.spread(quantity))
            .filter(|spread| !spread.may_vanish())
            .collect()
    }

    /// The spreads that get a limit. A figure that only repeats others gets none.
    fn limited(&self) -> Vec<Spread> {
        use Quantity::*;
        let mut spreads = self.spreads();
        let has = |quantity| spreads.iter().any(|spread| spread.quantity == quantity);
        let (has_range_40, has_prnu) = (has(Range40), has(Prnu));
        spreads.retain(|spread| match spread.quantity {
            // S and C give these.
            DynamicRange | Range6 | Range10 | GreenClip => false,
            Range20 => !has_range_40,
            GainPattern => !has_prnu,
            _ => true,
        });
        spreads
    }

    /// None if too few units have it, or if a good one was measured for it and gave none.
    fn spread(&self, quantity: Quantity) -> Option<Spread> {
        let measurements = || self.measurements.iter().flatten();
        let values: Vec<f64> = measurements()
            .filter_map(|measurement| measurement.figures[quantity])
            .collect();
        let lacks_it = |measurement: &Measurement| {
            measurement.sensor.is_some() && measurement.figures[quantity].is_none()
        };
        if values.len() < MIN_UNITS || measurements().any(lacks_it) {
            return None;
        }
        let uncertainty =
            |measurement: &Measurement| measurement.uncertainty[quantity].unwrap_or(0.0);
        Some(Spread {
            quantity,
            values,
            uncertainties: measurements().map(uncertainty).collect(),
        })
    }

    /// The first figure in which one run is not like the others. Faults of health are named before
    /// what follows from them.
    fn oddity(&self, run: usize, spreads: &[Spread]) -> Option<String> {
        let figures = &self.measurements[run].as_ref()?.figures;
        let is_odd = |spread: &&Spread| {
            figures[spread.quantity].is_some_and(|value| spread.is_outlier(value))
        };
        let odd = spreads
            .iter()
            .filter(is_odd)
            .min_by_key(|spread| spread.quantity.group() != QuantityGroup::Health)?;
        let quantity = odd.quantity;
        let usual = quantity.show(Some(numeric::median(odd.values.iter().copied())));
        Some(format!(
            "{} {} {}, against {usual}",
            quantity.label(),
            quantity.show(figures[quantity]),
            self.stage.at()
        ))
    }
}

impl std::fmt::Display for Outlier {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{} ({})", text::printable(&self.serial), self.cause)
    }
}
