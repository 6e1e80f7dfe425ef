//! Where on the sensor its faults are. It is stored with each step, for the repair bench.

use serde::{Deserialize, Serialize};

use crate::blemish::{Area, Blemish};
use crate::chart::Point;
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
    /// The share of the frame that was searched closely. The rest is the edges of the chart's
    /// holes. None in results that are older than that search.
    #[serde(default)]
    pub examined_share: Option<f64>,
    /// The strongest first.
    #[serde(default)]
    pub blemishes: Vec<Blemish>,
    /// The blemishes that the run's plan knows as the rig's own. They are not counted.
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
    /// Scales the map up, for a frame that was measured at a fraction of its size.
    pub fn enlarge(&mut self, factor: usize) {
        let lines = self.lines.iter_mut().map(|line| &mut line.at);
        let steps = self.steps.iter_mut().map(|step| &mut step.at);
        let defects = self.defects.as_flattened_mut().iter_mut();
        for pixels in lines
            .chain(steps)
            .chain(defects)
            .chain([&mut self.width, &mut self.height])
        {
            *pixels *= factor;
        }
        let frame = Area::of(0..self.width, 0..self.height);
        for blemish in &mut self.blemishes {
            let Area {
                x,
                y,
                width,
                height,
            } = &mut blemish.area;
            for pixels in [x, y, width, height] {
                *pixels *= factor;
            }
            blemish.describe(frame);
        }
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

    /// `12 defects, column 877; 88% of the sensor was examined, and 9% was lit`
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
                "{:.0}% of the sensor was examined, and {lit:.0}% was lit",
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
