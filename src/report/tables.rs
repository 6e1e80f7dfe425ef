//! A run's main figures as tables.

use crate::measure::{Quantity, QuantityGroup, SensorMap};
use crate::qualify::{Compliance, Run, Step};
use crate::stage::Stage;
use crate::text::{self, Table};

/// A row for every EI of the plan, measured or not.
pub fn ratings(run: &Run) -> Table {
    let row = |stage: Stage| {
        let name = stage.mode.before(format!("EI{}", stage.ei));
        match run.step_of(stage) {
            Some(step) => {
                let measurement = &step.measurement;
                let figures = [
                    Quantity::Clip,
                    Quantity::Sensitivity,
                    Quantity::DynamicRange,
                    Quantity::RatingOffset,
                ];
                let rating = measurement.rating().unwrap_or(name);
                std::iter::once(rating)
                    .chain(figures.map(|quantity| measurement.with_uncertainty(quantity)))
                    .chain([step.verdict().word_under(run.plan.is_pilot)])
                    .collect()
            }
            None => [&name, "–", "–", "–", "–", "not taken"]
                .map(String::from)
                .into(),
        }
    };
    let head = [
        "Rating",
        ">Clip C",
        ">Sensitivity S",
        ">Dynamic range",
        ">Rating offset",
        "Result",
    ];
    Table::new(&head, run.plan.charts().map(row))
}

/// A column for each EI and each scene. A figure outside its limit is marked, and so is its row.
pub fn health(run: &Run) -> Table {
    let is_measured = |quantity: &Quantity| {
        let mut steps = run.all_results();
        steps.any(|step| step.measurement.figures[*quantity].is_some())
    };
    let mut rows: Vec<Vec<String>> = health_quantities()
        .filter(is_measured)
        .map(|quantity| health_row(run, quantity))
        .collect();
    if run
        .all_results()
        .any(|step| step.measurement.sensor.is_some())
    {
        rows.push(share_row(run, "Sensor examined, %", |map| {
            map.examined_share
        }));
        rows.push(share_row(run, "Sensor seen lit, %", |map| {
            Some(map.lit_share)
        }));
    }

    let heading = |step: &Step| format!(">{}", step.measurement.stage().heading());
    let steps: Vec<String> = run.all_results().map(heading).collect();
    let mut head = vec!["Health"];
    head.extend(steps.iter().map(String::as_str));
    head.push("Result");
    Table::new(&head, rows)
}

fn health_row(run: &Run, quantity: Quantity) -> Vec<String> {
    let mut row = vec![quantity.heading()];
    for step in run.all_results() {
        let mark = if step.fails(quantity) { "✗ " } else { "" };
        let figure = quantity.show(step.measurement.figures[quantity]);
        row.push(format!("{mark}{figure}"));
    }
    let checks = || run.checks().filter(|(_, check)| check.quantity == quantity);
    let invalid = checks()
        .filter(|(_, check)| check.outcome == Compliance::Invalid)
        .count();
    let result = if run.all_results().any(|step| step.fails(quantity)) {
        "FAIL"
    } else if checks().count() == 0 {
        "no limit"
    } else if invalid == checks().count() {
        "–"
    } else if invalid > 0 {
        "INVALID"
    } else {
        "pass"
    };
    row.push(result.into());
    row
}

/// A share of the sensor in each step, which has no result.
fn share_row(run: &Run, label: &str, share: fn(&SensorMap) -> Option<f64>) -> Vec<String> {
    let mut row = vec![label.into()];
    for step in run.all_results() {
        let share = step.measurement.sensor.as_ref().and_then(share);
        row.push(text::figure(share.map(|share| 100.0 * share), 0));
    }
    row.push(String::new());
    row
}

/// The quantities in the table of health.
pub fn health_quantities() -> impl Iterator<Item = Quantity> {
    Quantity::in_group(QuantityGroup::Health).chain([Quantity::Dsnu, Quantity::Prnu])
}

/// Two runs side by side at one step.
pub fn comparison(run: &Run, other: &Run, stage: Stage) -> Table {
    let row = |quantity: Quantity| {
        let [own, theirs] = [run, other].map(|run| {
            run.step_of(stage)
                .and_then(|step| step.measurement.figures[quantity])
        });
        let difference = own.zip(theirs).map_or("–".into(), |(own, theirs)| {
            text::signed(own - theirs, quantity.places())
        });
        vec![
            quantity.short_heading(),
            quantity.show(own),
            quantity.show(theirs),
            difference,
        ]
    };
    Table::new(
        &[&stage.heading(), ">This run", ">Marked run", ">Difference"],
        Quantity::tracked().map(row),
    )
}
