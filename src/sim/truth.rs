//! What a perfect measurement of the simulated camera would give, from its parameters alone.

use super::Scene;
use super::curve::Response;
use crate::frame::Format;
use crate::numeric::root;

#[derive(Debug, Clone, Copy)]
pub struct Truth {
    pub sensitivity_stops: f64,
    pub clip_stops: f64,
    pub rating_offset_stops: f64,
}

impl Scene {
    /// For the camera recorded in an RGB format, whose rounding is noise and whose top code is a
    /// clip.
    pub fn truth(&self, format: &Format) -> Truth {
        let code = 1.0 / format.black_and_span().1;
        let ceiling = format.rgb([format.max_code().into(); 3])[0];
        let rig = &self.rig;
        let response = Response::of(self);
        let flare = rig.flare * self.first_field_electrons();
        let electrons = |stops: f64| self.grey_electrons(self.ei) * stops.exp2() + flare;
        // The mean and variance of one channel, by summing over the noise's distribution.
        let moments = |mean: f64| {
            let sigma = (rig.read_noise.powi(2)
                + rig.dark_pattern.powi(2)
                + mean
                + (rig.gain_pattern * mean).powi(2))
            .sqrt();
            let nodes = (-60..=60).map(|i| f64::from(i) / 10.0);
            let [total, first, second] = nodes.fold([0.0; 3], |[total, first, second], z| {
                let weight = (-z * z / 2.0).exp();
                let signal = f64::from(response.signal((mean + sigma * z) as f32));
                [
                    total + weight,
                    first + weight * signal,
                    second + weight * signal * signal,
                ]
            });
            (
                first / total,
                second / total - (first / total).powi(2) + code * code / 12.0,
            )
        };
        let luminance_share = 0.21f64.powi(2) + 0.72f64.powi(2) + 0.07f64.powi(2);
        let above_noise = |stops: f64| {
            let (signal, variance) = moments(electrons(stops));
            signal - moments(flare).0 - (luminance_share * variance).sqrt()
        };
        let plateau = response.signal(rig.full_well as f32).min(ceiling as f32);
        let below = |level: f32| {
            move |stops: f64| f64::from(response.signal(electrons(stops) as f32) - level)
        };
        Truth {
            sensitivity_stops: -root(above_noise, -20.0, 0.0).unwrap(),
            clip_stops: root(below(plateau - 1e-6), -5.0, 20.0).unwrap(),
            rating_offset_stops: root(below(0.4), -10.0, 20.0).unwrap(),
        }
    }
}
