//! One unit's way through a plan.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use jiff::Timestamp;

use super::{Check, Lineage, Plan, Rulings, RunId, Standing, Step, Uncleared, Unit, Verdict, Void};
use crate::chart::Chart;
use crate::language::{Message, Phrase};
use crate::measure::{Code, EarlierSteps, Request};
use crate::stage::{SceneKind, Stage};
use crate::{clock, text};

#[derive(Debug, Clone, PartialEq)]
pub struct Outcome {
    pub verdict: Verdict,
    /// Why the verdict is not a pass, or what was marginal in one.
    pub reason: String,
    pub finished_at: Timestamp,
}

#[derive(Debug, Clone)]
pub struct Run {
    pub id: RunId,
    pub unit: Unit,
    pub started_at: Timestamp,
    pub software: String,
    pub lineage: Lineage,
    pub chart: Arc<Chart>,
    pub plan: Arc<Plan>,
    /// Every attempt, in the order taken. The last at each step counts.
    pub steps: Vec<Step>,
    /// The hash of the frames that were kept, by the number of their step. The first step is 1.
    pub kept_frames: BTreeMap<usize, String>,
    pub outcome: Option<Outcome>,
    pub void: Option<Void>,
    /// None until it has been read from a database.
    pub rulings: Option<Rulings>,
}

impl Run {
    pub const SOFTWARE: &str = concat!("sensito ", env!("CARGO_PKG_VERSION"));

    pub fn start(mut unit: Unit, chart: Arc<Chart>, plan: Arc<Plan>) -> Result<Self, Message> {
        unit.serial = plan.accept_serial(&unit.serial)?;
        unit.source = text::without_secrets(&unit.source);
        Ok(Self {
            id: RunId(uuid::Uuid::new_v4().to_string()),
            unit,
            started_at: clock::now(),
            software: Self::SOFTWARE.into(),
            lineage: Lineage::default(),
            chart,
            plan,
            steps: Vec::new(),
            kept_frames: BTreeMap::new(),
            outcome: None,
            void: None,
            rulings: None,
        })
    }

    /// The first of the plan's tags that it lacks.
    pub fn missing_tag(&self) -> Option<&str> {
        let mut names = self.plan.tags.iter().map(String::as_str);
        names.find(|&name| !self.unit.tags.contains_key(name))
    }

    /// A run that never finished reads as aborted.
    pub fn verdict(&self) -> Verdict {
        self.outcome
            .as_ref()
            .map_or(Verdict::Aborted, |outcome| outcome.verdict)
    }

    pub fn reason(&self) -> &str {
        self.outcome
            .as_ref()
            .map_or("the run was not finished", |outcome| &outcome.reason)
    }

    /// Each reason by itself. Runs from before failures were told by cause can have dozens, which
    /// are cut short.
    pub fn reasons(&self) -> Vec<String> {
        const MOST: usize = 6;
        let all = self
            .reason()
            .split("; ")
            .filter(|reason| !reason.is_empty());
        let mut reasons: Vec<String> = all.map(String::from).collect();
        if reasons.len() > MOST {
            let more = reasons.split_off(MOST - 1).len();
            reasons.push(format!("{more} more are among the limits"));
        }
        reasons
    }

    /// A pilot run that was measured in full is no pass.
    pub fn is_a_pilots_pass(&self) -> bool {
        self.plan.is_pilot && self.verdict() == Verdict::Pass
    }

    /// The verdict, as it is shown.
    pub fn word(&self) -> String {
        self.verdict().word_under(self.plan.is_pilot)
    }

    /// The failures of its unit that are open.
    pub fn open_failures(&self) -> &[Uncleared] {
        self.rulings.as_ref().map_or(&[], |rulings| &rulings.open)
    }

    /// The failures of its unit that an engineer has accepted.
    pub fn accepted_failures(&self) -> &[Uncleared] {
        self.rulings
            .as_ref()
            .map_or(&[], |rulings| &rulings.accepted)
    }

    /// Its steps passed, but the unit must not ship.
    pub fn leaves_a_failure_open(&self) -> bool {
        self.verdict() == Verdict::Pass && !self.open_failures().is_empty()
    }

