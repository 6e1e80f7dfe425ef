//! Runs from before version 0.4: they keep their order, and their serials are compared as today.

use super::Store;
use super::sql::{Row, Sql};
use crate::error::Result;
use crate::qualify::{NAMED_RUNS, RunFacts, normalised};

/// A row of `times`: when a run of version 0.3 took place, in the microseconds of one clock.
pub(super) struct Span {
    clock: String,
    earliest: i64,
    latest: i64,
}

impl Span {
    pub(super) fn read(row: &Row) -> Result<Self> {
        Ok(Self {
            clock: row.text("clock")?.into(),
            earliest: row.number("earliest")?,
            latest: row.number("latest")?,
        })
    }
}

/// Fills in what each of one serial's older runs knew of. A run came first if a clock that both have
/// says so, and none says the opposite. `runs` are in the order of their dates.
pub(super) fn restore_order(runs: &mut [(&mut RunFacts, Vec<Span>)]) {
    // Before version 0.3 a run had only its date, which is taken to be the server's time.
    let mut is_dated_only = Vec::new();
    for (run, spans) in runs.iter_mut() {
        is_dated_only.push(!spans.iter().any(|span| span.clock.starts_with("station ")));
        if is_dated_only.last() == Some(&true) {
            spans.push(Span {
                clock: "server".into(),
                earliest: run.started_at.as_microsecond(),
                latest: run.started_at.as_microsecond(),
            });
        }
    }
    for later in 0..runs.len() {
        let seems_before = |a: usize, b: usize| {
            let ((first, first_spans), (second, second_spans)) = (&runs[a], &runs[b]);
            let by_date = first.started_at < second.started_at;
            let by_a_clock = first_spans.iter().any(|own| {
                let mut others = second_spans.iter();
                others.any(|other| own.latest < other.earliest && own.clock == other.clock)
            });
            by_a_clock || (by_date && (is_dated_only[a] || is_dated_only[b]))
        };
        let knew = (0..runs.len())
            .filter(|&other| other.abs_diff(later) <= NAMED_RUNS || runs[other].0.has_failed())
            .filter(|&other| seems_before(other, later) && !seems_before(later, other));
        runs[later].0.lineage.knew = knew.map(|other| runs[other].0.id.clone()).collect();
    }
}

impl Store {
    /// The statements that list, in the table `refolded`, each stored serial whose normal form was
    /// only its lower case, and is now another. None if there is no such serial.
    pub(super) fn refolding_if(&mut self, is_older: bool) -> Result<Vec<Sql>> {
        if !is_older {
            return Ok(Vec::new());
        }
        let is_unusual = if self.is_server() {
            "serial_folded ~ '[^!-~]'"
        } else {
            "serial_folded GLOB '*[^!-~]*'"
        };
        let query = Sql::new("SELECT DISTINCT serial_folded FROM runs WHERE").then(is_unusual);
        let mut statements = Vec::new();
        for was in self.serials(query)? {
            let now = normalised(&was);
            if now != was {
                statements.push(
                    Sql::new("INSERT INTO refolded VALUES (?, ?)")
                        .bind(was)
                        .bind(now),
                );
            }
        }
        if !statements.is_empty() {
            let table = "CREATE TEMP TABLE refolded (was TEXT PRIMARY KEY, now TEXT)";
            statements.insert(0, table.into());
        }
        Ok(statements)
    }
}
