//! The chart and plan files that runs refer to. Each is stored once, and parsed once.

use std::sync::Arc;

use super::Store;
use super::sql::Sql;
use crate::chart::Chart;
use crate::error::Result;
use crate::qualify::Plan;

impl Store {
    /// The key of a file, which is added if it is new.
    pub(super) fn snapshot(&mut self, text: &str) -> Result<i64> {
        let find = Sql::new("SELECT key FROM snapshots WHERE text = ?").bind(text);
        if self.row(find.clone())?.is_none() {
            self.insert("snapshots", "text", vec![text.into()])?;
        }
        self.number(find)
    }

    pub(super) fn chart(&mut self, key: i64) -> Result<Arc<Chart>> {
        if !self.snapshots.charts.contains_key(&key) {
            let chart = self.parsed_snapshot(key, Chart::parse)?;
            self.snapshots.charts.insert(key, chart.into());
        }
        Ok(self.snapshots.charts[&key].clone())
    }

    pub(super) fn plan(&mut self, key: i64) -> Result<Arc<Plan>> {
        if !self.snapshots.plans.contains_key(&key) {
            let plan = self.parsed_snapshot(key, Plan::parse)?;
            self.snapshots.plans.insert(key, plan.into());
        }
        Ok(self.snapshots.plans[&key].clone())
    }

    fn parsed_snapshot<T>(&mut self, key: i64, parse: fn(&str) -> Result<T, String>) -> Result<T> {
        let row = self.row(Sql::new("SELECT text FROM snapshots WHERE key = ?").bind(key))?;
        let row = row.ok_or_else(|| self.place.refusal("a run lacks its chart or its plan"))?;
        parse(row.text("text")?).map_err(|cause| {
            self.place
                .refusal(format!("a stored chart or plan is unreadable: {cause}"))
        })
    }

    /// The keys of the plans that meet a condition. Each is parsed only once.
    pub(super) fn plans_where(&mut self, holds: impl Fn(&Plan) -> bool) -> Result<Vec<i64>> {
        let new = Sql::new("SELECT key, text FROM snapshots WHERE NOT");
        let new = new.then(Sql::among_keys(
            "key",
            self.snapshots.looked_at.iter().copied(),
        ));
        for row in self.rows(new)? {
            self.snapshots.looked_at.push(row.number("key")?);
            if let Ok(plan) = Plan::parse(row.text("text")?) {
                self.snapshots.plans.insert(row.number("key")?, plan.into());
            }
        }
        let plans = self.snapshots.plans.iter().filter(|(_, plan)| holds(plan));
        Ok(plans.map(|(&key, _)| key).collect())
    }

    pub(super) fn charts_where(&mut self, holds: impl Fn(Chart) -> bool) -> Result<Vec<i64>> {
        let mut keys = Vec::new();
        for row in self.rows("SELECT key, text FROM snapshots")? {
            if Chart::parse(row.text("text")?).is_ok_and(&holds) {
                keys.push(row.number("key")?);
            }
        }
        Ok(keys)
    }
}
