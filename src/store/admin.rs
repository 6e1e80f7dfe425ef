//! Backing up, checking and merging databases.

use std::path::Path;

use super::sql::Sql;
use super::{Added, Place, Store};
use crate::error::{InFile, Result};
use crate::files;
use crate::qualify::{RunId, Verdict};

/// Each query lists what is wrong. A server looks after these by itself.
const CHECKS_OF_A_FILE: [&str; 3] = [
    "SELECT integrity_check FROM pragma_integrity_check WHERE integrity_check <> 'ok'",
    "SELECT 'a row of ' || \"table\" || ' refers to a missing row of ' || parent
     FROM pragma_foreign_key_check",
    "SELECT 'run ' || id || ': its summary is unreadable'
     FROM outcomes JOIN runs ON run = key WHERE NOT json_valid(figures) OR NOT json_valid(causes)",
];

impl Store {
    /// Copies one moment of the database into one file, while others go on writing.
    pub fn backup(&mut self, to: &Path) -> Result<()> {
        if self.is_server() {
            return Err(self
                .place
                .refusal("a server is backed up with its own pg_dump"));
        }
        let draft = files::draft(to)?;
        let absolute = std::path::absolute(draft.path()).in_file(to)?;
        let name = absolute
            .to_str()
            .ok_or("SQLite needs a file name in UTF-8")
            .in_file(to)?;
        // Only the copy is written, but SQLite counts that too.
        self.execute("PRAGMA query_only = false")?;
        self.change(Sql::new("VACUUM INTO ?").bind(name))?;
        draft.as_file().sync_all().in_file(to)?;
        files::publish(draft, to)
    }

    /// Everything that is wrong with the database.
    pub fn problems(&mut self) -> Result<Vec<String>> {
        let mut problems = Vec::new();
        if !self.is_server() {
            for check in CHECKS_OF_A_FILE {
                problems
                    .extend(self.all(check, |row| Ok(row.text(row.first_column())?.to_owned()))?);
            }
        }
        for id in self.all("SELECT id FROM runs ORDER BY key", |row| {
            row.parsed("id").map(RunId)
        })? {
            match self.reading(|store| store.contradiction_in(&id)) {
                Ok(problem) => problems.extend(problem.map(|what| format!("run {} {what}", id.0))),
                Err(cause) => problems.push(format!("run {} is unreadable: {cause}", id.0)),
            }
        }
        Ok(problems)
    }

    /// Works a run's verdicts out again from its steps.
    fn contradiction_in(&mut self, id: &RunId) -> Result<Option<&'static str>> {
        let run = self.load_alone(id)?;
        let query = Sql::new("SELECT verdict FROM steps JOIN runs ON key = run WHERE id = ?");
        let query = query.bind(id.0.as_str()).then("ORDER BY number");
        let stored: Vec<Verdict> = self.all(query, |row| row.parsed("verdict"))?;
        let mut steps = stored.into_iter().zip(&run.steps);
        let differs = steps
            .any(|(stored, step)| (stored == Verdict::Pass) != (step.verdict() == Verdict::Pass));
        Ok(run
            .contradiction()
            .or(differs.then_some("has a step whose verdict is not what its limits give")))
    }

    /// Fails as a save would on a locked or read-only database, and changes nothing.
    pub fn try_writing(&mut self) -> Result<()> {
        self.writing(|store| store.execute("INSERT INTO voids SELECT * FROM voids WHERE false"))
    }

    pub fn run_count(&mut self) -> Result<usize> {
        Ok(self.number("SELECT count(*) FROM runs")? as usize)
    }

    /// Opens a database whose runs are to be taken into another, unless it is damaged.
    pub fn read_sound(place: &Place) -> Result<Self> {
        let mut store = Self::read(place)?;
        match store.problems()?.first() {
            Some(problem) => Err(place.refusal(format!(
                "it is damaged, so nothing was taken from it: {problem}"
            ))),
            None => Ok(store),
        }
    }

    /// Adds all that `other` has and this lacks, or nothing.
    pub fn merge(&mut self, other: &mut Self) -> Result<Added> {
        let mut added = Added::default();
        other.reading(|other| {
            let keys = other.all("SELECT key FROM runs ORDER BY key", |row| row.number("key"))?;
            self.writing(|store| {
                for key in keys {
                    store.accept(other.copy_of_run(key)?, &mut added)?;
                }
                Ok(())
            })
        })?;
        Ok(added)
    }
}
