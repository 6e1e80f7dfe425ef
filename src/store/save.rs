//! Adding results.

use sqlx::{Connection, SqliteConnection};

use super::connection::BEGIN_WRITING;
use super::{Store, Summary};
use crate::clock;
use crate::error::{Error, Result};

use crate::qualify::{Outcome, Run, RunId, Step, Verdict};

impl Store {
    /// Commits whatever of the run is not stored yet, so after a failure it is enough to call this
    /// again.
    pub fn save(&mut self, run: &Run) -> Result<()> {
        self.with(async |db| {
            let mut transaction = db.begin_with(BEGIN_WRITING).await?;
            let known = sqlx::query_scalar("SELECT key FROM runs WHERE id = ?")
                .bind(&run.id.0)
                .fetch_optional(&mut *transaction)
                .await?;
            let key = match known {
                Some(key) => key,
                None => add_run(&mut transaction, run).await?,
            };
            let stored: i64 = sqlx::query_scalar("SELECT count(*) FROM steps WHERE run = ?")
                .bind(key)
                .fetch_one(&mut *transaction)
                .await?;
            for (number, step) in (1..).zip(&run.steps).skip(stored as usize) {
                add_step(&mut transaction, key, number, step).await?;
            }
            if let Some(outcome) = &run.outcome {
                add_outcome(&mut transaction, key, run, outcome).await?;
            }
            transaction.commit().await
        })
    }

    pub fn void(&mut self, id: &RunId, reason: &str, operator: &str) -> Result<()> {
        if reason.trim().is_empty() {
            return Err(Error::usage("a run is voided with a reason"));
        }
        let insert = sqlx::query(
            "INSERT INTO voids SELECT key, ?, ?, ? FROM runs WHERE id = ? ON CONFLICT DO NOTHING",
        );
        let insert = insert
            .bind(reason.trim())
            .bind(operator)
            .bind(clock::sortable(clock::now()))
            .bind(&id.0);
        match self
            .with(async |db| insert.execute(db).await)?
            .rows_affected()
        {
            0 => Err(Error::Usage(format!("run {} is void already", id.short()))),
            _ => Ok(()),
        }
    }
}

fn json(value: &impl serde::Serialize) -> sqlx::Result<String> {
    serde_json::to_string(value).map_err(|error| sqlx::Error::Encode(error.into()))
}

async fn snapshot(db: &mut SqliteConnection, text: &str) -> sqlx::Result<i64> {
    sqlx::query("INSERT INTO snapshots (text) VALUES (?) ON CONFLICT DO NOTHING")
        .bind(text)
        .execute(&mut *db)
        .await?;
    sqlx::query_scalar("SELECT key FROM snapshots WHERE text = ?")
        .bind(text)
        .fetch_one(db)
        .await
}

async fn add_run(db: &mut SqliteConnection, run: &Run) -> sqlx::Result<i64> {
    let chart = snapshot(db, &run.chart.to_toml()).await?;
    let plan = snapshot(db, &run.plan.text).await?;
    let insert = sqlx::query(
        "INSERT INTO runs (id, serial, serial_folded, model, firmware, operator, station, started_at, software, source,
                           simulated, planned_steps, chart, plan)
         VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
    );
    let unit = &run.unit;
    let folded = unit.serial.to_lowercase();
    let started_at = clock::sortable(run.started_at);
    let texts = [
        &run.id.0,
        &unit.serial,
        &folded,
        &run.plan.model,
        &unit.firmware,
        &unit.operator,
        &unit.station,
        &started_at,
        &run.software,
        &unit.source,
    ];
    let insert = texts
        .into_iter()
        .fold(insert, |insert, text| insert.bind(text));
    let insert = insert
        .bind(run.is_simulated())
        .bind(run.plan.steps.len() as i64)
        .bind(chart)
        .bind(plan);
    Ok(insert.execute(db).await?.last_insert_rowid())
}

async fn add_step(
    db: &mut SqliteConnection,
    run: i64,
    number: i64,
    step: &Step,
) -> sqlx::Result<()> {
    sqlx::query("INSERT INTO steps VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)")
        .bind(run)
        .bind(number)
        .bind(step.measurement.ei.0)
        .bind(clock::sortable(step.taken_at))
        .bind(step.verdict().to_string())
        .bind(step.measurement.simulated)
        .bind(json(&step.checks)?)
        .bind(json(&step.measurement)?)
        .bind(&step.overlay)
        .execute(db)
        .await
        .map(drop)
}

async fn add_outcome(
    db: &mut SqliteConnection,
    key: i64,
    run: &Run,
    outcome: &Outcome,
) -> sqlx::Result<()> {
    let mut figures = Vec::new();
    let mut causes = Vec::new();
    for step in run
        .results()
        .filter(|step| step.verdict() != Verdict::Invalid)
    {
        let ei = step.measurement.ei;
        figures.push((ei, Summary::of(step)));
        causes.extend(step.failures().map(|cause| (ei, cause)));
    }
    for finding in run.results().flat_map(|step| &step.measurement.findings) {
        sqlx::query("INSERT INTO findings VALUES (?, ?, ?) ON CONFLICT DO NOTHING")
            .bind(key)
            .bind(finding.code.to_string())
            .bind(finding.severity.to_string())
            .execute(&mut *db)
            .await?;
    }
    sqlx::query("INSERT INTO outcomes VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING")
        .bind(key)
        .bind(outcome.verdict.to_string())
        .bind(run.is_simulated())
        .bind(clock::sortable(outcome.finished_at))
        .bind(&outcome.reason)
        .bind(json(&figures)?)
        .bind(json(&causes)?)
        .execute(db)
        .await
        .map(drop)
}
