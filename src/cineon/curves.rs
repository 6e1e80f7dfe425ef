//! The curves themselves, unrounded. `code` is a 10-bit printing density, and may be fractional.

pub const WHITE: f64 = 685.0;
pub const BLACK: f64 = 95.0;
/// The display gamma at which 8-bit data counts as linear.
pub const LINEAR_GAMMA: f64 = 1.7;
/// A code value is 0.002 density, and the negative's gamma is 0.6.
const CODES_PER_DECADE: f64 = 300.0;

/// Exposure relative to white: 1 at `white`, 0.192 at grey (470).
pub fn exposure(code: f64, white: f64) -> f64 {
    10f64.powf((code - white) / CODES_PER_DECADE)
}

/// Kennel and Snider's quick stand-in for [`exposure`]: 0 at code 0, 1 at 685.
pub fn quick_exposure(code: f64) -> f64 {
    (code.max(0.0) / WHITE).powf(1.0 / 0.35)
}

/// 0 to 255 from code 0 to 685, for a display set to gamma 0.6.
pub fn display(code: f64) -> f64 {
    code.clamp(0.0, WHITE) * 255.0 / WHITE
}

/// CCIR 601 code values from relative exposure: 16 at film black, 235 at white.
pub fn ccir601(exposure: f64) -> f64 {
    230.0
        * if exposure < 0.018 {
            4.5 * exposure
        } else {
            1.099 * exposure.powf(0.45) - 0.099
        }
        + 5.0
}

/// Kodak's conversion between 10-bit log and 8 bits.
#[derive(Debug, Clone, Copy)]
pub struct EightBit {
    pub white: f64,
    pub black: f64,
    pub gamma: f64,
    pub softclip: f64,
}

impl EightBit {
    fn light(&self, code: f64) -> f64 {
        exposure(code, self.white).powf(self.gamma / LINEAR_GAMMA)
    }

    fn gain(&self) -> f64 {
        255.0 / (1.0 - self.light(self.black))
    }

    /// 0 at black, and 255 at white or, with a soft clip of n, 4n codes above it.
    pub fn decode(&self, code: f64) -> f64 {
        let knee = self.white - self.softclip;
        let straight = |code: f64| (255.0 + (self.light(code) - 1.0) * self.gain()).max(0.0);
        if code <= knee || self.softclip == 0.0 {
            return straight(code);
        }
        // Kodak's curve is for whole codes. The power rises vertically from the knee, so a code
        // between the knee and the next one is interpolated.
        let above = code - knee;
        let rise = (above.max(1.0) / (5.0 * self.softclip)).powf(self.softclip / 100.0);
        straight(knee) + (255.0 - straight(knee)) * rise * above.min(1.0)
    }

    /// The inverse, without soft clip: black from 0, white from 255.
    pub fn encode(&self, value: f64) -> f64 {
        let light = (1.0 + (value - 255.0) / self.gain()).max(f64::MIN_POSITIVE);
        self.white + CODES_PER_DECADE * light.log10() * LINEAR_GAMMA / self.gamma
    }
}
