//! What fleet statistics are made from: the runs that count, and the figures of the latest.

use std::sync::Arc;

use jiff::Timestamp;

use super::sql::{self, Row, Sql};
use super::{Filter, GroupKey, Population, StepSummary, Store, Yield};
use crate::error::Result;
use crate::measure::Quantity;
use crate::qualify::{FailureKind, Plan, Tags, normalised};
use crate::stage::Stage;

/// Yield and failures count every run. Figures come from each model's latest runs: `RUNS_IN_ALL`
/// shared among the models, within these bounds. More would not change the statistics.
const MOST_RUNS: usize = 10_000;
const LEAST_RUNS: usize = 1000;
const RUNS_IN_ALL: usize = 30_000;

pub struct FleetData {
    pub simulated: bool,
    pub models: Vec<ModelData>,
    /// The latest runs of the reference cameras.
    pub references: Vec<Decided>,
}

pub struct ModelData {
    pub counts: Yield,
    pub failures: Vec<(Causes, usize)>,
    /// Oldest first.
    pub latest: Vec<Decided>,
}

#[derive(Debug, Clone)]
pub struct Decided {
    pub serial: String,
    pub station: String,
    pub operator: String,
    pub firmware: String,
    pub tags: Tags,
    pub started_at: Timestamp,
    pub passed: bool,
    pub causes: Causes,
    pub plan: Arc<Plan>,
    pub figures: Vec<(Stage, StepSummary)>,
}

impl Decided {
    pub fn figure(&self, stage: Stage, quantity: Quantity) -> Option<f64> {
        self.figures
            .iter()
            .find(|(own, _)| *own == stage)?
            .1
            .get(quantity)
    }
}

/// The kinds of failure of a run, each with the chart's step in its mode and at its EI.
pub type Causes = Vec<(Stage, FailureKind)>;

pub(super) fn causes_in(row: &Row) -> Result<Causes> {
    let stored: Causes = row.json("causes")?;
    Ok(stored
        .into_iter()
        .map(|(stage, kind)| (stage, kind.typed()))
        .collect())
}

impl Store {
    pub fn fleet(&mut self, population: &Population) -> Result<FleetData> {
        let yields = self.yields(population, &GroupKey::Model)?;
        let count = (RUNS_IN_ALL / yields.len().max(1)).clamp(LEAST_RUNS, MOST_RUNS);
        let mut models = Vec::new();
        for counts in yields {
            models.push(ModelData {
                failures: self.failures(population, &counts.names)?,
                latest: self.latest(population, &counts.names, count)?,
                counts,
            });
        }
        Ok(FleetData {
            simulated: population.simulated,
            models,
            references: self.latest_of_references(population, MOST_RUNS)?,
        })
    }

    /// The rows `j` of the units that are no references, without any pilot runs. The runs are read
    /// only if the filter needs them.
    pub(super) fn judged_units(&mut self, population: &Population) -> Result<Sql> {
        let rest = population.beside_the_model();
        let mut sql = if rest == Filter::default() {
            Sql::new("FROM judged j WHERE true")
        } else {
            Sql::new("FROM judged j JOIN runs r ON r.key = j.run WHERE")
                .then(self.condition(&rest)?)
        };
        if let Some(model) = &population.filter.model {
            sql = sql.and(self.is_named("j.model", model));
        }
        let references = population
            .references
            .iter()
            .map(|serial| normalised(serial));
        let pilots = self.plans_where(|plan| plan.is_pilot)?;
        Ok(sql
            .and(counts(population))
            .then("AND NOT")
            .then(Sql::among_keys("j.plan", pilots))
            .then("AND NOT")
            .then(Sql::among("j.serial_folded", references)))
    }

    /// Each set of causes, with the number of a model's runs that had it.
    fn failures(
        &mut self,
        population: &Population,
        model: &[String],
    ) -> Result<Vec<(Causes, usize)>> {
        let query = Sql::new("SELECT j.causes, count(*) AS runs")
            .then(self.judged_units(population)?)
            .and(of_the_model(model))
            .and("j.causes <> '[]' GROUP BY j.causes");
        self.all(query, |row| Ok((causes_in(&row)?, row.count("runs")?)))
    }

    /// A model's latest runs, oldest first.
    fn latest(
        &mut self,
        population: &Population,
        model: &[String],
        count: usize,
    ) -> Result<Vec<Decided>> {
        let keys = Sql::new("SELECT j.run")
            .then(self.judged_units(population)?)
            .and(of_the_model(model))
            .then(Sql::new("ORDER BY j.moment DESC LIMIT ?").bind(count as i64));
        self.decided(keys)
    }

    /// The latest runs of the reference cameras, oldest first.
    fn latest_of_references(
        &mut self,
        population: &Population,
        count: usize,
    ) -> Result<Vec<Decided>> {
        let filter = Filter {
            units: Some(population.references.to_vec()),
            ..population.filter.clone()
        };
        let keys = Sql::new("SELECT j.run FROM runs r JOIN outcomes j ON j.run = r.key WHERE")
            .then(self.condition(&filter)?)
            .and(counts(population))
            .and(
                Sql::new("j.verdict IN ('pass', 'fail') ORDER BY r.started_at DESC LIMIT ?")
                    .bind(count as i64),
            );
        self.decided(keys)
    }

    fn decided(&mut self, keys: Sql) -> Result<Vec<Decided>> {
        let query = Sql::new(
            "
            SELECT r.key, r.serial, r.station, r.operator, r.firmware, r.started_at, r.plan, o.verdict,
                o.figures, o.causes
            FROM runs r JOIN outcomes o ON o.run = r.key WHERE r.key IN (",
        );
        let rows = self.rows(query.then(keys).then(") ORDER BY r.started_at, r.key"))?;
        let mut tags = self.tags_of(sql::numbers(&rows, "key")?)?;
        let read = |row: Row| {
            let plan = self.plan(row.number("plan")?)?;
            decided(
                &row,
                plan,
                tags.remove(&row.number("key")?).unwrap_or_default(),
            )
        };
        rows.into_iter().map(read).collect()
    }
}

fn decided(row: &Row, plan: Arc<Plan>, tags: Tags) -> Result<Decided> {
    Ok(Decided {
        serial: row.text("serial")?.into(),
        station: row.text("station")?.into(),
        operator: row.text("operator")?.into(),
        firmware: row.text("firmware")?.into(),
        started_at: row.parsed("started_at")?,
        passed: row.text("verdict")? == "pass",
        causes: causes_in(row)?,
        tags,
        plan,
        figures: row.json("figures")?,
    })
}

/// `names` are the ways in which it was written.
fn of_the_model(names: &[String]) -> Sql {
    Sql::among("j.model", names.iter().map(String::as_str))
}

fn counts(population: &Population) -> Sql {
    Sql::new("j.simulated = ? AND j.run NOT IN (SELECT run FROM voids)").bind(population.simulated)
}
