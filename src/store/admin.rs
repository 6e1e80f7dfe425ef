//! Backing up, checking and merging databases.

use std::path::Path;

use sqlx::Connection;

use super::Store;
use super::connection::{BEGIN_WRITING, refusal};
use crate::error::{InFile, Result};
use crate::files;

/// Each query lists what is wrong.
const CHECKS: [&str; 5] = [
    "SELECT integrity_check FROM pragma_integrity_check WHERE integrity_check <> 'ok'",
    "SELECT 'a row of ' || \"table\" || ' refers to a missing row of ' || parent FROM \
     pragma_foreign_key_check",
    "SELECT 'run ' || id || ': step ' || number || ' is unreadable' FROM steps JOIN runs ON run = key
     WHERE NOT json_valid(measurement) OR NOT json_valid(checks)",
    "SELECT 'run ' || id || ': its summary is unreadable' FROM outcomes JOIN runs ON run = key
     WHERE NOT json_valid(figures) OR NOT json_valid(causes)",
    "SELECT 'run ' || id || ' reads as a pass, but not every step of its plan passed' FROM runs JOIN outcomes o ON o.run = key
     WHERE o.verdict = 'pass' AND planned_steps <> (
         SELECT count(*) FROM (SELECT s.verdict, max(s.number) FROM steps s WHERE s.run = key GROUP BY s.ei) WHERE verdict = 'pass')",
];

/// Each adds the rows of one table that are not here yet. Keys differ between databases, so runs
/// are matched by id.
const MERGES: [&str; 6] = [
    "INSERT INTO snapshots (text) SELECT text FROM other.snapshots WHERE true ON CONFLICT DO \
     NOTHING",
    "INSERT INTO runs
     SELECT NULL, id, serial, serial_folded, model, firmware, operator, station, started_at, software, source, simulated, planned_steps,
            (SELECT ours.key FROM main.snapshots ours JOIN other.snapshots theirs USING (text) WHERE theirs.key = chart),
            (SELECT ours.key FROM main.snapshots ours JOIN other.snapshots theirs USING (text) WHERE theirs.key = plan)
     FROM other.runs WHERE true ORDER BY started_at ON CONFLICT DO NOTHING",
    "INSERT INTO steps SELECT ours.key, s.number, s.ei, s.taken_at, s.verdict, s.simulated, s.checks, s.measurement, s.overlay
     FROM other.steps s JOIN other.runs theirs ON theirs.key = s.run JOIN main.runs ours ON ours.id = theirs.id
     WHERE true ON CONFLICT DO NOTHING",
    "INSERT INTO outcomes SELECT ours.key, o.verdict, o.simulated, o.finished_at, o.reason, o.figures, o.causes
     FROM other.outcomes o JOIN other.runs theirs ON theirs.key = o.run JOIN main.runs ours ON ours.id = theirs.id
     WHERE true ON CONFLICT DO NOTHING",
    "INSERT INTO voids SELECT ours.key, v.reason, v.operator, v.voided_at
     FROM other.voids v JOIN other.runs theirs ON theirs.key = v.run JOIN main.runs ours ON ours.id = theirs.id
     WHERE true ON CONFLICT DO NOTHING",
    "INSERT INTO findings SELECT ours.key, f.code, f.severity
     FROM other.findings f JOIN other.runs theirs ON theirs.key = f.run JOIN main.runs ours ON ours.id = theirs.id
     WHERE true ON CONFLICT DO NOTHING",
];

/// What a merge added.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Merged {
    pub runs: u64,
    pub steps: u64,
    pub verdicts: u64,
    pub voids: u64,
}

fn absolute(path: &Path) -> Result<String> {
    let absolute = std::path::absolute(path).in_file(path)?;
    absolute
        .to_str()
        .map(str::to_owned)
        .ok_or_else(|| refusal(path, "SQLite needs a file name in UTF-8"))
}

impl Store {
    /// Copies one moment of the database into one file, while others go on writing.
    pub fn backup(&mut self, to: &Path) -> Result<()> {
        let draft = files::draft(to)?;
        let name = absolute(draft.path())?;
        self.with(async |db| sqlx::query("VACUUM INTO ?").bind(name).execute(db).await)?;
        draft.as_file().sync_all().in_file(to)?;
        files::publish(draft, to)
    }

    /// Everything that is wrong with the database.
    pub fn problems(&mut self) -> Result<Vec<String>> {
        let found = CHECKS.map(|check| {
            self.with(async |db| sqlx::query_scalar::<_, String>(check).fetch_all(db).await)
        });
        Ok(found.into_iter().collect::<Result<Vec<_>>>()?.concat())
    }

    /// Fails as a save would on a locked or read-only database, and changes nothing.
    pub fn try_writing(&mut self) -> Result<()> {
        self.with(async |db| db.begin_with(BEGIN_WRITING).await?.rollback().await)
    }

    pub fn run_count(&mut self) -> Result<i64> {
        self.with(async |db| {
            sqlx::query_scalar("SELECT count(*) FROM runs")
                .fetch_one(db)
                .await
        })
    }

    /// Adds all that `other` has and this lacks, or nothing. `other` is only read.
    pub fn merge(&mut self, other: &Path) -> Result<Merged> {
        // A copy can be migrated to this version, and holds still.
        let folder = self
            .path
            .parent()
            .filter(|parent| parent.is_dir())
            .unwrap_or(Path::new("."));
        let scratch = tempfile::Builder::new()
            .prefix(".sensito-")
            .tempdir_in(folder)
            .in_file(folder)?;
        let copy = scratch.path().join("other.db");
        Self::open_untouched(other)?.backup(&copy)?;
        if let Some(problem) = Self::open(&copy)?.problems()?.first() {
            return Err(refusal(
                other,
                format!("it is damaged, and was not merged: {problem}"),
            ));
        }
        let name = absolute(&copy)?;
        self.with(async |db| {
            sqlx::query("ATTACH ? AS other")
                .bind(name)
                .execute(db)
                .await
        })?;
        let added = self.with(async |db| {
            let mut transaction = db.begin_with(BEGIN_WRITING).await?;
            let mut added = [0; MERGES.len()];
            for (count, merge) in added.iter_mut().zip(MERGES) {
                *count = sqlx::query(merge)
                    .execute(&mut *transaction)
                    .await?
                    .rows_affected();
            }
            transaction.commit().await.map(|()| added)
        });
        self.with(async |db| sqlx::query("DETACH other").execute(db).await)?;
        added.map(|[_, runs, steps, verdicts, voids, _]| Merged {
            runs,
            steps,
            verdicts,
            voids,
        })
    }
}

#[cfg(test)]
impl Store {
    /// Runs any SQL, so that tests can lock, fill and tamper with a database.
    pub fn execute(&mut self, sql: &'static str) -> Result<()> {
        self.with(async |db| sqlx::raw_sql(sql).execute(db).await.map(drop))
    }
}
