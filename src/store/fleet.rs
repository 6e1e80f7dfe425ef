//! What fleet statistics are made from: counts over all runs, and the figures of the latest.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::Timestamp;
use jiff::civil::Date;
use strum::{Display, EnumMessage, EnumString, VariantArray};

use super::sql::{Row, Sql};
use super::stories::{UNITS_AT_ONCE, of_units};
use super::{Filter, StepSummary, Store};
use crate::clock;
use crate::error::Result;
use crate::exposure::Ei;
use crate::measure::Quantity;
use crate::qualify::{Plan, RunFacts, Standing, normalised};

/// The runs that passed or failed and are not void: the real ones or the simulated, never a
/// mixture.
pub struct Population<'a> {
    pub filter: &'a Filter,
    pub simulated: bool,
    /// Their runs count for nothing but repeatability.
    pub references: &'a [String],
}

impl Population<'_> {
    fn beside_the_model(&self) -> Filter {
        Filter {
            model: None,
            ..self.filter.clone()
        }
    }
}

/// One model's counts.
#[derive(Debug, Clone, Default)]
pub struct Yield {
    pub model: String,
    pub units: usize,
    pub runs: usize,
    /// The units with a run under a plan that has limits. Of those, so many passed their first such
    /// run, stand as passed now, and are in doubt.
    pub judged: usize,
    pub passed_first: usize,
    pub passed_last: usize,
    pub in_doubt: usize,
}

#[derive(Debug, Clone)]
pub struct Decided {
    pub serial: String,
    pub station: String,
    pub operator: String,
    pub firmware: String,
    pub started_at: Timestamp,
    pub passed: bool,
    pub causes: Causes,
    pub plan: Arc<Plan>,
    pub figures: Vec<(Ei, StepSummary)>,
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

/// What units can be grouped by.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Display, EnumMessage, EnumString, VariantArray)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum GroupKey {
    Firmware,
    Station,
    Operator,
    Plan,
    Model,
    Day,
    Week,
}

/// The kinds of failure of a run, each with an EI.
pub type Causes = Vec<(Ei, String)>;

