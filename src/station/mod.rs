//! The operations that the command line and the app share.

pub mod advice;
pub mod certificates;
pub mod clocks;
mod config;
pub mod config_file;
mod connection;
pub mod demo;
pub mod doctor;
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
use crate::exposure::Ei;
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
        let mut connection =
            Connection::parse(self.config.source.as_ref(), &self.first_request(), line)?;
        if let Some(settings) = &self.config.camera {
            connection.camera = Some(settings.camera().map_err(Error::Usage)?);
        }
        Ok(connection)
    }

    /// The request for previews, and for any time when no step is under way.
    pub fn first_request(&self) -> Request {
        self.request(&self.plans[0], self.plans[0].steps[0].ei)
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

    pub fn request(&self, plan: &Plan, ei: Ei) -> Request {
        Request {
            source: self.config.source.clone(),
            ..Request::new(self.chart.clone(), plan.conditions, ei)
        }
    }

    /// The request for the next step of a run.
    pub fn request_for(&self, run: &Run, stage: Stage) -> Request {
        run.asking_for(stage, self.request(&run.plan, stage.ei))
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

impl CameraSetting {
    pub fn of(run: &Run, ei: Ei) -> Self {
        Self {
            serial: run.unit.serial.clone(),
            ei,
            conditions: run.plan.conditions,
            shows: run.plan.ei_check,
        }
    }
}
