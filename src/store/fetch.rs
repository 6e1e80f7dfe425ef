//! Learning from the central database what has become of this station's units.
//!
//! The server numbers its changes, so a station reads only those that it has not seen.

use jiff::{SignedDuration, Timestamp};

use super::sql::Sql;
use super::stories::{UNITS_AT_ONCE, of_units};
use super::{Server, Store, save};
use crate::error::Result;
use crate::qualify::Story;
use crate::qualify::order::ClockComparison;

#[derive(Debug, Default)]
pub struct Fetched {
    /// The serials whose standing may have changed.
    pub units: Vec<String>,
    pub voids: u64,
}

impl Store {
    /// Reads the changes since the last time. The first time, it reads everything.
    pub fn fetch_changes(
        &mut self,
        central: &mut Self,
        clocks: &ClockComparison,
    ) -> Result<Fetched> {
        let contact = Sql::new("SELECT last_change FROM contacts WHERE server = ?");
        let contact = self.row(contact.bind(central.place.to_string()))?;
        let newest = central.newest_change()?;
        // A server that has fewer changes than before was restored from a backup.
        let last_read = contact.map(|row| row.number("last_change")).transpose()?;
        let Some(mut last_read) = last_read.filter(|&last_read| last_read <= newest) else {
            return self.fetch_all(central, clocks);
        };

        let mut fetched = Fetched::default();
        while last_read < newest {
            let up_to = newest.min(last_read + UNITS_AT_ONCE as i64);
            let changed = Sql::new(
                "SELECT DISTINCT serial_folded FROM runs
                 WHERE key IN (SELECT run FROM changes WHERE number > ? AND number <= ?)",
            );
            let changed = central.serials(changed.bind(last_read).bind(up_to))?;
            let own = Sql::new("SELECT DISTINCT serial_folded FROM runs r WHERE");
            let own = self.serials(own.then(of_units(&changed)))?;
            self.fetch_units(central, &own, &mut fetched)?;
            last_read = up_to;
        }
        self.note_contact(central, newest, clocks)?;
        Ok(fetched)
    }

    /// Asks about every unit that this database holds.
    pub fn fetch_all(&mut self, central: &mut Self, clocks: &ClockComparison) -> Result<Fetched> {
        let newest = central.newest_change()?;
        let mut fetched = Fetched::default();
        let mut after = String::new();
        loop {
            let next = Sql::new(
                "SELECT DISTINCT serial_folded FROM runs WHERE serial_folded > ?
                 ORDER BY serial_folded LIMIT ?",
            );
            let serials = self.serials(next.bind(after).bind(UNITS_AT_ONCE as i64))?;
            let Some(last) = serials.last() else {
                break;
            };
            after = last.clone();
            self.fetch_units(central, &serials, &mut fetched)?;
        }
        self.note_contact(central, newest, clocks)?;
        Ok(fetched)
    }

    fn newest_change(&mut self) -> Result<i64> {
        self.number("SELECT coalesce(max(number), 0) FROM changes")
    }

    fn serials(&mut self, query: Sql) -> Result<Vec<String>> {
        self.all(query, |row| Ok(row.text("serial_folded")?.into()))
    }

    fn fetch_units(
        &mut self,
        central: &mut Self,
        serials: &[String],
        fetched: &mut Fetched,
    ) -> Result<()> {
        if serials.is_empty() {
            return Ok(());
        }
        let mut theirs = central.stories(serials)?;
        let own = self.stories_where(of_units(serials))?;
        theirs.retain(|serial, story| tells_more(story, &own[serial]));
        self.writing(|store| {
            for (serial, story) in theirs {
                fetched.voids += store.take_in(&serial, &story)?;
                fetched.units.push(serial);
            }
            Ok(())
        })
    }

    /// Returns the number of voids that were new.
    fn take_in(&mut self, serial: &str, story: &Story) -> Result<u64> {
        let mut voids = 0;
        for run in story.runs() {
            if let Some(void) = &run.void {
                voids += self.add_void(&run.id, void)?;
            }
            if let Some(doubt) = &run.doubt {
                self.add_doubt(&run.id, doubt)?;
            }
            if let Some(release) = &run.release {
                self.add_release(&run.id, release)?;
            }
            for note in &run.notes {
                self.add_note(&run.id, note)?;
            }
        }
        // What was heard before is kept, in case the server has lost it since.
        let kept = Sql::new("SELECT story FROM central_stories WHERE serial_folded = ?");
        let before = self.all(kept.bind(serial), |row| row.json("story"))?.pop();
        let story = story.clone().with(before.unwrap_or_default());
        let keep = Sql::new("REPLACE INTO central_stories VALUES (?, ?)");
        self.change(keep.bind(serial).bind(save::json(&story)))?;
        Ok(voids)
    }

    fn note_contact(
        &mut self,
        central: &Self,
        last_change: i64,
        clocks: &ClockComparison,
    ) -> Result<()> {
        let note = Sql::new("REPLACE INTO contacts VALUES (?, ?, ?, ?)")
            .bind(central.place.to_string())
            .bind(last_change)
            .bind(clocks.server.as_microsecond())
            .bind(clocks.error().as_micros() as i64);
        self.change(note).map(drop)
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

/// Whether the server's story has a run, a void, a doubt, a release or a note that the station's
/// lacks.
fn tells_more(theirs: &Story, own: &Story) -> bool {
    theirs.runs().iter().any(|run| {
        own.run(&run.id).is_none_or(|own| {
            (run.void.is_some() && own.void.is_none())
                || (run.doubt.is_some() && own.doubt.is_none())
                || (run.release.is_some() && own.release.is_none())
                || run.notes.iter().any(|note| !own.notes.contains(note))
        })
    })
}
