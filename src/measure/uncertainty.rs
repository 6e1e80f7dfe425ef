//! The 95% intervals: a fit's own error, joined with the tolerances of the chart and the rig.

use super::curve::Estimate;
use crate::chart::Chart;
use crate::exposure::Conditions;

/// The share of a density's tolerance that is left after a fit has averaged several fields.
const AVERAGED: f64 = 0.5;

/// Half-widths of 95% intervals, in stops.
pub struct Tolerances {
    /// Of each field's density.
    density: f64,
    /// Of what shifts every exposure alike: the photometer and the first field's density.
    common: f64,
}

impl Tolerances {
    pub fn new(chart: &Chart, conditions: &Conditions) -> Self {
        let density = chart.tolerance().stops();
        let photometer = (1.0 + conditions.luminance_tolerance_percent / 100.0).log2();
        Self {
            density,
            common: density.hypot(photometer),
        }
    }

    /// For a point of the curve, such as S, M or C.
    pub fn of_exposure(&self, point: Estimate) -> f64 {
        self.own(point).hypot(self.common)
    }

    /// For the distance between two points, in which what is common to them cancels.
    pub fn of_range(&self, high: Estimate, low: Estimate) -> f64 {
        self.own(high).hypot(self.own(low))
    }

    /// A fit's scatter already holds its fields' errors of density, so only the larger of the two
    /// counts.
    fn own(&self, point: Estimate) -> f64 {
        point.margin.max(AVERAGED * self.density)
    }
}
