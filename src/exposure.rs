//! The rig's settings, and the exposure that they give.

use serde::{Deserialize, Serialize};
use strum::{Display, EnumMessage, EnumString, VariantArray};

use crate::frame::{Area, Cfa, Crop, Frame, Range, between_bars};

/// An exposure index.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "u32")]
pub struct Ei(pub u32);

impl Ei {
    /// The EI of a simulated camera, where none is asked for.
    pub const USUAL: Self = Self(800);
    const MAX: u32 = 10_000_000;

    pub fn stops_above(self, other: Self) -> f64 {
        (f64::from(self.0) / f64::from(other.0)).log2()
    }
}

impl TryFrom<u32> for Ei {
    type Error = String;

    fn try_from(value: u32) -> Result<Self, String> {
        if !(1..=Self::MAX).contains(&value) {
            return Err(format!("an EI is between 1 and {}", Self::MAX));
        }
        Ok(Self(value))
    }
}

impl std::str::FromStr for Ei {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let digits = text.trim().trim_start_matches(['E', 'I', 'e', 'i']).trim();
        digits
            .parse::<u32>()
            .map_err(|_| format!("`{text}` is not an EI, which is a whole number such as 800"))?
            .try_into()
    }
}

impl std::fmt::Display for Ei {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

#[derive(
    Debug,
    Clone,
    Copy,
    Default,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    Display,
    EnumMessage,
    EnumString,
    VariantArray,
)]
#[serde(remote = "Self", rename_all = "lowercase")]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum RangeChoice {
    #[default]
    Auto,
    Full,
    Legal,
}

crate::text::read_in_any_case!(RangeChoice);

