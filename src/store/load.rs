//! Reading one run back, whole.

use super::Store;
use super::sql::{self, Row, Sql};
use crate::error::Result;
use crate::measure::Measurement;
use crate::qualify::{Lineage, Outcome, Run, RunId, Step, Story, Unit, normalised};
use crate::text::without_secrets;

/// Fewer characters of an id could as well be a mistyped serial.
const MIN_ID_PREFIX: usize = 8;

const RUN: &str = "
    SELECT r.*, o.verdict, o.reason, o.finished_at, l.origin, l.knew
    FROM runs r LEFT JOIN outcomes o ON o.run = r.key LEFT JOIN lineages l ON l.run = r.key
    WHERE r.id = ?";

impl Store {
    pub fn holds(&mut self, id: &RunId) -> Result<bool> {
        let query = Sql::new("SELECT key FROM runs WHERE id = ?");
        Ok(self.row(query.bind(id.0.as_str()))?.is_some())
    }

    /// Up to two runs whose ids start so.
    pub(super) fn ids_from(&mut self, start: &str) -> Result<Vec<RunId>> {
        if start.len() < MIN_ID_PREFIX {
            return Ok(Vec::new());
        }
        let start = start.to_lowercase();
        let query = Sql::new("SELECT id FROM runs WHERE id >= ? AND id < ? LIMIT 2");
        let query = query.bind(start.as_str()).bind(format!("{start}~"));
        self.all(query, |row| Ok(RunId(row.text("id")?.into())))
    }

    /// Loads a run, with its standing by what this database knows.
    pub fn load(&mut self, id: &RunId) -> Result<Run> {
        self.reading(|store| {
            let run = store.load_alone(id)?;
            let story = store.story(&run.unit.serial)?;
            Ok(standing_by(&story, run))
        })
    }

    /// Loads a run without its standing. An older version may have stored a password with it.
    pub fn load_alone(&mut self, id: &RunId) -> Result<Run> {
        self.reading(|store| {
            let row = store.row(Sql::new(RUN).bind(id.0.as_str()))?;
            let row = row.ok_or_else(|| store.place.refusal(format!("it has no run {}", id.0)))?;
            let key = row.number("key")?;
            Ok(Run {
                id: id.clone(),
                unit: Unit {
                    serial: row.text("serial")?.into(),
                    firmware: row.text("firmware")?.into(),
                    operator: row.text("operator")?.into(),
                    station: row.text("station")?.into(),
                    source: without_secrets(row.text("source")?),
                    tags: store.tags_of(vec![key])?.remove(&key).unwrap_or_default(),
                    simulated: row.flag("simulated")?,
                },
                started_at: row.parsed("started_at")?,
                software: row.text("software")?.into(),
                lineage: lineage(&row)?,
                chart: store.chart(row.number("chart")?)?,
                plan: store.plan(row.number("plan")?)?,
                steps: store.all(
                    Sql::new("SELECT * FROM steps WHERE run = ? ORDER BY number").bind(key),
                    |row| step(&row),
                )?,
                kept_frames: store.kept_frames(id)?,
                outcome: outcome(&row)?,
                void: None,
                rulings: None,
            })
        })
    }

    /// Another unit, with a run that is not void, that was measured on the same frames.
    pub fn other_unit_with(
        &mut self,
        measurement: &Measurement,
        serial: &str,
    ) -> Result<Option<String>> {
        self.other_unit_where(&measurement.frame_digests, serial, "true".into())
    }

    /// The same, where its run `r` meets a condition.
    pub(super) fn other_unit_where(
        &mut self,
        digests: &[String],
        serial: &str,
        condition: Sql,
    ) -> Result<Option<String>> {
        let digests = digests.iter().map(String::as_str);
        let query = Sql::new(
            "SELECT r.serial FROM captures c JOIN runs r ON r.key = c.run WHERE r.serial_folded \
             <> ?",
        )
        .bind(normalised(serial))
        .and(Sql::among("c.digest", digests))
        .and(condition)
        .and("NOT EXISTS (SELECT 1 FROM voids WHERE run = r.key) LIMIT 1");
        Ok(sql::texts(&self.rows(query)?, "serial")?.pop())
    }
}

pub(super) fn standing_by(story: &Story, run: Run) -> Run {
    let facts = story.run(&run.id);
    Run {
        void: facts.and_then(|facts| facts.void.clone()),
        rulings: facts.map(|facts| story.rulings(facts)),
        ..run
    }
}

pub(super) fn lineage(row: &Row) -> Result<Lineage> {
    let knew = row.joined_text("knew")?.split_whitespace();
    Ok(Lineage {
        origin: row
            .has("origin")
            .then(|| row.parsed("origin"))
            .transpose()?,
        knew: knew.map(|id| RunId(id.into())).collect(),
    })
}

fn outcome(row: &Row) -> Result<Option<Outcome>> {
    if !row.has("verdict") {
        return Ok(None);
    }
    Ok(Some(Outcome {
        verdict: row.parsed("verdict")?,
        reason: without_secrets(row.text("reason")?),
        finished_at: row.parsed("finished_at")?,
    }))
}

pub(super) fn step(row: &Row) -> Result<Step> {
    let mut measurement: Measurement = row.json("measurement")?;
    measurement.source = without_secrets(&measurement.source);
    Ok(Step {
        taken_at: row.parsed("taken_at")?,
        measurement,
        checks: row.json("checks")?,
        overlay: row.bytes("overlay")?.to_vec(),
    })
}