    /// The verdict as the tester is told it.
    pub fn word_for_the_tester(&self) -> Phrase {
        match self.verdict() {
            _ if self.leaves_a_failure_open() => Phrase::Held,
            _ if self.is_a_pilots_pass() => Phrase::Pilot,
            Verdict::Pass => Phrase::Pass,
            Verdict::Fail => Phrase::Fail,
            Verdict::Invalid => Phrase::Invalid,
            Verdict::Aborted => Phrase::Aborted,
        }
    }

    /// What is still to be done, if it leaves a failure open. It names the latest of each kind.
    pub fn still_to_do(&self) -> Vec<String> {
        let mut told = BTreeSet::new();
        let mut lines = Vec::new();
        for open in self
            .open_failures()
            .iter()
            .filter(|_| self.verdict() == Verdict::Pass)
        {
            if told.insert((open.causes(), open.remedy())) {
                lines.extend([open.to_string(), open.remedy()].map(|line| text::sentence(&line)));
                lines.extend(
                    open.difference_of(&self.plan)
                        .map(|line| text::sentence(&line)),
                );
            }
        }
        lines
    }

    /// What the tester is to do with the camera now.
    pub fn instruction(&self) -> Option<Message> {
        let own = &self.plan.instructions;
        let (written, usual) = match self.verdict() {
            Verdict::Pass if self.leaves_a_failure_open() => (&None, Some(Phrase::AfterAHold)),
            Verdict::Pass if self.plan.has_no_limits() => (&None, Some(Phrase::AfterNoLimits)),
            Verdict::Pass => (&own.pass, None),
            Verdict::Fail => (&own.fail, Some(Phrase::AfterAFailure)),
            Verdict::Invalid => (&own.invalid, Some(Phrase::AfterNoResult)),
            Verdict::Aborted => (&None, Some(Phrase::AfterAnAbort)),
        };
        let lines = |words: &str| Message::Lines(words.lines().map(Message::from).collect());
        written.as_deref().map(lines).or(usual.map(Message::from))
    }

    pub fn standing(&self) -> Option<Standing> {
        Some(self.rulings.as_ref()?.run.standing)
    }

    pub fn superseded_by(&self) -> Option<&RunId> {
        self.rulings.as_ref()?.run.superseded_by.as_ref()
    }

    /// A pass with nothing to be said against it.
    pub fn is_clean_pass(&self) -> bool {
        self.verdict() == Verdict::Pass
            && self.warnings().is_empty()
            && !self.plan.has_no_limits()
            && self.standing().is_none_or(Standing::holds)
            && self.accepted_failures().is_empty()
    }

    /// The step whose map shows the most.
    pub fn most_telling_step(&self) -> Option<&Step> {
        let faults = |step: &&Step| {
            let map = step.measurement.sensor.as_ref()?;
            let placed = map.blemishes.len() + map.lines.len() + map.steps.len();
            Some((placed, map.defect_count))
        };
        self.all_results().max_by_key(faults)
    }

    /// What must be said wherever the verdict is.
    pub fn marks(&self) -> Vec<Phrase> {
        let marks = [
            (self.void.is_some(), Phrase::MarkedVoid),
            (self.is_marginal(), Phrase::MarkedMarginal),
            (self.is_simulated(), Phrase::MarkedSimulated),
            (self.superseded_by().is_some(), Phrase::MarkedSuperseded),
            (
                self.standing() == Some(Standing::InDoubt),
                Phrase::MarkedInDoubt,
            ),
            (!self.accepted_failures().is_empty(), Phrase::MarkedReleased),
            (self.has_nominal_chart(), Phrase::MarkedNominalChart),
            (self.has_altered_signal(), Phrase::MarkedAlteredSignal),
            (
                self.plan.is_pilot && !self.is_a_pilots_pass(),
                Phrase::MarkedPilot,
            ),
            (
                self.plan.has_no_limits() && !self.plan.is_pilot,
                Phrase::MarkedNoLimits,
            ),
            (!self.other_warnings().is_empty(), Phrase::MarkedWarnings),
        ];
        marks
            .into_iter()
            .filter_map(|(is_set, mark)| is_set.then_some(mark))
            .collect()
    }

