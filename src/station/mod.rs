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
mod results;
pub mod sender;
mod settling;
pub mod shift;
pub mod teaching;
pub mod watcher;

use std::sync::Arc;

use crate::chart::Chart;
use crate::error::{Error, Result};
use crate::language::{Catalogue, Message, Phrase};
use crate::measure::Request;
use crate::qualify::{Plan, Run, RunId, Tags, Unit};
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
    /// The tags that every unit gets.
    pub tags: Tags,
    pub language: Arc<Catalogue>,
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
            language: Catalogue::load(config.language.as_deref())?.into(),
            tags: Tags::new(),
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
    pub fn plans_for(&self, serial: &str) -> Result<Vec<Arc<Plan>>, Message> {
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
            _ => Err(Phrase::SerialOfNoPlan.with("serial", serial)),
        }
    }

    /// Whether a plan's own pattern says that this is a serial.
    pub fn claims_as_a_serial(&self, code: &str) -> bool {
        let mut patterns = self.plans.iter().flat_map(|plan| &plan.serial_pattern);
        patterns.any(|pattern| pattern.matches(code.trim()))
    }

    /// The run whose certificate has this QR code, if it is such a code.
    pub fn certificate_in(&self, code: &str) -> Option<RunId> {
        let id = code.trim().parse::<uuid::fmt::Hyphenated>().ok()?;
        (!self.claims_as_a_serial(code)).then(|| RunId(id.to_string()))
    }

    /// Fails, in words for the tester, if the plan does not accept the serial.
    pub fn start_run(&self, serial: &str, plan: Arc<Plan>) -> Result<Run, Message> {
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
            tags: self.tags.clone(),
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
            keeps_frames: self.config.keep_frames != config::KeepFrames::None,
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

    /// What a tester must do before this step, beside setting its EI.
    pub fn tasks_before(&self, run: &Run, stage: Stage, by_hand: bool) -> Vec<Message> {
        let camera = self.config.camera.as_ref();
        let switches_itself =
            !by_hand && camera.is_none_or(crate::control::Settings::switches_modes);
        let switch = switch_for(run, stage).filter(|_| !switches_itself);
        switch.into_iter().chain(light_for(run, stage)).collect()
    }
}

/// A mode that is just another source needs no switch.
fn switch_for(run: &Run, stage: Stage) -> Option<Message> {
    let settings = run.plan.mode(stage.mode);
    let instruction = settings.instruction.as_ref().map(Message::from);
    let usual = match stage.mode.name() {
        "" => Phrase::SwitchBack.into(),
        name => Phrase::SwitchTo.with("mode", name),
    };
    let error = run
        .step_of(stage)
        .and_then(|step| step.measurement.first_error());
    if error.is_some_and(|error| error.code == crate::measure::Code::ModeUnchanged) {
        return instruction.or(Some(usual));
    }
    let last = run.steps.last().map(|step| step.measurement.mode);
    let Some(before) = last.filter(|&mode| mode != stage.mode) else {
        return instruction.filter(|_| last.is_none() || error.is_some());
    };
    let before = run.plan.mode(before);
    let is_just_a_source = settings.source != before.source
        && before.instruction.is_none()
        && settings.conditions.are_the_same_as(&before.conditions);
    instruction.or((!is_just_a_source).then_some(usual))
}

/// The rig is as the step before needed it. Before the first, that may be the plan's last step.
fn light_for(run: &Run, stage: Stage) -> Option<Message> {
    let last = run.steps.last().map(|step| step.measurement.stage());
    let [before, now] = [last.or(run.plan.stages().last())?, stage].map(|stage| {
        let conditions = run.plan.mode(stage.mode).conditions;
        (conditions.luminance, conditions.t_stop)
    });
    (now != before).then(|| {
        Phrase::SetTheLight
            .with("luminance", now.0)
            .with("stop", now.1)
    })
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
