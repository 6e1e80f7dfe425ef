//! Counting units: how many passed at the first try, and how many stand as passed now.
//!
//! A unit with one run, or with nothing but passes, stands as its verdict says. The database counts
//! those. Every other unit is read by its story.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;
use strum::{Display, EnumString};

use super::population::Population;
use super::sql::{self, Row, Sql};
use super::stories::{Detail, Stories, UNFINISHED_FAILURES, UNITS_AT_ONCE, of_units};
use super::{Filter, Store};
use crate::clock;
use crate::error::Result;
use crate::qualify::{Plan, RunFacts, Standing, is_the_same_name, normalised};

/// The counts of one model, or of another group.
#[derive(Debug, Clone, Default)]
pub struct Yield {
    /// The ways in which the group's name was written. The first is shown.
    pub names: Vec<String>,
    pub units: usize,
    pub runs: usize,
    /// The units with a run under a plan that has limits. The next three are counts among these:
    /// passed in their first such run, passed now, and in doubt.
    pub judged: usize,
    pub passed_first: usize,
    pub passed_last: usize,
    pub in_doubt: usize,
}

/// What units can be grouped by.
#[derive(Debug, Clone, PartialEq, Eq, Display, EnumString)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum GroupKey {
    Firmware,
    Station,
    Operator,
    Plan,
    Model,
    Day,
    Week,
    #[strum(default)]
    Tag(String),
}

impl GroupKey {
    /// The SQL that gives the key of the run `r`.
    fn column(&self) -> Sql {
        match self {
            Self::Plan => "CAST(r.plan AS TEXT)".into(),
            Self::Day | Self::Week => "substr(r.started_at, 1, 10)".into(),
            Self::Tag(name) => {
                Sql::new("coalesce((SELECT value FROM tags WHERE run = r.key AND name = ?), '')")
                    .bind(normalised(name))
            }
            _ => Sql::new(format!("r.{self}")),
        }
    }
}

struct Groups {
    key: GroupKey,
    counts: BTreeMap<String, Yield>,
}

impl Groups {
    fn named(&mut self, name: String) -> &mut Yield {
        let place = match self.key {
            GroupKey::Model | GroupKey::Tag(_) => normalised(&name),
            _ => name.clone(),
        };
        let counts = self.counts.entry(place).or_default();
        if !counts.names.contains(&name) {
            counts.names.push(name);
        }
        counts
    }
}

impl Store {
    /// The counts of each group, in the order of the names. A unit is in the group of its first run.
    pub fn yields(&mut self, population: &Population, key: &GroupKey) -> Result<Vec<Yield>> {
        let mut groups = Groups {
            key: key.clone(),
            counts: BTreeMap::new(),
        };
        self.reading(|store| {
            let mut rows = store.rows_of_units(population, key, &[])?;
            // A unit whose model is written in two ways is no plain one.
            let mut spellings = Vec::from_iter(BTreeSet::from_iter(sql::texts(&rows, "model")?));
            let mut models = BTreeSet::new();
            spellings.retain(|model| !models.insert(normalised(model)));
            if !spellings.is_empty() {
                rows = store.rows_of_units(population, key, &spellings)?;
            }
            let mut counted = BTreeSet::new();
            for row in rows {
                let name = store.group_name(&row, key)?;
                let counts = groups.named(name.clone());
                counts.runs += row.count("runs")?;
                counts.units += row.count("units")?;
                counts.judged += row.count("judged")?;
                counts.passed_first += row.count("passed")?;
                counts.passed_last += row.count("passed")?;

                // A model may be written in two ways, and its unit is still one.
                let model = row.text("model")?;
                let is_new = |serial: &String| counted.insert([serial.clone(), normalised(model)]);
                let serials = row.joined_text("others")?.lines().map(String::from);
                for serials in Vec::from_iter(serials.filter(is_new)).chunks(UNITS_AT_ONCE) {
                    store.count_by_story(population, model, serials, &name, &mut groups)?;
                }
            }
            Ok(groups.counts.into_values().collect())
        })
    }

