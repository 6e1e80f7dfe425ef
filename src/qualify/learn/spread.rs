//! From one quantity's values in a few good units to a limit that further good ones will meet.

use statrs::distribution::{ChiSquared, ContinuousCDF, Normal};
use statrs::statistics::Statistics;

use crate::measure::{Bad, MeasuringUnit, Quantity};
use crate::numeric;
use crate::qualify::Limit;

/// Each end of a limit lets this share of good units through, with this confidence. A plan has some
/// dozens of ends, most of them wider than that, and together they fail under 1%.
const CONTENT: f64 = 0.999;
const CONFIDENCE: f64 = 0.95;
/// The least room that a limit leaves, in 95% intervals: three standard errors.
const INTERVALS_OF_ROOM: f64 = 1.5;
/// The size of a flaw matters by its ratio to the usual size, and has a long tail that a few units do
/// not show. Its limit leaves at least this share of its mean.
const ROOM_OF_A_SIZE: f64 = 0.25;
/// The spread of a few units is known so poorly that only one this far out is surely not like them.
const OUTLIER_SIGMAS: f64 = 8.0;

/// One value for each unit.
pub struct Spread {
    pub quantity: Quantity,
    pub values: Vec<f64>,
    /// The half-widths of their 95% intervals.
    pub uncertainties: Vec<f64>,
}

/// What decided how much room a limit leaves.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Room {
    Units,
    Measurement,
    LeastChange,
}

impl Spread {
    pub fn mean(&self) -> f64 {
        self.values.iter().mean()
    }

    pub fn sigma(&self) -> f64 {
        self.values.iter().std_dev()
    }

    /// Judges by the median and its absolute deviation, which outliers cannot stretch.
    pub fn is_outlier(&self, value: f64) -> bool {
        let (median, mut sigma) = numeric::median_and_sigma(&self.values);
        // A figure that is cut off at zero may be zero in most units. The others show its spread.
        if sigma == 0.0 && self.quantity.unit() != MeasuringUnit::Count {
            let others = self.values.iter().filter(|&&other| other != value);
            sigma = others.std_dev().max(0.0);
        }
        let usual = numeric::median(self.uncertainties.iter().copied());
        let (room, _) = self.room(OUTLIER_SIGMAS * sigma, usual);
        (value - median).abs() > room
    }

    /// Whether a good unit may lack the figure: one whose SNR only just reaches 40 dB.
    pub fn may_vanish(&self) -> bool {
        let is_near_zero = |min: f64| min < self.mean() / 2.0;
        self.quantity == Quantity::Range40 && self.limit().0.min.is_some_and(is_near_zero)
    }

    pub fn limit(&self) -> (Limit, Room) {
        // A good unit whose interval is wider than the limit would be invalid.
        let widest = numeric::greatest(self.uncertainties.iter().copied());
        let (room, reason) = self.room(tolerance_factor(self.values.len()) * self.sigma(), widest);
        // Rounded outwards, but for a last digit that is only the arithmetic's.
        let scale = 10f64.powi(self.quantity.places() as i32);
        let scaled = |end: f64| numeric::rounded(end * scale, 6);
        let min = scaled(self.mean() - room).floor() / scale;
        let max = scaled(self.mean() + room).ceil() / scale;
        // Too much dark noise fails S already. Too little is the sign of a filter.
        let bad = if self.quantity == Quantity::DarkNoise {
            Bad::Low
        } else {
            self.quantity.bad()
        };
        let limit = match bad {
            Bad::Low => Limit {
                min: Some(min),
                max: None,
            },
            Bad::High => Limit {
                min: None,
                max: Some(max),
            },
            Bad::Either | Bad::OffZero => Limit {
                min: Some(min),
                max: Some(max),
            },
        };
        (limit, reason)
    }

    fn room(&self, by_units: f64, uncertainty: f64) -> (f64, Room) {
        let mut by_measurement = INTERVALS_OF_ROOM * uncertainty;
        if self.quantity.bad() == Bad::High && self.mean() >= 0.0 {
            // Such a limit starts at zero, and must still be as wide as one with two ends.
            by_measurement = by_measurement.max(2.0 * by_measurement - self.mean());
        }
        let mut least_change = self.quantity.least_change();
        if self.quantity.is_a_size() {
            least_change = least_change.max(ROOM_OF_A_SIZE * self.mean());
        }
        if by_units > by_measurement.max(least_change) {
            (by_units, Room::Units)
        } else if by_measurement > least_change {
            (by_measurement, Room::Measurement)
        } else {
            (least_change, Room::LeastChange)
        }
    }
}

/// The standard deviations from the mean of `units` values to a one-sided normal tolerance limit.
pub fn tolerance_factor(units: usize) -> f64 {
    /// Slices of the distribution of the sample's standard deviation.
    const SLICES: u32 = 200;
    const GREATEST: f64 = 100.0;
    let count = units as f64;
    let normal = Normal::standard();
    let Ok(chi_squared) = ChiSquared::new(count - 1.0) else {
        return GREATEST;
    };
    let share = |slice: u32| (f64::from(slice) + 0.5) / f64::from(SLICES);
    let sigmas: Vec<f64> = (0..SLICES)
        .map(|slice| (chi_squared.inverse_cdf(share(slice)) / (count - 1.0)).sqrt())
        .collect();

    // The chance that mean + factor · σ, as the units give them, is beyond the true quantile.
    let quantile = normal.inverse_cdf(CONTENT);
    let confidence = |factor: f64| {
        numeric::mean(
            sigmas
                .iter()
                .map(|sigma| normal.cdf((factor * sigma - quantile) * count.sqrt())),
        )
    };
    numeric::root(|factor| confidence(factor) - CONFIDENCE, 0.0, GREATEST).unwrap_or(GREATEST)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_to_40_db_that_is_only_just_reached_is_not_limited() {
        let around = |stops: f64| Spread {
            quantity: Quantity::Range40,
            values: [-0.1, -0.05, 0.0, 0.05, 0.1].map(|off| stops + off).into(),
            uncertainties: vec![0.6; 5],
        };
        assert!(around(1.4).may_vanish() && !around(4.0).may_vanish());
    }

    #[test]
    fn tolerance_factors_match_the_printed_table() {
        // One-sided, for 99.9% of the population with 95% confidence: NBS Handbook 91, table A-7.
        for (units, printed) in [(5, 7.501), (10, 5.203), (20, 4.319), (50, 3.766)] {
            assert!((tolerance_factor(units) - printed).abs() < 0.02, "{units}");
        }
    }
}
