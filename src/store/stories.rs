//! Reading the facts that units' standings rest on.

use std::collections::BTreeMap;

use super::Store;
use super::sql::{self, Row, Sql};
use crate::error::Result;
use crate::qualify::order::{RunTime, Timeline};
use crate::qualify::{
    Doubt, Note, Plan, Release, RunFacts, RunId, Standing, Story, Void, normalised,
};

/// Each unit's story, by its serial in lower case.
pub type Stories = BTreeMap<String, Story>;

/// Whether the run `r` is simulated. `o` is its outcome, if it has one.
pub(super) const IS_SIMULATED: &str =
    "coalesce(o.simulated, (SELECT max(simulated) FROM steps WHERE run = r.key), r.simulated)";

/// Serials in one query.
pub const UNITS_AT_ONCE: usize = 1000;

impl Store {
    pub fn story(&mut self, serial: &str) -> Result<Story> {
        let mut stories = self.stories(&[normalised(serial)])?;
        Ok(stories.pop_first().unwrap_or_default().1)
    }

    /// The stories of some serials, which are in lower case. They include what was last heard from
    /// the central database.
    pub fn stories(&mut self, serials: &[String]) -> Result<Stories> {
        let mut all = Stories::new();
        for some in serials.chunks(UNITS_AT_ONCE) {
            let own = self.stories_where(of_units(some))?;
            all.append(&mut self.with_central_stories(own)?);
        }
        Ok(all)
    }

    /// The stories of just the runs `r` that meet a condition.
    pub(super) fn stories_where(&mut self, condition: Sql) -> Result<Stories> {
        let query = Sql::new(format!(
            "
            SELECT r.key, r.id, r.serial, r.serial_folded, r.model, r.station, r.started_at, r.plan,
                {IS_SIMULATED} AS simulated, coalesce(o.verdict, 'aborted') AS verdict,
                v.reason AS void_reason, v.operator AS void_operator, v.voided_at,
                d.reference, d.raised_at, l.reason, l.operator, l.released_at
            FROM runs r LEFT JOIN outcomes o ON o.run = r.key LEFT JOIN voids v ON v.run = r.key
                LEFT JOIN doubts d ON d.run = r.key LEFT JOIN releases l ON l.run = r.key
            WHERE"
        ));
        self.reading(|store| {
            let rows = store.rows(query.then(condition))?;
            let keys = Sql::among_keys("run", sql::numbers(&rows, "key")?);
            let mut times = store.by_run(
                Sql::new("SELECT * FROM times WHERE").then(keys.clone()),
                time,
            )?;
            let notes = Sql::new("SELECT * FROM notes WHERE").then(keys);
            let mut notes = store.by_run(notes.then("ORDER BY noted_at"), note)?;
            let mut runs = BTreeMap::<String, Vec<RunFacts>>::new();
            for row in rows {
                let plan = store.plan(row.number("plan")?)?;
                let mut facts = facts(&row, &plan)?;
                facts.timeline.times = times.remove(&row.number("key")?).unwrap_or_default();
                facts.notes = notes.remove(&row.number("key")?).unwrap_or_default();
                runs.entry(row.text("serial_folded")?.into())
                    .or_default()
                    .push(facts);
            }
            let story = |(serial, runs)| (serial, Story::new(runs));
            Ok(runs.into_iter().map(story).collect())
        })
    }

    /// The rows of a query, by the key in their column `run`.
    pub(super) fn by_run<T>(
        &mut self,
        query: Sql,
        read: fn(&Row) -> Result<T>,
    ) -> Result<BTreeMap<i64, Vec<T>>> {
        let mut all = BTreeMap::<i64, Vec<T>>::new();
        for (run, item) in self.all(query, |row| Ok((row.number("run")?, read(&row)?)))? {
            all.entry(run).or_default().push(item);
        }
        Ok(all)
    }

