//! A run's main figures as tables.

use crate::exposure::Ei;
use crate::measure::Quantity;
use crate::qualify::Run;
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
                .chain([step.verdict().word()])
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
            quantity.label().into(),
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
