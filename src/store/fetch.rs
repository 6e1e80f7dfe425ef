//! Learning from the central database: what has become of this station's units, which units of the
//! factory have an open failure, and any of its own runs that the station has lost.
//!
//! The server numbers its changes, so a station reads only those that it has not seen.

use std::collections::BTreeSet;

use jiff::{SignedDuration, Timestamp};

use super::sql::Sql;
use super::stories::{Detail, UNITS_AT_ONCE, of_units};
use super::{Added, Here, Server, Store, save};
use crate::error::Result;
use crate::qualify::RunFacts;

const WITH_A_FAILURE: &str = "
    SELECT serial_folded FROM runs WHERE key IN (
        SELECT run FROM outcomes WHERE verdict = 'fail' UNION SELECT run FROM steps WHERE verdict = 'fail')";

#[derive(Debug, Default)]
pub struct Fetched {
    /// The serials whose standing may have changed.
    pub units: Vec<String>,
    pub voids: u64,
    /// The station's own runs that it had lost.
    pub restored: Added,
}

impl Store {
    /// The last change that was read from a server. None at the first contact, and if the server has
    /// been restored from a backup since.
    pub(super) fn last_change_read(&mut self, central: &mut Self) -> Result<Option<i64>> {
        let contact = Sql::new("SELECT * FROM contacts WHERE server = ?");
        let Some(contact) = self.row(contact.bind(central.place.to_string()))? else {
            return Ok(None);
        };
        let number = contact.number("last_change")?;
        let is_the_same = central.run_of_change(number)? == contact.text("last_run")?;
        Ok(is_the_same.then_some(number))
    }

    /// Empty if there is no such change.
    fn run_of_change(&mut self, number: i64) -> Result<String> {
        let query = Sql::new("SELECT id FROM changes JOIN runs ON key = run WHERE number = ?");
        let ids = self.all(query.bind(number), |row| Ok(row.text("id")?.to_owned()))?;
        Ok(ids.concat())
    }

    /// Reads the changes after one, or with none, everything.
    pub fn fetch(
        &mut self,
        central: &mut Self,
        here: &Here,
        after: Option<i64>,
        fetched: &mut Fetched,
    ) -> Result<()> {
        let newest = central.number("SELECT coalesce(max(number), 0) FROM changes")?;
        let contact = Sql::new("REPLACE INTO contacts VALUES (?, ?, ?, ?)")
            .bind(central.place.to_string())
            .bind(newest)
            .bind(central.run_of_change(newest)?)
            .bind(central.error_of_the_local_clock()?.as_micros() as i64);
        match after {
            Some(after) => {
                let changed = Sql::new(
                    "SELECT DISTINCT serial_folded FROM runs
                    WHERE key IN (SELECT run FROM changes WHERE number > ? AND number <= ?)",
                );
                let changed = central.serials(changed.bind(after).bind(newest))?;
                for serials in changed.chunks(UNITS_AT_ONCE) {
                    self.restore(central, here, of_units(serials), fetched)?;
                    self.fetch_units(central, serials, fetched)?;
                }
            }
            None => {
                self.restore(central, here, "true".into(), fetched)?;
                let mut all = BTreeSet::from_iter(central.serials(WITH_A_FAILURE.into())?);
                all.extend(self.serials(Sql::new(
                    "SELECT serial_folded FROM runs UNION SELECT serial_folded FROM heard",
                ))?);
                for serials in Vec::from_iter(all).chunks(UNITS_AT_ONCE) {
                    self.fetch_units(central, serials, fetched)?;
                }
            }
        }
        self.change(contact).map(drop)
    }

