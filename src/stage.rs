//! What a step shows the camera, and at which EI.

use serde::{Deserialize, Serialize};
use strum::{Display, EnumMessage, EnumString, VariantArray};

use crate::exposure::Ei;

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

/// One step of a plan.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Stage {
    pub scene: SceneKind,
    pub ei: Ei,
}

impl SceneKind {
    /// What the tester puts on the lens.
    pub fn cap(self) -> Option<&'static str> {
        match self {
            Self::Chart => None,
            Self::Dark => Some("black cap"),
            Self::Flat => Some("white cap"),
        }
    }
}

impl Stage {
    pub fn chart(ei: Ei) -> Self {
        Self {
            scene: SceneKind::Chart,
            ei,
        }
    }

    pub fn is_chart(self) -> bool {
        self.scene == SceneKind::Chart
    }

    /// `800` or `dark`, as `--capture` names it.
    pub fn key(self) -> String {
        if self.is_chart() {
            self.ei.to_string()
        } else {
            self.scene.to_string()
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
}

/// `EI 800`, `dark scene`
impl std::fmt::Display for Stage {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        if self.is_chart() {
            write!(f, "EI {}", self.ei)
        } else {
            write!(f, "{} scene", self.scene)
        }
    }
}
