//! Whether the stations agree. They test units from one line, so their figures should.

use std::collections::BTreeMap;

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::columns;
use crate::measure::Quantity;
use crate::numeric;
use crate::store::Decided;

pub const COMPARED: [Quantity; 3] = [
    Quantity::Sensitivity,
    Quantity::Clip,
    Quantity::RatingOffset,
];
/// Stations that measure alike have one that stands apart this often.
const FALSE_ALARMS: f64 = 0.01;
/// A unit is faulty, and is left out, if it is `FAULTY_SIGMAS` · robust σ from its station's
/// median.
const FAULTY_SIGMAS: f64 = 5.0;
/// No smaller difference counts, and none on fewer units.
const LEAST_STOPS: f64 = 0.03;
const LEAST_UNITS: usize = 5;

#[derive(Debug, Clone, Serialize)]
pub struct StationStats {
    pub station: String,
    /// The units whose first run was here.
    pub units: usize,
    /// How many of those units were judged against limits.
    pub judged_units: usize,
    pub first_pass_yield: Option<f64>,
    pub differences: Vec<Difference>,
}

/// A station's mean unit against the median station's, over all EIs.
#[derive(Debug, Clone, Serialize)]
pub struct Difference {
    pub quantity: Quantity,
    pub stops: f64,
    /// The half-width of its 95% interval.
    pub uncertainty: f64,
    pub stands_apart: bool,
}

impl StationStats {
    pub fn stands_apart(&self) -> bool {
        self.differences
            .iter()
            .any(|difference| difference.stands_apart)
    }
}

pub fn compare(firsts: &[&Decided]) -> Vec<StationStats> {
    let mut by_station = BTreeMap::<&str, Vec<&Decided>>::new();
    for &run in firsts {
        by_station.entry(&run.station).or_default().push(run);
    }
    let station = |(name, runs): (&&str, &Vec<&Decided>)| {
        let judged = runs.iter().filter(|run| !run.plan.has_no_limits());
        let share = numeric::mean(judged.clone().map(|run| f64::from(run.passed)));
        StationStats {
            station: (*name).into(),
            units: runs.len(),
            judged_units: judged.count(),
            first_pass_yield: share.is_finite().then_some(share),
            differences: Vec::new(),
        }
    };
    let mut stations: Vec<StationStats> = by_station.iter().map(station).collect();
    if stations.len() < 2 {
        return stations;
    }

    let medians: Vec<_> = columns(firsts)
        .map(|column| {
            (
                column.stage,
                column.quantity,
                numeric::median(column.values),
            )
        })
        .collect();
    for quantity in COMPARED {
        // The EIs of one unit are not independent, so each unit gives one value.
        let of_unit = |run: &&Decided| {
            let own = medians.iter().filter(|(_, of, _)| *of == quantity);
            let mean = numeric::mean(
                own.filter_map(|&(stage, _, median)| Some(run.figure(stage, quantity)? - median)),
            );
            mean.is_finite().then_some(mean)
        };
        let groups: Vec<Vec<f64>> = by_station
            .values()
            .map(|runs| runs.iter().filter_map(of_unit).collect())
            .collect();
        for (station, difference) in stations.iter_mut().zip(differences(quantity, &groups)) {
            station.differences.extend(difference);
        }
    }
    stations
}

fn without_faulty_units(quantity: Quantity, values: &[f64]) -> Vec<f64> {
    let (median, sigma) = numeric::median_and_sigma(values);
    let reach = quantity.least_change().max(FAULTY_SIGMAS * sigma);
    values
        .iter()
        .copied()
        .filter(|value| (value - median).abs() <= reach)
        .collect()
}

/// Student's t test with a pooled σ, and Bonferroni's correction for all stations and quantities. It is
/// against the median station, so that one that is off does not make the others seem so.
fn differences(quantity: Quantity, groups: &[Vec<f64>]) -> Vec<Option<Difference>> {
    let groups = Vec::from_iter(groups.iter().map(|own| without_faulty_units(quantity, own)));
    let means = Vec::from_iter(groups.iter().map(|own| numeric::mean(own.iter().copied())));
    let known = Vec::from_iter(means.iter().copied().filter(|mean| mean.is_finite()));
    let usual = numeric::median(known.iter().copied());
    // The median of two stations lies halfway between them, and they are one comparison.
    let (share, comparisons) = if known.len() == 2 {
        (0.5, 1)
    } else {
        (1.0, known.len())
    };
    let all: usize = groups.iter().map(Vec::len).sum();
    let freedom = (all - known.len()) as f64;
    let Ok(student) = StudentsT::new(0.0, 1.0, freedom) else {
        return vec![None; groups.len()];
    };
    let chance = FALSE_ALARMS / (COMPARED.len() * comparisons) as f64;
    let [t_95, t_apart] = [0.05, chance].map(|chance| student.inverse_cdf(1.0 - chance / 2.0));
    let squares = |(group, mean): (&Vec<f64>, &f64)| {
        group
            .iter()
            .map(|value| (value - mean).powi(2))
            .sum::<f64>()
    };
    let sigma = (groups.iter().zip(&means).map(squares).sum::<f64>() / freedom).sqrt();

    let difference = |(group, mean): (&Vec<f64>, &f64)| {
        let others = all - group.len();
        let error = sigma * (1.0 / group.len() as f64 + 1.0 / others as f64).sqrt();
        let stops = mean - usual;
        let stands_apart = group.len().min(others) >= LEAST_UNITS
            && stops.abs() > share * LEAST_STOPS.max(t_apart * error);
        error.is_finite().then_some(Difference {
            quantity,
            stops,
            uncertainty: t_95 * share * error,
            stands_apart,
        })
    };
    groups.iter().zip(&means).map(difference).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stations_that_measure_alike_seldom_stand_apart() {
        use rand::{RngExt, SeedableRng};
        let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        let mut unit = || 0.05 * random.sample::<f64, _>(rand_distr::StandardNormal);
        for (stations, units) in [(2, 5), (3, 5), (6, 20)] {
            let mut has_one_apart = |quantity| {
                let groups = (0..stations).map(|_| Vec::from_iter((0..units).map(|_| unit())));
                let all = differences(quantity, &Vec::from_iter(groups));
                all.iter().flatten().any(|own| own.stands_apart)
            };
            let alarms = (0..2000)
                .filter(|_| COMPARED.into_iter().any(&mut has_one_apart))
                .count();
            assert!(alarms <= 40, "{stations} stations: {alarms} of 2,000");
        }
    }

    #[test]
    fn neither_of_two_stations_is_the_right_one() {
        let wobble = |centre: f64| {
            (-4..=4)
                .map(|step| centre + 0.005 * f64::from(step))
                .collect::<Vec<_>>()
        };
        let both = differences(Quantity::Clip, &[wobble(0.0), wobble(0.1)]);
        for (difference, expected) in both.into_iter().flatten().zip([-0.05, 0.05]) {
            assert!((difference.stops - expected).abs() < 1e-9 && difference.stands_apart);
        }
    }
}
