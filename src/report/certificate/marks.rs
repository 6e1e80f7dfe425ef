//! What a certificate must say against its run.

use std::collections::BTreeSet;

use super::wording;
use crate::clock;
use crate::qualify::{Run, Standing, Verdict};

/// Each stamp with its explanation, the gravest first.
pub fn list(run: &Run) -> Vec<(&'static str, String)> {
    let mut marks = of_the_standing(run);
    let mut add = |stamp, why: &str| marks.push((stamp, why.into()));
    match run.verdict() {
        Verdict::Pass => {}
        Verdict::Fail => add("FAILED", "the unit is outside its limits"),
        Verdict::Invalid => add(
            "INVALID",
            "a measurement could not be trusted, so the unit was not judged",
        ),
        Verdict::Aborted => add(
            "ABORTED",
            "the test was not completed, so the unit was not judged",
        ),
    }
    if run.is_simulated() {
        add(
            "SIMULATED",
            "these figures come from a simulator, not from a camera",
        );
    }
    if run.has_nominal_chart() {
        add("NOMINAL CHART", "the chart's densities are not certified");
    }
    if run.has_altered_signal() {
        add(
            "ALTERED SIGNAL",
            "it was compressed or converted, which can flatter the noise",
        );
    }
    if run.plan.is_pilot {
        add(
            "PILOT RUN",
            "the unit was measured to learn its model's limits, and this is no certificate of \
             passing",
        );
    } else if run.plan.has_no_limits() {
        add("NO LIMITS", "the plan sets none, so no figure was judged");
    }
    let warnings: Vec<_> = run
        .other_warnings()
        .into_iter()
        .map(wording::meaning)
        .collect();
    if !warnings.is_empty() {
        marks.push(("WARNINGS", warnings.join("; ")));
    }
    marks
}

/// What has happened since the run.
fn of_the_standing(run: &Run) -> Vec<(&'static str, String)> {
    let mut marks = Vec::new();
    if let Some(void) = &run.void {
        let by = wording::stated(&void.operator, "an unnamed operator");
        let on = clock::to_minute(void.voided_at);
        marks.push((
            "VOID",
            format!("withdrawn on {on} UTC by {by}: {}", void.reason),
        ));
    }
    if let Some(rulings) = &run.rulings {
        let reason = rulings.run.reason.clone();
        match rulings.run.standing {
            Standing::InDoubt => marks.push(("IN DOUBT", reason)),
            Standing::Superseded => marks.push(("SUPERSEDED", reason)),
            Standing::Held => marks.push(("HELD", reason)),
            _ => {}
        }
    }
    // A unit may have failed for the same thing several times.
    let mut told = BTreeSet::new();
    for accepted in run.accepted_failures() {
        if told.insert(accepted.causes()) {
            marks.push(("RELEASED", accepted.to_string()));
        }
    }
    marks
}
