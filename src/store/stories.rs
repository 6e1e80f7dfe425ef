//! Reading the facts that units' standings rest on.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::older_runs::{self, Span};
use super::sql::{Row, Sql};
use super::{Store, load};
use crate::error::Result;
use crate::qualify::{
    Doubt, Failure, Note, Plan, Release, RunFacts, RunId, Standing, Story, Verdict, Void,
    normalised,
};

/// Each unit's story, by its normalised serial.
pub type Stories = BTreeMap<String, Story>;
/// The runs under each serial, with their keys.
type Units = BTreeMap<String, Vec<(i64, RunFacts)>>;

/// How much is read of what a unit failed, and of its frames. That takes most of the time.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Detail {
    Whole,
    /// Only where it can change a standing: a unit's plans differ, or two of its runs share frames.
    Enough,
    Nothing,
}

/// Whether the run `r` is simulated. `o` is its outcome, if it has one.
pub(super) const IS_SIMULATED: &str =
    "coalesce(o.simulated, (SELECT max(simulated) FROM steps WHERE run = r.key), r.simulated)";

/// The runs that have a failed step, and no outcome.
pub(super) const UNFINISHED_FAILURES: &str = "SELECT run FROM steps s
    WHERE verdict = 'fail' AND NOT EXISTS (SELECT 1 FROM outcomes WHERE run = s.run)";

/// Serials in one query.
pub const UNITS_AT_ONCE: usize = 1000;

impl Store {
    pub fn story(&mut self, serial: &str) -> Result<Story> {
        let mut stories = self.stories(&[normalised(serial)])?;
        Ok(stories.pop_first().unwrap_or_default().1)
    }

    /// The stories of some normalised serials, with what was last heard from the central database.
    pub fn stories(&mut self, serials: &[String]) -> Result<Stories> {
        let mut all = Stories::new();
        for some in serials.chunks(UNITS_AT_ONCE) {
            let own = self.stories_where(of_units(some), Detail::Whole)?;
            all.append(&mut self.with_what_was_heard(own, some)?);
        }
        Ok(all)
    }

    /// The stories of just the runs `r` that meet a condition.
    pub(super) fn stories_where(&mut self, condition: Sql, detail: Detail) -> Result<Stories> {
        // In the order of the alphabet, the worst verdict is the least.
        let query = Sql::new(format!(
            "
            SELECT r.key, r.id, r.serial, r.serial_folded, r.model, r.station, r.started_at, r.plan,
                {IS_SIMULATED} AS simulated, coalesce(o.verdict, 'aborted') AS verdict,
                CASE WHEN coalesce(o.verdict, '') NOT IN ('pass', 'fail')
                    THEN (SELECT min(verdict) FROM steps WHERE run = r.key) END AS worst_step,
                l.origin, l.knew
            FROM runs r LEFT JOIN outcomes o ON o.run = r.key LEFT JOIN lineages l ON l.run = r.key
            WHERE"
        ));
        self.reading(|store| {
            let mut units = Units::new();
            for row in store.rows(query.then(condition))? {
                let facts = facts(&row, store.plan(row.number("plan")?)?)?;
                let runs = units.entry(row.text("serial_folded")?.into()).or_default();
                runs.push((row.number("key")?, facts));
            }
            store.add_remarks(&mut units)?;
            store.order_the_older_runs(&mut units)?;
            store.add_details(&mut units, detail)?;
            let story = |(serial, runs): (String, Vec<(i64, RunFacts)>)| {
                (
                    serial,
                    Story::new(runs.into_iter().map(|(_, run)| run).collect()),
                )
            };
            Ok(units.into_iter().map(story).collect())
        })
    }

    fn add_remarks(&mut self, units: &mut Units) -> Result<()> {
        let keys = Sql::among_keys("run", units.values().flatten().map(|(key, _)| *key));
        let from = |table| Sql::new(format!("SELECT * FROM {table} WHERE")).then(keys.clone());
        let mut voids = self.by_run(from("voids"), void)?;
        let mut doubts = self.by_run(from("doubts"), doubt)?;
        let mut releases = self.by_run(from("releases"), release)?;
        let mut notes = self.by_run(from("notes").then("ORDER BY noted_at"), note)?;
        for (key, run) in units.values_mut().flatten() {
            run.void = voids.remove(key).unwrap_or_default().pop();
            run.doubt = doubts.remove(key).unwrap_or_default().pop();
            run.release = releases.remove(key).unwrap_or_default().pop();
            run.notes = notes.remove(key).unwrap_or_default();
        }
        Ok(())
    }

    fn order_the_older_runs(&mut self, units: &mut Units) -> Result<()> {
        let is_older = |run: &RunFacts| run.lineage.origin.is_none();
        let retested = units.values().filter(|runs| runs.len() > 1).flatten();
        let keys = retested
            .filter(|(_, run)| is_older(run))
            .map(|(key, _)| *key);
        let query = Sql::new("SELECT * FROM times WHERE").then(Sql::among_keys("run", keys));
        let mut spans = self.by_run(query, Span::read)?;
        for runs in units.values_mut() {
            runs.sort_by_key(|(_, run)| run.started_at);
            let older = runs.iter_mut().filter(|(_, run)| is_older(run));
            let older = older.map(|(key, run)| (run, spans.remove(key).unwrap_or_default()));
            older_runs::restore_order(&mut Vec::from_iter(older));
        }
        Ok(())
    }

