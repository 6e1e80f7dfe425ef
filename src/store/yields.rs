//! Counting units: how many passed at the first try, and how many stand as passed now.
//!
//! A unit with one run, or with nothing but passes, stands as its verdict says. The database counts
//! those. Every other unit is read by its story.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;
use strum::{Display, EnumMessage, EnumString, VariantArray};

use super::fleet::Population;
use super::sql::{self, Row, Sql};
use super::stories::{Detail, Stories, UNITS_AT_ONCE, of_units};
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

struct Groups {
    key: GroupKey,
    counts: BTreeMap<String, Yield>,
}

impl Groups {
    fn named(&mut self, name: String) -> &mut Yield {
        let place = match self.key {
            GroupKey::Model => normalised(&name),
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
    pub fn yields(&mut self, population: &Population, key: GroupKey) -> Result<Vec<Yield>> {
        let mut groups = Groups {
            key,
            counts: BTreeMap::new(),
        };
        self.reading(|store| {
            let query = store.query_of_units(population, key)?;
            let (with_a_story, plain): (Vec<Row>, Vec<Row>) = store
                .rows(query)?
                .into_iter()
                .partition(|row| row.has("serial"));
            for row in plain {
                let counts = groups.named(store.group_name(&row, key)?);
                counts.units += row.count("units")?;
                counts.runs += row.count("runs")?;
                counts.judged += row.count("judged")?;
                counts.passed_first += row.count("passed")?;
                counts.passed_last += row.count("passed")?;
            }
            let mut counted = BTreeSet::new();
            for rows in with_a_story.chunks(UNITS_AT_ONCE) {
                store.count_by_story(population, rows, &mut groups, &mut counted)?;
            }
            Ok(groups.counts.into_values().collect())
        })
    }

    /// A row for each group's plain units, and a row with its `serial` for each other unit.
    fn query_of_units(&mut self, population: &Population, key: GroupKey) -> Result<Sql> {
        let unlimited = self.plans_where(Plan::has_no_limits)?;
        let has_no_limits = |column| Sql::among_keys(column, unlimited.iter().copied()).text;
        let heard = if self.is_server() {
            ""
        } else {
            "UNION SELECT serial_folded FROM heard"
        };
        let with_a_story = format!(
            "
            SELECT serial_folded FROM runs r
            WHERE key IN (
                    SELECT key FROM runs
                    WHERE NOT EXISTS (SELECT 1 FROM outcomes WHERE run = key AND verdict = 'pass')
                    UNION ALL SELECT run FROM voids UNION ALL SELECT key FROM runs WHERE {})
                AND EXISTS (SELECT 1 FROM runs WHERE serial_folded = r.serial_folded AND key <> r.key)
            UNION SELECT serial_folded FROM runs WHERE key IN (SELECT run FROM doubts) {heard}",
            has_no_limits("plan")
        );
        let (name, first_run) = match key {
            GroupKey::Model => ("u.model".into(), ""),
            _ => (
                key.column(),
                "JOIN judged first_run USING (simulated, model, serial_folded, moment)
                JOIN runs r ON r.key = first_run.run",
            ),
        };
        let has_limits = format!("NOT {}", has_no_limits("u.plan"));
        let query = Sql::new(format!(
            "
            SELECT {name} AS name, s.serial_folded AS serial, u.model, count(*) AS units,
                CAST(sum(u.runs) AS BIGINT) AS runs, count(*) FILTER (WHERE {has_limits}) AS judged,
                count(*) FILTER (WHERE {has_limits} AND u.moment % 2 = 1) AS passed
            FROM (SELECT j.simulated, j.model, j.serial_folded, count(*) AS runs,
                min(j.moment) AS moment, min(j.plan) AS plan"
        ));
        // With this order PostgreSQL follows the index, which is three times as fast.
        Ok(query
            .then(self.judged_units(population)?)
            .then(Sql::new(format!(
                "GROUP BY j.simulated, j.model, j.serial_folded
                ORDER BY j.simulated, j.model, j.serial_folded) u {first_run}
            LEFT JOIN ({with_a_story}) s ON s.serial_folded = u.serial_folded
            GROUP BY 1, 2, 3"
            ))))
    }

    /// `counted` holds the serial and the model of each unit so far, since a model may be written in
    /// two ways.
    fn count_by_story(
        &mut self,
        population: &Population,
        rows: &[Row],
        groups: &mut Groups,
        counted: &mut BTreeSet<[String; 2]>,
    ) -> Result<()> {
        let stories = self.stories_under(population, &sql::texts(rows, "serial")?)?;
        let mut units = Vec::new();
        for row in rows {
            let (serial, model) = (row.text("serial")?, row.text("model")?);
            groups.named(self.group_name(row, groups.key)?).runs += row.count("runs")?;
            let is_its = |run: &&RunFacts| {
                run.simulated == population.simulated && is_the_same_name(&run.model, model)
            };
            let story = &stories[serial];
            if counted.insert([serial.into(), normalised(model)])
                && let Some(run) = story.runs().iter().find(is_its)
            {
                units.push((row, story.first_decisive(run), story.of_unit(run).standing));
            }
        }

        let firsts = units
            .iter()
            .filter_map(|(_, first, _)| Some(first.as_ref()?.id.0.as_str()));
        let query = Sql::new(format!(
            "SELECT id, {} AS name FROM runs r WHERE",
            groups.key.column()
        ));
        let mut first_runs = BTreeMap::new();
        if groups.key != GroupKey::Model {
            for row in self.rows(query.then(Sql::among("id", firsts)))? {
                first_runs.insert(row.text("id")?.to_owned(), row);
            }
        }
        for (row, first, standing) in units {
            let of_the_first = first.and_then(|first| first_runs.get(&first.id.0));
            let counts = groups.named(self.group_name(of_the_first.unwrap_or(row), groups.key)?);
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
    fn group_name(&mut self, row: &Row, key: GroupKey) -> Result<String> {
        Ok(match key {
            GroupKey::Plan => self.plan(row.parsed("name")?)?.name.clone(),
            GroupKey::Week => clock::week(row.parsed::<Date>("name")?),
            _ => row.text("name")?.into(),
        })
    }
}