    pub fn is_simulated(&self) -> bool {
        self.unit.simulated || self.steps.iter().any(|step| step.measurement.simulated)
    }

    /// Unless the plan expects one.
    pub fn has_nominal_chart(&self) -> bool {
        !self.chart.calibrated && !self.plan.expects(Code::NominalChart)
    }

    /// Whether compression or conversion came before the measurement, either of which can flatter
    /// the noise.
    pub fn has_altered_signal(&self) -> bool {
        self.warnings()
            .iter()
            .any(|code| matches!(code, Code::LossyInput | Code::ConvertedInput))
    }

    /// Each kind of warning in the attempts that count, but for those that the plan expects.
    pub fn warnings(&self) -> Vec<Code> {
        let findings = self
            .all_results()
            .flat_map(|step| &step.measurement.findings);
        let warnings = findings.filter(|finding| !finding.is_error() && !finding.is_expected());
        let codes: BTreeSet<Code> = warnings.map(|finding| finding.code).collect();
        codes.into_iter().collect()
    }

    /// The warnings that have no mark of their own.
    pub fn other_warnings(&self) -> Vec<Code> {
        let mut codes = self.warnings();
        codes.retain(|code| {
            !matches!(
                code,
                Code::NominalChart | Code::LossyInput | Code::ConvertedInput
            )
        });
        codes
    }

    pub fn is_marginal(&self) -> bool {
        self.verdict() == Verdict::Pass && !self.reason().is_empty()
    }

    /// How often a step has been taken.
    pub fn attempts(&self, stage: Stage) -> usize {
        let steps = self.steps.iter();
        steps
            .filter(|step| step.measurement.stage() == stage)
            .count()
    }

    /// The attempt that counts at a step.
    pub fn step_of(&self, stage: Stage) -> Option<&Step> {
        let mut steps = self.steps.iter();
        steps.rfind(|step| step.measurement.stage() == stage)
    }

    /// The step that counts for the dark or the flat scene.
    pub fn scene(&self, scene: SceneKind) -> Option<&Step> {
        self.all_results()
            .find(|step| step.measurement.scene == scene)
    }

    /// The attempts that count, in the plan's order.
    pub fn all_results(&self) -> impl Iterator<Item = &Step> {
        self.plan.stages().filter_map(|stage| self.step_of(stage))
    }

    /// The attempts that count, of the chart's steps only.
    pub fn results(&self) -> impl Iterator<Item = &Step> {
        self.plan.charts().filter_map(|stage| self.step_of(stage))
    }

    /// All their limits, each with its step.
    pub fn checks(&self) -> impl Iterator<Item = (Stage, &Check)> {
        self.all_results().flat_map(|step| {
            step.checks
                .iter()
                .map(|check| (step.measurement.stage(), check))
        })
    }

    /// The first step of the plan that is not valid yet.
    pub fn next_stage(&self) -> Option<Stage> {
        let is_valid = |step: &Step| step.verdict() != Verdict::Invalid;
        let mut stages = self.plan.stages();
        stages.find(|&stage| !self.step_of(stage).is_some_and(is_valid))
    }

    /// A request for one of its steps, with what the steps so far say of the camera in that mode, at that EI.
    pub fn asking_for(&self, stage: Stage, request: Request) -> Request {
        let measured = |scene| Some(&self.step_of(Stage { scene, ..stage })?.measurement);
        let dark = measured(SceneKind::Dark).filter(|_| stage.scene == SceneKind::Flat);
        Request {
            mode: stage.mode,
            ei: stage.ei,
            serial: Some(self.unit.serial.clone()),
            scene: stage.scene,
            known: EarlierSteps::new(measured(SceneKind::Chart), dark),
            ..request
        }
    }

    pub fn abort(&mut self, reason: &str) {
        self.close(Verdict::Aborted, reason.into());
    }

    pub(super) fn close(&mut self, verdict: Verdict, reason: String) {
        self.outcome.get_or_insert(Outcome {
            verdict,
            reason: text::without_secrets(&reason),
            finished_at: clock::now(),
        });
    }
}
