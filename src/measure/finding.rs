//! Reasons to doubt a measurement.

use serde::{Deserialize, Serialize};
use strum::{EnumString, VariantArray};

/// Stable names that scripts rely on.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    EnumString,
    VariantArray,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case", ascii_case_insensitive)]
pub enum Code {
    ChartNotFound,
    ChartMoved,
    FrozenFrames,
    NoSignal,
    ClipNotReached,
    ThresholdNotReached,
    BlackCrushed,
    StrayLight,
    FieldOutlier,
    NoiseFiltered,
    Flicker,
    DefectPixels,
    NominalChart,
    CalibrationDue,
    LowBitDepth,
    LossyInput,
    ConvertedInput,
    FewFrames,
    EiUnchanged,
    FallOffUnknown,
    FrameRate,
    RepeatedCapture,
    ReferenceDue,
    RangeDoubtful,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// The measurement is invalid, and the figures that it undermines are null.
    Error,
    Warning,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    pub code: Code,
    pub severity: Severity,
    /// What is wrong, and what to change.
    pub message: String,
    /// What the run's plan made of it, if it was a warning and is now more.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub effect: Option<Effect>,
}

/// What a warning does to a run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Effect {
    #[serde(alias = "Warning", alias = "WARNING")]
    Warning,
    #[serde(alias = "Invalid", alias = "INVALID")]
    Invalid,
    #[serde(alias = "Fail", alias = "FAIL")]
    Fail,
}

impl Finding {
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

impl Code {
    /// It is never a mere warning.
    pub fn is_always_an_error(self) -> bool {
        matches!(
            self,
            Self::ChartNotFound
                | Self::ChartMoved
                | Self::FrozenFrames
                | Self::NoSignal
                | Self::ClipNotReached
                | Self::ThresholdNotReached
                | Self::BlackCrushed
                | Self::EiUnchanged
        )
    }

    /// The camera seems quieter than it is, so no run passes with it unless its plan says so.
    pub fn flatters(self) -> bool {
        matches!(self, Self::NoiseFiltered | Self::LossyInput)
    }

    pub fn error(self, message: impl Into<String>) -> Finding {
        Finding {
            code: self,
            severity: Severity::Error,
            message: message.into(),
            effect: None,
        }
    }

    pub fn warning(self, message: impl Into<String>) -> Finding {
        Finding {
            code: self,
            severity: Severity::Warning,
            message: message.into(),
            effect: None,
        }
    }
}

crate::text::display_as_serialized!(Code, Effect, Severity);

impl std::fmt::Display for Finding {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(
            f,
            "{} [{}]: {}",
            self.severity,
            self.code,
            crate::text::printable(&self.message)
        )
    }
}
