//! Whether a unit stands, and why. Whatever shows or checks that asks a [`Story`].
//!
//! `docs/standing.md` gives the rules. No date has a part in them.

use std::collections::BTreeSet;

use serde::Serialize;
use strum::Display;

use super::failure::Cause;
use super::{Failure, FailureKind, Plan, RunFacts, RunId, Verdict};
use crate::clock;
use crate::language::{Message, Phrase};
use crate::measure::Bad;

/// The number of latest runs that a new run names, beside all that still stand.
pub const NAMED_RUNS: usize = 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Display)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "lowercase")]
pub enum Standing {
    Passed,
    Failed,
    /// It failed, and an engineer has accepted that.
    Released,
    /// It passed, but left a failure open. This is said only of a run.
    Held,
    /// It passed, and then the station's reference camera failed.
    #[strum(to_string = "in doubt")]
    InDoubt,
    Void,
    /// Another run has taken its place. This is said only of a run.
    Superseded,
    /// Nothing was decided: the run was invalid or aborted, or its plan has no limits.
    Untested,
}

impl Standing {
    /// Whether a certificate of such a run is still true.
    pub fn holds(self) -> bool {
        use Standing::*;
        matches!(self, Passed | Failed | Released | Untested)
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
    /// The unit's failures that no pass has cleared: those that are open, and those that an engineer
    /// has accepted.
    pub open: Vec<Uncleared>,
    pub accepted: Vec<Uncleared>,
    /// There is a central database, but it could not be asked.
    pub are_local: bool,
}

/// A run that failed, and what of that no pass has cleared.
#[derive(Debug, Clone, PartialEq)]
pub struct Uncleared {
    pub run: RunFacts,
    pub failures: Vec<Failure>,
}

/// The runs under one serial. Those of another model, and simulated ones, are of another unit.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Story {
    runs: Vec<RunFacts>,
}

