//! One unit's way through a plan.

use std::collections::BTreeSet;
use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Check, Plan, Standing, slip};
use crate::chart::Chart;
use crate::clock;
use crate::exposure::Ei;
use crate::measure::{Code, Measurement, Severity};

/// Unique across stations, so that databases can be merged.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct RunId(pub String);

impl RunId {
    /// Enough of the id to name a run.
    pub fn short(&self) -> String {
        self.0.chars().take(8).collect()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Pass,
    Fail,
    /// A measurement could not be trusted, which says nothing about the unit.
    Invalid,
    /// Stopped, or never finished.
    Aborted,
}

crate::text::display_as_serialized!(Verdict);

impl Verdict {
    pub const ALL: [Self; 4] = [Self::Pass, Self::Fail, Self::Invalid, Self::Aborted];

    pub fn word(self) -> String {
        self.to_string().to_uppercase()
    }
}

/// What is being tested, by whom and where.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Unit {
    pub serial: String,
    pub firmware: String,
    pub operator: String,
    pub station: String,
    pub source: String,
    /// The source is the simulated camera. Its recordings show only once they are measured.
    #[serde(skip)]
    pub simulated: bool,
}

/// One attempt at one EI.
#[derive(Debug, Clone, PartialEq)]
pub struct Step {
    pub taken_at: Timestamp,
    pub measurement: Measurement,
    pub checks: Vec<Check>,
    /// A small JPEG; empty if no picture came.
    pub overlay: Vec<u8>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Outcome {
    pub verdict: Verdict,
    /// Why the verdict is not a pass, or what was marginal in one.
    pub reason: String,
    pub finished_at: Timestamp,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Void {
    pub reason: String,
    pub operator: String,
    pub voided_at: Timestamp,
}

#[derive(Debug, Clone)]
pub struct Run {
    pub id: RunId,
    pub unit: Unit,
    pub started_at: Timestamp,
    pub software: String,
    pub chart: Arc<Chart>,
    pub plan: Arc<Plan>,
    /// Every attempt, in the order taken. The last at each EI counts.
    pub steps: Vec<Step>,
    pub outcome: Option<Outcome>,
    pub void: Option<Void>,
    /// A later run of the same unit.
    pub superseded_by: Option<RunId>,
}

impl Step {
    pub fn verdict(&self) -> Verdict {
        let any = |standing| self.checks.iter().any(|check| check.outcome == standing);
        match () {
            () if !self.measurement.valid || any(Standing::Invalid) => Verdict::Invalid,
            () if any(Standing::Fail) => Verdict::Fail,
            () => Verdict::Pass,
        }
    }

    /// What keeps this step from a clean pass.
    pub fn reasons(&self) -> Vec<String> {
        let worst = match self.verdict() {
            Verdict::Pass => Standing::Marginal,
            Verdict::Fail => Standing::Fail,
            _ => Standing::Invalid,
        };
        let reasons: Vec<String> = match self.measurement.first_error() {
            Some(error) => vec![error.message.clone()],
            None => self.checks.iter().filter(|check| check.outcome == worst).map(Check::explain).collect(),
        };
        reasons.into_iter().map(|reason| format!("EI {}: {reason}", self.measurement.ei)).collect()
    }
}

impl Run {
    pub fn start(mut unit: Unit, chart: Arc<Chart>, plan: Arc<Plan>) -> Result<Self, String> {
        unit.serial = plan.accept_serial(&unit.serial)?;
        Ok(Self {
            id: RunId(uuid::Uuid::new_v4().to_string()),
            unit,
            started_at: clock::now(),
            software: concat!("sensito ", env!("CARGO_PKG_VERSION")).into(),
            chart,
            plan,
            steps: Vec::new(),
            outcome: None,
            void: None,
            superseded_by: None,
        })
    }

    /// A run that never finished reads as aborted.
    pub fn verdict(&self) -> Verdict {
        self.outcome.as_ref().map_or(Verdict::Aborted, |outcome| outcome.verdict)
    }

    pub fn reason(&self) -> &str {
        self.outcome.as_ref().map_or("the run was not finished", |outcome| &outcome.reason)
    }

    /// The first few reasons, and how many more there are.
    pub fn brief_reason(&self, most: usize) -> String {
        let reasons: Vec<&str> = self.reason().split("; ").collect();
        let more = if reasons.len() > most { format!("; and {} more", reasons.len() - most) } else { String::new() };
        reasons[..reasons.len().min(most)].join("; ") + &more
    }

    /// What must be said wherever the verdict is.
    pub fn marks(&self) -> Vec<&'static str> {
        let marks = [
            (self.void.is_some(), "void"),
            (self.is_marginal(), "marginal"),
            (self.is_simulated(), "simulated"),
            (self.superseded_by.is_some(), "superseded"),
            (!self.chart.calibrated, "nominal chart"),
            (self.has_altered_signal(), "altered signal"),
            (self.plan.has_no_limits(), "no limits"),
        ];
        marks.into_iter().filter_map(|(is_set, mark)| is_set.then_some(mark)).collect()
    }

    pub fn is_simulated(&self) -> bool {
        self.unit.simulated || self.steps.iter().any(|step| step.measurement.simulated)
    }

    /// Whether compression or conversion came before the measurement, either of which can flatter the noise.
    pub fn has_altered_signal(&self) -> bool {
        self.warnings().iter().any(|code| matches!(code, Code::LossyInput | Code::ConvertedInput))
    }

    /// Each kind of warning in the attempts that count.
    pub fn warnings(&self) -> Vec<Code> {
        let findings = self.results().flat_map(|step| &step.measurement.findings);
        BTreeSet::from_iter(
            findings.filter(|finding| finding.severity == Severity::Warning).map(|finding| finding.code),
        )
        .into_iter()
        .collect()
    }

    pub fn is_marginal(&self) -> bool {
        self.verdict() == Verdict::Pass && !self.reason().is_empty()
    }

    /// The attempt that counts at an EI.
    pub fn step(&self, ei: Ei) -> Option<&Step> {
        self.steps.iter().rfind(|step| step.measurement.ei == ei)
    }

    /// The attempts that count, in the plan's order.
    pub fn results(&self) -> impl Iterator<Item = &Step> {
        self.plan.steps.iter().filter_map(|planned| self.step(planned.ei))
    }

    /// Their limits, each with its EI.
    pub fn checks(&self) -> impl Iterator<Item = (Ei, &Check)> {
        self.results().flat_map(|step| step.checks.iter().map(|check| (step.measurement.ei, check)))
    }

    /// The first EI of the plan that has no valid step yet.
    pub fn next_ei(&self) -> Option<Ei> {
        self.plan
            .steps
            .iter()
            .map(|step| step.ei)
            .find(|&ei| self.step(ei).is_none_or(|step| step.verdict() == Verdict::Invalid))
    }

    /// Judges a measurement and adds it as a step.
    pub fn record(&mut self, mut measurement: Measurement, overlay: Vec<u8>) {
        let others = self
            .results()
            .filter(|step| self.plan.ei_check && step.measurement.valid && step.measurement.ei != measurement.ei);
        if let Some(twin) = others.filter(|step| slip::same_picture(&step.measurement, &measurement)).last().cloned() {
            let slip = |wrong: Ei, actual: Ei| {
                Code::EiUnchanged.error(format!("the picture is the same as at EI {actual}, so the camera was left there: set EI {wrong} and take this step again"))
            };
            // Steps are never changed, so an earlier one is withdrawn by an invalid copy of it.
            if slip::earlier_is_wrong(&twin.measurement, &measurement) {
                let mut withdrawn = twin.measurement;
                withdrawn.refuse(slip(withdrawn.ei, measurement.ei));
                self.judge(measurement, overlay);
                return self.judge(withdrawn, twin.overlay);
            }
            measurement.refuse(slip(measurement.ei, twin.measurement.ei));
        }
        self.judge(measurement, overlay);
    }

    fn judge(&mut self, measurement: Measurement, overlay: Vec<u8>) {
        let limits = self.plan.step(measurement.ei).map_or(&[][..], |step| &step.limits);
        let check =
            |&(quantity, limit)| Check::new(quantity, limit, &measurement, self.plan.rule, self.plan.marginal_stops);
        self.steps.push(Step {
            taken_at: clock::now(),
            checks: limits.iter().map(check).collect(),
            measurement,
            overlay,
        });
    }

    /// Gives the verdict. A doubtful or missing step outweighs a failed one, since the rig may be at fault.
    pub fn finish(&mut self) {
        let untaken = self.plan.steps.iter().filter(|planned| self.step(planned.ei).is_none());
        let missing: Vec<String> = untaken.map(|planned| format!("EI {}: not measured", planned.ei)).collect();
        let any = |verdict| self.results().any(|step| step.verdict() == verdict);
        let verdict = match () {
            () if !missing.is_empty() || any(Verdict::Invalid) => Verdict::Invalid,
            () if any(Verdict::Fail) => Verdict::Fail,
            () => Verdict::Pass,
        };
        let reasons = self.results().filter(|step| step.verdict() == verdict).flat_map(Step::reasons);
        self.close(verdict, reasons.chain(missing).collect::<Vec<_>>().join("; "));
    }

    pub fn abort(&mut self, reason: &str) {
        self.close(Verdict::Aborted, reason.into());
    }

    fn close(&mut self, verdict: Verdict, reason: String) {
        self.outcome.get_or_insert(Outcome { verdict, reason, finished_at: clock::now() });
    }
}
