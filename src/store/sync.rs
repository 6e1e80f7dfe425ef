//! Sending a station's runs to the central database, and fetching its voids.
//!
//! A run goes in one transaction, and leaves the outbox only after that. If either side dies in
//! between it is sent again, which changes nothing.

use std::collections::{BTreeSet, HashMap, HashSet};

use jiff::SignedDuration;

use super::sql::{Row, Sql};
use super::{Added, Store, load};
use crate::clock;
use crate::error::Result;
use crate::qualify::RunId;

/// Runs in one transaction, and runs that are compared at a time.
const BATCH: i64 = 25;
const COMPARED: i64 = 500;
/// A run with no verdict is under way, until its station starts another or this long has passed.
const ABANDONED: SignedDuration = SignedDuration::from_hours(12);

/// How much there is of each run `r`.
const SIZES: &str = "
    SELECT r.key, r.id,
        (SELECT count(*) FROM steps WHERE run = r.key) AS steps,
        (SELECT count(*) FROM outcomes WHERE run = r.key) AS outcomes,
        (SELECT count(*) FROM voids WHERE run = r.key) AS voids,
        (SELECT count(*) FROM issues WHERE run = r.key) AS issues
    FROM runs r WHERE";

fn ready() -> Sql {
    Sql::new(
        "
        FROM outbox JOIN runs r ON r.key = outbox.run
        WHERE EXISTS (SELECT 1 FROM outcomes WHERE run = r.key) OR r.started_at < ?
           OR EXISTS (SELECT 1 FROM runs later WHERE later.key > r.key AND station = r.station)",
    )
    .bind(clock::sortable(clock::now() - ABANDONED))
}

impl Store {
    /// The runs that wait to be sent.
    pub fn waiting(&mut self) -> Result<usize> {
        Ok(self.number(Sql::new("SELECT count(DISTINCT r.key)").then(ready()))? as usize)
    }

    /// Sends some of those that wait. Returns whether there were any.
    pub fn send_some(&mut self, central: &mut Self, added: &mut Added) -> Result<bool> {
        let oldest = Sql::new("ORDER BY entry LIMIT ?").bind(BATCH);
        let entries = self.rows(Sql::new("SELECT entry, r.key").then(ready()).then(oldest))?;
        if entries.is_empty() {
            return Ok(false);
        }
        let keys: BTreeSet<i64> = entries.iter().map(|row| row.number("key")).collect();
        self.send(&Vec::from_iter(keys), central, added)?;
        let sent = Sql::among("entry", entries.iter().map(|row| row.number("entry")));
        self.change(Sql::new("DELETE FROM outbox WHERE").then(sent))?;
        Ok(true)
    }

    /// Compares every run, and sends whatever the central database lacks. This one is only read.
    pub fn send_lacking(&mut self, central: &mut Self, added: &mut Added) -> Result<()> {
        let mut after = i64::MIN;
        loop {
            let next = Sql::new("r.key > ? ORDER BY r.key LIMIT ?")
                .bind(after)
                .bind(COMPARED);
            let ours = self.rows(Sql::new(SIZES).then(next))?;
            let Some(last) = ours.last() else {
                return Ok(());
            };
            after = last.number("key");

            let same = Sql::among("r.id", ours.iter().map(|row| row.text("id")));
            let theirs = central.rows(Sql::new(SIZES).then(same))?;
            let theirs: HashMap<&str, &Row> =
                theirs.iter().map(|row| (row.text("id"), row)).collect();
            let is_lacking = |own: &&Row| {
                let has_less = |other: &&Row| {
                    ["steps", "outcomes", "voids", "issues"]
                        .iter()
                        .any(|part| other.number(part) < own.number(part))
                };
                theirs.get(own.text("id")).is_none_or(has_less)
            };
            let keys: Vec<i64> = ours
                .iter()
                .filter(is_lacking)
                .map(|row| row.number("key"))
                .collect();
            for batch in keys.chunks(BATCH as usize) {
                self.send(batch, central, added)?;
            }
        }
    }

    fn send(&mut self, keys: &[i64], central: &mut Self, added: &mut Added) -> Result<()> {
        let parcels: Vec<_> =
            self.reading(|store| keys.iter().map(|&key| store.parcel(key)).collect())?;
        // Each by itself, so that no two stations can wait for each other's.
        let files: BTreeSet<&String> = parcels
            .iter()
            .flat_map(|parcel| [&parcel.chart, &parcel.plan])
            .collect();
        for text in files {
            central.snapshot(text)?;
        }
        central.writing(|central| {
            for parcel in parcels {
                central.accept(parcel, added)?;
            }
            Ok(())
        })
    }

    /// Voids here what was voided centrally. Returns how many that was.
    pub fn fetch_voids(&mut self, central: &mut Self) -> Result<u64> {
        const VOIDS: &str = "SELECT r.id, v.* FROM voids v JOIN runs r ON r.key = v.run";
        let known: HashSet<String> = self
            .all(VOIDS, |row| Ok(row.text("id").into()))?
            .into_iter()
            .collect();
        let mut theirs = central.all(VOIDS, |row| {
            Ok((row.text("id").to_owned(), load::void(&row)?))
        })?;
        theirs.retain(|(id, _)| !known.contains(id));

        let mut count = 0;
        for batch in theirs.chunks(COMPARED as usize) {
            let same = Sql::among("id", batch.iter().map(|(id, _)| id.as_str()));
            let ours = self.rows(Sql::new("SELECT id FROM runs WHERE").then(same))?;
            for (id, void) in batch {
                if ours.iter().any(|row| row.text("id") == id) {
                    count += self.add_void(&RunId(id.clone()), void)?;
                }
            }
        }
        Ok(count)
    }
}
