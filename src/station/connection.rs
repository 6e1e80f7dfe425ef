//! The camera on the bench: its pictures, and the means of setting it.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::intake::{self, Ending};
use super::settling::Settling;
use crate::capture::{Source, Spec};
use crate::control::{self, Camera};
use crate::error::{Error, Result};
use crate::exposure::Conditions;
use crate::frame::Frame;
use crate::measure::{Analyser, Request};
use crate::sim::{Rig, Scene, Simulator};
use crate::stage::{SceneKind, Stage};

pub const SIMULATED: &str = "sim:";
pub(super) const ENDED: &str = "the source has ended";
/// How long the picture is given to change: if the camera was at another EI, and if that is
/// unknown.
const CHANGE_DUE: Duration = Duration::from_secs(3);
const CHANGE_POSSIBLE: Duration = Duration::from_millis(700);

pub struct Connection {
    pub spec: Spec,
    /// The source as it was written, and what is needed to change to that of another mode.
    name: std::path::PathBuf,
    first_request: Request,
    line: Option<fn(&str) -> Rig>,
    /// The configuration's. Without one, only the simulator or the tester can set the camera.
    pub camera: Option<Box<dyn Camera>>,
    /// It follows whatever the camera or the tester is told.
    simulator: Option<Simulator>,
    has_its_own_scene: bool,
    /// Kept open between steps, while it is live and well.
    pub(super) source: Option<Source>,
    /// The unit that was set last, and to what.
    last_set: Option<(String, Stage)>,
    /// What the next measurement must wait for.
    settling: Option<Settling>,
}

/// What the camera is to be set to.
#[derive(Debug, Clone)]
pub struct CameraSetting {
    pub serial: String,
    pub stage: Stage,
    pub source: String,
    pub conditions: Conditions,
    /// The picture changes with the EI, as a raw one does not.
    pub shows: bool,
}

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum CameraError {
    /// It refused, hung or is gone. The tester can still set it.
    #[error("{0}")]
    NotSet(String),
    /// Some other setting is wrong, and must be fixed first.
    #[error("{0}")]
    Misadjusted(String),
}

impl Connection {
    /// The simulated camera is pointed at the request's chart, and takes its units from `line`.
    pub fn parse(source: &Path, request: &Request, line: Option<fn(&str) -> Rig>) -> Result<Self> {
        let mut simulator = None;
        let mut has_its_own_scene = false;
        let spec = match source
            .to_str()
            .and_then(|text| text.strip_prefix(SIMULATED))
        {
            Some(settings) => {
                let rig = Rig::parse(settings)?;
                has_its_own_scene = rig.scene.is_some();
                let camera = simulator.insert(Simulator::new(scene_for(request, rig), line));
                Spec::Generated(Arc::new(camera.clone()))
            }
            None => Spec::parse(source)?,
        };
        Ok(Self {
            spec,
            name: source.into(),
            first_request: request.clone(),
            line,
            camera: None,
            simulator,
            has_its_own_scene,
            source: None,
            last_set: None,
            settling: None,
        })
    }

    /// Changes to another source, unless it has this one. Returns whether it did.
    fn switch_to(&mut self, source: &str) -> Result<bool> {
        let is_another = self.name != Path::new(source);
        if is_another {
            let new = Self::parse(source.as_ref(), &self.first_request, self.line)?;
            *self = Self {
                camera: self.camera.take(),
                last_set: self.last_set.take(),
                ..new
            };
        }
        Ok(is_another)
    }

    /// The source, opened if it is not. It is put back only while it is worth keeping.
    pub fn take_source(&mut self) -> Result<Source> {
        match self.source.take() {
            Some(source) => Ok(source),
            None => Source::open(&self.spec),
        }
    }

    pub fn is_simulated(&self) -> bool {
        self.simulator.is_some()
    }

    /// A recording's first frame. The next measurement starts with it.
    pub fn peek(&mut self) -> Result<&Frame> {
        let source = self.take_source()?;
        self.source.insert(source).peek()
    }

    /// None if the camera does not say. If it is gone, setting it will tell.
    pub fn firmware(&mut self) -> Option<String> {
        self.camera.as_mut()?.firmware().ok()?
    }

    pub fn leave_to_the_tester(&mut self, setting: &CameraSetting) {
        self.settling = None;
        self.last_set = None;
        // If it cannot be had, the measurement will say why.
        let _ = self.switch_to(&setting.source);
        self.simulate(setting);
    }

