//! What a perfect measurement of the simulated camera would give, on the lens's axis and with no
//! chart.

use super::curve::Response;
use super::image::Image;
use super::{Rig, Scene, SimulatedCamera};
use crate::frame::{Format, LUMINANCE};
use crate::numeric::{self, root};

/// The side of the flat field whose noise is taken, and the border of it that filters spoil.
const FLAT_SIDE: usize = 300;
const BORDER: usize = 6;
/// Frames that noise reduction between frames takes to settle.
const SETTLING_FRAMES: usize = 6;
/// A flat field this near to 0 dB is near enough to draw a line from.
const SETTLED_STOPS: f64 = 0.02;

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
        let plateau = self.grey_signal(f64::INFINITY, format);
        let below = |level: f64| move |stops: f64| self.grey_signal(stops, format) - level;
        let rig = &self.rig;
        let filters =
            rig.denoise + rig.persistence + rig.smoothing + rig.sharpening + rig.late_sharpening;
        let is_plain = !rig.bayer && !rig.crush && filters == 0.0;
        Truth {
            sensitivity_stops: if is_plain {
                self.sensitivity_by_formula(format)
            } else {
                self.sensitivity_by_flat_fields(format)
            },
            clip_stops: root(below(plateau - 1e-6), -5.0, 20.0).unwrap(),
            rating_offset_stops: root(below(0.4), -10.0, 20.0).unwrap(),
        }
    }

    /// The electrons in green at an exposure, with the flare.
    fn electrons(&self, stops: f64) -> f64 {
        self.grey_electrons(self.ei) * stops.exp2() + self.rig.flare * self.first_field_electrons()
    }

    /// The luminance of a grey without noise.
    fn grey_signal(&self, stops: f64, format: &Format) -> f64 {
        let rig = &self.rig;
        let channel = |colour: usize| {
            let collected = self.electrons(stops) as f32 * rig.responses()[colour];
            (collected.min(rig.full_well as f32) * rig.white_balance()[colour]).min(rig.cut())
        };
        let response = Response::new(self);
        let ceiling = format.rgb([format.max_code().into(); 3])[0];
        let signals = rig
            .matrix([0, 1, 2].map(channel))
            .map(|value| f64::from(response.signal(value.min(rig.cut()))).min(ceiling));
        (0..3)
            .map(|colour| LUMINANCE[colour] * signals[colour])
            .sum()
    }

    /// For three independent channels, by summing over the distribution of each one's noise.
    fn sensitivity_by_formula(&self, format: &Format) -> f64 {
        let rig = &self.rig;
        let response = Response::new(self);
        let code = 1.0 / format.black_and_span().1;
        let mean_and_variance = |stops: f64| {
            let mean = self.electrons(stops);
            let variance = rig.read_noise.powi(2)
                + rig.dark_pattern.powi(2)
                + mean
                + (rig.gain_pattern * mean).powi(2);
            let [mut total, mut first, mut second] = [0.0; 3];
            for z in (-60..=60).map(|i| f64::from(i) / 10.0) {
                let weight = (-z * z / 2.0).exp();
                let signal = f64::from(response.signal((mean + variance.sqrt() * z) as f32));
                total += weight;
                first += weight * signal;
                second += weight * signal * signal;
            }
            (
                first / total,
                second / total - (first / total).powi(2) + code * code / 12.0,
            )
        };
        let luminance_share: f64 = LUMINANCE.iter().map(|weight| weight * weight).sum();
        let (black, _) = mean_and_variance(f64::NEG_INFINITY);
        let above_noise = |stops: f64| {
            let (signal, variance) = mean_and_variance(stops);
            signal - black - (luminance_share * variance).sqrt()
        };
        -root(above_noise, -20.0, 0.0).unwrap()
    }

    /// For any chain, by shooting flat fields until one is at 0 dB. They all have the same noise,
    /// which so cancels in the signal.
    fn sensitivity_by_flat_fields(&self, format: &Format) -> f64 {
        let (black, _) = self.flat_field(f64::NEG_INFINITY, format);
        let snr_stops = |stops: f64| {
            let (signal, noise) = self.flat_field(stops, format);
            ((signal - black) / noise).log2()
        };
        // The secant method, from above, where no curve cuts the signal off.
        let mut stops = (2.0 * self.rig.read_noise / self.grey_electrons(self.ei)).log2();
        let mut snr = snr_stops(stops);
        let mut slope = 1.0;
        while snr.abs() > SETTLED_STOPS {
            let step = -snr / slope;
            let next = snr_stops(stops + step);
            slope = (next - snr) / step;
            stops += step;
            snr = next;
        }
        snr / slope - stops
    }

    /// The mean and the standard deviation of the luminance, in code values.
    fn flat_field(&self, stops: f64, format: &Format) -> (f64, f64) {
        let rig = Rig {
            width: FLAT_SIDE,
            height: FLAT_SIDE,
            hot_pixels: 0,
            stuck: 0,
            blinking: 0,
            cosmic_rays: 0,
            sensor_aspect: None,
            status_display: false,
            dead_column: None,
            dead_row: None,
            flicker: 0.0,
            drift: 0.0,
            ..self.rig.clone()
        };
        let (width, height) = rig.photosites();
        let frames = if rig.persistence > 0.0 {
            SETTLING_FRAMES
        } else {
            1
        };
        let light = Image::filled(
            width,
            height,
            1,
            (self.electrons(stops) / self.first_field_electrons()) as f32,
        );
        let mut camera = SimulatedCamera::lit_by(
            light,
            Scene {
                rig,
                ..self.clone()
            },
        );
        let mut codes = Vec::new();
        for _ in 0..frames {
            codes = camera.shoot_rgb(&Format {
                width: FLAT_SIDE,
                height: FLAT_SIDE,
                ..*format
            });
        }

        let mut values = Vec::new();
        for y in BORDER..FLAT_SIDE - BORDER {
            for x in BORDER..FLAT_SIDE - BORDER {
                let rgb = &codes[3 * (y * FLAT_SIDE + x)..];
                values.push(
                    (0..3)
                        .map(|c| LUMINANCE[c] * f64::from(rgb[c]))
                        .sum::<f64>(),
                );
            }
        }
        let mean = numeric::mean(values.iter().copied());
        (
            mean,
            numeric::mean(values.iter().map(|value| (value - mean).powi(2))).sqrt(),
        )
    }
}
