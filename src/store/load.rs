//! Reading one run back, whole.

use super::Store;
use super::history::IS_SIMULATED;
use super::sql::{Row, Sql, Value};
use crate::error::{Error, Result};
use crate::measure::Measurement;
use crate::qualify::{Outcome, Run, RunId, Step, Unit, Void, folded};

/// Fewer characters of an id could as well be a mistyped serial.
const MIN_ID_PREFIX: usize = 8;

const RUN: &str = "
    SELECT r.*, o.verdict, o.reason, o.finished_at,
        (SELECT later.id FROM runs later JOIN outcomes lo ON lo.run = later.key
         WHERE later.serial_folded = r.serial_folded AND later.model = r.model
           AND later.started_at > r.started_at AND lo.verdict <> 'aborted'
           AND lo.simulated = coalesce(o.simulated, r.simulated)
           AND NOT EXISTS (SELECT 1 FROM voids WHERE run = later.key)
         ORDER BY later.started_at DESC LIMIT 1) AS superseded_by
    FROM runs r LEFT JOIN outcomes o ON o.run = r.key
    WHERE r.id = ?";

impl Store {
    /// The run that a user means: by its id, as a serial's latest, or by the start of its id.
    pub fn find(&mut self, name: &str) -> Result<RunId> {
        let name = name.trim();
        let latest = format!(
            "
            SELECT r.id FROM runs r LEFT JOIN outcomes o ON o.run = r.key
            WHERE r.serial_folded = ?
            ORDER BY {IS_SIMULATED}, EXISTS (SELECT 1 FROM voids WHERE run = r.key),
                r.started_at DESC, r.key DESC
            LIMIT 1"
        );
        let mut queries = vec![
            Sql::new("SELECT id FROM runs WHERE id = ?").bind(name),
            Sql::new(latest).bind(folded(name)),
        ];
        if name.len() >= MIN_ID_PREFIX {
            let start = name.to_lowercase();
            let by_start = Sql::new("SELECT id FROM runs WHERE id >= ? AND id < ? LIMIT 2");
            queries.push(by_start.bind(start.as_str()).bind(format!("{start}~")));
        }
        for query in queries {
            match self.rows(query)?.as_slice() {
                [] => {}
                [only] => return Ok(RunId(only.text("id").into())),
                _ => {
                    return Err(Error::Usage(format!(
                        "several runs start with {name}: give more of the id"
                    )));
                }
            }
        }
        Err(Error::Usage(format!(
            "{} has no run or serial {name}; `sensito history` lists them",
            self.place
        )))
    }

    pub fn load(&mut self, id: &RunId) -> Result<Run> {
        self.reading(|store| {
            let row = store.row(Sql::new(RUN).bind(id.0.as_str()))?;
            let row = row.ok_or_else(|| store.place.refusal(format!("it has no run {}", id.0)))?;
            let of_the_run = |query: &str| Sql::new(query).bind(row.number("key"));
            let text = |column| row.text(column).to_owned();
            let (started_at, outcome) = row
                .parsed("started_at")
                .and_then(|started_at| Ok((started_at, outcome(&row)?)))
                .map_err(|cause| store.place.refusal(cause))?;
            Ok(Run {
                id: id.clone(),
                unit: Unit {
                    serial: text("serial"),
                    firmware: text("firmware"),
                    operator: text("operator"),
                    station: text("station"),
                    source: text("source"),
                    simulated: row.flag("simulated"),
                },
                started_at,
                software: text("software"),
                chart: store.chart(row.number("chart"))?,
                plan: store.plan(row.number("plan"))?,
                steps: store.all(
                    of_the_run("SELECT * FROM steps WHERE run = ? ORDER BY number"),
                    step,
                )?,
                outcome,
                void: store
                    .all(of_the_run("SELECT * FROM voids WHERE run = ?"), |row| {
                        void(&row)
                    })?
                    .pop(),
                superseded_by: row
                    .has("superseded_by")
                    .then(|| RunId(text("superseded_by"))),
            })
        })
    }

    /// Another unit, with a run that is not void, that was measured on the same frames.
    pub fn other_unit_with(
        &mut self,
        measurement: &Measurement,
        serial: &str,
    ) -> Result<Option<String>> {
        let digests = measurement.frame_digests.iter().map(String::as_str);
        let query = Sql::new(
            "SELECT r.serial FROM captures c JOIN runs r ON r.key = c.run WHERE r.serial_folded \
             <> ?",
        )
        .bind(folded(serial))
        .and(Sql::among("c.digest", digests))
        .and("NOT EXISTS (SELECT 1 FROM voids WHERE run = r.key) LIMIT 1");
        Ok(self.row(query)?.map(|row| row.text("serial").into()))
    }
}

fn outcome(row: &Row) -> Result<Option<Outcome>, String> {
    if !row.has("verdict") {
        return Ok(None);
    }
    Ok(Some(Outcome {
        verdict: row.parsed("verdict")?,
        reason: row.text("reason").into(),
        finished_at: row.parsed("finished_at")?,
    }))
}

pub(super) fn void(row: &Row) -> Result<Void, String> {
    Ok(Void {
        reason: row.text("reason").into(),
        operator: row.text("operator").into(),
        voided_at: row.parsed("voided_at")?,
    })
}

fn step(row: Row) -> Result<Step, String> {
    Ok(Step {
        taken_at: row.parsed("taken_at")?,
        measurement: row.json("measurement")?,
        checks: row.json("checks")?,
        overlay: match row.get("overlay") {
            Value::Bytes(jpeg) => jpeg.clone(),
            _ => Vec::new(),
        },
    })
}
