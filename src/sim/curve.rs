//! The simulated camera's output curves, from electrons to a fraction of nominal range.

use strum::{Display, EnumMessage, EnumString, VariantArray};

use super::Scene;
use crate::exposure::Ei;
use crate::frame::Transfer;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Display, EnumMessage, EnumString, VariantArray)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum OutputCurve {
    /// ARRI Log C3
    #[strum(to_string = "logc", serialize = "logc3")]
    Logc,
    /// Sony S-Log3
    Slog3,
    /// The BT.709 camera curve, clipped at 109%
    Rec709,
    /// Proportional to light, on a pedestal
    Linear,
    /// Hybrid log-gamma (BT.2100), cut off at black
    Hlg,
    /// The perceptual quantiser (BT.2100), with mid grey at 26 cd/m², cut off at black
    Pq,
    /// The ACES tone curve for a BT.1886 display, cut off a little above black
    Aces,
}

crate::settings::choice_values!(OutputCurve);

impl OutputCurve {
    pub fn transfer(self) -> Transfer {
        match self {
            Self::Logc | Self::Slog3 => Transfer::Logarithmic,
            Self::Rec709 => Transfer::Bt709,
            Self::Linear => Transfer::Linear,
            Self::Hlg | Self::Pq | Self::Aces => Transfer::UserDefined,
        }
    }
}

/// Log C3's parameters `cut`, `b` and `c` for scene exposure, at EI 160, 800 and 1600.
const LOG_C: [(u32, [f64; 3]); 3] = [
    (160, [0.005_561, 0.080_216, 0.269_036]),
    (800, [0.010_591, 0.052_272, 0.247_190]),
    (1600, [0.013_047, 0.038_625, 0.237_781]),
];
/// Log C3 puts mid grey at code 400.
const LOG_C_GREY: f64 = 400.0 / 1023.0;
const LINEAR_PEDESTAL: f64 = 0.02;
/// BT.2408 puts mid grey at 38% in both. These are the lights that give that.
const HLG_GREY: f32 = 0.38 * 0.38 / 3.0;
const PQ_GREY: f32 = 26.0 / 10_000.0;
/// The highest level of a legal-range signal.
const SUPER_WHITE: f32 = 1.09;

/// A curve, ready for one camera setting: a straight toe below `cut`, and the curve proper above.
#[derive(Debug, Clone, Copy)]
pub struct Response {
    curve: OutputCurve,
    /// Exposure for one electron, mid grey being 1.
    gain: f32,
    cut: f32,
    slope: f32,
    pub black: f32,
    /// `b`, `c` and `d` of c · ln(exposure + b) + d.
    log: [f32; 3],
}

impl Response {
    pub fn new(scene: &Scene) -> Self {
        let rig = &scene.rig;
        let ei = scene.camera_ei();
        let gain = (-rig.misrating).exp2() / scene.grey_electrons(ei);
        let (cut, slope, black, log) = match rig.curve {
            OutputCurve::Linear => (
                f64::INFINITY,
                (0.98 - LINEAR_PEDESTAL) / (gain * rig.full_well),
                LINEAR_PEDESTAL,
                [0.0; 3],
            ),
            OutputCurve::Rec709 => (0.018 / 0.18, 4.5 * 0.18, 0.0, [0.0; 3]),
            OutputCurve::Hlg | OutputCurve::Pq | OutputCurve::Aces => (0.0, 0.0, 0.0, [0.0; 3]),
            OutputCurve::Slog3 => {
                // Sony: (420 + 261.5 · log₁₀((x + 0.01) / 0.19)) / 1023, and a line from code 95
                // below x = 0.01125.
                let b = 0.01 / 0.18;
                let c = 261.5 / 1023.0 / std::f64::consts::LN_10;
                let d = 420.0 / 1023.0 - c * f64::ln(1.0 + b);
                let cut = 0.011_25 / 0.18;
                let black = 95.0 / 1023.0;
                (
                    cut,
                    (c * f64::ln(cut + b) + d - black) / cut,
                    black,
                    [b, c, d],
                )
            }
            OutputCurve::Logc => {
                let ei = Ei(ei.0.clamp(100, 3200));
                let [(low, from), (high, to)] = if ei.0 < 800 {
                    [LOG_C[0], LOG_C[1]]
                } else {
                    [LOG_C[1], LOG_C[2]]
                };
                let share = ei.stops_above(Ei(low)) / Ei(high).stops_above(Ei(low));
                let [cut, b, c] = [0, 1, 2].map(|i| from[i] + share * (to[i] - from[i]));
                let cut = cut / 0.18;
                let c = c / std::f64::consts::LN_10;
                let d = LOG_C_GREY - c * (1.0 + b).ln();
                let slope = c / (cut + b);
                (cut, slope, c * (cut + b).ln() + d - slope * cut, [b, c, d])
            }
        };
        Self {
            curve: rig.curve,
            gain: gain as f32,
            cut: cut as f32,
            slope: slope as f32,
            black: black as f32,
            log: log.map(|v| v as f32),
        }
    }

