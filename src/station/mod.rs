//! The operations that the command line and the app share.

pub mod advice;
mod config;
mod connection;
pub mod demo;
pub mod doctor;
mod intake;
pub mod preview;
mod rescue;
pub mod watcher;

use std::sync::Arc;

use crate::chart::Chart;
use crate::error::Result;
use crate::exposure::Ei;
use crate::measure::Request;
use crate::qualify::{Plan, Run, Unit};
pub use config::Config;
pub use connection::{Connection, scene_for, spec_of};
pub use intake::measure;
pub use rescue::rescue;

/// A configuration with its chart and plan read.
#[derive(Debug, Clone)]
pub struct Station {
    pub config: Config,
    pub chart: Arc<Chart>,
    pub plan: Arc<Plan>,
    pub firmware: String,
    /// The units come from the demo's simulated line.
    pub is_demo: bool,
}

impl Station {
    pub fn new(config: Config) -> Result<Self> {
        let chart = Chart::load(config.chart.as_deref())?;
        let plan = Plan::load(config.plan.as_deref())?;
        Ok(Self {
            config,
            chart: Arc::new(chart),
            plan: Arc::new(plan),
            firmware: String::new(),
            is_demo: false,
        })
    }

    pub fn connect(&self) -> Result<Connection> {
        let line = if self.is_demo {
            Some(demo::unit as fn(&str) -> _)
        } else {
            None
        };
        Connection::parse(self.config.source.as_ref(), &self.first_request(), line)
    }

    /// For previews, and wherever no step is under way.
    pub fn first_request(&self) -> Request {
        self.request(self.plan.steps[0].ei)
    }

    pub fn is_simulated(&self) -> bool {
        self.config.source.starts_with(connection::SIMULATED)
    }

    /// Fails, in words for the tester, if the plan does not accept the serial.
    pub fn start_run(&self, serial: &str) -> Result<Run, String> {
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
            station,
            source,
            simulated: self.is_simulated(),
        };
        Run::start(unit, self.chart.clone(), self.plan.clone())
    }

    pub fn request(&self, ei: Ei) -> Request {
        Request {
            chart: self.chart.clone(),
            conditions: self.plan.conditions,
            ei,
            corners: None,
            source: self.config.source.clone(),
        }
    }
}
