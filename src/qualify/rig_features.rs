//! What a rig shows on every unit, such as a crack or a label. A plan remembers it, so that it is
//! not counted as a blemish.
//!
//! It moves with the chart, so its place is kept on the chart. In a dark or a flat scene there is
//! no rig, and what every unit shows there is kept in percent of the frame.

use serde::Deserialize;

use crate::blemish::{Blemish, Look};
use crate::measure::{self, Measurement, SensorMap};
use crate::numeric;

/// From one unit to the next, a feature's box may grow by this share of its side, and by this share
/// of the frame's width.
const GROWTH: f64 = 0.2;
const PLAY: f64 = 0.02;
/// It may be this many times as strong.
const STRONGER: f64 = 2.0;
/// What so many good units show is the rig's.
const WITNESSES: usize = 2;

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RigFeature {
    pub look: Look,
    /// The left, top, right and bottom of where it may lie.
    pub within: [f64; 4],
    /// The most that it may have.
    pub strength: f64,
}

fn place_of(blemish: &Blemish, map: &SensorMap) -> [f64; 4] {
    let (low, high) = blemish.area.bounds();
    let [across, down] = [map.width, map.height].map(|side| 100.0 / side as f64);
    let in_percent = [low.x * across, low.y * down, high.x * across, high.y * down];
    blemish.on_chart.unwrap_or(in_percent)
}

impl RigFeature {
    fn around(blemish: &Blemish, map: &SensorMap) -> Self {
        let [left, top, right, bottom] = place_of(blemish, map);
        let longer = (right - left).max(bottom - top);
        let pixel = longer / blemish.area.width.max(blemish.area.height) as f64;
        let play = PLAY * pixel * map.width as f64;
        let room = |side: f64| (GROWTH * side).min(2.0 * play) + play;
        let [across, down] = [room(right - left), room(bottom - top)];
        Self {
            look: blemish.look,
            within: [left - across, top - down, right + across, bottom + down]
                .map(|at| numeric::rounded(at, 2)),
            strength: numeric::rounded(STRONGER * blemish.strength, 1),
        }
    }

    fn holds(&self, blemish: &Blemish, map: &SensorMap) -> bool {
        let [left, top, right, bottom] = place_of(blemish, map);
        let is_inside = self.within[0] <= left
            && self.within[1] <= top
            && right <= self.within[2]
            && bottom <= self.within[3];
        is_inside && blemish.look == self.look && blemish.strength <= self.strength
    }

    /// The features that the maps of some good units show.
    pub fn of_all(maps: &[&SensorMap]) -> Vec<Self> {
        let mut features: Vec<Self> = Vec::new();
        for map in maps {
            for blemish in map.all_features() {
                let feature = Self::around(blemish, map);
                let shows_it =
                    |map: &&&SensorMap| map.all_features().any(|seen| feature.holds(seen, map));
                let is_new = !features.iter().any(|known| known.holds(blemish, map));
                if is_new && maps.iter().filter(shows_it).count() >= WITNESSES {
                    features.push(feature);
                }
            }
        }
        features
    }
}

/// Writes the feature as it stands in a plan file.
impl std::fmt::Display for RigFeature {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self {
            look,
            within,
            strength,
        } = self;
        write!(
            f,
            "{{ look = \"{look}\", within = {within:?}, strength = {strength:?} }}"
        )
    }
}

/// Takes these features out of a measurement's blemishes, and puts back any that another plan took.
pub fn set_aside(features: &[RigFeature], measurement: &mut Measurement) {
    measure::set_aside(measurement, |blemish, map| {
        features.iter().any(|feature| feature.holds(blemish, map))
    });
}
