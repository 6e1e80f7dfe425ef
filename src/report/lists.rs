//! Lists of runs, a row for each: as a table, and as CSV.

use std::collections::BTreeSet;

use super::export::{csv, names, number};
use crate::clock;
use crate::error::Result;
use crate::measure::Quantity;
use crate::qualify::Standing;
use crate::stage::Stage;
use crate::store::Listing;
use crate::text::{Table, csv_cell};

/// The marks that screens give a colour to.
pub const WARNED: &str = "warnings";
pub const IN_DOUBT: &str = "IN DOUBT";
pub const HELD: &str = "HELD";
pub const SUPERSEDED: &str = "superseded";

/// The run's own columns, and then each figure at each of these steps, as `ei800_clip_stops`.
pub fn csv_head(charts: &BTreeSet<Stage>) -> Result<Vec<u8>> {
    let mut head = names(
        "id serial verdict model station operator started_at reason finished simulated voided \
         warnings firmware chart chart_serial plan",
    );
    for stage in charts {
        head.extend(
            Quantity::tracked().map(|quantity| format!("{}_{quantity}", stage.identifier())),
        );
    }
    head.extend(names(
        "standing unit_standing pilot failed_figure failed_ei failed_value \
        failed_min failed_max notes failed_mode frames_kept",
    ));
    csv([head])
}

pub fn csv_rows(runs: &[Listing], charts: &BTreeSet<Stage>) -> Result<Vec<u8>> {
    csv(runs.iter().map(|run| csv_row(run, charts)))
}

fn csv_row(run: &Listing, charts: &BTreeSet<Stage>) -> Vec<String> {
    let texts = [
        &run.id.0,
        &run.serial,
        &run.verdict.to_string(),
        &run.model,
        &run.station,
        &run.operator,
        &run.started_at.to_string(),
        &run.reason,
    ];
    let mut row = Vec::from(texts.map(|text| csv_cell(text)));
    row.extend([run.finished, run.simulated, run.voided].map(|flag| flag.to_string()));
    let chart_serial = run.chart_serial.clone().unwrap_or_default();
    row.extend(
        [
            &run.warnings.join(" "),
            &run.firmware,
            &run.chart,
            &chart_serial,
            &run.plan,
        ]
        .map(|text| csv_cell(text)),
    );
    for stage in charts {
        let summary = run.figures.iter().find(|(own, _)| own == stage);
        row.extend(
            Quantity::tracked()
                .map(|quantity| number(summary.and_then(|(_, summary)| summary.get(quantity)))),
        );
    }
    row.extend([run.standing, run.unit_standing].map(Standing::key));
    row.push(run.pilot.to_string());
    row.extend(match &run.failed {
        Some((stage, check)) => {
            let [value, min, max] = [check.value, check.limit.min, check.limit.max].map(number);
            [
                check.quantity.to_string(),
                stage.ei.to_string(),
                value,
                min,
                max,
            ]
        }
        None => Default::default(),
    });
    let notes: Vec<_> = run.notes.iter().map(|note| note.text.as_str()).collect();
    row.push(csv_cell(&notes.join("; ")));
    let mode = run.failed.map(|(stage, _)| stage.mode).unwrap_or_default();
    row.extend([csv_cell(mode.name()), run.frames_kept.to_string()]);
    row
}

pub fn table(runs: &[Listing]) -> Table {
    let row = |run: &Listing| {
        let marks = [
            (run.voided, "VOID"),
            (run.standing == Standing::InDoubt, IN_DOUBT),
            (run.standing == Standing::Held, HELD),
            (run.standing == Standing::Released, "released"),
            (run.standing == Standing::Superseded, SUPERSEDED),
            (!run.warnings.is_empty(), WARNED),
            (run.simulated, "simulated"),
            (!run.finished, "unfinished"),
            (run.frames_kept, "frames"),
        ];
        let marks: Vec<&str> = marks
            .into_iter()
            .filter_map(|(is_set, mark)| is_set.then_some(mark))
            .collect();
        vec![
            clock::to_minute(run.started_at),
            run.serial.clone(),
            run.verdict.word_under(run.pilot),
            marks.join(", "),
            run.model.clone(),
            run.station.clone(),
            run.operator.clone(),
            run.id.short(),
        ]
    };
    let head = [
        "Started (UTC)",
        "Serial",
        "Verdict",
        "Marks",
        "Model",
        "Station",
        "Operator",
        "Run",
    ];
    Table::new(&head, runs.iter().map(row))
}