    /// Checks the exposure and sets the EI. The next measurement waits for the picture to settle.
    pub fn set(&mut self, setting: &CameraSetting) -> Result<(), CameraError> {
        let has_switched = self.switch_to(&setting.source);
        let has_switched =
            has_switched.map_err(|cause| CameraError::Misadjusted(cause.to_string()))?;
        let before = self.frame_now();
        let last_set = self
            .last_set
            .take()
            .filter(|(serial, _)| *serial == setting.serial);
        let camera: &mut dyn Camera = match (&mut self.camera, &mut self.simulator) {
            (Some(camera), _) => camera.as_mut(),
            (None, Some(simulator)) => simulator,
            (None, None) => {
                let cause = "there is no [camera] in the configuration";
                return Err(CameraError::NotSet(cause.into()));
            }
        };
        let last_set = last_set.map(|(_, stage)| stage);
        let exposure = camera.exposure().map_err(CameraError::NotSet)?;
        if let Some(complaint) = exposure.complaint(&setting.conditions) {
            return Err(CameraError::Misadjusted(complaint));
        }
        let was = camera
            .ei()
            .map_err(CameraError::NotSet)?
            .or(last_set.map(|stage| stage.ei));
        control::set_and_read_back(camera, &setting.serial, setting.stage)
            .map_err(CameraError::NotSet)?;
        self.simulate(setting);

        let patience = match was {
            _ if !has_switched && last_set.is_some_and(|last| last.mode != setting.stage.mode) => {
                CHANGE_DUE
            }
            _ if !setting.shows || before.is_none() => Duration::ZERO,
            Some(ei) if ei == setting.stage.ei => Duration::ZERO,
            Some(_) => CHANGE_DUE,
            None => CHANGE_POSSIBLE,
        };
        self.settling = self
            .spec
            .is_live()
            .then(|| Settling::after(before.as_ref(), patience));
        self.last_set = Some((setting.serial.clone(), setting.stage));
        Ok(())
    }

    fn simulate(&mut self, setting: &CameraSetting) {
        if let Some(simulator) = &mut self.simulator {
            simulator.scene().conditions = setting.conditions;
            // The simulator never refuses.
            let _ = simulator.set(&setting.serial, setting.stage);
        }
    }

    /// The simulated tester puts each cap on when it is asked for, unless the source names a scene.
    fn put_on_the_simulator(&mut self, scene: SceneKind) {
        if let Some(simulator) = self.simulator.as_ref().filter(|_| !self.has_its_own_scene) {
            simulator.scene().rig.scene = Some(scene);
        }
    }

    /// If none comes, the measurement will say why.
    fn frame_now(&mut self) -> Option<Frame> {
        if !self.spec.is_live() {
            return None;
        }
        let mut source = self.take_source().ok()?;
        let frame = source.first_frame().ok()?;
        self.source = Some(source);
        Some(frame)
    }

    /// Takes frames that are all from after this moment.
    pub fn take_frames(
        &mut self,
        analyser: &mut Analyser,
        goes_on: impl FnMut(&Source, &Analyser) -> bool,
    ) -> Result<Ending> {
        let scene = analyser.request().scene;
        self.switch_to(&analyser.request().source)?;
        self.put_on_the_simulator(scene);
        let mut source = self.take_source()?;
        source.discard_pending();
        let mut settling = self.settling.take();
        if scene.cap().is_some() && source.is_live() {
            settling = Some(Settling::for_a_cap(analyser.request()));
        }
        let ending = intake::take_frames(&mut source, analyser, settling, goes_on);

        self.put_on_the_simulator(SceneKind::Chart);

        // A recording is opened afresh each time, so that it starts from its beginning.
        if source.is_live() {
            match ending {
                Ok(Ending::SourceEnded) => return Err(Error::NoSignal(ENDED.into())),
                Ok(_) | Err(Error::NoSignal(_)) => self.source = Some(source),
                Err(_) => {}
            }
        }
        ending
    }
}

/// Only the pictures, for one measurement.
pub fn spec_of(source: impl AsRef<Path>, request: &Request) -> Result<Spec> {
    Ok(Connection::parse(source.as_ref(), request, None)?.spec)
}

pub fn scene_for(request: &Request, mut rig: Rig) -> Scene {
    rig.scene.get_or_insert(request.scene);
    Scene {
        rig,
        chart: request.chart.clone(),
        conditions: request.conditions,
        ei: request.ei,
    }
}
