//! The simulated camera on the bench: a live source, and a camera whose EI can be set.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::{Rig, Scene, SimulatedCamera};
use crate::capture::{Generator, Shoot, Shot};
use crate::control;
use crate::exposure::Ei;
use crate::stage::Stage;

/// Clones are the same camera.
#[derive(Debug, Clone)]
pub struct Simulator {
    scene: Arc<Mutex<Scene>>,
    /// On a simulated line, the camera that bears each serial.
    line: Option<fn(&str) -> Rig>,
}

impl Simulator {
    pub fn new(scene: Scene, line: Option<fn(&str) -> Rig>) -> Self {
        Self {
            scene: Arc::new(Mutex::new(scene)),
            line,
        }
    }

    /// A change holds for every frame that starts after it.
    pub fn scene(&self) -> MutexGuard<'_, Scene> {
        self.scene.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Generator for Simulator {
    fn name(&self) -> &'static str {
        "the simulated camera"
    }

    fn start(&self) -> Shoot {
        let simulator = self.clone();
        let mut camera: Option<SimulatedCamera> = None;
        Box::new(move || {
            let scene = simulator.scene().clone();
            camera.take_if(|camera| camera.scene != scene);
            let camera = camera.get_or_insert_with(|| SimulatedCamera::new(scene));
            Shot {
                format: camera.scene.clip_format(),
                has_signal: !camera.scene.rig.unplugged,
                bytes: camera.shoot_v210(),
            }
        })
    }
}

impl control::Camera for Simulator {
    fn set(&mut self, serial: &str, stage: Stage) -> Result<(), String> {
        let mut scene = self.scene();
        scene.ei = stage.ei;
        if let Some(unit) = self.line {
            scene.rig = Rig {
                scene: scene.rig.scene,
                ..unit(serial)
            };
        }
        Ok(())
    }

    fn examine(&mut self, _eis: &[Ei]) -> Result<String, String> {
        Ok(self.name().into())
    }

    fn ei(&mut self) -> Result<Option<Ei>, String> {
        Ok(Some(self.scene().camera_ei()))
    }
}
