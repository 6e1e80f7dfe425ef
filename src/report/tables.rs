//! A run's main figures as tables.

use crate::exposure::Ei;
use crate::measure::{Quantity, QuantityGroup, SensorMap};
use crate::qualify::{Compliance, Run, Step};
use crate::text::{self, Table};

/// A row for every EI of the plan, measured or not.
pub fn ratings(run: &Run) -> Table {
    let row = |ei| match run.step(ei) {
        Some(step) => {
            let measurement = &step.measurement;
            let figures = [
                Quantity::Clip,
                Quantity::Sensitivity,
                Quantity::DynamicRange,
                Quantity::RatingOffset,
            ];
            let rating = measurement.rating().unwrap_or(format!("EI{ei}"));
            std::iter::once(rating)
                .chain(figures.map(|quantity| measurement.with_uncertainty(quantity)))
                .chain([step.verdict().word_under(run.plan.is_pilot)])
                .collect()
        }
        None => [&format!("EI{ei}"), "–", "–", "–", "–", "not taken"]
            .map(String::from)
            .into(),
    };
    let head = [
        "Rating",
        ">Clip C",
        ">Sensitivity S",
        ">Dynamic range",
        ">Rating offset",
        "Result",
    ];
    Table::new(&head, run.plan.steps.iter().map(|step| row(step.ei)))
}

/// A column for each EI and each scene. A figure outside its limit is marked, and so is its row.
pub fn health(run: &Run) -> Table {
    let mut rows = Vec::new();
    for quantity in health_quantities() {
        if run
            .all_results()
            .all(|step| step.measurement.figures[quantity].is_none())
        {
            continue;
        }
        let mut row = vec![quantity.heading()];
        for step in run.all_results() {
            let mark = if step.fails(quantity) { "✗ " } else { "" };
            row.push(format!(
                "{mark}{}",
                quantity.show(step.measurement.figures[quantity])
            ));
        }
        let checks = || run.checks().filter(|(_, check)| check.quantity == quantity);
        let is_all = |standing| checks().all(|(_, check)| check.outcome == standing);
        let result = if run.all_results().any(|step| step.fails(quantity)) {
            "FAIL"
        } else if checks().next().is_none() {
            "no limit"
        } else if is_all(Compliance::Invalid) {
            "–"
        } else if checks().any(|(_, check)| check.outcome == Compliance::Invalid) {
            "INVALID"
        } else {
            "pass"
        };
        row.push(result.into());
        rows.push(row);
    }
    let shares = |label: &str, share: fn(&SensorMap) -> Option<f64>| {
        let of_step = |step: &Step| {
            let share = step.measurement.sensor.as_ref().and_then(share);
            text::figure(share.map(|share| 100.0 * share), 0)
        };
        let cells = run.all_results().map(of_step);
        [label.into()]
            .into_iter()
            .chain(cells)
            .chain([String::new()])
            .collect::<Vec<_>>()
    };
    if run
        .all_results()
        .any(|step| step.measurement.sensor.is_some())
    {
        rows.push(shares("Sensor examined, %", |map| map.examined_share));
        rows.push(shares("Sensor seen lit, %", |map| Some(map.lit_share)));
    }

    let heading = |step: &Step| match step.measurement.stage() {
        stage if stage.is_chart() => format!(">{stage}"),
        stage => format!(">{}", text::capitalised(&stage.key())),
    };
    let steps: Vec<String> = run.all_results().map(heading).collect();
    let mut head = vec!["Health"];
    head.extend(steps.iter().map(String::as_str));
    head.push("Result");
    Table::new(&head, rows)
}

/// The quantities in the table of health.
pub fn health_quantities() -> impl Iterator<Item = Quantity> {
    Quantity::in_group(QuantityGroup::Health).chain([Quantity::Dsnu, Quantity::Prnu])
}

/// Two runs side by side at one EI.
pub fn comparison(run: &Run, other: &Run, ei: Ei) -> Table {
    let row = |quantity: Quantity| {
        let [own, theirs] = [run, other].map(|run| {
            run.step(ei)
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
        &[
            &format!("EI {ei}"),
            ">This run",
            ">Marked run",
            ">Difference",
        ],
        Quantity::tracked().map(row),
    )
}