    /// A row for each group and model: the counts of its plain units, and the serials of the `others`.
    fn rows_of_units(
        &mut self,
        population: &Population,
        key: &GroupKey,
        second_spellings: &[String],
    ) -> Result<Vec<Row>> {
        let unlimited = self.plans_where(Plan::has_no_limits)?;
        let has_no_limits = |column| Sql::among_keys(column, unlimited.iter().copied()).text;
        let heard = if self.is_server() {
            ""
        } else {
            "UNION SELECT serial_folded FROM heard"
        };
        let unusual = format!(
            "
            SELECT serial_folded FROM runs WHERE key IN (SELECT run FROM doubts)
            UNION SELECT serial_folded FROM runs r
            WHERE key IN (SELECT run FROM outcomes WHERE verdict IN ('invalid', 'aborted')
                    UNION ALL SELECT run FROM ({UNFINISHED_FAILURES}) unfinished
                    UNION ALL SELECT run FROM voids UNION ALL SELECT key FROM runs WHERE {})
                AND EXISTS (SELECT 1 FROM runs WHERE serial_folded = r.serial_folded AND key <> r.key)
            {heard}",
            has_no_limits("plan")
        );
        let (name, first_run) = match key {
            GroupKey::Model => (Sql::new("u.model"), ""),
            _ => (
                key.column(),
                "JOIN judged first_run USING (simulated, model, serial_folded, moment)
                JOIN runs r ON r.key = first_run.run",
            ),
        };
        let is_plain = "s.serial_folded IS NULL AND (u.runs = 1 OR u.all_passed = 1)";
        let is_judged = format!("{is_plain} AND NOT {}", has_no_limits("u.plan"));
        let query = Sql::new("SELECT").then(name).then(Sql::new(format!(
            "AS name, u.model, CAST(sum(u.runs) AS BIGINT) AS runs,
                count(*) FILTER (WHERE {is_plain}) AS units,
                count(*) FILTER (WHERE {is_judged}) AS judged,
                count(*) FILTER (WHERE {is_judged} AND u.all_passed = 1) AS passed,
                string_agg(u.serial_folded, ?) FILTER (WHERE NOT ({is_plain})) AS others
            FROM (SELECT min(j.simulated) AS simulated, j.model, j.serial_folded, count(*) AS runs,
                min(j.moment) AS moment,
                min(j.moment % 2) AS all_passed, min(j.plan) AS plan"
        )));
        // With this order both engines follow the index, which is three times as fast.
        let rest = format!(
            "GROUP BY j.model, j.serial_folded ORDER BY j.model, j.serial_folded) u {first_run}
            LEFT JOIN ({unusual} UNION SELECT serial_folded FROM judged WHERE"
        );
        let rest = Sql::new(rest)
            .then(Sql::among(
                "model",
                second_spellings.iter().map(String::as_str),
            ))
            .then(") s ON s.serial_folded = u.serial_folded");
        let grouping = if *key == GroupKey::Model {
            "GROUP BY 1"
        } else {
            "GROUP BY 1, 2"
        };
        let units = query.bind("\n").then(self.judged_units(population)?);
        self.rows(units.then(rest).then(grouping))
    }

    /// `name` is the group that the dates put these units in.
    fn count_by_story(
        &mut self,
        population: &Population,
        model: &str,
        serials: &[String],
        name: &str,
        groups: &mut Groups,
    ) -> Result<()> {
        let stories = self.stories_under(population, serials)?;
        let is_its = |run: &&RunFacts| {
            run.simulated == population.simulated && is_the_same_name(&run.model, model)
        };
        let mut units = Vec::new();
        for story in stories.values() {
            let run = story.runs().iter().find(is_its);
            units.extend(run.map(|run| (story.first_decisive(run), story.of_unit(run).standing)));
        }

        let firsts = units
            .iter()
            .filter_map(|(first, _)| Some(first.as_ref()?.id.0.as_str()));
        let query = Sql::new("SELECT id,")
            .then(groups.key.column())
            .then("AS name FROM runs r WHERE");
        let mut first_runs = BTreeMap::new();
        if groups.key != GroupKey::Model {
            for row in self.rows(query.then(Sql::among("id", firsts)))? {
                let name = self.group_name(&row, &groups.key)?;
                first_runs.insert(row.text("id")?.to_owned(), name);
            }
        }
        for (first, standing) in units {
            let of_the_first = first.and_then(|first| first_runs.get(&first.id.0));
            let counts = groups.named(of_the_first.map_or(name, String::as_str).into());
            counts.units += 1;
            counts.judged += usize::from(first.is_some());
            counts.passed_first += usize::from(first.is_some_and(|first| !first.has_failed()));
            counts.passed_last += usize::from(standing == Standing::Passed);
            counts.in_doubt += usize::from(standing == Standing::InDoubt);
        }
        Ok(())
    }

    /// Under a filter, a unit's story is that of the runs that match.
    fn stories_under(&mut self, population: &Population, serials: &[String]) -> Result<Stories> {
        let filter = population.beside_the_model();
        let condition = of_units(serials).and(self.condition(&filter)?);
        let own = self.stories_where(condition, Detail::Enough)?;
        if filter == Filter::default() {
            self.with_what_was_heard(own, serials)
        } else {
            Ok(own)
        }
    }

    /// The row's `name` is the key's column.
    fn group_name(&mut self, row: &Row, key: &GroupKey) -> Result<String> {
        Ok(match key {
            GroupKey::Plan => self.plan(row.parsed("name")?)?.name.clone(),
            GroupKey::Week => clock::week(row.parsed::<Date>("name")?),
            _ => row.text("name")?.into(),
        })
    }
}