    pub fn signal(&self, electrons: f32) -> f32 {
        let exposure = electrons * self.gain;
        let [b, c, d] = self.log;
        match self.curve {
            _ if exposure < self.cut => self.black + self.slope * exposure,
            OutputCurve::Logc | OutputCurve::Slog3 => {
                (c * (exposure + b).ln() + d).min(SUPER_WHITE)
            }
            OutputCurve::Hlg => hlg(HLG_GREY * exposure).min(1.0),
            OutputCurve::Pq => pq(PQ_GREY * exposure).min(1.0),
            OutputCurve::Aces => aces(0.18 * exposure).clamp(0.0, 1.0).powf(1.0 / 2.4),
            OutputCurve::Rec709 | OutputCurve::Linear => {
                (1.099 * (0.18 * exposure).powf(0.45) - 0.099).min(SUPER_WHITE)
            }
        }
    }
}

/// Takes scene light, from 0 to 1.
fn hlg(light: f32) -> f32 {
    if light <= 1.0 / 12.0 {
        (3.0 * light).sqrt()
    } else {
        0.178_832_77 * (12.0 * light - 0.284_668_92).ln() + 0.559_910_7
    }
}

/// Takes light as a share of 10,000 cd/m².
fn pq(light: f32) -> f32 {
    let power = light.powf(2610.0 / 16384.0);
    let ratio = (3424.0 / 4096.0 + 2413.0 / 128.0 * power) / (1.0 + 2392.0 / 128.0 * power);
    ratio.powf(2523.0 / 32.0)
}

/// From scene light to display light, by Stephen Hill's fit to the ACES output transform.
fn aces(light: f32) -> f32 {
    (light * (light + 0.024_578_6) - 0.000_090_537)
        / (light * (0.983_729 * light + 0.432_951) + 0.238_081)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hdr_curves_have_their_published_grey_and_white() {
        // BT.2408: reference white is 203 cd/m², which is 58% in PQ. HLG's halves meet at 50%.
        assert!((pq(PQ_GREY) - 0.38).abs() < 0.005 && (pq(0.0203) - 0.58).abs() < 0.005);
        assert!((hlg(0.083_34) - 0.5).abs() < 1e-4 && (hlg(1.0) - 1.0).abs() < 1e-4);
    }

    #[test]
    fn log_c_has_its_published_black_grey_and_clip() {
        let response = Response::new(&crate::testing::scene("", 800));
        assert!((response.signal(0.0) - 0.092_809).abs() < 1e-4);
        assert!((response.signal(400.0) - 0.391).abs() < 1e-3);
        assert!(
            (Response::new(&crate::testing::scene("", 160)).signal(67_560.0) - 0.79).abs() < 0.02
        );
    }
}
