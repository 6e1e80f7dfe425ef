//! What a run's earlier steps say of the camera at the EI of a dark or a flat scene.

use super::measurement::{FieldResult, Measurement, Uniformity};

/// The curve's slope at a signal is read between the second field below it and the second above.
const SLOPE_FIELDS: usize = 2;

/// The results of the chart's step and of the dark step. They are empty for a scene that is
/// measured by itself.
#[derive(Debug, Clone, Default)]
pub struct EarlierSteps {
    /// The fields on the OECF, darkest first.
    curve: Vec<CurvePoint>,
    chart_black: Option<f64>,
    /// The signal of a clipped field.
    pub plateau: Option<f64>,
    dark: Option<Uniformity>,
}

#[derive(Debug, Clone, Copy)]
struct CurvePoint {
    /// Mid grey is 1.
    light: f64,
    signal: f64,
}

impl EarlierSteps {
    pub fn new(chart: Option<&Measurement>, dark: Option<&Measurement>) -> Self {
        let chart = chart.filter(|chart| chart.valid);
        let fields = || chart.iter().flat_map(|chart| &chart.fields);
        let is_on_the_curve =
            |field: &&FieldResult| !(field.clipped || field.partly_clipped || field.outlier);
        let point = |field: &FieldResult| CurvePoint {
            light: field.exposure_stops.exp2(),
            signal: field.own_signal(),
        };
        let mut curve: Vec<CurvePoint> = fields().filter(is_on_the_curve).map(point).collect();
        curve.sort_by(|a, b| a.light.total_cmp(&b.light));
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

    pub(super) fn has_a_curve(&self) -> bool {
        !self.curve.is_empty() && self.black().is_some()
    }

    /// Zero if the dark scene has not been measured.
    pub(super) fn dark_variance(&self) -> f64 {
        let dark = self.dark.and_then(|dark| dark.spatial_variance);
        dark.unwrap_or(0.0)
    }

    /// A curve is straight from black to well above the darkest third of the fields.
    pub(super) fn slope_near_black(&self) -> Option<f64> {
        let point = self.curve.get(self.curve.len() / 3)?;
        Some((point.signal - self.black()?) / point.light)
    }

    /// Over a short range a log curve is close to a power law: Y − black = k · L^power.
    pub(super) fn light_and_slope(&self, signal: f64) -> Option<(f64, f64)> {
        let above = self.curve.iter().rposition(|point| point.signal < signal)? + 1;
        let low = self.curve[above.saturating_sub(SLOPE_FIELDS)];
        let high = self.curve[(above + SLOPE_FIELDS - 1).min(self.curve.len() - 1)];
        let black = self.black()?;
        let times_low = |signal: f64| (signal - black) / (low.signal - black);
        let power = times_low(high.signal).ln() / (high.light / low.light).ln();
        let light = low.light * times_low(signal).powf(1.0 / power);
        let slope = power * (signal - black) / light;
        (slope > 0.0 && slope.is_finite()).then_some((light, slope))
    }
}
