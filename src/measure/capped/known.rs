//! What a run's earlier steps say of the camera at the EI of a dark or a flat scene.

use super::Uniformity;
use crate::measure::{FieldResult, Measurement};

/// The slope of the curve is read between the fields this many to each side.
const SLOPE_FIELDS: usize = 2;

/// Empty for a scene that is measured by itself.
#[derive(Debug, Clone, Default)]
pub struct EarlierSteps {
    /// Each field on the OECF as its light and its signal, darkest first.
    curve: Vec<(f64, f64)>,
    chart_black: Option<f64>,
    /// The signal of a clipped field.
    pub plateau: Option<f64>,
    dark: Option<Uniformity>,
}

impl EarlierSteps {
    pub fn of(chart: Option<&Measurement>, dark: Option<&Measurement>) -> Self {
        let chart = chart.filter(|chart| chart.valid);
        let fields = || chart.iter().flat_map(|chart| &chart.fields);
        let is_on_the_curve =
            |field: &&FieldResult| !(field.clipped || field.partly_clipped || field.outlier);
        let point = |field: &FieldResult| (field.exposure_stops.exp2(), field.own_signal());
        let mut curve: Vec<(f64, f64)> = fields().filter(is_on_the_curve).map(point).collect();
        curve.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self {
            curve,
            chart_black: chart.and_then(|chart| chart.black),
            plateau: fields()
                .find(|field| field.clipped)
                .map(|field| field.signal),
            dark: dark
                .filter(|dark| dark.valid)
                .and_then(|dark| dark.uniformity),
        }
    }

    pub fn black(&self) -> Option<f64> {
        self.dark.map(|dark| dark.signal).or(self.chart_black)
    }

    /// L · dY/dL at a signal: what its light would give if the curve were straight there.
    pub fn linear_signal(&self, signal: f64) -> Option<f64> {
        let (light, slope) = self.light_and_slope(signal)?;
        Some(light * slope)
    }

    /// The dark scene's spatial variance, as the curve leaves it at a signal.
    pub fn dark_variance_at(&self, signal: f64) -> f64 {
        let variance = self
            .dark
            .and_then(|dark| dark.spatial_variance)
            .unwrap_or(0.0);
        // A curve is straight from black to well above the darkest third of the fields.
        let toe = self.curve.get(self.curve.len() / 3).zip(self.black());
        match toe.zip(self.light_and_slope(signal)) {
            Some(((&(light, low), black), (_, slope))) => {
                variance * (slope * light / (low - black)).powi(2)
            }
            None => variance,
        }
    }

    fn light_and_slope(&self, signal: f64) -> Option<(f64, f64)> {
        let above = self.curve.iter().rposition(|&(_, known)| known < signal)? + 1;
        let low = self.curve[above.saturating_sub(SLOPE_FIELDS)];
        let high = self.curve[(above + SLOPE_FIELDS - 1).min(self.curve.len() - 1)];
        // Between the two the curve is taken as a power law, which a logarithm nearly is.
        let black = self.black()?;
        let power = ((high.1 - black) / (low.1 - black)).ln() / (high.0 / low.0).ln();
        let light = low.0 * ((signal - black) / (low.1 - black)).powf(1.0 / power);
        let slope = power * (signal - black) / light;
        (slope > 0.0 && slope.is_finite()).then_some((light, slope))
    }
}
