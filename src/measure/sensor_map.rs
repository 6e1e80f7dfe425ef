//! Where on the sensor its faults are. It is stored with each step, for the repair bench.

use serde::{Deserialize, Serialize};

use crate::blemish::{Blemish, BlemishShape};
use crate::chart::Point;
use crate::frame::Area;
use crate::measure::sampling::Direction;
use crate::text;

/// In pixels of the frame, from its top left.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SensorMap {
    pub width: usize,
    pub height: usize,
    /// The share of the frame that was seen lit. A photosite that gives too little shows only
    /// there.
    pub lit_share: f64,
    /// A cluster counts once.
    pub defect_count: usize,
    /// The x and y of each, or of an even selection where there are many.
    pub defects: Vec<[usize; 2]>,
    pub lines: Vec<DefectLine>,
    pub steps: Vec<GainStep>,
    /// The share of the frame that was searched closely. The rest is edges, rasters, steep glare
    /// and print. None in results that are older than that search.
    #[serde(default)]
    pub examined_share: Option<f64>,
    /// The strongest first.
    #[serde(default)]
    pub blemishes: Vec<Blemish>,
    /// What the run's plan knows as the rig's own, and what is faint. They are not counted.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rig_features: Vec<Blemish>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct DefectLine {
    pub direction: Direction,
    pub at: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct GainStep {
    pub direction: Direction,
    /// Only as near as the gap between two fields.
    pub at: usize,
    /// The gain to the right of it, or below it, against that on the other side.
    pub percent: f64,
}

impl SensorMap {
    /// Puts the map of an active area back into its frame. `factor` is the frame's pixels to one of
    /// the map's.
    pub fn move_into(&mut self, frame: Area, active: Area, factor: usize) {
        let moved = |axis: usize, at: usize| active.span(axis).start + factor * at;
        for line in &mut self.lines {
            line.at = moved(line.direction.axis(), line.at);
        }
        for step in &mut self.steps {
            step.at = moved(step.direction.axis(), step.at);
        }
        for [x, y] in &mut self.defects {
            (*x, *y) = (moved(0, *x), moved(1, *y));
        }
        for blemish in self.blemishes.iter_mut().chain(&mut self.rig_features) {
            let span = |axis: usize| {
                let span = blemish.area.span(axis);
                moved(axis, span.start)..moved(axis, span.end)
            };
            blemish.area = Area::new(span(0), span(1));
            blemish.describe(frame);
        }
        (self.width, self.height) = (frame.width, frame.height);
    }

    /// Whether there is writing in the picture that the plan does not know as the rig's.
    pub fn shows_a_status_display(&self) -> bool {
        let mut blemishes = self.blemishes.iter();
        blemishes.any(|blemish| blemish.shape == BlemishShape::Text)
    }

    /// The blemishes, and the rig's own features.
    pub fn all_features(&self) -> impl Iterator<Item = &Blemish> {
        self.blemishes.iter().chain(&self.rig_features)
    }

    /// Where a row or a column meets the frame's edges.
    pub fn ends_of(&self, direction: Direction, at: usize) -> [Point; 2] {
        let mut ends = [
            Point::zeros(),
            Point::new(self.width as f64, self.height as f64),
        ];
        for end in &mut ends {
            end[direction.axis()] = at as f64;
        }
        ends
    }

    /// `12 defects, column 877; 88% of the sensor was examined, and 9% was in the light`
    pub fn summary(&self) -> String {
        let mut parts = vec![text::count(self.defect_count, "defect")];
        parts.extend(self.lines.iter().map(ToString::to_string));
        parts.extend(self.steps.iter().map(ToString::to_string));
        format!("{}; {}", parts.join(", "), self.coverage())
    }

    /// How much of the sensor a count of defects stands for.
    pub fn coverage(&self) -> String {
        let lit = 100.0 * self.lit_share;
        match self.examined_share {
            Some(share) => format!(
                "{:.0}% of the sensor was examined, and {lit:.0}% was in the light",
                100.0 * share
            ),
            None => format!("{lit:.0}% of the sensor was seen lit"),
        }
    }
}

impl std::fmt::Display for DefectLine {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{} {}", self.direction, self.at)
    }
}

impl std::fmt::Display for GainStep {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let side = match self.direction {
            Direction::Row => "below",
            Direction::Column => "right of",
        };
        write!(
            f,
            "{}% {side} about {} {}",
            text::signed(self.percent, 0),
            self.direction,
            self.at
        )
    }
}