impl Store {
    /// The rows `j` of the units that are no references, without any pilot runs. The runs are read
    /// only if the filter needs them.
    fn judged_units(&mut self, population: &Population) -> Result<Sql> {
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

    /// In the order of the models' names.
    ///
    /// A unit whose runs all say the same, and of which nothing else is known, stands as they say.
    /// The database counts those. Each of the others is counted by its story.
    pub fn yields(&mut self, population: &Population) -> Result<Vec<Yield>> {
        let unlimited = self.plans_where(Plan::has_no_limits)?;
        // The lowest bit of `moment` holds the verdict. This is null for a run with no limits.
        let passed = Sql::new("CASE WHEN NOT")
            .then(Sql::among_keys("j.plan", unlimited))
            .then("THEN j.moment % 2 END")
            .text;
        let with_more_to_them = self.units_with_more_to_them();
        let query = Sql::new(format!(
            "
            SELECT model, count(*) AS units, CAST(sum(runs) AS BIGINT) AS runs,
                count(worst) AS judged,
                count(*) FILTER (WHERE worst = 1 AND intricate IS NULL) AS passed,
                string_agg(intricate, ?) AS intricate
            FROM (SELECT j.model, count(*) AS runs, min({passed}) AS worst,
                CASE WHEN count({passed}) > 0 AND (min({passed}) < max({passed})
                    OR count({passed}) < count(*) OR j.serial_folded IN ({with_more_to_them}))
                THEN j.serial_folded END AS intricate"
        ));
        let query = query
            .bind("\n")
            .then(self.judged_units(population)?)
            .then("GROUP BY j.model, j.serial_folded) units GROUP BY model ORDER BY model");

        let mut yields = Vec::new();
        for row in self.rows(query)? {
            let mut counts = Yield {
                model: row.text("model")?.into(),
                units: row.count("units")?,
                runs: row.count("runs")?,
                judged: row.count("judged")?,
                passed_first: row.count("passed")?,
                passed_last: row.count("passed")?,
                in_doubt: 0,
            };
            let intricate: Vec<_> = row
                .joined_text("intricate")?
                .lines()
                .map(String::from)
                .collect();
            for serials in intricate.chunks(UNITS_AT_ONCE) {
                self.count_by_story(population, serials, &mut counts)?;
            }
            yields.push(counts);
        }
        Ok(yields)
    }

    /// A query for the serials that have a doubt, an invalid run that may not be their first, or
    /// runs in another database.
    fn units_with_more_to_them(&self) -> String {
        let mut query = String::from(
            "
            SELECT serial_folded FROM runs WHERE key IN (SELECT run FROM doubts)
            UNION ALL SELECT serial_folded FROM runs own
            WHERE key IN (SELECT run FROM outcomes WHERE verdict = 'invalid') AND EXISTS (
                SELECT 1 FROM runs other WHERE other.serial_folded = own.serial_folded
                    AND (other.key < own.key OR other.station <> own.station))",
        );
        if !self.is_server() {
            query += " UNION ALL SELECT serial_folded FROM central_stories";
        }
        query
    }

    /// Under a filter, a unit's story is that of the runs that match.
    fn count_by_story(
        &mut self,
        population: &Population,
        serials: &[String],
        counts: &mut Yield,
    ) -> Result<()> {
        let filter = population.beside_the_model();
        let stories = if filter == Filter::default() {
            self.stories(serials)?
        } else {
            let condition = self.condition(&filter)?;
            self.stories_where(of_units(serials).and(condition))?
        };
        for story in stories.values() {
            let is_its = |run: &&RunFacts| {
                run.model == counts.model && run.simulated == population.simulated
            };
            if let Some(run) = story.runs().iter().find(is_its) {
                let standing = story.of_unit(run).standing;
                counts.passed_first += usize::from(story.passed_first(run));
                counts.passed_last += usize::from(standing == Standing::Passed);
                counts.in_doubt += usize::from(standing == Standing::InDoubt);
            }
        }
        Ok(())
    }

    /// For each name, how many units had their first run under limits with it, and how many of
    /// those passed.
    pub fn first_runs_by(
        &mut self,
        population: &Population,
        key: GroupKey,
    ) -> Result<BTreeMap<String, [usize; 2]>> {
        let column = match key {
            GroupKey::Plan => "CAST(r.plan AS TEXT)".into(),
            GroupKey::Day | GroupKey::Week => "substr(r.started_at, 1, 10)".into(),
            _ => format!("r.{key}"),
        };
        let unlimited = self.plans_where(Plan::has_no_limits)?;
        let query = Sql::new(format!(
            "
            SELECT {column} AS name, count(*) AS units, CAST(sum(f.moment % 2) AS BIGINT) AS passed
            FROM (SELECT j.simulated, j.model, j.serial_folded, min(j.moment) AS moment"
        ))
        .then(self.judged_units(population)?)
        .then("AND NOT")
        .then(Sql::among_keys("j.plan", unlimited))
        .then(
            "GROUP BY j.simulated, j.model, j.serial_folded) f
            JOIN judged first_run USING (simulated, model, serial_folded, moment)
            JOIN runs r ON r.key = first_run.run GROUP BY 1",
        );
        let mut groups = BTreeMap::<String, [usize; 2]>::new();
        for row in self.rows(query)? {
            let name = match key {
                GroupKey::Plan => {
                    let plan = row.parsed("name")?;
                    self.plan(plan)?.name.clone()
                }
                GroupKey::Week => clock::week(row.parsed::<Date>("name")?),
                _ => row.text("name")?.into(),
            };
            let [units, passed] = groups.entry(name).or_default();
            *units += row.count("units")?;
            *passed += row.count("passed")?;
        }
        Ok(groups)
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
        self.all(query, |row| Ok((row.json("causes")?, row.count("runs")?)))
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
            SELECT r.serial, r.station, r.operator, r.firmware, r.started_at, r.plan, o.verdict,
                o.figures, o.causes
            FROM runs r JOIN outcomes o ON o.run = r.key WHERE r.key IN (",
        );
        let rows = self.rows(query.then(keys).then(") ORDER BY r.started_at, r.key"))?;
        let read = |row: Row| {
            let plan = self.plan(row.number("plan")?)?;
            decided(&row, plan)
        };
        rows.into_iter().map(read).collect()
    }
}

fn decided(row: &Row, plan: Arc<Plan>) -> Result<Decided> {
    Ok(Decided {
        serial: row.text("serial")?.into(),
        station: row.text("station")?.into(),
        operator: row.text("operator")?.into(),
        firmware: row.text("firmware")?.into(),
        started_at: row.parsed("started_at")?,
        passed: row.text("verdict")? == "pass",
        causes: row.json("causes")?,
        plan,
        figures: row.json("figures")?,
    })
}

fn counts(population: &Population) -> Sql {
    Sql::new("j.simulated = ? AND j.run NOT IN (SELECT run FROM voids)").bind(population.simulated)
}
