//! The guided set-up, apart from its screen: the steps, and how far they have come.

mod actions;
pub mod aim;

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use strum::VariantArray;

use crate::error::{InFile, Result};
use crate::{files, text};
pub use actions::{Action, GuideJob, GuideOutcome};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, VariantArray)]
#[serde(rename_all = "lowercase")]
pub enum Topic {
    #[default]
    Source,
    Aim,
    Chart,
    Densities,
    Names,
    Model,
    Pilot,
    Learn,
    Try,
    Reference,
    Finish,
}

impl Topic {
    pub fn next(self) -> Self {
        Self::VARIANTS
            .get(self as usize + 1)
            .copied()
            .unwrap_or(self)
    }

    pub fn previous(self) -> Self {
        Self::VARIANTS[(self as usize).saturating_sub(1)]
    }
}

/// It is kept in a file beside the configuration, until the set-up is finished.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct GuideProgress {
    pub step: Topic,
    pub done: Vec<Topic>,
    /// Plans that have been written, and that the configuration does not name.
    pub pilot_plan: Option<PathBuf>,
    pub learned_plan: Option<PathBuf>,
    /// What the pilot units' serials suggest.
    pub serial_pattern: String,
}

impl GuideProgress {
    fn file(config: &Path) -> PathBuf {
        config.with_extension("setup")
    }

    pub fn is_kept_for(config: &Path) -> bool {
        Self::file(config).exists()
    }

    /// Without a file that can be read, the set-up starts at its first step.
    pub fn load(config: &Path) -> Self {
        let mut progress: Self =
            text::load(&Self::file(config), text::parse_toml).unwrap_or_default();
        progress.pilot_plan.take_if(|plan| !plan.exists());
        progress.learned_plan.take_if(|plan| !plan.exists());
        progress
    }

    fn mark_as_done(&mut self, step: Topic) {
        if !self.done.contains(&step) {
            self.done.push(step);
        }
    }

    fn keep(&self, config: &Path) -> Result<()> {
        let file = Self::file(config);
        files::write(&file, toml::to_string(self).in_file(&file)?.as_bytes())
    }

    fn forget(config: &Path) -> Result<()> {
        let file = Self::file(config);
        if file.exists() {
            std::fs::remove_file(&file).in_file(&file)?;
        }
        Ok(())
    }
}
