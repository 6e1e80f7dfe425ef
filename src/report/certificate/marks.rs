//! What a certificate must say against its run.

use super::wording;
use crate::clock;
use crate::qualify::{Run, Standing, Verdict};

/// Each stamp with its explanation, the gravest first.
pub fn of(run: &Run) -> Vec<(&'static str, String)> {
    let mut marks = of_the_standing(run);
    let is_pilot = run.plan.is_pilot;
    let verdict = run.verdict();
    let possible = [
        (
            verdict == Verdict::Fail,
            "FAILED",
            "the unit is outside its limits",
        ),
        (
            verdict == Verdict::Invalid,
            "INVALID",
            "a measurement could not be trusted, so the unit was not judged",
        ),
        (
            verdict == Verdict::Aborted,
            "ABORTED",
            "the test was not completed, so the unit was not judged",
        ),
        (
            run.is_simulated(),
            "SIMULATED",
            "these figures come from a simulator, not from a camera",
        ),
        (
            run.has_nominal_chart(),
            "NOMINAL CHART",
            "the chart's densities are not certified",
        ),
        (
            run.has_altered_signal(),
            "ALTERED SIGNAL",
            "it was compressed or converted, which can flatter the noise",
        ),
        (
            is_pilot,
            "PILOT RUN",
            "the unit was measured to learn its model's limits, and this is no certificate of \
             passing",
        ),
        (
            run.plan.has_no_limits() && !is_pilot,
            "NO LIMITS",
            "the plan sets none, so no figure was judged",
        ),
    ];
    for (applies, stamp, why) in possible {
        if applies {
            marks.push((stamp, why.into()));
        }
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
            _ => {}
        }
    }
    marks
}
