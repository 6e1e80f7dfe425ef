//! Calibrating a film recorder, after Kennel and Snider.
//!
//! The aim is a straight line: code 445, the LAD patch, gives the laboratory's aim densities, and
//! each code adds 0.002. A strip of steps shows which density each code gives now. The table then
//! sends, for each code, the one that gives its aim.

use std::ops::RangeInclusive;

use super::film_curve::FilmCurve;
pub use super::film_curve::{CHANNEL_NAMES, LAD_CODE, MAX_CODE};

/// Status M, in red, green and blue.
pub const LAD_DENSITIES: [f64; 3] = [1.00, 1.50, 1.60];
const DENSITY_A_CODE: f64 = 0.002;
/// A CRT reaches only about 1.2 above the film's base: 590 codes of 0.002 each.
const CRT_CODES: RangeInclusive<u16> = 95..=685;
const STEPS: u16 = 21;
/// Half of the last digit of a densitometer. An aim this near to the film's range is reached.
const READING_ERROR: f64 = 0.005;

/// The codes of the strip's even steps.
pub fn steps() -> impl Iterator<Item = u16> {
    let code = |step| f64::from(step * MAX_CODE) / f64::from(STEPS - 1);
    (0..STEPS).map(move |step| code(step).round() as u16)
}

/// One channel of a recorder.
pub struct Calibration {
    pub measured: FilmCurve,
    /// The aim at the LAD patch.
    lad: f64,
    /// The codes that are calibrated. Those outside get the aim of the nearest.
    pub codes: RangeInclusive<u16>,
}

impl Calibration {
    /// `lad` replaces the usual aim of this channel. A CRT's usual aim starts on the film's base.
    pub fn new(measured: FilmCurve, channel: usize, is_crt: bool, lad: Option<f64>) -> Self {
        let (usual, codes) = if is_crt {
            let above_base = DENSITY_A_CODE * f64::from(LAD_CODE - CRT_CODES.start());
            (measured.lowest() + above_base, CRT_CODES)
        } else {
            (LAD_DENSITIES[channel], 0..=MAX_CODE)
        };
        Self {
            measured,
            lad: lad.unwrap_or(usual),
            codes,
        }
    }

    /// With the usual aim, code 685 in red is 1.00 + 0.002 × (685 − 445) = 1.48.
    pub fn aim(&self, code: u16) -> f64 {
        let code = code.clamp(*self.codes.start(), *self.codes.end());
        self.lad + DENSITY_A_CODE * (f64::from(code) - f64::from(LAD_CODE))
    }

    pub fn code_to_send(&self, code: u16) -> u16 {
        self.measured.code_for(self.aim(code))
    }

    /// How much too dense the LAD patch is without the table.
    pub fn lad_error(&self) -> f64 {
        self.measured.density_at(LAD_CODE.into()) - self.lad
    }

    /// The codes whose aim lies under the film's lowest density, or over its highest.
    pub fn out_of_reach(&self) -> Vec<u16> {
        let reach =
            self.measured.lowest() - READING_ERROR..=self.measured.highest() + READING_ERROR;
        let codes = self.codes.clone();
        codes
            .filter(|&code| !reach.contains(&self.aim(code)))
            .collect()
    }
}