    /// Takes back the station's own runs among those that meet a condition. On another machine it
    /// knows only its reference runs again, by its name.
    fn restore(
        &mut self,
        central: &mut Self,
        here: &Here,
        condition: Sql,
        fetched: &mut Fetched,
    ) -> Result<()> {
        let query = Sql::new("SELECT key, id FROM runs r WHERE")
            .then(condition)
            .and("(")
            .then(here.made_the_run())
            .then("OR (r.station <> '' AND")
            .then(of_units(&here.reference_serials()))
            .and(central.is_named("r.station", &here.name))
            .then(")) ORDER BY key");
        for rows in central.rows(query)?.chunks(UNITS_AT_ONCE) {
            let finished = Sql::new("SELECT id FROM runs JOIN outcomes ON run = key WHERE")
                .then(Sql::among("id", super::sql::texts(rows, "id")?));
            let finished = BTreeSet::from_iter(super::sql::texts(&self.rows(finished)?, "id")?);
            for row in rows {
                if !finished.contains(row.text("id")?) {
                    let copy =
                        central.reading(|central| central.copy_of_run(row.number("key")?))?;
                    self.writing(|store| store.accept(copy, &mut fetched.restored))?;
                }
            }
        }
        Ok(())
    }

    /// Of a unit that was never tested here, the story is kept only while it has an open failure.
    fn fetch_units(
        &mut self,
        central: &mut Self,
        serials: &[String],
        fetched: &mut Fetched,
    ) -> Result<()> {
        let own = Sql::new("SELECT DISTINCT serial_folded FROM runs r WHERE");
        let mut wanted = self.serials(own.then(of_units(serials)))?;
        let mut others = serials.to_vec();
        others.retain(|serial| !wanted.contains(serial));
        let mut closed = Vec::new();
        let stories = central.stories_where(of_units(&others), Detail::Enough)?;
        // A restored server may have lost a failure that was heard before.
        for (serial, story) in self.with_what_was_heard(stories, &others)? {
            if story.all_open_failures().is_empty() {
                closed.push(serial);
            } else {
                wanted.push(serial);
            }
        }

        let known = self.stories(&wanted)?;
        let theirs = central.stories(&wanted)?;
        self.writing(|store| {
            store.change(Sql::new("DELETE FROM heard AS r WHERE").then(of_units(&closed)))?;
            for (serial, story) in theirs {
                let known = known.get(&serial).cloned().unwrap_or_default();
                let joined = story.with(known.clone());
                for run in joined.runs() {
                    if known.run(&run.id) != Some(run) {
                        fetched.voids += store.take_in(&serial, run)?;
                    }
                }
                fetched.units.extend((joined != known).then_some(serial));
            }
            Ok(())
        })
    }

    /// Returns 1 if that voids a run of this database.
    fn take_in(&mut self, serial: &str, run: &RunFacts) -> Result<u64> {
        let keep = Sql::new("REPLACE INTO heard VALUES (?, ?, ?, ?)")
            .bind(run.id.0.as_str())
            .bind(serial)
            .bind(self.snapshot(&run.plan.text)?)
            .bind(save::json(run));
        self.change(keep)?;
        if let Some(doubt) = &run.doubt {
            self.add_doubt(&run.id, doubt)?;
        }
        if let Some(release) = &run.release {
            self.add_release(&run.id, release)?;
        }
        for note in &run.notes {
            self.add_note(&run.id, note)?;
        }
        match &run.void {
            Some(void) => self.add_void(&run.id, void),
            None => Ok(0),
        }
    }

    /// How far this station's clock was ahead of a server's, when they were last compared.
    pub fn clock_error(&mut self, server: &Server) -> Result<Option<SignedDuration>> {
        let query = Sql::new("SELECT clock_error FROM contacts WHERE server = ?");
        let row = self.row(query.bind(server.to_string()))?;
        let micros = row.map(|row| row.number("clock_error")).transpose()?;
        Ok(micros.map(SignedDuration::from_micros))
    }

    /// The date of the run that a station stored last.
    pub fn date_of_last_run(&mut self, station: &str) -> Result<Option<Timestamp>> {
        let query =
            Sql::new("SELECT started_at FROM runs WHERE station = ? ORDER BY key DESC LIMIT 1");
        Ok(self
            .all(query.bind(station), |row| row.parsed("started_at"))?
            .pop())
    }
}
