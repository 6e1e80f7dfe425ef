//! The runs of a station's reference cameras, and the doubt that a failed one raises.

use super::Store;
use super::sql::Sql;
use super::stories::{Detail, of_units};
use crate::clock;
use crate::error::Result;
use crate::qualify::guard::Guard;
use crate::qualify::{Run, RunFacts, Story, is_the_same_name, normalised};

/// One station, and its reference cameras. A run is the station's if it has its origin or its name,
/// so neither another name nor a moved database sheds the guard.
#[derive(Clone, Default)]
pub struct Here {
    pub name: String,
    /// None if a station is asked about by its name alone.
    pub origin: Option<String>,
    pub references: Vec<String>,
}

impl Here {
    pub(super) fn reference_serials(&self) -> Vec<String> {
        Vec::from_iter(self.references.iter().map(|serial| normalised(serial)))
    }

    /// The condition that the run `r` has the station's origin.
    pub(super) fn made_the_run(&self) -> Sql {
        let is_its = Sql::among("origin", self.origin.as_deref());
        Sql::new("EXISTS (SELECT 1 FROM lineages WHERE run = r.key AND")
            .then(is_its)
            .then(")")
    }
}

impl Store {
    /// The guard of a station's real runs, or of its simulated ones.
    pub fn guard(&mut self, here: &Here, simulated: bool) -> Result<Guard> {
        let serials = here.reference_serials();
        self.reading(|store| {
            let query = Sql::new("SELECT id, key FROM runs r WHERE").then(of_units(&serials));
            let keys = store.all(query, |row| {
                Ok((row.text("id")?.to_owned(), row.number("key")?))
            })?;
            let keys = std::collections::HashMap::<String, i64>::from_iter(keys);
            let stories = store.stories_where(of_units(&serials), Detail::Nothing)?;
            let is_here = |run: &&RunFacts| {
                let has_its_origin = here.origin.is_some() && run.lineage.origin == here.origin;
                run.simulated == simulated
                    && (has_its_origin || is_the_same_name(&run.station, &here.name))
            };
            let all = stories.values().flat_map(Story::runs);
            let mut runs = Vec::from_iter(all.filter(is_here).cloned());
            runs.sort_by_cached_key(|run| keys[&run.id.0]);
            Ok(Guard::new(runs, here.origin.as_deref()))
        })
    }

    /// The runs `r` of other units that passed or failed since the last good reference, and are not
    /// void. `o` is the outcome.
    fn decided_since(&self, here: &Here, simulated: bool, guard: &Guard) -> Sql {
        let mut runs = Sql::new(
            "FROM runs r JOIN outcomes o ON o.run = r.key
            WHERE o.verdict IN ('pass', 'fail') AND r.key NOT IN (SELECT run FROM voids)",
        )
        .and(Sql::new("o.simulated = ? AND NOT").bind(simulated))
        .then(of_units(&here.reference_serials()))
        .and("(")
        .then(here.made_the_run())
        .then("OR")
        .then(self.is_named("r.station", &here.name))
        .then(")");
        if let Some(good) = &guard.last_good {
            // A good run that came back from the server is stored after runs that it came before.
            let later = Sql::new(
                "r.key IN (SELECT key FROM runs WHERE key > (SELECT key FROM runs WHERE id = ?)
                    UNION ALL SELECT key FROM runs WHERE started_at > ?)",
            );
            runs = runs.and(
                later
                    .bind(good.id.0.as_str())
                    .bind(clock::sortable(good.started_at)),
            );
        }
        runs
    }

    /// The serial of each of those runs, oldest first.
    pub fn tested_since(
        &mut self,
        here: &Here,
        simulated: bool,
        guard: &Guard,
    ) -> Result<Vec<String>> {
        let query = Sql::new("SELECT r.serial").then(self.decided_since(here, simulated, guard));
        self.all(query.then("ORDER BY r.key"), |row| {
            Ok(row.text("serial")?.into())
        })
    }

    /// While a reference stands as failed, puts every pass since the last good one in doubt.
    /// Repeating it changes nothing. Returns the guard.
    pub fn raise_doubts(&mut self, here: &Here, simulated: bool) -> Result<Guard> {
        let guard = self.guard(here, simulated)?;
        if let Some(failed) = guard.failure() {
            let insert = Sql::new("INSERT INTO doubts SELECT r.key, ?, ?")
                .bind(failed.id.0.as_str())
                .bind(clock::sortable(clock::now()))
                .then(self.decided_since(here, simulated, &guard))
                .and("o.verdict = 'pass' ON CONFLICT DO NOTHING");
            self.change(insert)?;
        }
        Ok(guard)
    }

    /// Saves a reference camera's finished run and the doubts that it raises, both or neither.
    pub fn save_reference(&mut self, run: &Run, here: &Here) -> Result<Guard> {
        self.writing(|store| {
            store.save(run)?;
            store.raise_doubts(here, run.is_simulated())
        })
    }
}
