//! Reading the tags of runs.

use std::collections::{BTreeMap, BTreeSet};

use super::sql::{self, Sql};
use super::{Filter, Store};
use crate::error::Result;
use crate::qualify::Tags;

impl Store {
    /// By each run's key. A run with no tags is left out.
    pub(super) fn tags_of(&mut self, keys: Vec<i64>) -> Result<BTreeMap<i64, Tags>> {
        let query = Sql::new("SELECT * FROM tags WHERE").then(Sql::among_keys("run", keys));
        let all = self.by_run(query, |row| {
            Ok((row.text("name")?.into(), row.text("value")?.into()))
        })?;
        Ok(all
            .into_iter()
            .map(|(run, tags)| (run, Tags::from_iter(tags)))
            .collect())
    }

    /// The names of the matching runs' tags.
    pub fn tag_names(&mut self, filter: &Filter) -> Result<BTreeSet<String>> {
        let query = Sql::new("SELECT DISTINCT name FROM tags JOIN runs r ON r.key = run WHERE");
        let query = query.then(self.condition(filter)?);
        Ok(sql::texts(&self.rows(query)?, "name")?
            .into_iter()
            .collect())
    }
}
