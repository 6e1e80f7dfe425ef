//! The station's configuration file.

use std::path::{Path, PathBuf};

use directories::ProjectDirs;
use serde::{Deserialize, Serialize};

use crate::error::{InFile, Result};
use crate::report::Laboratory;
use crate::{files, text};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub station: String,
    pub operator: String,
    pub source: String,
    /// None is the built-in chart, or plan.
    pub chart: Option<PathBuf>,
    pub plan: Option<PathBuf>,
    pub database: PathBuf,
    /// Where the app puts certificates. None is the current folder.
    pub exports: Option<PathBuf>,
    /// The serials of reference cameras.
    pub references: Vec<String>,
    pub laboratory: Laboratory,
}

fn folders() -> Option<ProjectDirs> {
    ProjectDirs::from("", "", "sensito")
}

impl Default for Config {
    fn default() -> Self {
        Self {
            station: String::new(),
            operator: String::new(),
            source: "decklink:0".into(),
            chart: None,
            plan: None,
            database: Self::data_folder().join("sensito.db"),
            exports: None,
            references: Vec::new(),
            laboratory: Laboratory::default(),
        }
    }
}

impl Config {
    /// The platform's usual place for it.
    pub fn usual_path() -> PathBuf {
        folders().map_or("sensito.toml".into(), |folders| {
            folders.config_dir().join("config.toml")
        })
    }

    pub fn data_folder() -> PathBuf {
        folders()
            .map(|folders| folders.data_dir().to_owned())
            .unwrap_or_default()
    }

    /// A file that was named must exist. Without the usual one, the defaults hold.
    pub fn find(named: Option<&Path>) -> Result<Self> {
        match (named, Self::usual_path()) {
            (Some(path), _) => Self::load(path),
            (None, usual) if usual.exists() => Self::load(&usual),
            _ => Ok(Self::default()),
        }
    }

    /// Paths in the file are taken from its own folder.
    pub fn load(path: &Path) -> Result<Self> {
        let mut config: Self = text::load(path, text::parse_toml)?;
        let folder = std::path::absolute(path).in_file(path)?.with_file_name("");
        config.resolve(&folder);
        Ok(config)
    }

    /// Makes relative paths start from `folder`.
    pub fn resolve(&mut self, folder: &Path) {
        // A bare name that is no file is that of a built-in chart or plan.
        let is_file = |path: &&mut PathBuf| {
            path.extension().is_some() || folder.join(path.as_path()).exists()
        };
        let named = self.chart.iter_mut().chain(&mut self.plan).filter(is_file);
        for path in named
            .chain([&mut self.database])
            .chain(&mut self.exports)
            .chain(&mut self.laboratory.logo)
        {
            *path = folder.join(&*path);
        }
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        files::write(path, toml::to_string(self).in_file(path)?.as_bytes())
    }
}