impl RangeChoice {
    /// The range to use for a source that claims `stated`.
    pub fn or(self, stated: Range) -> Range {
        match self {
            Self::Auto => stated,
            Self::Full => Range::Full,
            Self::Legal => Range::Legal,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Conditions {
    /// The luminance of the first field, in cd/m².
    pub luminance: f64,
    /// The photometer's 95% tolerance.
    pub luminance_tolerance_percent: f64,
    pub t_stop: f64,
    /// The 95% tolerance of the iris. None where it is not stated, and so is in no interval.
    pub t_stop_tolerance_stops: Option<f64>,
    pub fps: f64,
    /// In degrees.
    pub shutter: f64,
    /// The tolerance of the exposure time.
    pub shutter_tolerance_percent: Option<f64>,
    /// None takes all of a file's frames, and a few of a live source's.
    pub frames: Option<usize>,
    pub range: RangeChoice,
    /// The pattern of a mosaic that has no tag to say so.
    pub cfa: Option<Cfa>,
    /// The bits of samples that lie in the low end of a wider file.
    pub depth: Option<u8>,
    /// The active area, in place of the one that is found.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub crop: Option<Crop>,
}

impl Default for Conditions {
    fn default() -> Self {
        Self {
            luminance: 800.0,
            luminance_tolerance_percent: 2.0,
            t_stop: 2.0,
            t_stop_tolerance_stops: None,
            fps: 24.0,
            shutter: 180.0,
            shutter_tolerance_percent: None,
            frames: None,
            range: RangeChoice::Auto,
            cfa: None,
            depth: None,
            crop: None,
        }
    }
}

impl Conditions {
    /// The luminance of mid grey, in cd/m², by ARRI's formula.
    pub fn nominal_luminance(&self, ei: Ei) -> f64 {
        14.0 * self.t_stop.powi(2) * self.fps * 360.0 / (f64::from(ei.0) * self.shutter)
    }

    /// The exposure of the first field. Brighter is positive.
    pub fn first_field_stops(&self, ei: Ei) -> f64 {
        (self.luminance / self.nominal_luminance(ei)).log2()
    }

    /// The 95% tolerance of every exposure alike: the photometer's, the iris's and the shutter's.
    pub fn tolerance_stops(&self) -> f64 {
        let stops = |percent: f64| (1.0 + percent / 100.0).log2();
        let iris = self.t_stop_tolerance_stops.unwrap_or(0.0);
        let shutter = stops(self.shutter_tolerance_percent.unwrap_or(0.0));
        stops(self.luminance_tolerance_percent)
            .hypot(iris)
            .hypot(shutter)
    }

    /// `luminance ± 2%, T-stop ± 0.05 stop, shutter not stated`
    pub fn tolerances(&self) -> String {
        let stated = |tolerance: Option<f64>, unit: &str| match tolerance {
            Some(tolerance) => format!("± {tolerance}{unit}"),
            None => "tolerance not stated".into(),
        };
        format!(
            "luminance ± {}%, T-stop {}, shutter {}",
            self.luminance_tolerance_percent,
            stated(self.t_stop_tolerance_stops, " stop"),
            stated(self.shutter_tolerance_percent, "%")
        )
    }

    /// Whether they give the same figures of the same frames. Tolerances change only the intervals.
    pub fn are_the_same_as(&self, other: &Self) -> bool {
        let exposure = |own: &Self| [own.luminance, own.t_stop, own.fps, own.shutter];
        let input = |own: &Self| (own.range, own.cfa, own.depth, own.crop);
        exposure(self) == exposure(other) && input(self) == input(other)
    }

    /// The part of a frame that is picture: the crop if one is given, or else what DefaultCrop and
    /// any bars leave.
    pub fn active_area(&self, frame: &Frame) -> Area {
        let whole = frame.format.area();
        match self.crop {
            Some(Crop(area)) if area.within(whole) == area => area,
            _ => between_bars(frame, frame.metadata.default_crop.unwrap_or(whole)),
        }
    }

    /// Applies `--range`, `--depth` and `--cfa` to the frame, and checks that `--crop` fits it.
    pub fn interpret(&self, frame: &mut Frame) -> Result<(), String> {
        frame.format.range = self.range.or(frame.format.range);
        let whole = frame.format.area();
        if let Some(Crop(area)) = self.crop
            && area.within(whole) != area
        {
            return Err(format!(
                "the crop, {area}, does not lie in the frame of {}×{}",
                whole.width, whole.height
            ));
        }
        if let Some(depth) = self.depth {
            frame
                .narrow_to(depth)
                .map_err(|cause| format!("--depth {depth}: {cause}"))?;
        }
        if let Some(cfa) = self.cfa {
            frame
                .mark_as_mosaic(cfa)
                .map_err(|cause| format!("--cfa {cfa}: {cause}"))?;
        }
        Ok(())
    }

    pub fn validate(&self) -> Result<(), String> {
        in_ranges(&[
            ("luminance", self.luminance, 0.001, 1e7),
            (
                "luminance tolerance",
                self.luminance_tolerance_percent,
                0.0,
                50.0,
            ),
            ("T-stop", self.t_stop, 0.5, 256.0),
            (
                "T-stop tolerance",
                self.t_stop_tolerance_stops.unwrap_or(0.0),
                0.0,
                1.0,
            ),
            (
                "shutter tolerance",
                self.shutter_tolerance_percent.unwrap_or(0.0),
                0.0,
                50.0,
            ),
            ("depth", self.depth.unwrap_or(8).into(), 8.0, 16.0),
            ("fps", self.fps, 0.001, 1e5),
            ("shutter", self.shutter, 0.01, 360.0),
            ("frames", self.frames.unwrap_or(1) as f64, 1.0, 1e6),
        ])
    }
}

impl std::fmt::Display for Conditions {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(
            f,
            "{} cd/m², T{}, {} fps, {}° shutter",
            self.luminance, self.t_stop, self.fps, self.shutter
        )
    }
}

/// Names the first of some settings (name, value, least, most) that is out of its range.
pub fn in_ranges(settings: &[(&str, f64, f64, f64)]) -> Result<(), String> {
    match settings
        .iter()
        .find(|(_, value, least, most)| !(least..=most).contains(&value))
    {
        Some((name, value, least, most)) => Err(format!(
            "{name} is {value}; the allowed range is {least} to {most}"
        )),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nominal_luminance_is_the_papers() {
        assert!((Conditions::default().nominal_luminance(Ei(400)) - 6.72).abs() < 1e-9);
    }

    #[test]
    fn impossible_conditions_are_refused() {
        assert!(
            Conditions {
                shutter: 400.0,
                ..Conditions::default()
            }
            .validate()
            .unwrap_err()
            .contains("shutter")
        );
        assert!(
            Conditions {
                luminance: f64::NAN,
                ..Conditions::default()
            }
            .validate()
            .is_err()
        );
        assert!("0".parse::<Ei>().is_err());
    }
}