    fn add_details(&mut self, units: &mut Units, detail: Detail) -> Result<()> {
        let mut wanted = Vec::from_iter(units.iter_mut().filter(|(_, runs)| match detail {
            Detail::Whole => runs.iter().any(|(_, run)| run.verdict != Verdict::Pass),
            Detail::Enough => runs.len() > 1 && runs.iter().any(|(_, run)| run.has_failed()),
            Detail::Nothing => false,
        }));
        let keys = |wanted: &[(&String, &mut Vec<(i64, RunFacts)>)]| {
            let runs = wanted.iter().flat_map(|(_, runs)| runs.iter());
            Sql::among_keys("run", runs.map(|(key, _)| *key))
        };
        if detail == Detail::Enough {
            let sharing =
                Sql::new("SELECT serial_folded FROM captures JOIN runs ON key = run WHERE")
                    .then(keys(&wanted))
                    .then("GROUP BY serial_folded, digest HAVING count(*) > 1");
            let sharing = BTreeSet::from_iter(self.serials(sharing)?);
            wanted.retain(|(serial, runs)| {
                sharing.contains(*serial) || runs.iter().any(|(_, run)| run.plan != runs[0].1.plan)
            });
        }
        if wanted.is_empty() {
            return Ok(());
        }
        let query = Sql::new("SELECT * FROM captures WHERE").then(keys(&wanted));
        let mut digests = self.by_run(query, |row| Ok(row.text("digest")?.to_owned()))?;
        let query = Sql::new("SELECT * FROM steps WHERE verdict = 'fail' AND").then(keys(&wanted));
        // `db check` reports a damaged step. Its run has then failed every limit.
        let mut steps = self.by_run(query, |row| Ok(load::step(row).ok()))?;
        for (key, run) in wanted.into_iter().flat_map(|(_, runs)| runs) {
            run.digests.extend(digests.remove(key).unwrap_or_default());
            let steps = steps.remove(key).unwrap_or_default();
            run.failures
                .extend(steps.iter().flatten().flat_map(Failure::of_step));
        }
        Ok(())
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

    /// The column `serial_folded` of a query.
    pub(super) fn serials(&mut self, query: Sql) -> Result<Vec<String>> {
        self.all(query, |row| Ok(row.text("serial_folded")?.into()))
    }

    pub(super) fn with_what_was_heard(
        &mut self,
        mut stories: Stories,
        serials: &[String],
    ) -> Result<Stories> {
        if self.is_server() {
            return Ok(stories);
        }
        let mut heard = BTreeMap::<String, Vec<RunFacts>>::new();
        for some in serials.chunks(UNITS_AT_ONCE) {
            for row in self.rows(Sql::new("SELECT * FROM heard r WHERE").then(of_units(some)))? {
                let runs = heard.entry(row.text("serial_folded")?.into()).or_default();
                runs.push(RunFacts {
                    plan: self.plan(row.number("plan")?)?,
                    ..row.json("facts")?
                });
            }
        }
        for (serial, runs) in heard {
            let own = stories.remove(&serial).unwrap_or_default();
            stories.insert(serial, own.with(Story::new(runs)));
        }
        Ok(stories)
    }

    /// The runs here that are in doubt.
    pub(super) fn runs_in_doubt(&mut self) -> Result<Vec<i64>> {
        let doubted = self.rows(
            "SELECT key, id, serial_folded FROM runs
             WHERE key IN (SELECT run FROM doubts) AND key NOT IN (SELECT run FROM releases)",
        )?;
        let stories = self.stories(&super::sql::texts(&doubted, "serial_folded")?)?;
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
        self.serials(Sql::new(
            "
            SELECT DISTINCT serial_folded FROM runs r
            WHERE key IN (SELECT run FROM issues)
              AND (key IN (SELECT run FROM voids) OR key IN (SELECT run FROM doubts)
                OR serial_folded IN (SELECT serial_folded FROM heard)
                OR (SELECT count(*) FROM runs WHERE serial_folded = r.serial_folded) > 1)",
        ))
    }
}

/// The condition that the run `r` has one of these normalised serials.
pub(super) fn of_units(serials: &[String]) -> Sql {
    Sql::among("r.serial_folded", serials.iter().map(String::as_str))
}

fn facts(row: &Row, plan: Arc<Plan>) -> Result<RunFacts> {
    Ok(RunFacts {
        id: RunId(row.text("id")?.into()),
        serial: row.text("serial")?.into(),
        model: row.text("model")?.into(),
        simulated: row.flag("simulated")?,
        station: row.text("station")?.into(),
        started_at: row.parsed("started_at")?,
        verdict: row.parsed("verdict")?,
        worst_step: row
            .has("worst_step")
            .then(|| row.parsed("worst_step"))
            .transpose()?,
        plan,
        lineage: load::lineage(row)?,
        failures: BTreeSet::new(),
        digests: BTreeSet::new(),
        void: None,
        doubt: None,
        release: None,
        notes: Vec::new(),
    })
}

fn void(row: &Row) -> Result<Void> {
    Ok(Void {
        reason: row.text("reason")?.into(),
        operator: row.text("operator")?.into(),
        voided_at: row.parsed("voided_at")?,
    })
}

fn doubt(row: &Row) -> Result<Doubt> {
    Ok(Doubt {
        reference: RunId(row.text("reference")?.into()),
        raised_at: row.parsed("raised_at")?,
    })
}

fn release(row: &Row) -> Result<Release> {
    Ok(Release {
        reason: row.text("reason")?.into(),
        operator: row.text("operator")?.into(),
        released_at: row.parsed("released_at")?,
    })
}

fn note(row: &Row) -> Result<Note> {
    Ok(Note {
        text: row.text("text")?.into(),
        operator: row.text("operator")?.into(),
        noted_at: row.parsed("noted_at")?,
    })
}
