//! Flags that several commands share. Each overrides the configuration or the plan.

use std::path::{Path, PathBuf};

use clap::Args;

use super::values::one_of;
use super::{print_bytes, print_remark, warn_of};
use crate::chart::Chart;
use crate::error::{Error, Result};
use crate::exposure::{Conditions, RangeChoice};
use crate::files;
use crate::frame::{Cfa, Crop};
use crate::qualify::Tag;
use crate::station::{Config, Station, recording};
use crate::store::{Place, Store};

#[derive(Args)]
#[command(next_help_heading = "Station")]
pub struct Global {
    /// The results database: a file, or postgres://user@host/name
    #[arg(long, global = true, value_name = "FILE")]
    pub db: Option<PathBuf>,
    /// The configuration file [default: the platform's usual place]
    #[arg(long, global = true, value_name = "FILE")]
    pub config: Option<PathBuf>,
}

impl Global {
    pub fn config(&self) -> Result<Config> {
        Ok(Config::find(self.config.as_deref())?.with_database(self.db.as_deref()))
    }

    /// Where the configuration is, or would be written.
    pub fn config_path(&self) -> PathBuf {
        self.config.clone().unwrap_or_else(Config::usual_path)
    }

    pub fn existing_store(&self) -> Result<Store> {
        let config = self.config()?;
        warn_of(recording::merge_rescued(&config));
        match config.central {
            // A machine that tests nothing has no database of its own.
            Some(server) if self.db.is_none() && !config.database.exists() => {
                Store::read(&Place::Server(server))
            }
            _ => Store::read(&config.results()),
        }
    }
}

#[derive(Args)]
pub struct ChartFlag {
    /// A chart file, or drtc-40, patches-36 or wedge-41 [default: the station's, or else drtc-40]
    #[arg(long, value_name = "FILE")]
    pub chart: Option<PathBuf>,
}

impl ChartFlag {
    pub fn load(&self, global: &Global) -> Result<Chart> {
        match &self.chart {
            Some(path) => Chart::load(Some(path)),
            None => Chart::load(global.config()?.chart.as_deref()),
        }
    }
}

/// What a run is made with.
#[derive(Args)]
pub struct RunFlags {
    #[command(flatten)]
    pub chart: ChartFlag,
    /// A test plan [default: the station's, or else the built-in one]
    #[arg(long, value_name = "FILE")]
    pub plan: Option<PathBuf>,
    /// Who is testing
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    pub operator: Option<String>,
    /// The name of this station
    #[arg(long, value_name = "NAME")]
    pub station: Option<String>,
    /// The firmware of the unit under test
    #[arg(long, value_name = "VERSION")]
    pub firmware: Option<String>,
    /// Something else to store with the unit, such as lot=A17
    #[arg(long, value_name = "NAME=VALUE")]
    pub tag: Vec<Tag>,
}

impl RunFlags {
    /// `config` has had these flags put over it.
    pub fn station(&self, config: Config) -> Result<Station> {
        Ok(Station {
            firmware: self.firmware.clone().unwrap_or_default(),
            tags: Tag::gather(&self.tag).map_err(Error::Usage)?,
            ..Station::new(config)?
        })
    }

    pub fn over(&self, config: Config) -> Config {
        Config {
            chart: self.chart.chart.clone().or(config.chart),
            plan: self.plan.clone().or(config.plan),
            plans: if self.plan.is_some() {
                Vec::new()
            } else {
                config.plans
            },
            operator: self.operator.clone().unwrap_or(config.operator),
            station: self.station.clone().unwrap_or(config.station),
            ..config
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Conditions", allow_negative_numbers = true)]
pub struct ConditionFlags {
    /// Of field 1, in cd/m² [default: 800]
    #[arg(long, value_name = "CD")]
    luminance: Option<f64>,
    /// The photometer's 95% tolerance [default: 2]
    #[arg(long, value_name = "PERCENT")]
    luminance_tolerance: Option<f64>,
    /// The lens's T-stop [default: 2]
    #[arg(long, value_name = "T")]
    t_stop: Option<f64>,
    /// Its 95% tolerance [default: not stated]
    #[arg(long, value_name = "STOPS")]
    t_stop_tolerance: Option<f64>,
    /// The camera's frame rate [default: 24]
    #[arg(long)]
    fps: Option<f64>,
    /// The shutter angle [default: 180]
    #[arg(long, value_name = "DEGREES")]
    shutter: Option<f64>,
    /// Its 95% tolerance [default: not stated]
    #[arg(long, value_name = "PERCENT")]
    shutter_tolerance: Option<f64>,
    /// Frames to take [default: all of a recording, 8 of a live source]
    #[arg(long, value_name = "N")]
    frames: Option<usize>,
    /// The signal's range [default: auto, as the source states it]
    #[arg(long, value_parser = one_of::<RangeChoice>(), ignore_case = true)]
    range: Option<RangeChoice>,
    /// Take a grey picture to be a raw mosaic of this pattern
    #[arg(long, value_parser = one_of::<Cfa>(), ignore_case = true)]
    cfa: Option<Cfa>,
    /// The bits in each sample, if they lie in the low end of a wider file
    #[arg(long, value_name = "N")]
    depth: Option<u8>,
    /// The part of the frame that is picture [default: all but any bars, or a DNG's DefaultCrop]
    #[arg(long, value_name = "X,Y,WIDTH,HEIGHT")]
    crop: Option<Crop>,
}

impl ConditionFlags {
    pub fn over(&self, base: Conditions) -> Result<Conditions> {
        let conditions = Conditions {
            luminance: self.luminance.unwrap_or(base.luminance),
            luminance_tolerance_percent: self
                .luminance_tolerance
                .unwrap_or(base.luminance_tolerance_percent),
            t_stop: self.t_stop.unwrap_or(base.t_stop),
            t_stop_tolerance_stops: self.t_stop_tolerance.or(base.t_stop_tolerance_stops),
            shutter_tolerance_percent: self.shutter_tolerance.or(base.shutter_tolerance_percent),
            fps: self.fps.unwrap_or(base.fps),
            shutter: self.shutter.unwrap_or(base.shutter),
            frames: self.frames.or(base.frames),
            range: self.range.unwrap_or(base.range),
            cfa: self.cfa.or(base.cfa),
            depth: self.depth.or(base.depth),
            crop: self.crop.or(base.crop),
        };
        conditions.validate().map_err(Error::Usage)?;
        Ok(conditions)
    }
}

#[derive(Args)]
pub struct Destination {
    /// Write the file here, and not to standard output
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Replace that file if it exists
    #[arg(long)]
    force: bool,
}

impl Destination {
    pub fn write(&self, text: &str, inputs: &[&Path]) -> Result<()> {
        let Some(path) = &self.output else {
            return print_bytes(text);
        };
        files::refuse_to_overwrite([path], inputs)?;
        files::guard(path, self.force)?;
        files::write(path, text.as_bytes())?;
        print_remark(format!("wrote {}", path.display()));
        Ok(())
    }
}
