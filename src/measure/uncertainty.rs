//! The 95% intervals: the fit's covariance, joined with the tolerances of the rig.

use super::clip::Exposure;
use super::fit::{ByCause, Cause, Dual, Fit};
use crate::chart::Chart;
use crate::exposure::Conditions;
use crate::numeric;

/// The degrees of freedom: about the number of fields from which the errors' sizes are learned.
const FREEDOM: f64 = 20.0;
/// Neighbouring fields may have this share of their tolerance in common, which no fit can see.
const SHARED_TOLERANCE: f64 = 0.5;

/// Gives half-widths of 95% intervals.
pub struct Intervals<'a> {
    fit: &'a Fit<'a>,
    /// Standard errors in such a half-width.
    coverage: f64,
    /// The tolerance of each field's density, in stops.
    density: f64,
    /// The uncertainty that shifts every exposure alike. It comes from the first field's density,
    /// and from the rig's settings.
    common: f64,
}

impl<'a> Intervals<'a> {
    /// `smear` is what a filtered raster leaves in doubt of every exposure, in stops.
    pub fn new(fit: &'a Fit<'a>, chart: &Chart, conditions: &Conditions, smear: f64) -> Self {
        let density = chart.tolerance().stops();
        // A chart that is worse than it says is so in its first field too.
        let first_field = density.max(numeric::z95() * fit.size_of(Cause::Density));
        Self {
            fit,
            coverage: numeric::t95(FREEDOM),
            density,
            common: first_field.hypot(conditions.tolerance_stops()).hypot(smear),
        }
    }

    /// The interval of any figure, from the fit alone.
    pub fn half_width(&self, figure: &Dual) -> f64 {
        self.coverage * self.fit.variances_of(figure).sum().sqrt()
    }

    /// The part of that which comes from some causes.
    pub fn due_to(&self, figure: &Dual, causes: &[Cause]) -> f64 {
        let variances: ByCause = self.fit.variances_of(figure);
        let variance: f64 = causes.iter().map(|&cause| variances[cause]).sum();
        self.coverage * variance.sqrt()
    }

    /// The interval of a point of the curve, such as S, M or C.
    pub fn of_exposure(&self, point: Exposure) -> f64 {
        self.of_stops(&point.stops)
            .hypot(point.doubt)
            .hypot(self.common)
    }

    /// The interval of the distance between two points. Their common errors cancel in it.
    pub fn of_range(&self, high: Exposure, low: Exposure) -> f64 {
        self.of_stops(&(high.stops - low.stops))
            .hypot(high.doubt)
            .hypot(low.doubt)
    }

    fn of_stops(&self, stops: &Dual) -> f64 {
        self.half_width(stops).max(SHARED_TOLERANCE * self.density)
    }
}
