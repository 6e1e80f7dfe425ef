//! Sending a station's runs to the central database.
//!
//! A run goes in one transaction, and leaves the outbox only after that. If either side dies in
//! between it is sent again, which changes nothing.

use std::collections::{BTreeSet, HashMap};

use jiff::SignedDuration;

use super::run_copy::RunCopy;
use super::sql::{self, Row, Sql};
use super::{Added, Fetched, Here, Store};
use crate::clock;
use crate::error::Result;
use crate::qualify::RunId;

/// Runs in one transaction, and runs that are compared at a time.
const BATCH: i64 = 25;
const COMPARED: i64 = 500;
/// A run with no verdict is under way, until its station starts another or this long has passed.
/// One with a failed step is sent at once.
const ABANDONED: SignedDuration = SignedDuration::from_hours(12);

/// The parts of a run that may be added to it later.
const GROWING: [&str; 9] = [
    "steps",
    "outcomes",
    "voids",
    "issues",
    "times",
    "doubts",
    "releases",
    "notes",
    "kept_frames",
];

/// How much there is of each part of the runs `r` that meet a condition.
fn sizes(condition: Sql) -> Sql {
    let counts =
        GROWING.map(|part| format!("(SELECT count(*) FROM {part} WHERE run = r.key) AS {part}"));
    Sql::new(format!(
        "SELECT r.key, r.id, {} FROM runs r WHERE",
        counts.join(", ")
    ))
    .then(condition)
}

fn sizes_in(row: &Row) -> Result<Vec<i64>> {
    GROWING.iter().map(|part| row.number(part)).collect()
}

fn ready() -> Sql {
    Sql::new(
        "
        FROM outbox JOIN runs r ON r.key = outbox.run
        WHERE EXISTS (SELECT 1 FROM outcomes WHERE run = r.key) OR r.started_at < ?
           OR EXISTS (SELECT 1 FROM steps WHERE run = r.key AND verdict = 'fail')
           OR EXISTS (SELECT 1 FROM runs later WHERE later.key > r.key AND station = r.station)",
    )
    .bind(clock::sortable(clock::now() - ABANDONED))
}

impl Store {
    /// The runs that wait to be sent.
    pub fn waiting(&mut self) -> Result<usize> {
        Ok(self.number(Sql::new("SELECT count(DISTINCT r.key)").then(ready()))? as usize)
    }

    pub fn is_waiting(&mut self, id: &RunId) -> Result<bool> {
        let query = Sql::new("SELECT entry FROM outbox JOIN runs ON key = run WHERE id = ?");
        Ok(self.row(query.bind(id.0.as_str()))?.is_some())
    }

    /// Sends some of those that wait, and fetches what is new. Returns whether it sent any.
    pub fn exchange(
        &mut self,
        central: &mut Self,
        here: &Here,
        added: &mut Added,
        fetched: &mut Fetched,
    ) -> Result<bool> {
        let last_read = self.last_change_read(central)?;
        if last_read.is_none() {
            for keys in self.lacking_in(central)?.chunks(COMPARED as usize) {
                let queue = Sql::new("INSERT INTO outbox (run) SELECT key FROM runs WHERE");
                self.change(queue.then(Sql::among_keys("key", keys.iter().copied())))?;
            }
        }
        let oldest = Sql::new("ORDER BY entry LIMIT ?").bind(BATCH);
        let entries = self.rows(Sql::new("SELECT entry, r.key").then(ready()).then(oldest))?;
        let keys: BTreeSet<i64> = sql::numbers(&entries, "key")?.into_iter().collect();
        let sent = self.send(&Vec::from_iter(keys), central, added);
        // A server that takes nothing can still tell of failures. And this notes a change that
        // follows what was sent, so that a later loss of it shows.
        let heard = self.fetch(central, here, last_read, fetched);
        sent.and(heard)?;
        let sent = Sql::among("entry", sql::numbers(&entries, "entry")?);
        self.change(Sql::new("DELETE FROM outbox WHERE").then(sent))?;
        Ok(!entries.is_empty())
    }

    /// Sends whatever the central database lacks. This one is only read.
    pub fn send_lacking(&mut self, central: &mut Self, added: &mut Added) -> Result<()> {
        for batch in self.lacking_in(central)?.chunks(BATCH as usize) {
            self.send(batch, central, added)?;
        }
        Ok(())
    }

    /// Compares every run. Returns the keys of those that the central database lacks a part of.
    fn lacking_in(&mut self, central: &mut Self) -> Result<Vec<i64>> {
        let mut keys = Vec::new();
        let mut after = i64::MIN;
        loop {
            let next = Sql::new("r.key > ? ORDER BY r.key LIMIT ?")
                .bind(after)
                .bind(COMPARED);
            let ours = self.rows(sizes(next))?;
            let Some(last) = ours.last() else {
                return Ok(keys);
            };
            after = last.number("key")?;

            let same = Sql::among("r.id", sql::texts(&ours, "id")?);
            let theirs = central.all(sizes(same), |row| {
                Ok((row.text("id")?.to_owned(), sizes_in(&row)?))
            })?;
            let theirs: HashMap<String, Vec<i64>> = theirs.into_iter().collect();
            for row in &ours {
                let own = sizes_in(row)?;
                let has_less = |other: &Vec<i64>| other.iter().zip(&own).any(|(a, b)| a < b);
                if theirs.get(row.text("id")?).is_none_or(has_less) {
                    keys.push(row.number("key")?);
                }
            }
        }
    }

    fn send(&mut self, keys: &[i64], central: &mut Self, added: &mut Added) -> Result<()> {
        if keys.is_empty() {
            return Ok(());
        }
        let copies: Vec<RunCopy> =
            self.reading(|store| keys.iter().map(|&key| store.copy_of_run(key)).collect())?;
        // Each by itself, so that no two stations can wait for each other's.
        let files: BTreeSet<&String> = copies
            .iter()
            .flat_map(|copy| [&copy.chart, &copy.plan])
            .collect();
        for text in files {
            central.snapshot(text)?;
        }
        central.writing(|central| {
            for copy in copies {
                central.accept(copy, added)?;
            }
            Ok(())
        })
    }
}
