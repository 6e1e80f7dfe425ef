//! The transforms by name, with the parameters that each takes.

use strum::{Display, EnumMessage, EnumString, VariantArray};

use super::curves::{self, BLACK, EightBit, LINEAR_GAMMA, WHITE};
use super::print;
use crate::exposure::in_ranges;
use crate::frame::Transfer;
use crate::settings::settings;

const MAX_SOFTCLIP: f64 = 50.0;
const MAX_OFFSET: f64 = 338.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Display, EnumMessage, EnumString, VariantArray)]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
pub enum Transform {
    /// 8-bit linear, for a display gamma of 1.7
    Linear8,
    /// 8-bit video, for a display gamma of 1.0
    Video8,
    /// From 8 bits back to 10-bit log
    ToLog,
    /// Log data scaled to 8 bits, for a display set to gamma 0.6
    Display8,
    /// 12-bit linear, clipped at white
    Linear12,
    /// 16-bit linear, clipped at white
    Linear16,
    /// 16-bit linear with white at 4095
    Linear16Headroom,
    /// CCIR 601 video, as RGB or as 4:2:2
    Ccir601,
    /// A projected print, for an sRGB display
    Print8,
}

settings! {
    /// A transform's parameters, as the user gave them.
    struct Settings, "Parameters" {
        /// Reference white [default: 685]
        white: Option<f64> = None, "CODE";
        /// Reference black [default: 95]
        black: Option<f64> = None, "CODE";
        /// Display gamma [default: 1.7, and 1.0 for video8]
        gamma: Option<f64> = None, "GAMMA";
        /// Start compressing highlights this far below white, 0 to 50
        softclip: Option<f64> = None, "CODES";
        /// Printing offset, 0 to 338: one value, or R,G,B. 90 is a stop
        offset: Vec<f64> = Vec::new(), "CODES";
        /// Use the quick power law in place of the antilog
        quick: bool = false;
    }
}

/// A transform with its parameters checked.
#[derive(Debug, Clone, Copy)]
pub struct Conversion {
    pub transform: Transform,
    curve: EightBit,
    offsets: [f64; 3],
    quick: bool,
}

impl Transform {
    fn parameters(self, quick: bool) -> &'static [&'static str] {
        match self {
            Self::Linear8 | Self::Video8 => {
                &["--white", "--black", "--gamma", "--softclip", "--offset"]
            }
            Self::ToLog => &["--white", "--black", "--gamma"],
            Self::Display8 | Self::Print8 => &["--offset"],
            Self::Ccir601 => &["--white", "--offset"],
            _ if quick => &["--offset", "--quick"],
            _ => &["--white", "--offset", "--quick"],
        }
    }

    /// The bits of the output.
    pub fn depth(self) -> u8 {
        match self {
            Self::ToLog => 10,
            Self::Linear12 => 12,
            Self::Linear16 | Self::Linear16Headroom => 16,
            _ => 8,
        }
    }

    pub fn transfer(self) -> Transfer {
        match self {
            Self::ToLog => Transfer::PrintingDensity,
            Self::Display8 => Transfer::UserDefined,
            Self::Video8 | Self::Print8 => Transfer::Video,
            Self::Ccir601 => Transfer::Bt601,
            _ => Transfer::Linear,
        }
    }
}

impl Settings {
    fn refuse_unused(&self, transform: Transform) -> Result<(), String> {
        let given = [
            ("--white", self.white.is_some()),
            ("--black", self.black.is_some()),
            ("--gamma", self.gamma.is_some()),
            ("--softclip", self.softclip.is_some()),
            ("--offset", !self.offset.is_empty()),
            ("--quick", self.quick),
        ];
        let allowed = transform.parameters(self.quick);
        if let Some((unused, _)) = given
            .iter()
            .find(|(name, is_given)| *is_given && !allowed.contains(name))
        {
            return Err(format!(
                "{transform} does not use {unused}; it takes {}",
                allowed.join(", ")
            ));
        }
        Ok(())
    }
}

impl Conversion {
    pub fn new(transform: Transform, settings: &Settings) -> Result<Self, String> {
        settings.refuse_unused(transform)?;
        let allowed = transform.parameters(settings.quick);
        let offsets = match settings.offset[..] {
            [] => [0.0; 3],
            [all] => [all; 3],
            [red, green, blue] => [red, green, blue],
            _ => return Err("--offset takes one value, or three: R,G,B".into()),
        };
        let curve = EightBit {
            white: settings.white.unwrap_or(WHITE),
            black: settings.black.unwrap_or(if allowed.contains(&"--black") {
                BLACK
            } else {
                0.0
            }),
            gamma: settings.gamma.unwrap_or(if transform == Transform::Video8 {
                1.0
            } else {
                LINEAR_GAMMA
            }),
            softclip: settings.softclip.unwrap_or(0.0),
        };
        in_ranges(&offsets.map(|offset| ("--offset", offset, 0.0, MAX_OFFSET)))?;
        in_ranges(&[
            ("--white", curve.white, 1.0, 1023.0),
            (
                "--black, which must be below --white,",
                curve.black,
                0.0,
                curve.white - 1.0,
            ),
            ("--gamma", curve.gamma, 0.1, 10.0),
            (
                "--softclip",
                curve.softclip,
                0.0,
                MAX_SOFTCLIP.min(curve.white - curve.black),
            ),
        ])?;
        Ok(Self {
            transform,
            curve,
            offsets,
            quick: settings.quick,
        })
    }

    /// The top of the scale that the input is on.
    pub fn input_max(&self) -> u16 {
        if self.transform == Transform::ToLog {
            255
        } else {
            1023
        }
    }

    pub fn output_max(&self) -> u16 {
        u16::MAX >> (16 - self.transform.depth())
    }

    pub fn treats_channels_alike(&self) -> bool {
        self.offsets.iter().all(|&offset| offset == self.offsets[0])
    }

    /// The output, unrounded, for an input that may be fractional or beyond its scale.
    pub fn value(&self, channel: usize, input: f64) -> f64 {
        let code = input - self.offsets[channel];
        let light = || {
            if self.quick {
                curves::quick_exposure(code)
            } else {
                curves::exposure(code, self.curve.white)
            }
        };
        let value = match self.transform {
            Transform::Linear8 | Transform::Video8 => self.curve.decode(code),
            Transform::ToLog => self.curve.encode(input),
            Transform::Display8 => curves::display(code),
            Transform::Linear12 | Transform::Linear16Headroom => 4095.0 * light(),
            Transform::Linear16 => 65_535.0 * light(),
            Transform::Ccir601 => curves::ccir601(light()),
            Transform::Print8 => print::srgb(code),
        };
        value.clamp(0.0, self.output_max().into())
    }

    /// The output as a whole code value.
    pub fn code(&self, channel: usize, input: f64) -> u16 {
        self.value(channel, input).round() as u16
    }
}
