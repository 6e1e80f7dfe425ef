//! The runs of a station's reference cameras, and the doubt that a failed one raises.
//!
//! Their order is that in which they were stored, whatever the station's clock said.

use jiff::Timestamp;
use serde::de::IgnoredAny;

use super::Store;
use super::sql::Sql;
use crate::clock;
use crate::error::Result;
use crate::exposure::Ei;
use crate::qualify::{Run, RunId, Verdict, normalised};

/// The runs `r` that passed or failed and are not void, with their outcomes `o`.
const DECIDED: &str = "
    FROM runs r JOIN outcomes o ON o.run = r.key
    WHERE o.verdict IN ('pass', 'fail') AND r.key NOT IN (SELECT run FROM voids)";

/// The reference cameras of one station, in its real runs or in its simulated ones.
#[derive(Clone, Copy)]
pub struct References<'a> {
    pub station: &'a str,
    pub serials: &'a [String],
    pub simulated: bool,
}

/// One that passed or failed, and is not void.
#[derive(Debug, Clone)]
pub struct ReferenceRun {
    pub id: RunId,
    pub serial: String,
    pub model: String,
    pub passed: bool,
    pub started_at: Timestamp,
    pub eis: Vec<Ei>,
    key: i64,
}

impl References<'_> {
    fn hold_the_run(self) -> Sql {
        Sql::among(
            "r.serial_folded",
            self.serials.iter().map(|serial| normalised(serial)),
        )
    }
}

impl Store {
    fn decided_at(&self, references: References) -> Sql {
        Sql::new(DECIDED)
            .and(Sql::new("o.simulated = ?").bind(references.simulated))
            .and(self.is_named("r.station", references.station))
    }

    /// The latest first.
    pub fn reference_runs(&mut self, references: References) -> Result<Vec<ReferenceRun>> {
        let query =
            Sql::new("SELECT r.key, r.id, r.serial, r.model, r.started_at, o.verdict, o.figures")
                .then(self.decided_at(references))
                .and(references.hold_the_run())
                // The sum keeps the search on the index of serials.
                .then("ORDER BY r.key + 0 DESC");
        self.all(query, |row| {
            let steps: Vec<(Ei, IgnoredAny)> = row.json("figures")?;
            Ok(ReferenceRun {
                id: RunId(row.text("id")?.into()),
                serial: row.text("serial")?.into(),
                model: row.text("model")?.into(),
                passed: row.parsed::<Verdict>("verdict")? == Verdict::Pass,
                started_at: row.parsed("started_at")?,
                eis: steps.into_iter().map(|(ei, _)| ei).collect(),
                key: row.number("key")?,
            })
        })
    }

    /// The runs of other units that follow a reference run, or all of them.
    fn decided_after(&self, references: References, run: Option<&ReferenceRun>) -> Sql {
        self.decided_at(references)
            .and(Sql::new("r.key > ? AND NOT").bind(run.map_or(i64::MIN, |run| run.key)))
            .then(references.hold_the_run())
    }

    /// The serial of each of those runs, oldest first.
    pub fn serials_after(
        &mut self,
        references: References,
        run: Option<&ReferenceRun>,
    ) -> Result<Vec<String>> {
        let query = Sql::new("SELECT r.serial").then(self.decided_after(references, run));
        self.all(query.then("ORDER BY r.key"), |row| {
            Ok(row.text("serial")?.into())
        })
    }

    /// If the latest reference run failed, puts every pass since the last good one in doubt.
    /// Repeating it changes nothing.
    pub fn raise_doubts(&mut self, references: References) -> Result<()> {
        let runs = self.reference_runs(references)?;
        let Some(failed) = runs.first().filter(|run| !run.passed) else {
            return Ok(());
        };
        let last_good = runs.iter().find(|run| run.passed);
        let insert = Sql::new("INSERT INTO doubts SELECT r.key, ?, ?")
            .bind(failed.id.0.as_str())
            .bind(clock::sortable(clock::now()))
            .then(self.decided_after(references, last_good))
            .and("o.verdict = 'pass' ON CONFLICT DO NOTHING");
        self.change(insert).map(drop)
    }

    /// Saves a reference camera's run and the doubts that it raises, both or neither.
    pub fn save_reference(&mut self, run: &Run, references: References) -> Result<()> {
        self.writing(|store| {
            store.save(run)?;
            store.raise_doubts(references)
        })
    }
}
