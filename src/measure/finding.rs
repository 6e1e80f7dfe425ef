//! Reasons to doubt a measurement.

use serde::{Deserialize, Serialize};
use strum::{EnumString, VariantArray};

use crate::language::Message;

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
    Blemish,
    WrongScene,
    WrongPattern,
    ModeUnchanged,
    WrongRecording,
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
    /// For `converted-input`: the picture was scaled, which flatters the noise as a lossy codec
    /// does.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub scaled: bool,
    /// What the run's plan made of a warning, if it is now more or less than that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub effect: Option<Effect>,
}

/// What a warning does to a run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(remote = "Self", rename_all = "lowercase")]
pub enum Effect {
    /// The model does this by design. It is stated, and nothing is held against the unit.
    Expected,
    Warning,
    Invalid,
    Fail,
}

crate::text::read_in_any_case!(Effect);

impl Finding {
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    pub fn is_expected(&self) -> bool {
        self.effect == Some(Effect::Expected)
    }

    /// The camera seems quieter than it is, so no run passes with it unless its plan says so.
    pub fn understates_noise(&self) -> bool {
        self.scaled || matches!(self.code, Code::NoiseFiltered | Code::LossyInput)
    }
}

impl Code {
    /// Advice for the tester, in few and common words.
    pub fn what_to_do(self) -> Message {
        Message::in_table("finding", self)
    }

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
                | Self::EiUnchanged
                | Self::ModeUnchanged
                | Self::WrongScene
                | Self::WrongPattern
        )
    }

    /// A model may do this by design. All the others come from the rig or from its settings.
    pub fn may_be_by_design(self) -> bool {
        matches!(
            self,
            Self::BlackCrushed
                | Self::NoiseFiltered
                | Self::DefectPixels
                | Self::LowBitDepth
                | Self::LossyInput
                | Self::RangeDoubtful
        )
    }

    pub fn error(self, message: impl Into<String>) -> Finding {
        Finding {
            severity: Severity::Error,
            ..self.warning(message)
        }
    }

    pub fn warning(self, message: impl Into<String>) -> Finding {
        Finding {
            code: self,
            severity: Severity::Warning,
            message: message.into(),
            scaled: false,
            effect: None,
        }
    }
}

crate::text::display_as_serialized!(Code, Effect, Severity);

impl std::fmt::Display for Finding {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let kind = if self.is_expected() {
            Effect::Expected.to_string()
        } else {
            self.severity.to_string()
        };
        write!(
            f,
            "{kind} [{}]: {}",
            self.code,
            crate::text::printable(&self.message)
        )
    }
}