impl Story {
    /// Each run is given once.
    pub fn new(mut runs: Vec<RunFacts>) -> Self {
        runs.sort_by(|a, b| (b.started_at, &b.id).cmp(&(a.started_at, &a.id)));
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
            let later = ordered.iter().position(|other| other.follows(run));
            ordered.insert(later.unwrap_or(ordered.len()), run);
        }
        ordered
    }

    pub fn run(&self, id: &RunId) -> Option<&RunFacts> {
        self.runs.iter().find(|run| run.id == *id)
    }

    /// The last of some runs. A real run goes before any simulated one, and where the order is not
    /// known, a failure does.
    pub fn latest(&self, counts: impl Fn(&RunFacts) -> bool) -> Option<&RunFacts> {
        let mut runs: Vec<&RunFacts> = self.runs.iter().filter(|run| counts(run)).collect();
        if runs.iter().any(|run| !run.simulated) {
            runs.retain(|run| !run.simulated);
        }
        let is_followed = |run: &RunFacts| runs.iter().any(|other| other.follows(run));
        let rank = |run: &&RunFacts| (is_followed(run), !run.has_failed());
        runs.iter().copied().min_by_key(rank)
    }

    /// The runs that a new one must name.
    pub fn runs_to_name(&self) -> BTreeSet<RunId> {
        let is_open = |run: &RunFacts| run.has_failed() && self.uncleared(run).is_some();
        let stands = |run: &RunFacts| run.verdict != Verdict::Aborted && !self.is_tested_again(run);
        let (last, earlier) = self.runs.split_at(NAMED_RUNS.min(self.runs.len()));
        let earlier = earlier.iter().filter(|run| is_open(run) || stands(run));
        BTreeSet::from_iter(last.iter().chain(earlier).map(|run| run.id.clone()))
    }

    /// The later tests of the same unit, void or not. A test that was merely aborted is none.
    fn later_tests<'a>(&'a self, run: &'a RunFacts) -> impl Iterator<Item = &'a RunFacts> {
        self.runs.iter().filter(|other| {
            other.follows(run)
                && other.is_of_the_same_unit(run)
                && (other.verdict != Verdict::Aborted || other.has_failed())
        })
    }

    fn is_tested_again(&self, run: &RunFacts) -> bool {
        self.later_tests(run).next().is_some()
    }

    /// The passes that may clear a failed run: they knew of it, can be trusted, and have new frames.
    fn retests<'a>(&'a self, failed: &'a RunFacts) -> Vec<&'a RunFacts> {
        let has_old_frames = |pass: &RunFacts| {
            let mut others = self.runs.iter().filter(|run| run.id != pass.id);
            others.any(|run| !run.digests.is_disjoint(&pass.digests) && !run.follows(failed))
        };
        // While a doubted pass is the last test, it keeps the unit in doubt by itself.
        let is_trusted = |pass: &RunFacts| {
            pass.void.is_none() && !(pass.is_in_doubt() && self.is_tested_again(pass))
        };
        let later = self.later_tests(failed);
        later
            .filter(|run| run.verdict == Verdict::Pass && is_trusted(run) && !has_old_frames(run))
            .collect()
    }

    /// None if passes have cleared all that it failed.
    fn uncleared(&self, failed: &RunFacts) -> Option<Uncleared> {
        let retests = self.retests(failed);
        let failures = failed.failures_left_by(&retests);
        (retests.is_empty() || !failures.is_empty()).then(|| Uncleared {
            run: failed.clone(),
            failures,
        })
    }

    /// The uncleared failures under this serial, of the runs that meet a condition.
    fn all_uncleared(&self, counts: impl Fn(&RunFacts) -> bool) -> Vec<Uncleared> {
        let runs = self.runs.iter();
        let failed = runs.filter(|run| run.has_failed() && counts(run));
        failed.filter_map(|run| self.uncleared(run)).collect()
    }

    /// Those that are neither cleared nor released, of any model. A void does not close one.
    pub fn all_open_failures(&self) -> Vec<Uncleared> {
        self.all_uncleared(|run| run.release.is_none())
    }

    /// Those of one unit. A real camera's failure holds a simulated pass under its serial too.
    pub fn open_failures(&self, model: &str, simulated: bool) -> Vec<Uncleared> {
        self.all_uncleared(|run| {
            run.release.is_none()
                && (simulated || !run.simulated)
                && super::is_the_same_name(&run.model, model)
        })
    }

    /// The standing of the unit that was tested last under this serial. None if there is no run.
    pub fn ruling(&self) -> Option<Ruling> {
        Some(self.of_unit(self.latest(|_| true)?))
    }

    pub fn rulings(&self, run: &RunFacts) -> Rulings {
        Rulings {
            run: self.of_run(run),
            unit: self.of_unit(run),
            open: self.open_failures(&run.model, run.simulated),
            accepted: self
                .all_uncleared(|other| other.release.is_some() && other.is_of_the_same_unit(run)),
            are_local: false,
        }
    }

    pub fn of_run(&self, run: &RunFacts) -> Ruling {
        match &run.void {
            Some(void) => {
                let date = clock::to_minute(void.voided_at);
                let reason = format!("it was voided on {date} UTC: {}", void.reason);
                Ruling::new(Standing::Void, reason)
            }
            None if run.has_failed() => self.of_a_failure(run),
            None => self.of_another_run(run),
        }
    }

    fn of_a_failure(&self, run: &RunFacts) -> Ruling {
        let Some(uncleared) = self.uncleared(run) else {
            return superseded(run, self.retests(run)[0]);
        };
        let mut later = self.later_tests(run);
        match later.find(|other| other.has_failed() && other.void.is_none()) {
            Some(other) => superseded(run, other),
            None if run.release.is_some() => Ruling::new(Standing::Released, uncleared.to_string()),
            None => Ruling::new(Standing::Failed, format!("it failed in {}", run.name())),
        }
    }

    fn of_another_run(&self, run: &RunFacts) -> Ruling {
        let mut later = self.later_tests(run);
        if let Some(other) = later.find(|other| other.has_failed() || other.has_passed()) {
            return superseded(run, other);
        }
        let mut open = self.open_failures(&run.model, run.simulated);
        open.retain(|_| run.has_passed());
        if let Some(unknown) = open.iter().find(|open| !run.follows(&open.run)) {
            return superseded(run, &unknown.run);
        }
        // A test that decides nothing does not lift a doubt.
        if let Some(doubt) = run.doubt.as_ref().filter(|_| run.is_in_doubt()) {
            let reason = format!(
                "the reference camera failed after this unit's test{}, in run {}",
                run.place(),
                doubt.reference.short()
            );
            return Ruling::new(Standing::InDoubt, reason);
        }
        match (self.later_tests(run).next(), open.first()) {
            (Some(other), _) => superseded(run, other),
            (None, Some(open)) => {
                let reason = format!("it does not clear the failure in {}", open.run.name());
                Ruling::new(Standing::Held, reason)
            }
            (None, None) => by_its_verdict(run),
        }
    }

    /// The standing of the unit that a run tested.
    pub fn of_unit(&self, run: &RunFacts) -> Ruling {
        use Standing::*;
        let open = self.open_failures(&run.model, run.simulated);
        if let Some(open) = open.iter().find(|open| open.run.void.is_none()) {
            return Ruling::new(Failed, format!("it failed in {}", open.run.name()));
        }
        let own = self.runs.iter().filter(|own| own.is_of_the_same_unit(run));
        let rulings = Vec::from_iter(own.map(|run| self.of_run(run)));
        let first_with = |standing| rulings.iter().find(|ruling| ruling.standing == standing);
        if let Some(open) = open.first() {
            let is_all_void = rulings.iter().all(|ruling| ruling.standing == Void);
            let reason = format!(
                "its failure in {} is void, but not cleared",
                open.run.name()
            );
            return Ruling::new(if is_all_void { Void } else { Untested }, reason);
        }
        let by_rank = [InDoubt, Passed, Released, Untested, Void];
        match by_rank.into_iter().find_map(first_with) {
            Some(ruling) => ruling.clone(),
            None => Ruling::new(Untested, "none of its tests stands".into()),
        }
    }

    /// The first run that passed or failed the unit which `run` tested, and is not void.
    pub fn first_decisive(&self, run: &RunFacts) -> Option<&RunFacts> {
        self.in_order().into_iter().find(|other| {
            other.void.is_none()
                && other.is_of_the_same_unit(run)
                && (other.has_failed() || other.has_passed())
        })
    }
}

