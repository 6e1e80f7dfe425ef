//! Setting the camera under test. With no [`Camera`], the tester turns the dial.

mod blackmagic;
mod command;

use std::path::Path;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::exposure::{Conditions, Ei};
use crate::stage::Stage;

/// How long a camera may take to report the EI that it has accepted, and how often it is asked.
const READ_BACK: Duration = Duration::from_secs(2);
const ASK_EVERY: Duration = Duration::from_millis(40);
/// Exposure times this close are the same, as 1/48 s and 180° at 23.976 fps are. It is 0.02 stop.
const SAME_EXPOSURE: f64 = 0.015;

/// An error says in words why the camera did not do it. What a camera cannot tell is None.
pub trait Camera: Send {
    /// Sets the unit with this serial to the EI of a step, and to its mode if it can.
    fn set(&mut self, serial: &str, stage: Stage) -> Result<(), String>;

    /// Finds out, changing nothing, whether these EIs could be set. Returns what the camera is.
    fn examine(&mut self, eis: &[Ei]) -> Result<String, String>;

    fn ei(&mut self) -> Result<Option<Ei>, String> {
        Ok(None)
    }

    fn firmware(&mut self) -> Result<Option<String>, String> {
        Ok(None)
    }

    fn exposure(&mut self) -> Result<ExposureSettings, String> {
        Ok(ExposureSettings::default())
    }
}

/// The camera's settings that change its exposure, beside the EI. What it does not tell is None.
#[derive(Debug, Clone, Copy, Default)]
pub struct ExposureSettings {
    pub is_automatic: bool,
    pub shutter: Option<Shutter>,
    /// The sensor's. Off speed, it is not that of the link.
    pub fps: Option<f64>,
    pub is_off_speed: bool,
    pub nd_stops: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shutter {
    Degrees(f64),
    /// 48 for 1/48 s.
    PerSecond(f64),
}

impl ExposureSettings {
    /// What to change, unless all is as the conditions state.
    pub fn complaint(self, conditions: &Conditions) -> Option<String> {
        if self.is_automatic {
            return Some("the camera's exposure is automatic: turn that off".into());
        }
        if let Some(stops) = self.nd_stops.filter(|&stops| stops > 0.0) {
            return Some(format!(
                "the camera's ND filter is in, at {stops} stops: set it to clear"
            ));
        }
        if let Some(fps) = self.fps.filter(|&fps| !is_the_same(fps, conditions.fps)) {
            let wanted = conditions.fps;
            return Some(if self.is_off_speed {
                format!(
                    "the camera runs off speed, at {fps} fps: turn that off, or set the plan's \
                     {wanted} fps"
                )
            } else {
                format!("the camera's frame rate is {fps} fps: set the plan's {wanted} fps")
            });
        }
        let (degrees, shown) = match self.shutter? {
            Shutter::Degrees(degrees) => (degrees, format!("{degrees}°")),
            Shutter::PerSecond(speed) => (360.0 * conditions.fps / speed, format!("1/{speed} s")),
        };
        let wanted = conditions.shutter;
        (!is_the_same(degrees, wanted))
            .then(|| format!("the camera's shutter is at {shown}: set the plan's {wanted}°"))
    }
}

fn is_the_same(setting: f64, wanted: f64) -> bool {
    (setting / wanted - 1.0).abs() < SAME_EXPOSURE
}

/// Sets the EI, and waits until the camera says that it has it, if it can say.
pub fn set_and_read_back(
    camera: &mut dyn Camera,
    serial: &str,
    stage: Stage,
) -> Result<(), String> {
    let ei = stage.ei;
    camera.set(serial, stage)?;
    let began = Instant::now();
    while let Some(other) = camera.ei()?.filter(|&now| now != ei) {
        if began.elapsed() > READ_BACK {
            return Err(format!(
                "the camera was set to EI {ei}, and reports EI {other}"
            ));
        }
        std::thread::sleep(ASK_EVERY);
    }
    Ok(())
}

/// The configuration's `[camera]` table.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    /// A program and its arguments.
    command: Option<Vec<String>>,
    /// The camera's address.
    blackmagic: Option<String>,
    timeout_seconds: Option<f64>,
}

/// The address or the command, as `sensito config` takes it.
impl std::fmt::Display for Settings {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let is_one_word = |word: &String| !word.is_empty() && !word.contains(char::is_whitespace);
        match &self.command {
            Some(words) if words.iter().all(is_one_word) => f.write_str(&words.join(" ")),
            Some(words) => toml::Value::from(words.clone()).fmt(f),
            None => f.write_str(self.blackmagic.as_deref().unwrap_or_default()),
        }
    }
}

impl Settings {
    pub fn camera(&self) -> Result<Box<dyn Camera>, String> {
        let patience = match self.timeout_seconds {
            Some(seconds) if (0.05..=600.0).contains(&seconds) => {
                Some(Duration::from_secs_f64(seconds))
            }
            Some(_) => return Err("[camera] timeout_seconds is from 0.05 to 600".into()),
            None => None,
        };
        match (&self.command, &self.blackmagic) {
            (Some(words), None) => Ok(Box::new(command::ControlProgram::new(words, patience)?)),
            (None, Some(address)) => Ok(Box::new(blackmagic::Blackmagic::new(address, patience)?)),
            _ => Err("[camera] takes either `command` or `blackmagic`".into()),
        }
    }

    pub fn switches_modes(&self) -> bool {
        self.command
            .iter()
            .flatten()
            .any(|word| word.contains("{mode}"))
    }

    /// Makes a program that is given by a relative path start from `folder`.
    pub fn resolve(&mut self, folder: &Path) {
        if let Some(program) = self.command.iter_mut().flatten().next()
            && program.contains('/')
        {
            *program = folder.join(&*program).to_string_lossy().into_owned();
        }
    }
}
