//! What fleet statistics are made from: counts over all runs, and the figures of the latest.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use jiff::Timestamp;
use jiff::civil::Date;
use strum::{Display, EnumMessage, EnumString, VariantArray};

use super::sql::{self, Row, Sql};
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

const DOUBTED: &str = "SELECT serial_folded FROM runs WHERE key IN (SELECT run FROM doubts)";
/// The units with an invalid run that may not be their first.
const LATER_INVALID: &str = "
    SELECT serial_folded FROM runs own
    WHERE key IN (SELECT run FROM outcomes WHERE verdict = 'invalid') AND EXISTS (
        SELECT 1 FROM runs other WHERE other.serial_folded = own.serial_folded
            AND (other.key < own.key OR other.station <> own.station))";
/// The units with a failure `f` and a pass `p` whose dates are equal, or are not borne out by the
/// clocks that order runs. A clock `says` 1 if it agrees with the dates, −1 if it says the
/// opposite, and 0 if it cannot tell. Two runs that are on no clock go by their dates.
///
/// The passes are counted, since a join would read all of them.
const IN_UNSURE_ORDER: &str = "
    SELECT f.serial_folded FROM judged f WHERE f.moment % 2 = 0 AND 0 < (
        SELECT count(*) FROM judged p
        WHERE p.simulated = f.simulated AND p.model = f.model AND p.serial_folded = f.serial_folded
            AND p.moment % 2 = 1 AND (f.moment / 2 = p.moment / 2 OR coalesce(
                (SELECT min(says) < 0 OR max(says) = 0 FROM (
                    SELECT CASE WHEN a.clock <> b.clock THEN 0
                        WHEN a.latest < b.earliest THEN sign(p.moment - f.moment)
                        WHEN b.latest < a.earliest THEN sign(f.moment - p.moment) ELSE 0 END AS says
                    FROM times a, times b WHERE a.run = f.run AND b.run = p.run) clocks),
                EXISTS (SELECT 1 FROM times WHERE run IN (f.run, p.run)))))";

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
    /// Most units stand as their last run by date says, and the database counts those. Each of the
    /// others is counted again, by its story.
    pub fn yields(&mut self, population: &Population) -> Result<Vec<Yield>> {
        let mut yields = self.yields_by_date(population, "true".into())?;
        let mut others = self.units_not_told_by_date()?;
        for reference in population.references {
            others.retain(|serial| *serial != normalised(reference));
        }
        for serials in others.chunks(UNITS_AT_ONCE) {
            let among_them = Sql::among("j.serial_folded", serials.iter().map(String::as_str));
            for by_date in self.yields_by_date(population, among_them)? {
                if let Some(counts) = yields.iter_mut().find(|all| all.model == by_date.model) {
                    counts.passed_first -= by_date.passed_first.min(counts.passed_first);
                    counts.passed_last -= by_date.passed_last.min(counts.passed_last);
                    self.count_by_story(population, serials, counts)?;
                }
            }
        }
        Ok(yields)
    }

    fn yields_by_date(&mut self, population: &Population, condition: Sql) -> Result<Vec<Yield>> {
        // `moment` is null for a run with no limits. Its lowest bit holds the verdict.
        let unlimited = self.plans_where(Plan::has_no_limits)?;
        let moment = if unlimited.is_empty() {
            "j.moment".into()
        } else {
            let has_no_limits = Sql::among_keys("j.plan", unlimited).text;
            format!("CASE WHEN NOT {has_no_limits} THEN j.moment END")
        };
        let query = Sql::new(format!(
            "
            SELECT model, count(*) AS units, CAST(sum(runs) AS BIGINT) AS runs,
                count(earliest) AS judged,
                count(*) FILTER (WHERE earliest % 2 = 1) AS passed_first,
                count(*) FILTER (WHERE latest % 2 = 1) AS passed_last
            FROM (SELECT j.model, count(*) AS runs,
                min({moment}) AS earliest, max({moment}) AS latest"
        ));
        let query = query
            .then(self.judged_units(population)?)
            .and(condition)
            // With this order PostgreSQL follows the index, which is three times as fast.
            .then("GROUP BY j.model, j.serial_folded ORDER BY j.model, j.serial_folded")
            .then(") units GROUP BY model ORDER BY model");
        self.all(query, |row| {
            Ok(Yield {
                model: row.text("model")?.into(),
                units: row.count("units")?,
                runs: row.count("runs")?,
                judged: row.count("judged")?,
                passed_first: row.count("passed_first")?,
                passed_last: row.count("passed_last")?,
                in_doubt: 0,
            })
        })
    }

    /// The serials whose standing may differ from what the dates of their passes and failures say.
    fn units_not_told_by_date(&mut self) -> Result<Vec<String>> {
        let mut queries = vec![
            DOUBTED.into(),
            LATER_INVALID.into(),
            IN_UNSURE_ORDER.to_owned(),
        ];
        if !self.is_server() {
            queries.push("SELECT serial_folded FROM central_stories".into());
        }
        let unlimited = self.plans_where(|plan| plan.has_no_limits() && !plan.is_pilot)?;
        if !unlimited.is_empty() {
            let [own, other] = ["j.plan", "other.plan"]
                .map(|column| Sql::among_keys(column, unlimited.iter().copied()).text);
            queries.push(format!(
                "SELECT j.serial_folded FROM judged j
                JOIN judged other USING (simulated, model, serial_folded)
                WHERE {own} AND NOT {other}"
            ));
        }
        let mut serials = BTreeSet::new();
        for query in queries {
            serials.extend(sql::texts(&self.rows(Sql::new(query))?, "serial_folded")?);
        }
        Ok(serials.into_iter().collect())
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
