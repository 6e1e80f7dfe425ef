//! Whether the stations agree. They test units from one line, so their figures should.

use std::collections::BTreeMap;

use serde::Serialize;

use super::columns;
use crate::measure::Quantity;
use crate::numeric::{self, MAD_TO_SIGMA, MEDIAN_ERROR};
use crate::store::Decided;

pub const COMPARED: [Quantity; 3] = [
    Quantity::Sensitivity,
    Quantity::Clip,
    Quantity::RatingOffset,
];
/// A station stands apart by so many standard errors and stops, and on so many units, at the least.
const SIGMAS: f64 = 3.0;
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

/// A station's median unit against the median station's, over all EIs.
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

/// Against the median station, so that one that is off does not make the others seem so.
fn differences(quantity: Quantity, groups: &[Vec<f64>]) -> Vec<Option<Difference>> {
    let centres: Vec<f64> = groups
        .iter()
        .map(|group| numeric::median(group.iter().copied()))
        .collect();
    let known = || centres.iter().copied().filter(|centre| centre.is_finite());
    // Of an even number, it lies halfway between the middle two.
    let usual = numeric::median(known()).midpoint(-numeric::median(known().map(|centre| -centre)));
    // Each of two stations is then only half of their difference from it.
    let share = if known().count() == 2 { 0.5 } else { 1.0 };
    let misses = groups
        .iter()
        .zip(&centres)
        .flat_map(|(group, centre)| group.iter().map(move |value| (value - centre).abs()));
    let sigma = MAD_TO_SIGMA * numeric::median(misses);
    let all: usize = groups.iter().map(Vec::len).sum();

    let difference = |(group, centre): (&Vec<f64>, &f64)| {
        let others = all - group.len();
        let error = MEDIAN_ERROR * sigma * (1.0 / group.len() as f64 + 1.0 / others as f64).sqrt();
        let stops = centre - usual;
        let stands_apart = group.len().min(others) >= LEAST_UNITS
            && stops.abs() > share * LEAST_STOPS.max(SIGMAS * error);
        error.is_finite().then_some(Difference {
            quantity,
            stops,
            uncertainty: numeric::z95() * share * error,
            stands_apart,
        })
    };
    groups.iter().zip(&centres).map(difference).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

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
