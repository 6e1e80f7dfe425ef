//! A run as rows, which is how it is saved, merged and sent. Adding a copy twice changes nothing.

use serde::Serialize;

use super::Store;
use super::sql::{Sql, Value, marks};
use crate::error::Result;

/// Without the keys, which differ between databases. Runs are matched by their id, which is first.
const RUN_COLUMNS: &str = "id, serial, serial_folded, model, firmware, operator, station, \
    started_at, software, \
     source, simulated, planned_steps";

/// Each table that holds a part of a run, and its other columns.
const PARTS: [(&str, &str); 13] = [
    (
        "steps",
        "number, ei, taken_at, verdict, simulated, checks, measurement, overlay",
    ),
    ("lineages", "origin, knew"),
    ("kept_frames", "number, sha256"),
    ("tags", "name, value"),
    ("captures", "digest"),
    ("findings", "code, severity"),
    (
        "outcomes",
        "verdict, simulated, finished_at, reason, figures, causes",
    ),
    ("voids", "reason, operator, voided_at"),
    ("issues", "sha256, issued_at"),
    ("times", "clock, taken, earliest, latest"),
    ("doubts", "reference, raised_at"),
    ("releases", "reason, operator, released_at"),
    ("notes", "text, operator, noted_at"),
];

type Rows = Vec<Vec<Value>>;

pub struct RunCopy {
    pub run: Vec<Value>,
    pub chart: String,
    pub plan: String,
    /// In the order of [`PARTS`].
    pub parts: [Rows; PARTS.len()],
}

impl RunCopy {
    /// Adds a row of one of the [`PARTS`], with its columns in their order there.
    pub fn add(&mut self, table: &str, row: Vec<Value>) {
        let part = PARTS.iter().position(|(name, _)| *name == table);
        self.parts[part.expect("it is one of the parts")].push(row);
    }
}

/// What a database gained.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Added {
    pub runs: u64,
    pub steps: u64,
    pub verdicts: u64,
    pub voids: u64,
}

impl std::fmt::Display for Added {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let counts = [
            (self.runs, "run"),
            (self.steps, "step"),
            (self.verdicts, "verdict"),
            (self.voids, "void"),
        ];
        f.write_str(
            &counts
                .map(|(count, noun)| crate::text::count(count as usize, noun))
                .join(", "),
        )
    }
}

impl Store {
    pub(super) fn copy_of_run(&mut self, key: i64) -> Result<RunCopy> {
        let query = format!(
            "SELECT c.text AS chart, p.text AS plan, {RUN_COLUMNS} FROM runs r JOIN snapshots c \
             ON c.key = r.chart JOIN snapshots p ON p.key = r.plan WHERE r.key = ?"
        );
        let row = self.row(Sql::new(query).bind(key))?;
        let row = row.ok_or_else(|| self.place.refusal("a run lacks its chart or its plan"))?;
        let mut parts: [Rows; PARTS.len()] = Default::default();
        for (rows, (table, columns)) in parts.iter_mut().zip(PARTS) {
            let query = Sql::new(format!("SELECT {columns} FROM {table} WHERE run = ?")).bind(key);
            *rows = self.all(query, |row| Ok(row.values))?;
        }
        Ok(RunCopy {
            chart: row.text("chart")?.into(),
            plan: row.text("plan")?.into(),
            run: row.values[2..].to_vec(),
            parts,
        })
    }

    /// Adds whatever of a copy is not here yet. The caller holds a transaction.
    pub(super) fn accept(&mut self, copy: RunCopy, added: &mut Added) -> Result<()> {
        let find = Sql::new("SELECT key FROM runs WHERE id = ?").bind(copy.run[0].clone());
        if self.row(find.clone())?.is_none() {
            let mut values = copy.run;
            for text in [copy.chart, copy.plan] {
                values.push(self.snapshot(&text)?.into());
            }
            added.runs += self.insert("runs", &format!("{RUN_COLUMNS}, chart, plan"), values)?;
        }
        let key = self.number(find)?;

        for (rows, (table, columns)) in copy.parts.into_iter().zip(PARTS) {
            for mut values in rows {
                values.push(key.into());
                let count = self.insert(table, &format!("{columns}, run"), values)?;
                match table {
                    "steps" => added.steps += count,
                    "outcomes" => added.verdicts += count,
                    "voids" => added.voids += count,
                    _ => {}
                }
            }
        }
        Ok(())
    }

    /// Returns 0 if the row was there already.
    pub(super) fn insert(&mut self, table: &str, columns: &str, values: Vec<Value>) -> Result<u64> {
        let text = format!(
            "INSERT INTO {table} ({columns}) VALUES ({}) ON CONFLICT DO NOTHING",
            marks(values.len())
        );
        self.change(Sql { text, values })
    }
}
