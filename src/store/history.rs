//! Reading many runs: pages of history, and the figures behind fleet statistics.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use sqlx::sqlite::SqliteRow;
use sqlx::{QueryBuilder, Row, Sqlite};

use super::{Store, Summary, load};
use crate::clock;
use crate::error::Result;
use crate::exposure::Ei;
use crate::qualify::{Plan, RunId, Verdict};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Filter {
    /// Exactly this serial
    pub serial: Option<String>,
    /// Serials that contain this, in any letter case
    pub search: Option<String>,
    pub model: Option<String>,
    pub verdict: Option<Verdict>,
    pub station: Option<String>,
    pub operator: Option<String>,
    /// From this UTC day, month or year on: 2026-03-01, 2026-03 or 2026
    pub since: Option<String>,
    /// Up to and including this UTC day, month or year
    pub until: Option<String>,
    /// Model, station and operator need only contain their text, as while it is being typed.
    pub loose: bool,
}

impl Filter {
    /// Checks a whole or partial date, which is then compared as the start of a time.
    pub fn date(text: &str) -> Result<String, String> {
        let completed = format!(
            "{text}{}",
            "0000-01-01"
                .get(text.len()..)
                .filter(|_| matches!(text.len(), 4 | 7 | 10))
                .unwrap_or("?")
        );
        completed
            .parse::<jiff::civil::Date>()
            .map(|_| text.into())
            .map_err(|_| "write a date as 2026-03-01".into())
    }

    fn restrict(&self, query: &mut QueryBuilder<Sqlite>) {
        let name = |column: &str| {
            if self.loose {
                (format!("instr(lower(r.{column}), lower("), ")) > 0")
            } else {
                (format!("r.{column} = "), " COLLATE NOCASE")
            }
        };
        let verdict = match self.verdict {
            Some(Verdict::Fail | Verdict::Invalid) => {
                ("r.key IN (SELECT run FROM outcomes WHERE verdict = ", ")")
            }
            _ => (
                "coalesce((SELECT verdict FROM outcomes INDEXED BY outcomes_by_run WHERE run = \
                 r.key), 'aborted') = ",
                "",
            ),
        };
        for (value, (before, after)) in [
            (
                self.serial.as_ref().map(|serial| serial.trim().to_owned()),
                ("r.serial = ".into(), ""),
            ),
            (
                self.search.as_ref().map(|text| text.to_lowercase()),
                ("instr(r.serial_folded, ".into(), ") > 0"),
            ),
            (self.model.clone(), name("model")),
            (self.station.clone(), name("station")),
            (self.operator.clone(), name("operator")),
            (self.since.clone(), ("r.started_at >= ".into(), "")),
            (
                self.until.as_ref().map(|date| format!("{date}~")),
                ("r.started_at < ".into(), ""),
            ),
            (
                self.verdict.map(|verdict| verdict.to_string()),
                (verdict.0.into(), verdict.1),
            ),
        ] {
            if let Some(value) = value {
                query
                    .push(" AND ")
                    .push(before)
                    .push_bind(value)
                    .push(after);
            }
        }
    }
}

/// A run as history lists it.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Listing {
    pub id: RunId,
    pub serial: String,
    pub verdict: Verdict,
    pub reason: String,
    pub model: String,
    pub station: String,
    pub operator: String,
    pub started_at: Timestamp,
    pub finished: bool,
    pub simulated: bool,
    pub voided: bool,
    /// Their codes.
    pub warnings: Vec<String>,
    /// Breaks ties between runs that started together.
    #[serde(skip)]
    pub key: i64,
}

/// A run that ended in a pass or a fail, and is not void.
#[derive(Debug, Clone, Deserialize)]
pub struct Decided {
    pub serial: String,
    pub model: String,
    pub station: String,
    pub passed: bool,
    /// For [`Store::plan`].
    pub plan: i64,
    pub figures: Vec<(Ei, Summary)>,
    pub causes: Vec<(Ei, String)>,
}

impl Store {
    /// Up to `count` runs, newest first, from after the last of the page before.
    pub fn history(
        &mut self,
        filter: &Filter,
        after: Option<&Listing>,
        count: usize,
    ) -> Result<Vec<Listing>> {
        let mut query = QueryBuilder::new(
            "SELECT r.key, r.id, r.serial, r.model, r.station, r.operator, r.started_at,
                    coalesce(o.verdict, 'aborted') AS verdict, coalesce(o.reason, 'the run was not finished') AS reason,
                    o.run IS NOT NULL AS finished, r.key IN (SELECT run FROM voids) AS voided,
                    (SELECT coalesce(group_concat(code, ' '), '') FROM findings WHERE run = r.key AND severity = 'warning') AS warnings,
                    coalesce(o.simulated, r.simulated OR EXISTS (SELECT 1 FROM steps s WHERE s.run = r.key AND s.simulated)) AS simulated
             FROM runs r LEFT JOIN outcomes o ON o.run = r.key WHERE true",
        );
        filter.restrict(&mut query);
        if let Some(last) = after {
            query
                .push(" AND (r.started_at, r.key) < (")
                .push_bind(clock::sortable(last.started_at))
                .push(", ")
                .push_bind(last.key)
                .push(")");
        }
        query
            .push(" ORDER BY r.started_at DESC, r.key DESC LIMIT ")
            .push_bind(count as i64);
        self.with(async |db| {
            query
                .build()
                .fetch_all(db)
                .await?
                .iter()
                .map(listing)
                .collect()
        })
    }

    /// Oldest first: either the real runs or the simulated ones, never a mixture.
    pub fn decided(&mut self, filter: &Filter, simulated: bool) -> Result<Vec<Decided>> {
        // As lines of JSON in one value, because fetching row by row costs several times as much.
        let mut query = QueryBuilder::new(
            "SELECT coalesce(group_concat(line, char(10)), '') AS lines FROM (
                 SELECT concat('[', json_quote(r.serial), ',', json_quote(r.model), ',', json_quote(r.station), ',',
                               iif(o.verdict = 'pass', 'true', 'false'), ',', r.plan, ',', o.figures, ',', o.causes, ']') AS line
                 FROM runs r CROSS JOIN outcomes o ON o.run = r.key
                 WHERE o.verdict IN ('pass', 'fail') AND r.key NOT IN (SELECT run FROM voids) AND o.simulated = ",
        );
        query.push_bind(simulated);
        filter.restrict(&mut query);
        query.push(" ORDER BY r.started_at, r.key)");
        self.with(async |db| {
            load::parsed(&query.build().fetch_one(db).await?, "lines", |text| {
                text.lines().map(serde_json::from_str).collect()
            })
        })
    }

    pub fn plan(&mut self, key: i64) -> Result<Plan> {
        let query = sqlx::query("SELECT text FROM snapshots WHERE key = ?").bind(key);
        self.with(async |db| load::parsed(&query.fetch_one(db).await?, "text", Plan::parse))
    }
}

fn listing(row: &SqliteRow) -> sqlx::Result<Listing> {
    Ok(Listing {
        id: RunId(row.try_get("id")?),
        serial: row.try_get("serial")?,
        verdict: load::verdict(row)?,
        reason: row.try_get("reason")?,
        model: row.try_get("model")?,
        station: row.try_get("station")?,
        operator: row.try_get("operator")?,
        started_at: load::time(row, "started_at")?,
        finished: row.try_get("finished")?,
        simulated: row.try_get("simulated")?,
        voided: row.try_get("voided")?,
        warnings: row
            .try_get::<&str, _>("warnings")?
            .split_whitespace()
            .map(String::from)
            .collect(),
        key: row.try_get("key")?,
    })
}
