//! A unit's story in words: its runs, what changed between them, and what was done about each.

use jiff::Timestamp;

use crate::clock;
use crate::measure::Quantity;
use crate::qualify::{Compliance, Run, RunFacts, Standing, Story};
use crate::store::UnitHistory;
use crate::text::{self, printable};

/// The most changed figures that a story lists.
const MOST_CHANGES: usize = 3;
/// The most changed limits. A plan that was learned anew changes all of its own.
const MOST_LIMITS: usize = 12;

/// How the unit stands, and then its runs, oldest first. Empty if it has none.
pub fn lines(history: &UnitHistory, serial: &str) -> Vec<String> {
    let story = &history.story;
    let Some(ruling) = story.ruling() else {
        return Vec::new();
    };
    let is_simulated = story.latest(|_| true).is_some_and(|run| run.simulated);
    let mark = if is_simulated { " (simulated)" } else { "" };
    let mut lines = vec![format!("{}{mark}.", ruling.about_unit(serial.trim()))];
    for open in story.all_open_failures() {
        lines.push(format!(
            "Open, as {}: {open}. {}",
            open.run.model,
            text::sentence(&open.remedy())
        ));
    }
    let untold = story.in_order().len() - history.latest.len();
    if untold > 0 {
        lines.push(format!(
            "{} left out here.",
            text::count(untold, "earlier run")
        ));
    }

    let mut before: Option<&Run> = None;
    for own in &history.latest {
        lines.extend([String::new(), heading(story, &own.facts)]);
        let mut details = Vec::new();
        if let Some(run) = &own.run {
            details.extend(run.reasons().iter().map(|reason| text::sentence(reason)));
            if let Some(before) = before {
                details.extend(changes(before, run));
                details.extend(changed_limits(before, run));
            }
            if !run.steps.is_empty() {
                before = Some(run);
            }
        }
        details.extend(events(&own.facts, &own.issued));
        lines.extend(details.iter().map(|detail| format!("  {detail}")));
    }
    lines.iter().map(|line| printable(line)).collect()
}

fn heading(story: &Story, run: &RunFacts) -> String {
    let standing = story.of_run(run).standing;
    let mut marks: Vec<_> = (!standing.holds() || standing == Standing::Released)
        .then(|| standing.to_string())
        .into_iter()
        .collect();
    if run.simulated {
        marks.push("simulated".into());
    }
    let marks: String = marks.iter().map(|mark| format!(" ({mark})")).collect();
    let revision = run.plan.revision();
    format!(
        "{} in {}, plan revision {revision}{marks}",
        run.word(),
        run.name()
    )
}

/// What was done after a run, in the order of its dates.
fn events(run: &RunFacts, issues: &[Timestamp]) -> Vec<String> {
    let by = |operator: &str| match operator {
        "" => String::new(),
        name => format!(" by {name}"),
    };
    let mut events = Vec::new();
    if let Some(&first) = issues.first() {
        let what = match issues.len() {
            1 => "A certificate or an export was issued".into(),
            count => format!("The first of {count} certificates or exports was issued"),
        };
        events.push((first, what));
    }
    if let Some(void) = &run.void {
        events.push((
            void.voided_at,
            format!("Voided{}: {}", by(&void.operator), void.reason),
        ));
    }
    if let Some(doubt) = &run.doubt {
        let run = doubt.reference.short();
        events.push((
            doubt.raised_at,
            format!("Put in doubt: the reference camera failed in run {run}"),
        ));
    }
    if let Some(release) = &run.release {
        events.push((
            release.released_at,
            format!("Released{}: {}", by(&release.operator), release.reason),
        ));
    }
    for note in &run.notes {
        events.push((
            note.noted_at,
            format!("Note{}: {}", by(&note.operator), note.text),
        ));
    }
    events.sort();
    let line = |(time, what)| format!("{}  {what}", clock::to_minute(time));
    events.into_iter().map(line).collect()
}

fn changes(before: &Run, run: &Run) -> Option<String> {
    let names = |run: &Run| {
        [
            ("firmware", run.unit.firmware.clone()),
            ("station", run.unit.station.clone()),
            ("operator", run.unit.operator.clone()),
            ("plan", run.plan.name.clone()),
            ("chart", run.chart.label()),
        ]
    };
    let shown = |name: String| if name.is_empty() { "none".into() } else { name };
    let mut changes = Vec::new();
    for ((what, old), (_, new)) in names(before).into_iter().zip(names(run)) {
        if old != new {
            changes.push(format!("{what} {} → {}", shown(old), shown(new)));
        }
    }
    for (name, new) in &run.unit.tags {
        let old = before.unit.tags.get(name).filter(|&old| old != new);
        changes.extend(old.map(|old| format!("{name} {old} → {new}")));
    }
    changes.extend(changed_figures(before, run));
    (!changes.is_empty()).then(|| format!("Changed: {}.", changes.join("; ")))
}

/// What changed between the revisions of two runs' plans. What the earlier run failed comes first.
fn changed_limits(before: &Run, run: &Run) -> Vec<String> {
    let failed = before
        .checks()
        .filter(|(_, check)| check.outcome == Compliance::Fail);
    let failed = Vec::from_iter(failed.map(|(_, check)| check.quantity));
    let mut changes = run.plan.changes_since(&before.plan);
    changes.sort_by_key(|change| !change.quantity.is_some_and(|own| failed.contains(&own)));
    let untold = changes.len().saturating_sub(MOST_LIMITS);
    let told = changes.iter().take(MOST_LIMITS);
    let mut lines =
        Vec::from_iter(told.map(|change| format!("The plan changed: {}", change.words)));
    lines.extend((untold > 0).then(|| format!("The plan has {untold} more changes.")));
    lines
}

/// The figures that changed by enough to matter, each at the step where it changed most.
fn changed_figures(before: &Run, run: &Run) -> Vec<String> {
    let greatest = |quantity: Quantity| {
        let mut moves = Vec::new();
        for step in run.all_results() {
            let stage = step.measurement.stage();
            let old = before
                .step_of(stage)
                .and_then(|old| old.measurement.figures[quantity]);
            if let (Some(old), Some(new)) = (old, step.measurement.figures[quantity]) {
                moves.push((old, new, stage));
            }
        }
        let size = |(old, new, _): &(f64, f64, _)| (new - old).abs();
        let most = moves
            .into_iter()
            .max_by(|a, b| size(a).total_cmp(&size(b)))?;
        let (old, new, stage) = most;
        let [old, new] = [old, new].map(|value| quantity.show(Some(value)));
        (size(&most) > quantity.least_change())
            .then(|| format!("{} {old} → {new} {}", quantity.label(), stage.at()))
    };
    Quantity::tracked()
        .filter_map(greatest)
        .take(MOST_CHANGES)
        .collect()
}
