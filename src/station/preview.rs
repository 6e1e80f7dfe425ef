//! Trial measurements of single frames, a few a second, for the live picture and its advice.

use std::time::{Duration, Instant};

use super::advice::{Advice, advise};
use crate::error::{Error, Result};
use crate::frame::Frame;
use crate::measure::{Analyser, Analysis, ChartView, Measurement, Request};

const PREVIEW_EVERY: Duration = Duration::from_millis(300);
/// The weight of the newest count in the rate that is shown.
const SMOOTHING: f64 = 0.2;

#[derive(Debug)]
pub struct Preview {
    pub format: String,
    /// The rate that the source states, and the rate at which frames really arrive.
    pub stated_fps: Option<f32>,
    pub seen_fps: Option<f64>,
    pub view: ChartView,
    pub measurement: Measurement,
    pub advice: Vec<Advice>,
}

pub(super) struct Previewer {
    trial: Request,
    is_live: bool,
    last: Option<Instant>,
    frames_since: u32,
    seen_fps: Option<f64>,
}

impl Previewer {
    pub fn new(mut trial: Request, is_live: bool) -> Self {
        trial.conditions.frames = None;
        Self {
            trial,
            is_live,
            last: None,
            frames_since: 0,
            seen_fps: None,
        }
    }

    /// Counts a frame, and previews it if one is due or the signal has just come back.
    pub fn see(&mut self, frame: Frame, was_lost: bool) -> Result<Option<Preview>> {
        self.frames_since += 1;
        match self.last {
            Some(last) if !was_lost && last.elapsed() < PREVIEW_EVERY => return Ok(None),
            Some(last) if !was_lost && self.is_live => {
                let now = f64::from(self.frames_since) / last.elapsed().as_secs_f64();
                let before = self.seen_fps.unwrap_or(now);
                self.seen_fps = Some(before + SMOOTHING * (now - before));
            }
            _ => self.seen_fps = None,
        }
        self.last = Some(Instant::now());
        self.frames_since = 0;

        let stated_fps = frame.metadata.frames_per_second;
        let mut analyser = Analyser::new(self.trial.clone(), false);
        analyser.push(frame).map_err(Error::Source)?;
        let analysis = analyser.finish();
        let advice = advise(&analysis);
        let Analysis {
            measurement, view, ..
        } = analysis;
        let format = measurement.format.clone().unwrap_or_default();
        Ok(view.map(|view| Preview {
            format,
            stated_fps,
            seen_fps: self.seen_fps,
            view,
            measurement,
            advice,
        }))
    }
}
