//! What the failures go with: a firmware, a station, an operator, a plan, a tag, or a span of dates.
//!
//! Each such group of units is compared with all the others by the likelihood-ratio statistic G.
//! Hundreds of groups are tried, so the greatest G would often seem high by chance. It is therefore
//! compared with the greatest G of many fleets in which the same number of failures fall at random:
//! Westfall and Young's permutation test.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use rand::SeedableRng;
use rand::seq::index::sample;
use rand_pcg::Pcg64Mcg;
use serde::Serialize;

use super::trend::Period;
use crate::qualify::FailureKind;
use crate::stage::Stage;
use crate::store::Decided;
use crate::text;

/// A fleet with no cause is given one this often.
const FALSE_ALARMS: f64 = 0.01;
const RANDOM_FLEETS: usize = 999;
/// The 99% point of χ² with one degree of freedom. If the named group adds less than this to the G
/// of another, the two cannot be told apart.
const ADDS_NOTHING: f64 = 6.63;
const MOST_SUSPECTS: usize = 3;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, strum::Display)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum Factor {
    Firmware,
    Station,
    Operator,
    Plan,
    Date,
    /// With its name.
    #[serde(untagged)]
    #[strum(to_string = "{0}")]
    Tag(String),
}

/// A group of units whose yield is lower than chance explains.
#[derive(Debug, Clone, Serialize)]
pub struct Suspect {
    pub factor: Factor,
    pub name: String,
    pub units: usize,
    pub passed: usize,
    pub other_units: usize,
    pub others_passed: usize,
    /// How often chance would give some group as bad.
    pub p_value: f64,
    /// The groups of other factors that explain the failures as well.
    pub rivals: Vec<String>,
    pub sentence: String,
}

/// The values that one factor takes, and each unit's.
struct FactorLevels {
    factor: Factor,
    names: Vec<String>,
    of_unit: Vec<usize>,
    /// The groups to try, and how many units each has. For dates it is every span of periods.
    groups: Vec<(RangeInclusive<usize>, usize)>,
}

/// One of the groups of one factor.
struct Candidate<'a> {
    levels: &'a FactorLevels,
    span: RangeInclusive<usize>,
    g: f64,
}

/// The strongest first. Each is looked for among the units that those before it leave.
pub fn find(runs: &[&Decided], period: Period) -> Vec<Suspect> {
    let mut runs = runs.to_vec();
    let mut suspects = Vec::new();
    while suspects.len() < MOST_SUSPECTS
        && let Some((mut suspect, others)) = strongest(&runs, period)
    {
        if !suspects.is_empty() {
            suspect.sentence.insert_str(0, "Without those units: ");
        }
        suspects.push(suspect);
        runs = others;
    }
    suspects
}

/// Returns the strongest suspect, and the units outside its group.
fn strongest<'a>(runs: &[&'a Decided], period: Period) -> Option<(Suspect, Vec<&'a Decided>)> {
    let factors = [
        Factor::Firmware,
        Factor::Station,
        Factor::Operator,
        Factor::Plan,
    ];
    let names = BTreeSet::from_iter(runs.iter().flat_map(|run| run.tags.keys()));
    let tags = names.into_iter().cloned().map(Factor::Tag);
    let factors = factors.into_iter().chain(tags).chain([Factor::Date]);
    let all = Vec::from_iter(factors.map(|factor| FactorLevels::new(factor, runs, period)));
    let test = Test::new(runs.len());
    let failed: Vec<usize> = (0..runs.len()).filter(|&unit| !runs[unit].passed).collect();
    let mut worst: Vec<Candidate> = all
        .iter()
        .filter_map(|levels| test.worst_of(levels, &failed))
        .collect();
    // The sort keeps the order of equals, so a date is named only if it explains more.
    worst.sort_by(|a, b| b.g.total_cmp(&a.g));
    let (named, others) = worst.split_first()?;
    let p_value = test.chance_of(named.g, &all, failed.len());
    if p_value > FALSE_ALARMS {
        return None;
    }

    let is_a_rival =
        |other: &&Candidate| test.g_of_both(named, other, runs) - other.g < ADDS_NOTHING;
    let (inside, outside): (Vec<usize>, Vec<usize>) =
        (0..runs.len()).partition(|&unit| named.holds(unit));
    let [inside, outside] =
        [inside, outside].map(|units| units.into_iter().map(|unit| runs[unit]).collect::<Vec<_>>());
    let passes = |runs: &[&Decided]| runs.iter().filter(|run| run.passed).count();
    let mut suspect = Suspect {
        factor: named.levels.factor.clone(),
        name: named.name(),
        units: inside.len(),
        passed: passes(&inside),
        other_units: outside.len(),
        others_passed: passes(&outside),
        p_value,
        rivals: others
            .iter()
            .filter(is_a_rival)
            .map(Candidate::label)
            .collect(),
        sentence: String::new(),
    };
    suspect.sentence = sentence(&suspect, &named.label(), &inside);
    Some((suspect, outside))
}

