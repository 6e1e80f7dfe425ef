//! The analysis against the simulator's parameters, over seeded cameras, poses and faults.

mod active_area;
mod caps;
mod curves;
mod faults;
mod lenses;
mod painted;
mod real;
mod sound;
pub mod surveys;
mod weakest;

use rayon::prelude::*;

use super::{Code, Measurement, Quantity};
use crate::sim::Scene;
use crate::testing::Link;

const JUDGED: [Quantity; 3] = [
    Quantity::Sensitivity,
    Quantity::Clip,
    Quantity::RatingOffset,
];

/// The errors of S, C and the rating offset, where they were given.
fn errors(scene: &Scene, measurement: &Measurement) -> [Option<f64>; 3] {
    errors_over(Link::Rgb, scene, measurement)
}

fn errors_over(link: Link, scene: &Scene, measurement: &Measurement) -> [Option<f64>; 3] {
    let truth = scene.truth(&link.format(scene));
    let truths = [
        truth.sensitivity_stops,
        truth.clip_stops,
        truth.rating_offset_stops,
    ];
    [0, 1, 2].map(|i| Some(measurement.figures[JUDGED[i]]? - truths[i]))
}

fn has(measurement: &Measurement, code: Code) -> bool {
    measurement.has_finding(code)
}

/// Runs a trial for `count` seeds, from `SENSITO_SEED` on if that is set.
pub fn over_seeds<T: Send>(count: u64, trial: impl Fn(u64) -> T + Send + Sync) -> Vec<T> {
    let first: u64 = std::env::var("SENSITO_SEED").map_or(0, |seed| seed.parse().unwrap());
    (first..first + count).into_par_iter().map(trial).collect()
}

/// The most of `trials` that may go wrong, if users accept a `share` in the long run. A build that
/// just meets that share has more on one set of seeds in a thousand.
pub fn most_wrong(share: f64, trials: usize) -> usize {
    use statrs::distribution::{Binomial, DiscreteCDF};
    let wrong = Binomial::new(share, trials as u64).unwrap();
    (0..trials)
        .find(|&count| wrong.cdf(count as u64) >= 0.999)
        .unwrap_or(trials)
}
