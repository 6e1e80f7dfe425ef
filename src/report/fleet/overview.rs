//! The fleet's first screen: the yield, its trend, and what the failures go with.

use std::collections::BTreeSet;

use super::tables::{block, failure_table, percent};
use super::{Fleet, ModelStats, UnitGroup};
use crate::error::Result;
use crate::report::export::{csv, names, number};
use crate::store::GroupKey;
use crate::text::{self, Table};

/// The causes of failure that the first screen lists.
const COMMONEST: usize = 5;

impl ModelStats {
    /// The yield of the last period, against that of all before it.
    pub fn latest_yield(&self) -> Option<String> {
        let (last, earlier) = self
            .trend
            .split_last()
            .filter(|(_, earlier)| !earlier.is_empty())?;
        let sum = |of: fn(&UnitGroup) -> usize| earlier.iter().map(of).sum();
        let before = UnitGroup::new(
            String::new(),
            sum(|group| group.units),
            sum(|group| group.passed),
        );
        Some(format!(
            "In the last {} ({}), {} of {} passed first time: {}, against {} before.",
            self.trend_period,
            last.name,
            last.passed,
            last.units,
            percent(Some(last.first_pass_yield)),
            percent(Some(before.first_pass_yield))
        ))
    }

    /// The trend on one line, with a bar for each period.
    pub fn trend_line(&self) -> Option<String> {
        let [first, .., last] = self.trend.as_slice() else {
            return None;
        };
        let bar = |group: &UnitGroup| block(group.first_pass_yield.max(0.01));
        let bars: String = self.trend.iter().map(bar).collect();
        Some(format!(
            "Yield by {}: {} {bars} {}",
            self.trend_period, first.name, last.name
        ))
    }

    /// A sentence for each group that the failures go with, or else one that says there is none.
    pub fn explanations(&self) -> Vec<String> {
        if self.suspects.is_empty() && !self.failures.is_empty() {
            return vec![
                "No firmware, station, operator, plan, tag or date fails more than chance explains."
                    .into(),
            ];
        }
        self.suspects
            .iter()
            .map(|suspect| suspect.sentence.clone())
            .collect()
    }

    /// What may lower the yield next.
    pub fn early_warnings(&self) -> Vec<String> {
        let drifting = self.series.iter().filter(|series| series.is_drifting());
        let drifting = BTreeSet::from_iter(drifting.map(|series| series.quantity));
        let drifting: Vec<_> = drifting
            .iter()
            .map(|quantity| quantity.label().to_owned())
            .collect();
        let apart = self
            .stations
            .iter()
            .filter(|station| station.stands_apart());
        let apart = Vec::from_iter(apart.map(|station| text::printable(&station.station)));
        let mut signs = Vec::new();
        if !drifting.is_empty() {
            signs.push(format!(
                "Drifting from unit to unit: {}.",
                text::list(&drifting)
            ));
        }
        if !apart.is_empty() {
            signs.push(format!(
                "Stations that measure differently: {}.",
                text::list(&apart)
            ));
        }
        signs
    }

    pub fn commonest_causes(&self) -> Table {
        let most = self.main_causes.len().min(COMMONEST);
        failure_table("Commonest causes", &self.main_causes[..most])
    }
}

impl Fleet {
    pub fn group_table(&self, key: &GroupKey) -> Table {
        let row = |group: &UnitGroup| {
            let [low, high] = group.interval().map(|end| 100.0 * end);
            let name = if group.name.is_empty() {
                "(not stated)"
            } else {
                &group.name
            };
            vec![
                name.into(),
                group.units.to_string(),
                group.passed.to_string(),
                percent(Some(group.first_pass_yield)),
                format!("{low:.0} to {high:.0}%"),
            ]
        };
        let name = text::capitalised(&text::printable(&key.to_string()));
        let head = [
            &name,
            ">Units",
            ">Passed",
            ">First-pass yield",
            ">95% interval",
        ];
        Table::new(&head, self.groups.iter().flatten().map(row))
    }

    pub fn group_csv(&self) -> Result<Vec<u8>> {
        let row = |group: &UnitGroup| {
            vec![
                text::csv_cell(&group.name),
                self.simulated.to_string(),
                group.units.to_string(),
                group.passed.to_string(),
                number(Some(group.first_pass_yield)),
            ]
        };
        let head = names("name simulated units passed first_pass_yield");
        csv(std::iter::once(head).chain(self.groups.iter().flatten().map(row)))
    }
}
