//! Whether a unit stands, and why. Whatever shows or checks that asks a [`Story`].

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use strum::Display;

use super::order::Timeline;
use super::{RunId, Verdict};
use crate::clock;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Display)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "lowercase")]
pub enum Standing {
    Passed,
    Failed,
    /// It passed, and then the station's reference camera failed.
    #[strum(to_string = "in doubt")]
    InDoubt,
    Void,
    /// Another run has taken its place. This is said only of a run, never of a unit.
    Superseded,
    /// Nothing was decided: the run was invalid or aborted, or its plan has no limits.
    Untested,
}

impl Standing {
    /// Whether a certificate of such a run is still true.
    pub fn holds(self) -> bool {
        matches!(self, Self::Passed | Self::Failed | Self::Untested)
    }

    /// The standing's name in JSON.
    pub fn key(self) -> String {
        self.to_string().replace(' ', "-")
    }

    pub fn word(self) -> String {
        self.to_string().to_uppercase()
    }
}

/// A standing with its reason.
#[derive(Debug, Clone, PartialEq)]
pub struct Ruling {
    pub standing: Standing,
    pub reason: String,
    pub superseded_by: Option<RunId>,
}

/// The standing of one run, and that of its unit.
#[derive(Debug, Clone, PartialEq)]
pub struct Rulings {
    pub run: Ruling,
    pub unit: Ruling,
    /// There is a central database, but it could not be asked.
    pub are_local: bool,
}

/// A reference camera failed after a unit's pass, with no good reference run between them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Doubt {
    /// The run that failed.
    pub reference: RunId,
    pub raised_at: Timestamp,
}

/// A run was withdrawn.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Void {
    pub reason: String,
    pub operator: String,
    pub voided_at: Timestamp,
}

/// An engineer has lifted a doubt.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Release {
    pub reason: String,
    pub operator: String,
    pub released_at: Timestamp,
}

/// A remark on a unit, such as a repair.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Note {
    pub text: String,
    pub operator: String,
    pub noted_at: Timestamp,
}

/// The parts of a run that a standing rests on.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct RunFacts {
    pub id: RunId,
    pub serial: String,
    pub model: String,
    pub simulated: bool,
    pub station: String,
    pub verdict: Verdict,
    pub has_limits: bool,
    pub is_pilot: bool,
    pub timeline: Timeline,
    pub void: Option<Void>,
    pub doubt: Option<Doubt>,
    pub release: Option<Release>,
    /// The notes that were written while this was the unit's last run.
    pub notes: Vec<Note>,
}

/// The runs under one serial. Those of another model, and simulated ones, are of another unit.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Story {
    runs: Vec<RunFacts>,
}

impl RunFacts {
    fn is_of_the_same_unit(&self, other: &Self) -> bool {
        self.model == other.model && self.simulated == other.simulated
    }

    fn is_before(&self, other: &Self) -> bool {
        self.timeline.is_before(&other.timeline)
    }

    fn is_a_failure(&self) -> bool {
        self.verdict == Verdict::Fail
    }

    /// It failed the unit, or passed it against limits.
    fn is_decisive(&self) -> bool {
        self.is_a_failure() || (self.verdict == Verdict::Pass && self.has_limits)
    }

    /// Where the order of a failure and a pass is not known, the failure wins.
    fn overturns(&self, other: &Self) -> bool {
        match (self.verdict, other.verdict) {
            (Verdict::Aborted, _) => false,
            (Verdict::Fail, Verdict::Pass) => !self.is_before(other),
            (_, Verdict::Fail) => self.is_decisive() && other.is_before(self),
            _ => other.is_before(self),
        }
    }

    pub fn word(&self) -> String {
        self.verdict.word_under(self.is_pilot)
    }

    /// ` at Line 1`
    fn place(&self) -> String {
        match self.station.as_str() {
            "" => String::new(),
            station => format!(" at {station}"),
        }
    }

    /// `run 3f2a9c1e at Line 1, on 2026-03-01 14:05 UTC`
    pub fn name(&self) -> String {
        let date = clock::to_minute(self.timeline.started_at);
        format!("run {}{}, on {date} UTC", self.id.short(), self.place())
    }

    /// Facts are only ever added, so two accounts of a run are joined by taking all of both.
    fn add(&mut self, other: Self) {
        if self.verdict == Verdict::Aborted {
            self.verdict = other.verdict;
            self.simulated = other.simulated;
        }
        self.void = self.void.take().or(other.void);
        self.doubt = self.doubt.take().or(other.doubt);
        self.release = self.release.take().or(other.release);
        for note in other.notes {
            if !self.notes.contains(&note) {
                self.notes.push(note);
            }
        }
        for time in other.timeline.times {
            if !self.timeline.times.contains(&time) {
                self.timeline.times.push(time);
            }
        }
    }
}

impl Story {
    /// Each run is given once.
    pub fn new(mut runs: Vec<RunFacts>) -> Self {
        runs.sort_by(|a, b| (b.timeline.started_at, &b.id).cmp(&(a.timeline.started_at, &a.id)));
        Self { runs }
    }

    /// Adds what another database knows of the same serial.
    pub fn with(self, other: Self) -> Self {
        let mut runs = self.runs;
        for run in other.runs {
            match runs.iter_mut().find(|own| own.id == run.id) {
                Some(own) => own.add(run),
                None => runs.push(run),
            }
        }
        Self::new(runs)
    }

    /// The latest date first.
    pub fn runs(&self) -> &[RunFacts] {
        &self.runs
    }