impl Uncleared {
    pub fn causes(&self) -> String {
        if self.run.failures.is_empty() {
            "its limits".into()
        } else {
            Failure::list(&self.failures)
        }
    }

    /// Its main cause.
    pub fn for_the_tester(&self) -> Message {
        let kind = |failure: &Failure| match failure.cause {
            Cause::Limit(quantity) if quantity.bad() == Bad::Low => FailureKind::Low(quantity),
            Cause::Limit(quantity) => FailureKind::High(quantity),
            Cause::Finding(code) => FailureKind::Finding(code),
        };
        let kinds = Vec::from_iter(self.failures.iter().map(|own| (own.stage, kind(own))));
        let main = FailureKind::main_among(&kinds);
        main.map_or(Phrase::Fail.into(), |(kind, _)| kind.for_the_tester())
    }

    /// How a plan differs from the one that the unit failed. What it failed comes first.
    pub fn difference_of(&self, plan: &Plan) -> Option<String> {
        let mut changes = plan.changes_since(&self.run.plan);
        let has_failed = |quantity| {
            self.failures
                .iter()
                .any(|own| own.cause == Cause::Limit(quantity))
        };
        changes.sort_by_key(|change| {
            change
                .quantity
                .map_or(1, |own| if has_failed(own) { 0 } else { 2 })
        });
        let first = changes.first()?;
        Some(format!(
            "this test differs from that one in {}",
            first.words
        ))
    }

    pub fn remedy(&self) -> String {
        let plan = &self.run.plan;
        format!(
            "test it on new frames under the plan {}, revision {}, or have an engineer release it",
            plan.name,
            plan.revision()
        )
    }
}

impl std::fmt::Display for Uncleared {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "it failed for {} in {}", self.causes(), self.run.name())?;
        if let Some(release) = &self.run.release {
            let date = clock::to_minute(release.released_at);
            let (name, reason) = (&release.operator, &release.reason);
            write!(f, ". {name} released it on {date} UTC: {reason}")?;
        }
        Ok(())
    }
}

impl Ruling {
    /// `K1234 stands as FAILED: it failed in run 3f2a9c1e, on 2026-03-01 14:05 UTC`
    pub fn about_unit(&self, serial: &str) -> String {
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
    let reason = if other.follows(run) {
        format!("the unit was tested again in {name}: {}", other.word())
    } else {
        format!("the unit failed in {name}, and this test did not know of that")
    };
    Ruling {
        standing: Standing::Superseded,
        reason,
        superseded_by: Some(other.id.clone()),
    }
}

/// For a run that has not failed.
fn by_its_verdict(run: &RunFacts) -> Ruling {
    let (standing, what) = match run.verdict {
        _ if run.has_passed() => (Standing::Passed, "it passed"),
        Verdict::Pass if run.plan.is_pilot => {
            (Standing::Untested, "it was measured as a pilot unit")
        }
        Verdict::Pass => (Standing::Untested, "it was measured with no limits"),
        Verdict::Invalid => (Standing::Untested, "a measurement was invalid"),
        _ => (Standing::Untested, "the test was not finished"),
    };
    let mut reason = format!("{what} in {}", run.name());
    if let (Some(_), Some(release)) = (&run.doubt, &run.release) {
        reason += &format!("; a doubt about it was lifted: {}", release.reason);
    }
    Ruling::new(standing, reason)
}
