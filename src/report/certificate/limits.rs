//! The certificate's one table of limits.

use crate::measure::Quantity;
use crate::numeric;
use crate::qualify::{Check, Compliance, Run};
use crate::report::tables::health_quantities;
use crate::stage::Stage;
use crate::text::{self, Table};

/// One figure at one step.
struct Reading<'a> {
    stage: Stage,
    quantity: Quantity,
    value: Option<f64>,
    uncertainty: Option<f64>,
    /// None where it has no limit.
    check: Option<&'a Check>,
}

/// Failures come first. The steps that passed the same limit share a row, and so do those of a figure of
/// health that has none.
pub fn table(run: &Run) -> Table {
    let mut rows: Vec<Vec<Reading>> = Vec::new();
    for reading in Quantity::all().flat_map(|quantity| readings(run, quantity)) {
        match rows
            .iter_mut()
            .find(|row| row[0].shares_a_row_with(&reading))
        {
            Some(row) => row.push(reading),
            None => rows.push(vec![reading]),
        }
    }
    rows.sort_by_key(|row| match row[0].outcome() {
        Some(Compliance::Fail) => 0,
        Some(Compliance::Invalid) => 1,
        Some(Compliance::Marginal) => 2,
        Some(Compliance::Pass) => 3,
        None => 4,
    });
    let head = ["Quantity", "Step", ">Value", ">± 95%", "Limit", "Result"];
    Table::new(&head, rows.iter().map(|row| cells(run, row)))
}

fn readings(run: &Run, quantity: Quantity) -> Vec<Reading<'_>> {
    let mut readings = Vec::new();
    for step in run.all_results() {
        let own = &step.measurement;
        let check = step.checks.iter().find(|check| check.quantity == quantity);
        let is_shown = match check {
            Some(check) => !quantity.is_of_the_format() || check.is_notable(),
            None => {
                own.figures[quantity].is_some() && health_quantities().any(|own| own == quantity)
            }
        };
        readings.extend(is_shown.then(|| Reading {
            stage: own.stage(),
            quantity,
            value: check.map_or(own.figures[quantity], |check| check.value),
            uncertainty: own.uncertainty[quantity],
            check,
        }));
    }
    readings
}

impl Reading<'_> {
    fn outcome(&self) -> Option<Compliance> {
        self.check.map(|check| check.outcome)
    }

    fn shares_a_row_with(&self, other: &Self) -> bool {
        let kind = |own: &Self| {
            let limit = own.check.map(|check| check.limit);
            (own.quantity, own.outcome(), limit, own.value.is_some())
        };
        let stands_alone = matches!(
            self.outcome(),
            Some(Compliance::Fail | Compliance::Marginal)
        );
        !stands_alone && kind(self) == kind(other)
    }
}

fn cells(run: &Run, row: &[Reading]) -> Vec<String> {
    let Reading {
        quantity, check, ..
    } = row[0];
    let (least, greatest) = numeric::extent(row.iter().filter_map(|own| own.value));
    let shown = |value: f64| quantity.show(value.is_finite().then_some(value));
    let mut values = vec![shown(least), shown(greatest)];
    values.dedup();
    let widest = row
        .iter()
        .filter_map(|own| own.uncertainty)
        .reduce(f64::max);
    vec![
        quantity.heading(),
        steps(run, &Vec::from_iter(row.iter().map(|own| own.stage))),
        values.join(" to "),
        text::figure(widest, quantity.places()),
        check.map_or("none".into(), |check| check.limit.show(quantity)),
        check.map_or("–".into(), Check::result),
    ]
}

fn steps(run: &Run, stages: &[Stage]) -> String {
    let mut names = Vec::from_iter(stages.iter().map(|stage| stage.heading()));
    let charts = run.plan.steps.len();
    if charts > 1 && run.plan.charts().all(|stage| stages.contains(&stage)) {
        names.splice(..charts, ["Every EI".into()]);
    }
    names.join(", ")
}
