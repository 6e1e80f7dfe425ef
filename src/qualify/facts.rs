//! What is known of one run, as far as a unit's standing rests on it.

use std::collections::BTreeSet;
use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Failure, Plan, RunId, Verdict, is_the_same_name};
use crate::clock;

/// Where a run was made, and what it follows.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Lineage {
    /// The station itself, whatever name was typed. None in runs from before version 0.4.
    pub origin: Option<String>,
    /// The runs under its serial that the station knew of when it began. This alone orders runs.
    pub knew: BTreeSet<RunId>,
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

/// An engineer has lifted the doubt on a pass, or accepted a failure. On a reference camera's run,
/// it also ends that camera's record.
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

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RunFacts {
    pub id: RunId,
    pub serial: String,
    pub model: String,
    pub simulated: bool,
    pub station: String,
    pub started_at: Timestamp,
    pub verdict: Verdict,
    /// The verdict of its worst attempt. It is read only of a run that did not pass.
    pub worst_step: Option<Verdict>,
    #[serde(skip)]
    pub plan: Arc<Plan>,
    #[serde(default)]
    pub lineage: Lineage,
    /// What it failed. Where that was not read, every limit of its plan counts as failed.
    #[serde(default)]
    pub failures: BTreeSet<Failure>,
    /// Of some of its frames. They are read only where a run of the unit did not pass.
    #[serde(default)]
    pub digests: BTreeSet<String>,
    pub void: Option<Void>,
    pub doubt: Option<Doubt>,
    pub release: Option<Release>,
    /// The notes that were written while this was the unit's last run.
    pub notes: Vec<Note>,
}

impl RunFacts {
    /// The two have the same serial.
    pub(super) fn is_of_the_same_unit(&self, other: &Self) -> bool {
        self.simulated == other.simulated && is_the_same_name(&self.model, &other.model)
    }

    pub(super) fn follows(&self, other: &Self) -> bool {
        self.lineage.knew.contains(&other.id)
    }

    /// A failed step counts, even if its run was then aborted or became invalid.
    pub fn has_failed(&self) -> bool {
        self.verdict == Verdict::Fail || self.worst_step == Some(Verdict::Fail)
    }

    /// It passed against limits.
    pub(super) fn has_passed(&self) -> bool {
        self.verdict == Verdict::Pass && !self.plan.has_no_limits()
    }

    pub(super) fn is_in_doubt(&self) -> bool {
        self.doubt.is_some() && self.release.is_none()
    }

    /// The failures that none of these passes has tested again.
    pub(super) fn failures_left_by(&self, passes: &[&Self]) -> Vec<Failure> {
        if passes.iter().any(|pass| pass.plan == self.plan) {
            return Vec::new();
        }
        let mut failures = Vec::from_iter(self.failures.iter().copied());
        if failures.is_empty() {
            failures = Failure::from_every_limit(&self.plan);
        }
        let repeats = |failure: &Failure, pass: &Self| pass.plan.repeats(*failure, &self.plan);
        failures.retain(|failure| !passes.iter().any(|pass| repeats(failure, pass)));
        failures
    }

    pub fn word(&self) -> String {
        self.verdict.word_under(self.plan.is_pilot)
    }

    /// ` at Line 1`
    pub(super) fn place(&self) -> String {
        match self.station.as_str() {
            "" => String::new(),
            station => format!(" at {station}"),
        }
    }

    /// `run 3f2a9c1e at Line 1, on 2026-03-01 14:05 UTC`
    pub fn name(&self) -> String {
        let date = clock::to_minute(self.started_at);
        format!("run {}{}, on {date} UTC", self.id.short(), self.place())
    }

    /// Facts are only ever added, so two accounts of a run are joined by taking all of both.
    pub(super) fn add(&mut self, other: Self) {
        if self.verdict == Verdict::Aborted {
            self.verdict = other.verdict;
            self.simulated |= other.simulated;
            if self.worst_step != Some(Verdict::Fail) || other.verdict == Verdict::Pass {
                self.worst_step = other.worst_step;
            }
        }
        self.lineage.knew.extend(other.lineage.knew);
        self.failures.extend(other.failures);
        self.digests.extend(other.digests);
        self.void = self.void.take().or(other.void);
        self.doubt = self.doubt.take().or(other.doubt);
        self.release = self.release.take().or(other.release);
        for note in other.notes {
            if !self.notes.contains(&note) {
                self.notes.push(note);
            }
        }
    }
}
