//! What is to be measured, and under which conditions.

use std::sync::Arc;

use super::EarlierSteps;
use crate::chart::{Chart, Point};
use crate::exposure::{Conditions, Ei};
use crate::stage::{Mode, SceneKind, Stage};

#[derive(Debug, Clone)]
pub struct Request {
    pub chart: Arc<Chart>,
    pub conditions: Conditions,
    pub mode: Mode,
    pub ei: Ei,
    pub scene: SceneKind,
    /// What the run knows already. Only a dark or a flat scene uses it.
    pub known: EarlierSteps,
    /// The chart's corners in pixels, in place of the search.
    pub corners: Option<[Point; 4]>,
    /// What to call the source in the result.
    pub source: String,
    /// The unit under test, if this is a step of a run.
    pub serial: Option<String>,
    /// Whether the frames of a live source are wanted afterwards.
    pub keeps_frames: bool,
}

impl Request {
    /// A request to search for the chart and measure it. The source has no name yet.
    pub fn new(chart: Arc<Chart>, conditions: Conditions, ei: Ei) -> Self {
        Self {
            chart,
            conditions,
            mode: Mode::default(),
            ei,
            scene: SceneKind::Chart,
            known: EarlierSteps::default(),
            corners: None,
            source: String::new(),
            serial: None,
            keeps_frames: false,
        }
    }

    pub fn stage(&self) -> Stage {
        let Self {
            mode, scene, ei, ..
        } = *self;
        Stage { mode, scene, ei }
    }
}
