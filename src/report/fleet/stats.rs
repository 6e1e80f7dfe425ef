//! The statistics of process control, as the textbooks define them.

use serde::Serialize;
use statrs::statistics::Statistics;

use crate::numeric;
use crate::qualify::Limit;

/// The mean range of two normal values, in standard deviations.
const D2: f64 = 1.128;
/// A σ from moving ranges has this share of the degrees of freedom that the usual one has.
const MOVING_RANGE_EFFICIENCY: f64 = 0.605;
/// Control limits come from the first units only, so that later drift cannot widen them.
const BASELINE: usize = 100;
/// The latest units, which a control chart shows.
const RECENT: usize = 120;
/// Nine in a row on one side of the centre are a shift (Nelson's rule 2).
const RUN_LENGTH: usize = 9;
/// The weight of the newest unit in the moving average that watches for drift.
const SMOOTHING: f64 = 0.2;
/// Fewer units give limits too loose or tight to call anything drift.
pub const MIN_FOR_DRIFT: usize = 10;
const BINS: usize = 24;

/// With fewer units, a capability is uncertain by over a third.
const MIN_FOR_CAPABILITY: usize = 20;

/// The standard deviation from one unit to the next, by their moving range.
fn sigma_within(values: &[f64]) -> f64 {
    numeric::mean(values.windows(2).map(|pair| (pair[1] - pair[0]).abs())) / D2
}

/// The distance from the mean to the nearer limit, over 3 σ: Cpk or Ppk, by which σ that is.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Capability {
    pub value: f64,
    /// The 95% interval, by Bissell's approximation.
    pub low: f64,
    pub high: f64,
}

impl Capability {
    /// Ppk, by the σ of all the units.
    pub fn new(count: usize, mean: f64, sigma: f64, limit: Limit) -> Option<Self> {
        Self::with_freedom(count, count as f64 - 1.0, mean, sigma, limit)
    }

    /// Cpk, by the σ from one unit to the next.
    pub fn within(values: &[f64], limit: Limit) -> Option<Self> {
        let freedom = MOVING_RANGE_EFFICIENCY * (values.len() as f64 - 1.0);
        Self::with_freedom(
            values.len(),
            freedom,
            values.mean(),
            sigma_within(values),
            limit,
        )
    }

    fn with_freedom(
        count: usize,
        freedom: f64,
        mean: f64,
        sigma: f64,
        limit: Limit,
    ) -> Option<Self> {
        let value = limit.clearance(mean) / (3.0 * sigma);
        let n = count as f64;
        let margin = numeric::z95() * (1.0 / (9.0 * n) + value * value / (2.0 * freedom)).sqrt();
        (count >= MIN_FOR_CAPABILITY && margin.is_finite() && sigma > 1e-9).then_some(Self {
            value,
            low: value - margin,
            high: value + margin,
        })
    }
}

/// A chart of individual values, with limits from their moving range.
#[derive(Debug, Clone, Serialize)]
pub struct Control {
    pub centre: f64,
    pub lower: f64,
    pub upper: f64,
    /// Oldest first.
    pub recent: Vec<f64>,
    /// Places in `recent` that are beyond the limits, or end a long run on one side.
    pub flagged: Vec<usize>,
    /// The exponentially weighted average now lies beyond its own three-sigma limits, and the drift is
    /// large enough to matter.
    pub drifting: bool,
    /// If so, the median of the latest units less the centre.
    pub drift: Option<f64>,
}

impl Control {
    pub fn from_values(values: &[f64], least_sigma: f64, least_drift: f64) -> Option<Self> {
        // Until there are enough units for both, the earlier half is the baseline.
        let baseline = &values[..(values.len() / 2)
            .clamp(MIN_FOR_DRIFT, BASELINE)
            .min(values.len())];
        let centre = baseline.mean();
        let sigma = sigma_within(baseline);
        if !sigma.is_finite() {
            return None;
        }
        let sigma = sigma.max(least_sigma);
        let first = values.len().saturating_sub(RECENT);
        let is_flagged = |&at: &usize| {
            let run = values[..=at]
                .iter()
                .rev()
                .take(RUN_LENGTH)
                .take_while(|value| {
                    (*value - centre) * (values[at] - centre) > least_sigma.powi(2)
                });
            (values[at] - centre).abs() > 3.0 * sigma + 1e-9 || run.count() == RUN_LENGTH
        };
        // One faulty unit is flagged above, and must not pass for drift.
        let tamed = values[first..]
            .iter()
            .map(|value| (value - centre).clamp(-3.0 * sigma, 3.0 * sigma));
        let average = tamed.fold(0.0, |average, offset| {
            average + SMOOTHING * (offset - average)
        });
        let limit =
            3.0 * sigma * (SMOOTHING / (2.0 - SMOOTHING) + 1.0 / baseline.len() as f64).sqrt();
        let drift = numeric::median(values.iter().rev().take(RUN_LENGTH).copied()) - centre;
        let drifting = values.len() > MIN_FOR_DRIFT
            && average.abs() > limit + 1e-9
            && drift.abs() > least_drift;
        Some(Self {
            centre,
            lower: centre - 3.0 * sigma,
            upper: centre + 3.0 * sigma,
            recent: values[first..].to_vec(),
            flagged: (first..values.len())
                .filter(is_flagged)
                .map(|at| at - first)
                .collect(),
            drifting,
            drift: drifting.then_some(drift),
        })
    }
}