    /// The first first. Where the order is not known, the dates decide.
    pub fn in_order(&self) -> Vec<&RunFacts> {
        let mut ordered: Vec<&RunFacts> = Vec::new();
        for run in self.runs.iter().rev() {
            let later = ordered.iter().position(|other| run.is_before(other));
            ordered.insert(later.unwrap_or(ordered.len()), run);
        }
        ordered
    }

    pub fn run(&self, id: &RunId) -> Option<&RunFacts> {
        self.runs.iter().find(|run| run.id == *id)
    }

    /// The runs of the same unit that are not void.
    fn valid_runs_like<'a>(&'a self, run: &'a RunFacts) -> impl Iterator<Item = &'a RunFacts> {
        let runs = self.runs.iter();
        runs.filter(|other| other.void.is_none() && other.is_of_the_same_unit(run))
    }

    /// The last of some runs. A real run goes before any simulated one, and where the order is not
    /// known, a failure does.
    pub fn latest(&self, counts: impl Fn(&RunFacts) -> bool) -> Option<&RunFacts> {
        let mut runs: Vec<&RunFacts> = self.runs.iter().filter(|run| counts(run)).collect();
        if runs.iter().any(|run| !run.simulated) {
            runs.retain(|run| !run.simulated);
        }
        let is_followed = |run: &RunFacts| runs.iter().any(|other| run.is_before(other));
        let rank = |run: &&RunFacts| (is_followed(run), !run.is_a_failure());
        runs.iter().copied().min_by_key(rank)
    }

    /// The standing of the unit that was tested last under this serial. None if there is no run.
    pub fn ruling(&self) -> Option<Ruling> {
        Some(self.of_unit(self.latest(|_| true)?))
    }

    pub fn rulings(&self, run: &RunFacts) -> Rulings {
        Rulings {
            run: self.of_run(run),
            unit: self.of_unit(run),
            are_local: false,
        }
    }

    pub fn of_run(&self, run: &RunFacts) -> Ruling {
        if let Some(void) = &run.void {
            let date = clock::to_minute(void.voided_at);
            let reason = format!("it was voided on {date} UTC: {}", void.reason);
            return Ruling::new(Standing::Void, reason);
        }
        let overturning = || {
            self.valid_runs_like(run)
                .filter(|other| other.overturns(run))
        };
        if let Some(other) = overturning().find(|other| other.is_decisive()) {
            return superseded(run, other);
        }
        // A test that decides nothing does not lift a doubt.
        if let (Some(doubt), None) = (&run.doubt, &run.release) {
            let reason = format!(
                "the reference camera failed after this unit's test{}, in run {}",
                run.place(),
                doubt.reference.short()
            );
            return Ruling::new(Standing::InDoubt, reason);
        }
        match overturning().next() {
            Some(other) => superseded(run, other),
            None => by_its_verdict(run),
        }
    }

    /// The standing of the unit that a run tested. It is that of its worst run that nothing has
    /// superseded.
    pub fn of_unit(&self, run: &RunFacts) -> Ruling {
        const WORST_FIRST: [Standing; 4] = [
            Standing::Failed,
            Standing::InDoubt,
            Standing::Passed,
            Standing::Untested,
        ];
        let rulings: Vec<Ruling> = self
            .valid_runs_like(run)
            .map(|run| self.of_run(run))
            .collect();
        let first_with = |standing| rulings.iter().find(|ruling| ruling.standing == standing);
        match WORST_FIRST.into_iter().find_map(first_with) {
            Some(ruling) => ruling.clone(),
            None if rulings.is_empty() => self.of_run(run),
            None => Ruling::new(
                Standing::Untested,
                "the order of its runs is not known".into(),
            ),
        }
    }

    /// Whether the unit that a run tested passed before it ever failed.
    pub fn passed_first(&self, run: &RunFacts) -> bool {
        let (failures, passes): (Vec<&RunFacts>, Vec<&RunFacts>) = self
            .valid_runs_like(run)
            .filter(|run| run.is_decisive())
            .partition(|run| run.is_a_failure());
        let is_first = |pass: &&RunFacts| failures.iter().all(|failure| pass.is_before(failure));
        passes.iter().any(is_first)
    }
}

impl Ruling {
    /// `K1234 stands as FAILED: it failed in run 3f2a9c1e, on 2026-03-01 14:05 UTC`
    pub fn of(&self, serial: &str) -> String {
        format!(
            "{serial} stands as {}: {}",
            self.standing.word(),
            self.reason
        )
    }

    fn new(standing: Standing, reason: String) -> Self {
        Self {
            standing,
            reason,
            superseded_by: None,
        }
    }
}

fn superseded(run: &RunFacts, other: &RunFacts) -> Ruling {
    let name = other.name();
    let reason = if run.is_before(other) {
        format!("the unit was tested again in {name}: {}", other.word())
    } else {
        format!("the unit failed in {name}, and it is not known which test came first")
    };
    Ruling {
        standing: Standing::Superseded,
        reason,
        superseded_by: Some(other.id.clone()),
    }
}

fn by_its_verdict(run: &RunFacts) -> Ruling {
    let (standing, what) = match run.verdict {
        Verdict::Pass if run.has_limits => (Standing::Passed, "it passed"),
        Verdict::Pass if run.is_pilot => (Standing::Untested, "it was measured as a pilot unit"),
        Verdict::Pass => (Standing::Untested, "it was measured with no limits"),
        Verdict::Fail => (Standing::Failed, "it failed"),
        Verdict::Invalid => (Standing::Untested, "a measurement was invalid"),
        Verdict::Aborted => (Standing::Untested, "the test was not finished"),
    };
    let mut reason = format!("{what} in {}", run.name());
    if let Some(release) = &run.release {
        reason += &format!("; a doubt about it was lifted: {}", release.reason);
    }
    Ruling::new(standing, reason)
}
