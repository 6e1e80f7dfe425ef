//! What another plan would have said of stored runs, in words and tables.

use crate::measure::Quantity;
use crate::qualify::Plan;
use crate::qualify::trial::{Tally, Trial};
use crate::stage::Stage;
use crate::text::{self, Table};

pub fn describe(trial: &Trial) -> String {
    let noun = if trial.simulated {
        "simulated run"
    } else {
        "run"
    };
    if trial.are_all_pilots {
        return of_pilots(trial, noun);
    }
    let [before, after] = [&trial.before, &trial.after].map(|tally| 100.0 * tally.pass_share);
    let mut parts = vec![format!(
        "{} on {}: yield {before:.1}% → {after:.1}% ({} points)",
        trial.plan,
        text::count(trial.runs, noun),
        text::signed(after - before, 1)
    )];

    let row = |name: &str, tally: &Tally| {
        let counts = [tally.pass, tally.fail, tally.invalid, tally.missing];
        std::iter::once(name.to_owned())
            .chain(counts.map(|count| count.to_string()))
            .collect()
    };
    let rows = [
        row("As stored", &trial.before),
        row("This plan", &trial.after),
    ];
    parts.push(Table::new(&["", ">Pass", ">Fail", ">Invalid", ">Missing"], rows).to_string());

    if !trial.missing.is_empty() {
        let rows = trial
            .missing
            .iter()
            .map(|(what, runs)| vec![what.clone(), runs.to_string()]);
        parts.push(Table::new(&["Missing, and so not met", ">Runs"], rows).to_string());
    }
    parts.push(changes(trial));
    parts.join("\n\n")
}

fn changes(trial: &Trial) -> String {
    if trial.changes.is_empty() {
        return "No verdict would change.".into();
    }
    let rows = trial.changes.iter().map(|change| {
        vec![
            change.serial.clone(),
            change.id.short(),
            change.before.to_string(),
            change.after.to_string(),
            change.reason.clone(),
        ]
    });
    Table::new(&["Serial", "Run", "Was", "Would be", "Why"], rows).to_string()
}

/// Pilot runs had no verdict, so there is nothing to compare with.
fn of_pilots(trial: &Trial, noun: &str) -> String {
    let runs = text::count(trial.runs, &noun.replace("run", "pilot run"));
    let mut lines = vec![format!(
        "{} would pass {} of {runs}.",
        trial.plan, trial.after.pass
    )];
    for change in &trial.changes {
        let verdict = change.after.to_string().to_uppercase();
        lines.push(format!("{} {verdict}: {}", change.serial, change.reason));
    }
    lines.join("\n")
}

/// A plan's limits on the figures of the rating.
pub fn main_limits(plan: &Plan) -> Table {
    const SHOWN: [Quantity; 3] = [
        Quantity::Sensitivity,
        Quantity::Clip,
        Quantity::RatingOffset,
    ];
    let row = |stage: Stage| {
        let limit = |quantity| match plan.limit(stage, quantity) {
            Some(limit) => limit.show(quantity),
            None => "no limit".into(),
        };
        [vec![stage.key()], SHOWN.map(limit).into()].concat()
    };
    let [first, second, third] = SHOWN.map(Quantity::label);
    Table::new(&[">EI", first, second, third], plan.charts().map(row))
}
