//! What fleet statistics are made from: counts over all runs, and the figures of the latest.

use std::sync::Arc;

use super::sql::{Row, Sql};
use super::{Filter, Store, Summary};
use crate::error::Result;
use crate::exposure::Ei;
use crate::measure::Quantity;
use crate::qualify::{Plan, folded};

/// The runs that passed or failed and are not void: the real ones or the simulated, never a
/// mixture.
pub struct Population<'a> {
    pub filter: &'a Filter,
    pub simulated: bool,
    /// Their runs count for nothing but repeatability.
    pub references: &'a [String],
}

/// One model's counts.
#[derive(Debug, Clone, Default)]
pub struct Yield {
    pub model: String,
    pub units: usize,
    pub runs: usize,
    /// The units with a run under a plan that has limits, and how many of those passed their first
    /// such run and their latest.
    pub judged: usize,
    pub passed_first: usize,
    pub passed_last: usize,
}

#[derive(Debug, Clone)]
pub struct Decided {
    pub serial: String,
    pub station: String,
    pub passed: bool,
    pub plan: Arc<Plan>,
    pub figures: Vec<(Ei, Summary)>,
}

impl Decided {
    pub fn figure(&self, ei: Ei, quantity: Quantity) -> Option<f64> {
        self.figures
            .iter()
            .find(|(own, _)| *own == ei)?
            .1
            .get(quantity)
    }
}

/// The kinds of failure of a run, each with an EI.
pub type Causes = Vec<(Ei, String)>;

impl Store {
    /// The rows `j` of the units that are no references. The runs are read only if the filter needs
    /// them.
    fn judged_units(&mut self, population: &Population) -> Result<Sql> {
        let mut rest = population.filter.clone();
        let model = rest.model.take();
        let mut sql = if rest == Filter::default() {
            Sql::new("FROM judged j WHERE true")
        } else {
            Sql::new("FROM judged j JOIN runs r ON r.key = j.run WHERE")
                .then(self.condition(&rest)?)
        };
        if let Some(model) = model {
            sql = sql.and(self.is_named("j.model", &model));
        }
        let references = population.references.iter().map(|serial| folded(serial));
        Ok(sql
            .and(counts(population))
            .then("AND NOT")
            .then(Sql::among("j.serial_folded", references)))
    }

    /// In the order of the models' names.
    pub fn yields(&mut self, population: &Population) -> Result<Vec<Yield>> {
        let unlimited = self.snapshots_where(Plan::parse, |plan| plan.has_no_limits())?;
        let mut moment = Sql::new("j.moment");
        if !unlimited.is_empty() {
            moment = Sql::new("CASE WHEN NOT")
                .then(Sql::among("j.plan", unlimited))
                .then("THEN j.moment END");
        }
        // A moment is odd for a pass.
        let query = Sql::new(
            "
            SELECT model, count(*) AS units, CAST(sum(runs) AS BIGINT) AS runs,
                count(earliest) AS judged,
                count(*) FILTER (WHERE earliest % 2 = 1) AS passed_first,
                count(*) FILTER (WHERE latest % 2 = 1) AS passed_last
            FROM (SELECT j.model, count(*) AS runs, min(",
        );
        let query = query
            .then(moment.clone())
            .then(") AS earliest, max(")
            .then(moment)
            .then(") AS latest")
            .then(self.judged_units(population)?)
            .then("GROUP BY j.model, j.serial_folded) units GROUP BY model ORDER BY model");
        self.all(query, |row| {
            let count = |column| row.number(column) as usize;
            Ok(Yield {
                model: row.text("model").into(),
                units: count("units"),
                runs: count("runs"),
                judged: count("judged"),
                passed_first: count("passed_first"),
                passed_last: count("passed_last"),
            })
        })
    }

    /// Each set of causes, with the number of a model's runs that had it.
    pub fn failures(
        &mut self,
        population: &Population,
        model: &str,
    ) -> Result<Vec<(Causes, usize)>> {
        let query = Sql::new("SELECT j.causes, count(*) AS runs")
            .then(self.judged_units(population)?)
            .and(Sql::new("j.model = ? AND j.causes <> '[]' GROUP BY j.causes").bind(model));
        self.all(query, |row| {
            Ok((row.json("causes")?, row.number("runs") as usize))
        })
    }

    /// A model's latest runs, oldest first.
    pub fn latest(
        &mut self,
        population: &Population,
        model: &str,
        count: usize,
    ) -> Result<Vec<Decided>> {
        let keys = Sql::new("SELECT j.run")
            .then(self.judged_units(population)?)
            .and(
                Sql::new("j.model = ? ORDER BY j.moment DESC LIMIT ?")
                    .bind(model)
                    .bind(count as i64),
            );
        self.decided(keys)
    }

    /// The latest runs of the reference cameras, oldest first.
    pub fn latest_of_references(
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
            SELECT r.serial, r.station, r.plan, o.verdict, o.figures
            FROM runs r JOIN outcomes o ON o.run = r.key WHERE r.key IN (",
        );
        let rows = self.rows(query.then(keys).then(") ORDER BY r.started_at, r.key"))?;
        let read = |row: Row| {
            Ok(Decided {
                serial: row.text("serial").into(),
                station: row.text("station").into(),
                passed: row.text("verdict") == "pass",
                plan: self.plan(row.number("plan"))?,
                figures: row
                    .json("figures")
                    .map_err(|cause| self.place.refusal(cause))?,
            })
        };
        rows.into_iter().map(read).collect()
    }
}

fn counts(population: &Population) -> Sql {
    Sql::new("j.simulated = ? AND j.run NOT IN (SELECT run FROM voids)").bind(population.simulated)
}
