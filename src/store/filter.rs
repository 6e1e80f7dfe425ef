//! Choosing runs.

use jiff::civil::{DateTime, Time};
use jiff::tz::TimeZone;
use jiff::{Span, Timestamp};

use super::Store;
use super::sql::Sql;
use crate::chart::Chart;
use crate::clock;
use crate::error::Result;
use crate::measure::Code;
use crate::qualify::{Plan, RunId, Tag, Verdict, normalised};

/// With fewer runs than this, it is quicker to start from them than to pass all the others by.
const RARE: i64 = 3000;
/// The characters of a name that the server's indexes hold.
const INDEXED_LENGTH: usize = 100;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Filter {
    /// Exactly this serial.
    pub serial: Option<String>,
    pub id: Option<RunId>,
    /// Any of these serials, in any letter case.
    pub units: Option<Vec<String>>,
    /// Serials that contain this, in any letter case.
    pub search: Option<String>,
    pub model: Option<String>,
    pub verdict: Option<Verdict>,
    pub station: Option<String>,
    pub operator: Option<String>,
    pub firmware: Option<String>,
    pub chart_serial: Option<String>,
    pub plan_name: Option<String>,
    pub finding: Option<Code>,
    pub tags: Vec<Tag>,
    pub in_doubt: bool,
    /// The starts of UTC times, as [`Filter::date`] gives them. Both ends are included.
    pub since: Option<String>,
    pub until: Option<String>,
    pub hours: Option<Hours>,
    /// Names need only contain their text, as while it is being typed.
    pub loose: bool,
    /// The figures of the caps are wanted too, though older runs must be read whole for them.
    pub with_caps: bool,
}

/// A part of every UTC day, from one minute up to another. It may run past midnight.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Hours(Time, Time);

impl std::str::FromStr for Hours {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let time = |text: &str| Time::strptime("%H:%M", text.trim()).ok();
        let ends = text
            .split_once('-')
            .and_then(|(from, to)| Some(Self(time(from)?, time(to)?)));
        ends.ok_or("write hours as 22:00-06:00")
    }
}

impl Filter {
    /// Checks a whole or partial time, which is then compared as the start of a stored one. A span such
    /// as `7d` is counted back from now.
    pub fn date(text: &str) -> Result<String, String> {
        const EARLIEST: &str = "0000-01-01T00:00:00";
        let ago = |span: Span| {
            clock::now()
                .to_zoned_datetime(TimeZone::UTC)
                .checked_sub(span.abs())
                .ok()
        };
        let past = text
            .trim()
            .parse()
            .ok()
            .and_then(ago)
            .map(|past| past.timestamp());
        let text = text.trim().replace(' ', "T");
        if let Some(moment) = past.or(text.parse::<Timestamp>().ok()) {
            return Ok(moment.strftime("%Y-%m-%dT%H:%M:%S").to_string());
        }
        let ends_on_a_field = matches!(text.len(), 4 | 7 | 10 | 13 | 16 | 19);
        if ends_on_a_field
            && DateTime::strptime(
                "%Y-%m-%dT%H:%M:%S",
                format!("{text}{}", &EARLIEST[text.len()..]),
            )
            .is_ok()
        {
            return Ok(text);
        }
        Err("write a date as 2026-03-01, a time as 2026-03-01T14:30, or the last week as 7d".into())
    }

    fn times(&self) -> Vec<Sql> {
        let mut conditions = Vec::new();
        if let Some(since) = &self.since {
            conditions.push(Sql::new("r.started_at >= ?").bind(since.as_str()));
        }
        if let Some(until) = &self.until {
            conditions.push(Sql::new("r.started_at < ?").bind(format!("{until}~")));
        }
        if let Some(Hours(from, to)) = self.hours {
            let join = if from < to { "AND" } else { "OR" };
            let within = format!(
                "(substr(r.started_at, 12, 8) >= ? {join} substr(r.started_at, 12, 8) < ?)"
            );
            conditions.push(Sql::new(within).bind(from.to_string()).bind(to.to_string()));
        }
        conditions
    }

    fn matches(&self, wanted: &str, name: &str) -> bool {
        let (wanted, name) = (normalised(wanted), normalised(name));
        if self.loose {
            name.contains(&wanted)
        } else {
            name == wanted
        }
    }
}