    pub(super) fn with_central_stories(&mut self, mut stories: Stories) -> Result<Stories> {
        if self.is_server() {
            return Ok(stories);
        }
        let mut heard = Vec::new();
        for some in stories
            .keys()
            .cloned()
            .collect::<Vec<_>>()
            .chunks(UNITS_AT_ONCE)
        {
            let query = Sql::new("SELECT serial_folded, story FROM central_stories r WHERE");
            heard.extend(self.all(query.then(of_units(some)), |row| {
                Ok((row.text("serial_folded")?.to_owned(), row.json("story")?))
            })?);
        }
        for (serial, central) in heard {
            let own = stories.remove(&serial).unwrap_or_default();
            stories.insert(serial, own.with(central));
        }
        Ok(stories)
    }

    /// The runs here that are in doubt.
    pub(super) fn runs_in_doubt(&mut self) -> Result<Vec<i64>> {
        let doubted = self.rows(
            "SELECT key, id, serial_folded FROM runs
             WHERE key IN (SELECT run FROM doubts) AND key NOT IN (SELECT run FROM releases)",
        )?;
        let stories = self.stories(&sql::texts(&doubted, "serial_folded")?)?;
        let mut keys = Vec::new();
        for row in doubted {
            let story = &stories[row.text("serial_folded")?];
            let run = story.run(&RunId(row.text("id")?.into()));
            if run.is_some_and(|run| story.of_run(run).standing == Standing::InDoubt) {
                keys.push(row.number("key")?);
            }
        }
        Ok(keys)
    }

    /// The serials for which a file was issued that may no longer be true.
    pub fn units_with_files_at_risk(&mut self) -> Result<Vec<String>> {
        // The folders are a station's.
        if self.is_server() {
            return Ok(Vec::new());
        }
        let query = "
            SELECT DISTINCT serial_folded FROM runs r
            WHERE key IN (SELECT run FROM issues)
              AND (key IN (SELECT run FROM voids) OR key IN (SELECT run FROM doubts)
                OR serial_folded IN (SELECT serial_folded FROM central_stories)
                OR (SELECT count(*) FROM runs WHERE serial_folded = r.serial_folded) > 1)";
        self.all(query, |row| Ok(row.text("serial_folded")?.into()))
    }
}

/// The condition that the run `r` has one of these serials, which are in lower case.
pub(super) fn of_units(serials: &[String]) -> Sql {
    Sql::among("r.serial_folded", serials.iter().map(String::as_str))
}

fn time(row: &Row) -> Result<RunTime> {
    Ok(RunTime {
        clock: row.text("clock")?.into(),
        earliest: row.number("earliest")?,
        latest: row.number("latest")?,
    })
}

fn note(row: &Row) -> Result<Note> {
    Ok(Note {
        text: row.text("text")?.into(),
        operator: row.text("operator")?.into(),
        noted_at: row.parsed("noted_at")?,
    })
}

/// Reads a run's facts, but not its times and its notes.
fn facts(row: &Row, plan: &Plan) -> Result<RunFacts> {
    let mut facts = RunFacts {
        id: RunId(row.text("id")?.into()),
        serial: row.text("serial")?.into(),
        model: row.text("model")?.into(),
        simulated: row.flag("simulated")?,
        station: row.text("station")?.into(),
        verdict: row.parsed("verdict")?,
        has_limits: !plan.has_no_limits(),
        is_pilot: plan.is_pilot,
        timeline: Timeline {
            started_at: row.parsed("started_at")?,
            times: Vec::new(),
        },
        void: None,
        doubt: None,
        release: None,
        notes: Vec::new(),
    };
    if row.has("voided_at") {
        facts.void = Some(Void {
            reason: row.text("void_reason")?.into(),
            operator: row.text("void_operator")?.into(),
            voided_at: row.parsed("voided_at")?,
        });
    }
    if row.has("raised_at") {
        facts.doubt = Some(Doubt {
            reference: RunId(row.text("reference")?.into()),
            raised_at: row.parsed("raised_at")?,
        });
    }
    if row.has("released_at") {
        facts.release = Some(Release {
            reason: row.text("reason")?.into(),
            operator: row.text("operator")?.into(),
            released_at: row.parsed("released_at")?,
        });
    }
    Ok(facts)
}
