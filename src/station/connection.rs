//! From what a user calls the source to its pictures, and the means of setting the camera.

use std::path::Path;
use std::sync::Arc;

use crate::capture::Spec;
use crate::control::{ByHand, Camera};
use crate::error::Result;
use crate::measure::Request;
use crate::sim::{Rig, Scene, Simulator};

pub const SIMULATED: &str = "sim:";

pub struct Connection {
    pub spec: Spec,
    pub camera: Box<dyn Camera>,
}

impl Connection {
    /// The simulated camera is pointed at the request's chart, and takes its units from `line`.
    pub fn parse(source: &Path, request: &Request, line: Option<fn(&str) -> Rig>) -> Result<Self> {
        let Some(settings) = source
            .to_str()
            .and_then(|text| text.strip_prefix(SIMULATED))
        else {
            return Ok(Self {
                spec: Spec::parse(source)?,
                camera: Box::new(ByHand),
            });
        };
        let simulator = Simulator::new(scene_for(request, Rig::parse(settings)?), line);
        Ok(Self {
            spec: Spec::Generated(Arc::new(simulator.clone())),
            camera: Box::new(simulator),
        })
    }
}

/// Only the pictures, for one measurement.
pub fn spec_of(source: impl AsRef<Path>, request: &Request) -> Result<Spec> {
    Ok(Connection::parse(source.as_ref(), request, None)?.spec)
}

pub fn scene_for(request: &Request, rig: Rig) -> Scene {
    Scene {
        rig,
        chart: request.chart.clone(),
        conditions: request.conditions,
        ei: request.ei,
    }
}