impl Store {
    /// What a filter asks of the runs `r`.
    pub(super) fn condition(&mut self, filter: &Filter) -> Result<Sql> {
        let mut conditions = filter.times();
        if let Some(serial) = &filter.serial {
            conditions.push(Sql::new("r.serial = ?").bind(serial.trim()));
        }
        if let Some(id) = &filter.id {
            conditions.push(Sql::new("r.id = ?").bind(id.0.as_str()));
        }
        if filter.in_doubt {
            conditions.push(Sql::among_keys("r.key", self.runs_in_doubt()?));
        }
        if let Some(units) = &filter.units {
            conditions.push(Sql::among(
                "r.serial_folded",
                units.iter().map(|unit| normalised(unit)),
            ));
        }
        if let Some(part) = &filter.search {
            conditions.push(self.contains("r.serial_folded", &normalised(part)));
        }
        conditions.extend(self.conditions_on_names(filter)?);
        if let Some(code) = filter.finding {
            conditions.push(self.has_row("findings WHERE code = ?", code.to_string())?);
        }
        match filter.verdict {
            // An unfinished run has no outcome, and reads as aborted.
            Some(Verdict::Aborted) => conditions.push(
                "NOT EXISTS (SELECT 1 FROM outcomes WHERE run = r.key AND verdict <> 'aborted')"
                    .into(),
            ),
            Some(verdict) => {
                conditions.push(self.has_row("outcomes WHERE verdict = ?", verdict.to_string())?)
            }
            None => {}
        }
        Ok(conditions.into_iter().fold(Sql::new("true"), Sql::and))
    }

    fn conditions_on_names(&mut self, filter: &Filter) -> Result<Vec<Sql>> {
        let mut conditions = Vec::new();
        let names = [
            ("r.model", &filter.model),
            ("r.station", &filter.station),
            ("r.operator", &filter.operator),
            ("r.firmware", &filter.firmware),
        ];
        for (column, name) in names {
            match name {
                Some(name) if filter.loose => conditions
                    .push(self.contains(&format!("lower({column})"), &name.to_ascii_lowercase())),
                Some(name) => conditions.push(self.is_named(column, name)),
                None => {}
            }
        }
        for Tag { name, value } in &filter.tags {
            let has_the_value = if filter.loose {
                self.contains("lower(value)", &value.to_ascii_lowercase())
            } else {
                self.is_named("value", value)
            };
            let named =
                Sql::new("r.key IN (SELECT run FROM tags WHERE name = ?").bind(name.as_str());
            conditions.push(named.and(has_the_value).then(")"));
        }
        if let Some(wanted) = &filter.chart_serial {
            let has_it = |chart: Chart| {
                chart
                    .serial
                    .is_some_and(|serial| filter.matches(wanted, &serial))
            };
            conditions.push(Sql::among("r.chart", self.charts_where(has_it)?));
        }
        if let Some(wanted) = &filter.plan_name {
            let has_it = |plan: &Plan| filter.matches(wanted, &plan.name);
            conditions.push(Sql::among("r.plan", self.plans_where(has_it)?));
        }
        Ok(conditions)
    }

    /// The condition that a column holds a name, in any case of its ASCII letters.
    pub(super) fn is_named(&self, column: &str, name: &str) -> Sql {
        if !self.is_server() {
            return Sql::new(format!("{column} = ? COLLATE NOCASE")).bind(name);
        }
        let name = name.to_ascii_lowercase();
        if name.chars().count() < INDEXED_LENGTH {
            return Sql::new(format!("lower(left({column}, {INDEXED_LENGTH})) = ?")).bind(name);
        }
        Sql::new(format!("lower({column}) = ?")).bind(name)
    }

    fn contains(&self, column: &str, part: &str) -> Sql {
        if !self.is_server() {
            return Sql::new(format!("instr({column}, ?) > 0")).bind(part);
        }
        let plain = part
            .replace('\\', r"\\")
            .replace('%', r"\%")
            .replace('_', r"\_");
        Sql::new(format!("{column} LIKE ?")).bind(format!("%{plain}%"))
    }

    /// The condition that the run is among some rows of another table.
    fn has_row(&mut self, rows: &str, value: String) -> Result<Sql> {
        let count = format!("SELECT count(*) FROM (SELECT run FROM {rows} LIMIT {RARE}) some_rows");
        let condition = if self.number(Sql::new(count).bind(value.as_str()))? < RARE {
            format!("r.key IN (SELECT run FROM {rows})")
        } else {
            format!("(SELECT count(*) FROM {rows} AND run = r.key) > 0")
        };
        Ok(Sql::new(condition).bind(value))
    }
}
