//! The first-pass yield, period by period.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::Serialize;

use crate::clock;
use crate::store::Decided;

/// With more periods than this, longer ones are taken.
const MOST_PERIODS: usize = 62;

/// Some units, each by its first run under limits.
#[derive(Debug, Clone, Serialize)]
pub struct UnitGroup {
    pub name: String,
    pub units: usize,
    pub passed: usize,
    pub first_pass_yield: f64,
}

impl UnitGroup {
    pub fn new(name: String, units: usize, passed: usize) -> Self {
        Self {
            name,
            units,
            passed,
            first_pass_yield: passed as f64 / units as f64,
        }
    }

    /// Wilson's 95% interval of the yield.
    pub fn interval(&self) -> [f64; 2] {
        let z = crate::numeric::z95();
        let (units, share) = (self.units as f64, self.first_pass_yield);
        let middle = share + z * z / (2.0 * units);
        let half = z * (share * (1.0 - share) / units + z * z / (4.0 * units * units)).sqrt();
        [middle - half, middle + half].map(|end| end / (1.0 + z * z / units))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, strum::Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum Period {
    Hour,
    Day,
    Week,
    Month,
}

impl Period {
    /// Days, unless the runs are of one day or of too many.
    pub fn for_runs(runs: &[&Decided]) -> Self {
        let count = |period: Self| period.trend(runs).len();
        match count(Self::Day) {
            0 | 1 => Self::Hour,
            2..=MOST_PERIODS => Self::Day,
            _ if count(Self::Week) <= MOST_PERIODS => Self::Week,
            _ => Self::Month,
        }
    }

    /// Names sort as their periods do.
    pub fn name_of(self, time: Timestamp) -> String {
        match self {
            Self::Hour => time.strftime("%Y-%m-%d %H:00").to_string(),
            Self::Day => clock::day(time).to_string(),
            Self::Week => clock::week(clock::day(time)),
            Self::Month => time.strftime("%Y-%m").to_string(),
        }
    }

    /// Oldest first. Periods without a unit are left out.
    pub fn trend(self, runs: &[&Decided]) -> Vec<UnitGroup> {
        let mut periods = BTreeMap::<String, [usize; 2]>::new();
        for run in runs {
            let [units, passed] = periods.entry(self.name_of(run.started_at)).or_default();
            *units += 1;
            *passed += usize::from(run.passed);
        }
        groups(periods)
    }
}

/// `counts` has each name's units, and how many of them passed.
pub fn groups(counts: impl IntoIterator<Item = (String, [usize; 2])>) -> Vec<UnitGroup> {
    let group = |(name, [units, passed]): (String, [usize; 2])| UnitGroup::new(name, units, passed);
    counts.into_iter().map(group).collect()
}
