//! Reading one run back, whole.

use std::sync::Arc;

use jiff::Timestamp;
use sqlx::sqlite::SqliteRow;
use sqlx::{Connection, Row};

use super::Store;
use crate::chart::Chart;
use crate::error::{Error, Result};
use crate::qualify::{Outcome, Plan, Run, RunId, Step, Unit, Verdict, Void};

/// Fewer characters of an id could as well be a mistyped serial.
const MIN_ID_PREFIX: usize = 8;

impl Store {
    /// The run that a user means: by its id, the latest of a serial, or by the start of its id.
    pub fn find(&mut self, name: &str) -> Result<RunId> {
        let name = name.trim();
        for (query, applies) in [
            ("SELECT id FROM runs WHERE id = ?", true),
            (
                "SELECT id FROM runs WHERE serial = ? ORDER BY key IN (SELECT run FROM voids), \
                 started_at DESC, key DESC LIMIT 1",
                true,
            ),
            (
                "SELECT id FROM runs WHERE id >= lower(?1) AND id < lower(?1) || '~' LIMIT 2",
                name.len() >= MIN_ID_PREFIX,
            ),
        ] {
            let found: Vec<String> =
                self.with(async |db| sqlx::query_scalar(query).bind(name).fetch_all(db).await)?;
            match found.as_slice() {
                [id] if applies => return Ok(RunId(id.clone())),
                [_, _] if applies => {
                    return Err(Error::Usage(format!(
                        "several runs start with {name}: give more of the id"
                    )));
                }
                _ => {}
            }
        }
        Err(Error::Usage(format!(
            "{} has no run or serial {name}; `sensito history` lists them",
            self.path.display()
        )))
    }

    pub fn load(&mut self, id: &RunId) -> Result<Run> {
        self.with(async |db| {
            let mut reading = db.begin().await?;
            let row = sqlx::query(
                "SELECT r.*, c.text AS chart_text, p.text AS plan_text, o.verdict, o.reason, o.finished_at,
                        v.reason AS void_reason, v.operator AS void_operator, v.voided_at,
                        (SELECT later.id FROM runs later JOIN outcomes lo ON lo.run = later.key
                         WHERE later.serial = r.serial AND later.model = r.model AND later.started_at > r.started_at
                           AND lo.verdict <> 'aborted' AND lo.simulated = coalesce(o.simulated, r.simulated)
                           AND later.key NOT IN (SELECT run FROM voids)
                         ORDER BY later.started_at DESC LIMIT 1) AS superseded_by
                 FROM runs r JOIN snapshots c ON c.key = r.chart JOIN snapshots p ON p.key = r.plan
                 LEFT JOIN outcomes o ON o.run = r.key LEFT JOIN voids v ON v.run = r.key
                 WHERE r.id = ?",
            );
            let row = row.bind(&id.0).fetch_one(&mut *reading).await?;
            let steps =
                sqlx::query("SELECT * FROM steps WHERE run = ? ORDER BY number").bind(row.try_get::<i64, _>("key")?);
            let steps = steps.fetch_all(&mut *reading).await?;
            reading.commit().await?;
            run(&row, steps.iter().map(step).collect::<sqlx::Result<_>>()?)
        })
    }
}

/// A text column, put through a parser.
pub(super) fn parsed<T, E: ToString>(
    row: &SqliteRow,
    column: &str,
    parse: impl FnOnce(&str) -> Result<T, E>,
) -> sqlx::Result<T> {
    parse(row.try_get(column)?)
        .map_err(|cause| sqlx::Error::Decode(format!("{column}: {}", cause.to_string()).into()))
}

pub(super) fn time(row: &SqliteRow, column: &str) -> sqlx::Result<Timestamp> {
    parsed(row, column, str::parse)
}

pub(super) fn verdict(row: &SqliteRow) -> sqlx::Result<Verdict> {
    parsed(row, "verdict", str::parse)
}

fn step(row: &SqliteRow) -> sqlx::Result<Step> {
    Ok(Step {
        taken_at: time(row, "taken_at")?,
        measurement: parsed(row, "measurement", |text| serde_json::from_str(text))?,
        checks: parsed(row, "checks", |text| serde_json::from_str(text))?,
        overlay: row.try_get("overlay")?,
    })
}

fn run(row: &SqliteRow, steps: Vec<Step>) -> sqlx::Result<Run> {
    let text = |column| row.try_get::<String, _>(column);
    let optional = |column| row.try_get::<Option<String>, _>(column);
    let outcome = |reason| {
        Ok::<_, sqlx::Error>(Outcome {
            verdict: verdict(row)?,
            reason,
            finished_at: time(row, "finished_at")?,
        })
    };
    let void = |reason| {
        Ok::<_, sqlx::Error>(Void {
            reason,
            operator: text("void_operator")?,
            voided_at: time(row, "voided_at")?,
        })
    };
    Ok(Run {
        id: RunId(text("id")?),
        unit: Unit {
            serial: text("serial")?,
            firmware: text("firmware")?,
            operator: text("operator")?,
            station: text("station")?,
            source: text("source")?,
            simulated: row.try_get("simulated")?,
        },
        started_at: time(row, "started_at")?,
        software: text("software")?,
        chart: Arc::new(parsed(row, "chart_text", Chart::parse)?),
        plan: Arc::new(parsed(row, "plan_text", Plan::parse)?),
        steps,
        outcome: optional("reason")?.map(outcome).transpose()?,
        void: optional("void_reason")?.map(void).transpose()?,
        superseded_by: optional("superseded_by")?.map(RunId),
    })
}