/// Equal bins, wide enough to show the limits too.
#[derive(Debug, Clone, Serialize)]
pub struct Histogram {
    pub from: f64,
    pub to: f64,
    pub counts: Vec<usize>,
}

impl Histogram {
    pub fn new(values: &[f64], limit: Option<Limit>) -> Self {
        let ends = limit.into_iter().flat_map(Limit::ends);
        let (low, high) = numeric::extent(values.iter().copied().chain(ends));
        let margin = (0.05 * (high - low)).max(0.01);
        let mut histogram = Self {
            from: low - margin,
            to: high + margin,
            counts: vec![0; BINS],
        };
        for &value in values {
            let bin = histogram.bin(value);
            histogram.counts[bin] += 1;
        }
        histogram
    }

    pub fn bin(&self, value: f64) -> usize {
        (((value - self.from) / (self.to - self.from) * BINS as f64) as usize).min(BINS - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_of_cpk_covers_95_percent() {
        use rand::{RngExt, SeedableRng};
        let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        // Four standard deviations from the limit.
        let limit = Limit {
            min: Some(-4.0),
            max: None,
        };
        for units in [20, 100] {
            let covers = |_: &usize| {
                let values: Vec<f64> = (0..units)
                    .map(|_| random.sample(rand_distr::StandardNormal))
                    .collect();
                let cpk = Capability::within(&values, limit).unwrap();
                (cpk.low..cpk.high).contains(&(4.0 / 3.0))
            };
            let covered = (0..4000).filter(covers).count();
            assert!((3740..3880).contains(&covered), "{units}: {covered}");
        }
    }

    #[test]
    fn cpk_matches_worked_examples() {
        // NIST/SEMATECH e-Handbook 6.1.6: limits 8 and 20, mean 16, s 2.
        assert!(
            (Capability::new(
                100,
                16.0,
                2.0,
                Limit {
                    min: Some(8.0),
                    max: Some(20.0)
                }
            )
            .unwrap()
            .value
                - 0.6667)
                .abs()
                < 1e-4
        );
        // Bissell for n = 20 and Cpk 1.33: 1.33 · (1 ± 1.96 · √(1 / (9 · 20 · 1.33²) + 1 / 38)) is
        // 0.88 to 1.78.
        let cpk = Capability::new(
            20,
            3.99,
            1.0,
            Limit {
                min: Some(0.0),
                max: None,
            },
        )
        .unwrap();
        assert!((cpk.low - 0.88).abs() < 0.005 && (cpk.high - 1.78).abs() < 0.005);
        assert!(
            Capability::new(
                1,
                1.0,
                f64::NAN,
                Limit {
                    min: Some(0.0),
                    max: None
                }
            )
            .is_none()
        );
    }

    #[test]
    fn control_limits_match_the_nist_flow_rate_example() {
        // e-Handbook 6.3.2.2.
        let control = Control::from_values(
            &[49.6, 47.6, 49.9, 51.3, 47.8, 51.2, 52.6, 52.4, 53.6, 52.1],
            0.0,
            0.0,
        )
        .unwrap();
        assert!((control.centre - 50.81).abs() < 1e-9);
        assert!((control.upper - 55.8041).abs() < 1e-3 && (control.lower - 45.8159).abs() < 1e-3);
        assert!(control.flagged.is_empty() && !control.drifting);
    }

    #[test]
    fn one_unit_has_no_control_limits() {
        assert!(Control::from_values(&[14.0], 0.0, 0.0).is_none());
        assert!(
            !Control::from_values(&[14.0, 14.0], 0.0, 0.0)
                .unwrap()
                .drifting
        );
    }

    #[test]
    fn drift_is_told_from_one_faulty_unit() {
        let steady = |i: u32| 14.0 + 0.05 * (2.4 * f64::from(i)).sin();
        let one_bad = Control::from_values(
            &(0..60)
                .map(|i| if i == 59 { 12.0 } else { steady(i) })
                .collect::<Vec<_>>(),
            0.0,
            0.0,
        )
        .unwrap();
        assert!(one_bad.flagged == [59] && !one_bad.drifting);
        let sliding = Control::from_values(
            &(0..60)
                .map(|i| steady(i) - 0.005 * f64::from(i.saturating_sub(35)))
                .collect::<Vec<_>>(),
            0.0,
            0.0,
        )
        .unwrap();
        assert!(sliding.drifting && !sliding.flagged.is_empty());
    }
}
