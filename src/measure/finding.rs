//! Reasons to doubt a measurement.

use serde::{Deserialize, Serialize};

/// Stable names that scripts rely on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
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
}

impl Finding {
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

impl Code {
    pub fn error(self, message: impl Into<String>) -> Finding {
        Finding {
            code: self,
            severity: Severity::Error,
            message: message.into(),
        }
    }

    pub fn warning(self, message: impl Into<String>) -> Finding {
        Finding {
            code: self,
            severity: Severity::Warning,
            message: message.into(),
        }
    }
}

crate::text::display_as_serialized!(Code, Severity);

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