impl FactorLevels {
    fn new(factor: Factor, runs: &[&Decided], period: Period) -> Self {
        let name = |run: &&Decided| match &factor {
            Factor::Firmware => run.firmware.clone(),
            Factor::Station => run.station.clone(),
            Factor::Operator => run.operator.clone(),
            Factor::Plan => run.plan.name.clone(),
            Factor::Tag(name) => run.tags.get(name).cloned().unwrap_or_default(),
            Factor::Date => period.name_of(run.started_at),
        };
        let own: Vec<String> = runs.iter().map(name).collect();
        let names: Vec<_> = BTreeSet::from_iter(own.iter().cloned())
            .into_iter()
            .collect();
        let mut levels = Self {
            factor,
            of_unit: own
                .iter()
                .map(|name| names.partition_point(|other| other < name))
                .collect(),
            names,
            groups: Vec::new(),
        };
        let before = levels.counts_before(0..runs.len());
        for first in 0..levels.names.len() {
            let end = if levels.factor == Factor::Date {
                levels.names.len()
            } else {
                first + 1
            };
            levels
                .groups
                .extend((first..end).map(|last| (first..=last, before[last + 1] - before[first])));
        }
        levels
    }

    /// For each level and one more, how many of some units have an earlier one.
    fn counts_before(&self, units: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let mut counts = vec![0; self.names.len() + 1];
        for unit in units {
            counts[self.of_unit[unit] + 1] += 1;
        }
        for level in 1..counts.len() {
            counts[level] += counts[level - 1];
        }
        counts
    }
}

impl Candidate<'_> {
    fn holds(&self, unit: usize) -> bool {
        self.span.contains(&self.levels.of_unit[unit])
    }

    fn name(&self) -> String {
        let names = &self.levels.names;
        let (first, last) = (&names[*self.span.start()], &names[*self.span.end()]);
        if first == last {
            first.clone()
        } else {
            format!("{first} to {last}")
        }
    }

    /// `firmware 7.31`
    fn label(&self) -> String {
        let factor = &self.levels.factor;
        match self.name() {
            name if *factor == Factor::Date => format!("units tested {name}"),
            name if name.is_empty() => format!("no {factor} stated"),
            name => format!("{factor} {name}"),
        }
    }
}

/// The test for a fleet of one size.
struct Test {
    /// n · ln n, for every count of units.
    n_ln_n: Vec<f64>,
}

impl Test {
    fn new(units: usize) -> Self {
        Self {
            n_ln_n: (0..=units)
                .map(|n| n as f64 * (n.max(1) as f64).ln())
                .collect(),
        }
    }

    fn units(&self) -> usize {
        self.n_ln_n.len() - 1
    }

    /// The binomial log-likelihood of `failures` among `units`, at their own rate.
    fn log_likelihood(&self, units: usize, failures: usize) -> f64 {
        self.n_ln_n[failures] + self.n_ln_n[units - failures] - self.n_ln_n[units]
    }

