//! Lists of runs, a row for each: as a table, and as CSV.

use std::collections::BTreeSet;

use super::export::{csv, names, number};
use crate::clock;
use crate::error::Result;
use crate::measure::Quantity;
use crate::qualify::Standing;
use crate::stage::Stage;
use crate::store::Listing;
use crate::text::{self, Table, csv_cell};

/// The marks that screens give a colour to.
pub const WARNED: &str = "warnings";
pub const IN_DOUBT: &str = "IN DOUBT";
pub const HELD: &str = "HELD";
pub const SUPERSEDED: &str = "superseded";

/// The columns that follow a run's own.
#[derive(Default)]
pub struct CsvColumns {
    /// Each is headed as `ei800_clip_stops`.
    pub figures: BTreeSet<(Stage, Quantity)>,
    /// Each is headed as `tag_lot`.
    pub tags: BTreeSet<String>,
}

impl CsvColumns {
    pub fn head(&self) -> Result<Vec<u8>> {
        let mut head = names(
            "id serial verdict model station operator started_at reason finished simulated voided \
             warnings firmware chart chart_serial plan standing unit_standing pilot frames_kept \
             notes failed_figure failed_mode failed_ei failed_value failed_min failed_max",
        );
        head.extend(self.tags.iter().map(|name| format!("tag_{name}")));
        let heading =
            |(stage, quantity): &(Stage, Quantity)| format!("{}_{quantity}", stage.identifier());
        head.extend(self.figures.iter().map(heading));
        csv([head])
    }

    pub fn rows(&self, runs: &[Listing]) -> Result<Vec<u8>> {
        csv(runs.iter().map(|run| self.row(run)))
    }

    fn row(&self, run: &Listing) -> Vec<String> {
        let notes = Vec::from_iter(run.notes.iter().map(|note| note.text.as_str()));
        let cells: [&dyn ToString; _] = [
            &run.id.0,
            &run.serial,
            &run.verdict,
            &run.model,
            &run.station,
            &run.operator,
            &run.started_at,
            &run.reason,
            &run.finished,
            &run.simulated,
            &run.voided,
            &run.warnings.join(" "),
            &run.firmware,
            &run.chart,
            &run.chart_serial.as_deref().unwrap_or_default(),
            &run.plan,
            &run.standing.key(),
            &run.unit_standing.key(),
            &run.pilot,
            &run.frames_kept,
            &notes.join("; "),
        ];
        let mut row = Vec::from(cells.map(|cell| csv_cell(&cell.to_string())));
        row.extend(run.failed.map_or_else(Default::default, |(stage, check)| {
            let [value, min, max] = [check.value, check.limit.min, check.limit.max].map(number);
            [
                check.quantity.to_string(),
                csv_cell(stage.mode.name()),
                stage.ei.to_string(),
                value,
                min,
                max,
            ]
        }));
        for name in &self.tags {
            row.push(csv_cell(run.tags.get(name).map_or("", String::as_str)));
        }
        for (stage, quantity) in &self.figures {
            let summary = run.figures.iter().find(|(own, _)| own == stage);
            row.push(number(
                summary.and_then(|(_, summary)| summary.get(*quantity)),
            ));
        }
        row
    }
}

pub fn table(runs: &[Listing], longest_serial: usize) -> Table {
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
            text::shortened(&run.serial, longest_serial),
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
