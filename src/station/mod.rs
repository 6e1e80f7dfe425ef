//! The operations that the command line and the app share.

pub mod advice;
pub mod certificates;
pub mod clocks;
mod config;
pub mod config_file;
mod connection;
pub mod demo;
pub mod doctor;
pub mod evidence;
pub mod guide;
mod intake;
pub mod learning;
pub mod preview;
pub mod readiness;
pub mod recording;
pub mod reference;
pub mod sender;
mod settling;
pub mod shift;
pub mod teaching;
pub mod watcher;

use std::sync::Arc;

use crate::chart::Chart;
use crate::error::{Error, Result};
use crate::measure::Request;
use crate::qualify::{Plan, Run, Unit};
use crate::stage::Stage;
pub use config::Config;
pub use connection::{CameraError, CameraSetting, Connection, scene_for, spec_of};
pub use intake::measure;

/// A configuration with its chart and plans read.
#[derive(Debug, Clone)]
pub struct Station {
    pub config: Config,
    pub chart: Arc<Chart>,
    /// There is at least one. Previews are made under the first.
    pub plans: Vec<Arc<Plan>>,
    /// The firmware that is stored for units whose camera does not report one.
    pub firmware: String,
    /// The station sets each EI, and not the tester.
    pub hands_free: bool,
    /// The units come from the demo's simulated line.
    pub is_demo: bool,
}

impl Station {
    pub fn new(config: Config) -> Result<Self> {
        let chart = Chart::load(config.chart.as_deref())?;
        Ok(Self {
            plans: load_plans(&config)?,
            hands_free: config.camera.is_some(),
            config,
            chart: Arc::new(chart),
            firmware: String::new(),
            is_demo: false,
        })
    }

    pub fn connect(&self) -> Result<Connection> {
        let line = self.is_demo.then_some(demo::unit as fn(&str) -> _);
        let request = self.first_request();
        let mut connection = Connection::parse(request.source.as_ref(), &request, line)?;
        if let Some(settings) = &self.config.camera {
            connection.camera = Some(settings.camera().map_err(Error::Usage)?);
        }
        Ok(connection)
    }

    /// The request for previews, and for any time when no step is under way.
    pub fn first_request(&self) -> Request {
        self.request(&self.plans[0], self.plans[0].steps[0].stage)
    }

    pub fn is_simulated(&self) -> bool {
        self.config.is_simulated()
    }

    pub fn can_set_the_camera(&self) -> bool {
        self.config.camera.is_some() || self.is_simulated()
    }

    /// The plans that a serial could be tested under: at least one, or else why there is none.
    pub fn plans_for(&self, serial: &str) -> Result<Vec<Arc<Plan>>, String> {
        let serial = Plan::trimmed_serial(serial)?;
        let mut plans = self.plans.clone();
        plans.retain(|plan| plan.accept_serial(serial).is_ok());
        // A plan with no pattern is for the serials that no other claims.
        if plans.iter().any(|plan| plan.serial_pattern.is_some()) {
            plans.retain(|plan| plan.serial_pattern.is_some());
        }
        match self.plans.as_slice() {
            _ if !plans.is_empty() => Ok(plans),
            all if self.config.is_reference(serial) => Ok(all
                .iter()
                .map(|plan| plan.without_pattern().into())
                .collect()),
            [only] => only.accept_serial(serial).map(|_| plans),
            _ => Err(format!(
                "the serial {serial} matches the pattern of no plan"
            )),
        }
    }

    /// Fails, in words for the tester, if the plan does not accept the serial.
    pub fn start_run(&self, serial: &str, plan: Arc<Plan>) -> Result<Run, String> {
        let Config {
            station,
            operator,
            source,
            ..
        } = self.config.clone();
        let unit = Unit {
            serial: serial.into(),
            firmware: self.firmware.clone(),
            operator,
            station: station.trim().into(),
            source,
            simulated: self.is_simulated(),
        };
        Run::start(unit, self.chart.clone(), plan)
    }

    pub fn request(&self, plan: &Plan, stage: Stage) -> Request {
        let settings = plan.mode(stage.mode);
        Request {
            mode: stage.mode,
            scene: stage.scene,
            source: settings
                .source
                .as_ref()
                .unwrap_or(&self.config.source)
                .clone(),
            ..Request::new(self.chart.clone(), settings.conditions, stage.ei)
        }
    }

    /// The request for the next step of a run.
    pub fn request_for(&self, run: &Run, stage: Stage) -> Request {
        Request {
            keeps_frames: self.config.keep_frames != evidence::KeepFrames::None,
            ..run.asking_for(stage, self.request(&run.plan, stage))
        }
    }

    pub fn setting_for(&self, run: &Run, stage: Stage) -> CameraSetting {
        let Request {
            source, conditions, ..
        } = self.request(&run.plan, stage);
        CameraSetting {
            serial: run.unit.serial.clone(),
            stage,
            source,
            conditions,
            shows: run.plan.mode(stage.mode).ei_check,
        }
    }

    /// What a tester must switch before this step. A mode that is just another source needs nothing.
    pub fn switch_for(run: &Run, stage: Stage) -> Option<String> {
        let settings = run.plan.mode(stage.mode);
        let last = run.steps.last().map(|step| &step.measurement);
        let was_missed = run
            .step_of(stage)
            .is_some_and(|step| !step.measurement.valid);
        let Some(before) = last
            .map(|last| last.mode)
            .filter(|&mode| mode != stage.mode)
        else {
            return settings
                .instruction
                .clone()
                .filter(|_| last.is_none() || was_missed);
        };
        let before = run.plan.mode(before);
        let is_just_a_source = settings.source != before.source
            && before.instruction.is_none()
            && settings.conditions.are_the_same_as(&before.conditions);
        let usual = match stage.mode.name() {
            "" => "Switch the camera back to its usual mode".into(),
            name => format!("Switch the camera to {name}"),
        };
        settings
            .instruction
            .clone()
            .or((!is_just_a_source).then_some(usual))
    }

    pub fn switches_modes_itself(&self) -> bool {
        let camera = self.config.camera.as_ref();
        self.hands_free && camera.is_none_or(crate::control::Settings::switches_modes)
    }
}

fn load_plans(config: &Config) -> Result<Vec<Arc<Plan>>> {
    let mut plans = Vec::new();
    for path in config.plan.iter().chain(&config.plans) {
        plans.push(Plan::load(Some(path))?.into());
    }
    if plans.is_empty() {
        plans.push(Plan::load(None)?.into());
    }
    Ok(plans)
}
