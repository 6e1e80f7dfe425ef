//! What tells one step from another: its mode, what it shows the camera, and its EI.

use arrayvec::ArrayString;
use serde::{Deserialize, Serialize};
use strum::{Display, EnumMessage, EnumString, VariantArray};

use crate::exposure::Ei;
use crate::text;

/// The bytes in a mode's name.
const LONGEST_NAME: usize = 48;

#[derive(
    Debug,
    Clone,
    Copy,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    Display,
    EnumMessage,
    EnumString,
    VariantArray,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum SceneKind {
    /// The lit chart
    #[default]
    Chart,
    /// An opaque cap is on the lens
    Dark,
    /// An opal cap is on the lens, before the lit chart
    Flat,
}

/// A named output, sensor mode or frame rate. A step with no mode has an empty name.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "Option<String>", into = "Option<String>")]
pub struct Mode(ArrayString<LONGEST_NAME>);

/// One step of a plan.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "StoredStage")]
pub struct Stage {
    pub mode: Mode,
    pub scene: SceneKind,
    pub ei: Ei,
}

/// In a run's summary, the chart with no mode is its EI alone.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
pub enum StoredStage {
    Chart(Ei),
    Whole {
        mode: Mode,
        scene: SceneKind,
        ei: Ei,
    },
}

impl Mode {
    pub fn name(&self) -> &str {
        &self.0
    }

    pub fn is_named(self) -> bool {
        !self.0.is_empty()
    }

    /// `Rec 709 ` before a text, or nothing.
    pub fn before(self, text: impl std::fmt::Display) -> String {
        format!("{} {text}", self.0).trim_start().into()
    }

    /// ` in Rec 709`, or nothing.
    pub fn within(self) -> String {
        if self.is_named() {
            format!(" in {}", self.0)
        } else {
            String::new()
        }
    }
}

impl std::str::FromStr for Mode {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let name = name.trim();
        let is_plain =
            !name.is_empty() && !name.contains(|c| c == '=' || c == ';' || text::is_control(c));
        let fitting = ArrayString::from(name).ok().filter(|_| is_plain);
        fitting.map(Self).ok_or_else(|| {
            format!("a mode's name has from 1 to {LONGEST_NAME} bytes, and no `=` or `;`")
        })
    }
}

impl TryFrom<Option<String>> for Mode {
    type Error = String;

    fn try_from(name: Option<String>) -> Result<Self, String> {
        name.map_or(Ok(Self::default()), |name| name.parse())
    }
}

impl From<Mode> for Option<String> {
    fn from(mode: Mode) -> Self {
        mode.is_named().then(|| mode.name().into())
    }
}

impl From<StoredStage> for Stage {
    fn from(stored: StoredStage) -> Self {
        match stored {
            StoredStage::Chart(ei) => Self::chart(ei),
            StoredStage::Whole { mode, scene, ei } => Self { mode, scene, ei },
        }
    }
}

impl Stage {
    /// The chart, with no mode.
    pub fn chart(ei: Ei) -> Self {
        Self {
            mode: Mode::default(),
            scene: SceneKind::Chart,
            ei,
        }
    }

    /// The step of the chart in the same mode and at the same EI.
    pub fn of_the_chart(self) -> Self {
        Self {
            scene: SceneKind::Chart,
            ..self
        }
    }

    pub fn is_chart(self) -> bool {
        self.scene == SceneKind::Chart
    }

    pub fn stored(self) -> StoredStage {
        let Self { mode, scene, ei } = self;
        if self == Self::chart(ei) {
            StoredStage::Chart(ei)
        } else {
            StoredStage::Whole { mode, scene, ei }
        }
    }

    /// `800`, `Rec 709:800` or `dark`, as `--capture` names it.
    pub fn key(self) -> String {
        match self.scene {
            SceneKind::Chart if self.mode.is_named() => format!("{}:{}", self.mode.name(), self.ei),
            SceneKind::Chart => self.ei.to_string(),
            scene => scene.to_string(),
        }
    }

    /// `ei800`, `Rec_709_ei800` or `dark`, to begin the name of a column.
    pub fn identifier(self) -> String {
        match self.scene {
            SceneKind::Chart => text::file_name(&self.mode.before(format!("ei{}", self.ei))),
            scene => scene.to_string(),
        }
    }

    /// `EI 800`, `Rec 709 EI 800` or `Dark`, for a legend or a heading.
    pub fn heading(self) -> String {
        match self.scene {
            SceneKind::Chart => self.mode.before(format!("EI {}", self.ei)),
            scene => text::capitalised(&scene.to_string()),
        }
    }

    /// `at EI 800`, `in the dark scene`
    pub fn at(self) -> String {
        if self.is_chart() {
            format!("at {self}")
        } else {
            format!("in the {self}")
        }
    }

    /// `EI 160 and 200`, `EI 800 in Rec 709`: the chart's steps, a phrase for each mode.
    pub fn name_the_charts(stages: &[Self]) -> Vec<String> {
        let charts = Vec::from_iter(stages.iter().filter(|stage| stage.is_chart()));
        let of_one_mode = |stages: &[&Self]| {
            let eis = Vec::from_iter(stages.iter().map(|stage| stage.ei.to_string()));
            format!("EI {}{}", text::list(&eis), stages[0].mode.within())
        };
        charts
            .chunk_by(|a, b| a.mode == b.mode)
            .map(of_one_mode)
            .collect()
    }
}

/// `EI 800`, `EI 800 in Rec 709`, `dark scene`
impl std::fmt::Display for Stage {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        if self.is_chart() {
            write!(f, "EI {}{}", self.ei, self.mode.within())
        } else {
            write!(f, "{} scene", self.scene)
        }
    }
}
