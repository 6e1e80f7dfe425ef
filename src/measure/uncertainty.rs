//! The 95% intervals: a fit's own error, joined with the tolerances of the chart and the rig.

use super::curve::{Estimate, FallOff, Oecf};
use crate::chart::Chart;
use crate::exposure::Conditions;

/// The share of a density's tolerance that is left after a fit has averaged several fields.
const AVERAGED: f64 = 0.5;

/// Gives half-widths of 95% intervals, in stops.
pub struct Tolerances<'a> {
    /// Of each field's density.
    density: f64,
    /// Of what shifts every exposure alike: the first field's density, and the rig's settings.
    common: f64,
    oecf: &'a Oecf<'a>,
    fall_off: &'a FallOff,
}

impl<'a> Tolerances<'a> {
    pub fn new(
        chart: &Chart,
        conditions: &Conditions,
        oecf: &'a Oecf,
        fall_off: &'a FallOff,
    ) -> Self {
        let density = chart.tolerance().stops();
        Self {
            density,
            common: density.hypot(conditions.tolerance_stops()),
            oecf,
            fall_off,
        }
    }

    /// For a point of the curve, such as S, M or C.
    pub fn of_exposure(&self, point: Estimate) -> f64 {
        let lens = self.fall_off.margin_at(self.oecf, point.stops);
        self.own(point).hypot(self.common).hypot(lens)
    }

    /// For the distance between two points, in which what is common to them cancels.
    pub fn of_range(&self, high: Estimate, low: Estimate) -> f64 {
        let lens = self
            .fall_off
            .margin_between(self.oecf, high.stops, low.stops);
        self.own(high).hypot(self.own(low)).hypot(lens)
    }

    /// A fit's scatter already holds its fields' errors of density, so only the larger of the two
    /// counts.
    fn own(&self, point: Estimate) -> f64 {
        point.margin.max(AVERAGED * self.density)
    }
}
