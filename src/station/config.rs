//! The station's configuration file.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::qualify::{Rulings, Run, Standing, is_the_same_name};
use crate::report::Laboratory;
use crate::store::{Here, Place, Server, rescue};
use crate::{control, files, text};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub station: String,
    pub operator: String,
    pub source: String,
    /// None is the built-in chart, or plan.
    pub chart: Option<PathBuf>,
    pub plan: Option<PathBuf>,
    /// More plans, among which each unit's serial chooses.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub plans: Vec<PathBuf>,
    /// Where this station commits its runs.
    pub database: PathBuf,
    /// Where they are sent from there.
    pub central: Option<Server>,
    /// History, the fleet and reports are of the central database.
    #[serde(skip)]
    pub reads_central: bool,
    /// Where the brief certificate of every pass is put. None is nowhere.
    pub briefs: Option<PathBuf>,
    /// Where the app puts certificates. None is the current folder.
    pub exports: Option<PathBuf>,
    /// Where each finished run's JSON is put. None is nowhere.
    #[serde(rename = "results")]
    pub results_folder: Option<PathBuf>,
    /// Of what the tester is told: a language's name, or the file of a catalogue. None is English.
    pub language: Option<PathBuf>,
    /// The serials of reference cameras.
    pub references: Vec<String>,
    /// The longest time since one of them was good here.
    pub reference_every_hours: Option<f64>,
    /// Whether to ask if a new serial is scanned on an unchanged picture.
    pub swap_check: bool,
    pub keep_frames: KeepFrames,
    /// The oldest frames go when all together are larger than this.
    pub keep_gigabytes: f64,
    pub camera: Option<control::Settings>,
    pub laboratory: Laboratory,
}

/// The runs whose frames are kept.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(remote = "Self", rename_all = "kebab-case")]
pub enum KeepFrames {
    #[default]
    NotPassed,
    All,
    None,
}

crate::text::read_in_any_case!(KeepFrames);

impl Default for Config {
    fn default() -> Self {
        Self {
            station: String::new(),
            operator: String::new(),
            source: "decklink:0".into(),
            chart: None,
            plan: None,
            database: files::data_folder().join("sensito.db"),
            plans: Vec::new(),
            central: None,
            reads_central: false,
            briefs: None,
            exports: None,
            results_folder: None,
            language: None,
            references: Vec::new(),
            reference_every_hours: None,
            swap_check: true,
            keep_frames: KeepFrames::default(),
            keep_gigabytes: 20.0,
            camera: None,
            laboratory: Laboratory::default(),
        }
    }
}

impl Config {
    /// The platform's usual place for it.
    pub fn usual_path() -> PathBuf {
        files::own_folders().map_or("sensito.toml".into(), |folders| {
            folders.config_dir().join("config.toml")
        })
    }

    /// A file that was named must exist. Without the usual one, the defaults hold.
    pub fn find(named: Option<&Path>) -> Result<Self> {
        match (named, Self::usual_path()) {
            (Some(path), _) => Self::load(path),
            (None, usual) if usual.exists() => Self::load(&usual),
            _ => Ok(Self::default()),
        }
    }

    pub fn load(path: &Path) -> Result<Self> {
        text::load(path, |text| Self::parse(text, path))
    }

    /// Paths in the text start from the folder of the file at `path`.
    pub fn parse(text: &str, path: &Path) -> Result<Self, String> {
        let mut config: Self = text::parse_toml(text)?;
        config.validate()?;
        let path = std::path::absolute(path).map_err(|error| error.to_string())?;
        config.resolve(&path.with_file_name(""));
        Ok(config)
    }

    pub fn validate(&self) -> Result<(), String> {
        if matches!(Place::from_name(&self.database), Place::Server(_)) {
            return Err(
                "`database` is the station's own file: give the server as `central`".into(),
            );
        }
        if self
            .reference_every_hours
            .is_some_and(|hours| self.references.is_empty() || !(0.0..=1e5).contains(&hours))
        {
            return Err(
                "`reference_every_hours` is from 0 to 100,000, and needs `references`".into(),
            );
        }
        if !(0.0..=1e6).contains(&self.keep_gigabytes) {
            return Err("`keep_gigabytes` is from 0 to 1,000,000".into());
        }
        if let Some(settings) = &self.camera {
            settings.camera()?;
        }
        Ok(())
    }

    /// Uses the database that `--db` names.
    pub fn with_database(mut self, name: Option<&Path>) -> Self {
        match name.map(Place::from_name) {
            Some(Place::File(path)) => self.database = path,
            Some(Place::Server(server)) => {
                self.central = Some(server);
                self.reads_central = true;
            }
            None => {}
        }
        self
    }

    /// Where results are read from.
    pub fn results(&self) -> Place {
        match &self.central {
            Some(server) if self.reads_central => Place::Server(server.clone()),
            _ => Place::File(self.database.clone()),
        }
    }

    pub fn is_simulated(&self) -> bool {
        self.source.starts_with(super::connection::SIMULATED)
    }

    /// The folder of briefs is for the box. So it takes only a real unit that stands as passed by
    /// this very run.
    pub fn wants_a_brief_of(&self, run: &Run) -> bool {
        let passes = |rulings: &Rulings| {
            [&rulings.run, &rulings.unit]
                .iter()
                .all(|ruling| ruling.standing == Standing::Passed)
        };
        self.briefs.is_some()
            && run.rulings.as_ref().is_some_and(passes)
            && !run.is_simulated()
            && !self.is_reference(&run.unit.serial)
    }

    pub fn is_reference(&self, serial: &str) -> bool {
        self.references
            .iter()
            .any(|reference| is_the_same_name(reference, serial))
    }

    pub fn here(&self) -> Here {
        Here {
            name: self.station.trim().into(),
            origin: Some(rescue::origin(&self.database)),
            references: self.references.clone(),
        }
    }

    /// Makes relative paths start from `folder`.
    pub fn resolve(&mut self, folder: &Path) {
        // A bare name that is no file is that of a built-in chart, plan or language.
        let is_file = |path: &&mut PathBuf| {
            path.extension().is_some() || folder.join(path.as_path()).exists()
        };
        let named = self
            .chart
            .iter_mut()
            .chain(&mut self.plan)
            .chain(&mut self.plans)
            .chain(&mut self.language)
            .filter(is_file);
        for path in named
            .chain([&mut self.database])
            .chain(&mut self.exports)
            .chain(&mut self.briefs)
            .chain(&mut self.results_folder)
            .chain(&mut self.laboratory.logo)
        {
            *path = folder.join(&*path);
        }
        if let Some(camera) = &mut self.camera {
            camera.resolve(folder);
        }
    }
}