    /// A factor's group with the greatest G, of those that fail more often than the rest.
    fn worst_of<'a>(&self, levels: &'a FactorLevels, failed: &[usize]) -> Option<Candidate<'a>> {
        let before = levels.counts_before(failed.iter().copied());
        let as_one = self.log_likelihood(self.units(), failed.len());
        let mut worst: Option<Candidate> = None;
        for (span, units) in &levels.groups {
            let failures = before[span.end() + 1] - before[*span.start()];
            if failures * self.units() > failed.len() * units {
                let of_the_rest =
                    self.log_likelihood(self.units() - units, failed.len() - failures);
                let g = 2.0 * (self.log_likelihood(*units, failures) + of_the_rest - as_one);
                if worst.as_ref().is_none_or(|worst| g > worst.g) {
                    worst = Some(Candidate {
                        levels,
                        span: span.clone(),
                        g,
                    });
                }
            }
        }
        worst
    }

    /// The share of random fleets in which some group has as great a G.
    fn chance_of(&self, g: f64, all: &[FactorLevels], failures: usize) -> f64 {
        // The same fleet always gives the same answer.
        let mut random = Pcg64Mcg::seed_from_u64((self.units() * failures) as u64);
        let mut as_great = 1;
        for _ in 0..RANDOM_FLEETS {
            let failed = sample(&mut random, self.units(), failures).into_vec();
            let mut worst = all
                .iter()
                .filter_map(|levels| self.worst_of(levels, &failed));
            as_great += usize::from(worst.any(|worst| worst.g >= g - 1e-9));
            if as_great as f64 > FALSE_ALARMS * (RANDOM_FLEETS + 1) as f64 {
                return 1.0;
            }
        }
        as_great as f64 / (RANDOM_FLEETS + 1) as f64
    }

    /// Two groups cut the fleet into four parts. This is G where each part has a rate of its own.
    fn g_of_both(&self, one: &Candidate, other: &Candidate, runs: &[&Decided]) -> f64 {
        let mut parts = BTreeMap::<[bool; 2], [usize; 2]>::new();
        for (unit, run) in runs.iter().enumerate() {
            let [units, failures] = parts
                .entry([one.holds(unit), other.holds(unit)])
                .or_default();
            *units += 1;
            *failures += usize::from(!run.passed);
        }
        let failures = parts.values().map(|part| part[1]).sum();
        let apart: f64 = parts
            .values()
            .map(|&[units, failures]| self.log_likelihood(units, failures))
            .sum();
        2.0 * (apart - self.log_likelihood(self.units(), failures))
    }
}

/// `Firmware 7.31: 0 of 10 pass, against 20 of 20; too noisy at EI 800.`
fn sentence(suspect: &Suspect, label: &str, runs: &[&Decided]) -> String {
    let mut sentence = format!(
        "{label}: {} of {} pass, against {} of {}",
        suspect.passed, suspect.units, suspect.others_passed, suspect.other_units
    );
    if let Some((fault, stages)) = commonest_fault(runs) {
        let steps = Stage::name_the_charts(&stages);
        let mut letters = fault.chars();
        let first: String = letters
            .next()
            .into_iter()
            .flat_map(char::to_lowercase)
            .collect();
        sentence += &format!("; {first}{} at {}", letters.as_str(), text::list(&steps));
    }
    if !suspect.rivals.is_empty() {
        sentence += &format!(
            ". This cannot be told apart from {}",
            text::list(&suspect.rivals)
        );
    }
    text::printable(&text::sentence(&sentence))
}

/// The fault of most of the failed units, with the EIs at which most of those have it.
fn commonest_fault(runs: &[&Decided]) -> Option<(String, Vec<Stage>)> {
    let mut faults = BTreeMap::<String, Vec<Vec<Stage>>>::new();
    for (fault, stages) in runs
        .iter()
        .filter_map(|run| FailureKind::main_among(&run.causes))
    {
        faults
            .entry(fault.in_plain_words())
            .or_default()
            .push(stages);
    }
    let (fault, units) = faults.into_iter().max_by_key(|(_, units)| units.len())?;
    if 2 * units.len() <= runs.iter().filter(|run| !run.passed).count() {
        return None;
    }
    let mut counts = BTreeMap::<Stage, usize>::new();
    for &stage in units.iter().flatten() {
        *counts.entry(stage).or_default() += 1;
    }
    let most = counts.values().copied().max()?;
    counts.retain(|_, count| 2 * *count > most);
    Some((fault, counts.into_keys().collect()))
}
