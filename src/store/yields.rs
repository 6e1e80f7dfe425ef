//! Counting units: how many passed at the first try, and how many stand as passed now.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;
use strum::{Display, EnumMessage, EnumString, VariantArray};

use super::fleet::Population;
use super::sql::{self, Row, Sql};
use super::stories::{UNITS_AT_ONCE, of_units};
use super::{Filter, Store};
use crate::clock;
use crate::error::Result;
use crate::qualify::{Plan, Standing};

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

impl GroupKey {
    /// The SQL that gives the key of the run `r`.
    fn column(self) -> String {
        match self {
            Self::Plan => "CAST(r.plan AS TEXT)".into(),
            Self::Day | Self::Week => "substr(r.started_at, 1, 10)".into(),
            _ => format!("r.{self}"),
        }
    }
}

/// For each name, its units and those of them that passed.
type Groups = BTreeMap<String, [usize; 2]>;

struct UnitByStory {
    /// The group of its first run.
    group: String,
    passed_first: bool,
    standing: Standing,
}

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
    /// Each model's counts, in the order of the names.
    ///
    /// Most units stand as their last run by date says, and the database counts those. Each of the
    /// others is counted again, by its story.
    pub fn yields(&mut self, population: &Population) -> Result<Vec<Yield>> {
        self.reading(|store| {
            let mut yields = store.yields_by_date(population, "true".into())?;
            for serials in store.units_not_told_by_date()?.chunks(UNITS_AT_ONCE) {
                let by_date = store.yields_by_date(population, among_units(serials))?;
                let by_story = store.units_by_story(population, serials, GroupKey::Model)?;
                for counts in &mut yields {
                    for wrong in by_date.iter().filter(|some| some.model == counts.model) {
                        counts.passed_first -= wrong.passed_first;
                        counts.passed_last -= wrong.passed_last;
                    }
                    for unit in by_story.iter().filter(|unit| unit.group == counts.model) {
                        counts.passed_first += usize::from(unit.passed_first);
                        counts.passed_last += usize::from(unit.standing == Standing::Passed);
                        counts.in_doubt += usize::from(unit.standing == Standing::InDoubt);
                    }
                }
            }
            Ok(yields)
        })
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

    /// Those of some serials that have a run under limits. Under a filter, a unit's story is that
    /// of the runs that match.
    fn units_by_story(
        &mut self,
        population: &Population,
        serials: &[String],
        key: GroupKey,
    ) -> Result<Vec<UnitByStory>> {
        let filter = population.beside_the_model();
        let stories = if filter == Filter::default() {
            self.stories(serials)?
        } else {
            let condition = self.condition(&filter)?;
            self.stories_where(of_units(serials).and(condition))?
        };
        let query = Sql::new(format!(
            "SELECT r.id, {} AS name FROM runs r WHERE r.key IN (SELECT j.run",
            key.column()
        ));
        let runs = self.runs_under_limits(population)?;
        let query = query.then(runs).and(among_units(serials)).then(")");
        let mut groups = BTreeMap::new();
        for row in self.rows(query)? {
            groups.insert(row.text("id")?.to_owned(), self.group_name(&row, key)?);
        }

        let mut units = Vec::new();
        for story in stories.values() {
            let mut runs = story.in_order();
            runs.retain(|run| groups.contains_key(&run.id.0));
            // One serial may be used by several models.
            let mut models = BTreeSet::new();
            for first in runs.into_iter().filter(|run| models.insert(&run.model)) {
                units.push(UnitByStory {
                    group: groups[&first.id.0].clone(),
                    passed_first: story.passed_first(first),
                    standing: story.of_unit(first).standing,
                });
            }
        }
        Ok(units)
    }

    fn runs_under_limits(&mut self, population: &Population) -> Result<Sql> {
        let unlimited = self.plans_where(Plan::has_no_limits)?;
        let runs = self.judged_units(population)?.then("AND NOT");
        Ok(runs.then(Sql::among_keys("j.plan", unlimited)))
    }

    /// For each group, how many units had their first run under limits in it, and how many of
    /// those passed. They are counted as the yields are.
    pub fn first_runs_by(&mut self, population: &Population, key: GroupKey) -> Result<Groups> {
        self.reading(|store| {
            let mut groups = store.first_runs_by_date(population, key, "true".into())?;
            for serials in store.units_not_told_by_date()?.chunks(UNITS_AT_ONCE) {
                let by_date = store.first_runs_by_date(population, key, among_units(serials))?;
                for (name, [wrong_units, wrong_passed]) in by_date {
                    let [units, passed] = groups.entry(name).or_default();
                    *units -= wrong_units;
                    *passed -= wrong_passed;
                }
                for unit in store.units_by_story(population, serials, key)? {
                    let [units, passed] = groups.entry(unit.group).or_default();
                    *units += 1;
                    *passed += usize::from(unit.passed_first);
                }
            }
            groups.retain(|_, [units, _]| *units > 0);
            Ok(groups)
        })
    }

    fn first_runs_by_date(
        &mut self,
        population: &Population,
        key: GroupKey,
        condition: Sql,
    ) -> Result<Groups> {
        let column = key.column();
        let query = Sql::new(format!(
            "
            SELECT {column} AS name, count(*) AS units, CAST(sum(f.moment % 2) AS BIGINT) AS passed
            FROM (SELECT j.simulated, j.model, j.serial_folded, min(j.moment) AS moment"
        ))
        .then(self.runs_under_limits(population)?)
        .and(condition)
        .then(
            "GROUP BY j.simulated, j.model, j.serial_folded) f
            JOIN judged first_run USING (simulated, model, serial_folded, moment)
            JOIN runs r ON r.key = first_run.run GROUP BY 1",
        );
        let mut groups = Groups::new();
        for row in self.rows(query)? {
            let [units, passed] = groups.entry(self.group_name(&row, key)?).or_default();
            *units += row.count("units")?;
            *passed += row.count("passed")?;
        }
        Ok(groups)
    }

    /// The row's `name` is the key's column.
    fn group_name(&mut self, row: &Row, key: GroupKey) -> Result<String> {
        Ok(match key {
            GroupKey::Plan => self.plan(row.parsed("name")?)?.name.clone(),
            GroupKey::Week => clock::week(row.parsed::<Date>("name")?),
            _ => row.text("name")?.into(),
        })
    }
}

fn among_units(serials: &[String]) -> Sql {
    Sql::among("j.serial_folded", serials.iter().map(String::as_str))
}
