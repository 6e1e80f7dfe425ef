//! What a rig shows on every unit, such as a crack or a label. A plan remembers it, so that it is
//! not counted as a blemish.
//!
//! It moves with the chart, so its place is kept on the chart. In a dark or a flat scene there is
//! no rig, and what every unit shows there is kept in percent of the frame.

use serde::{Deserialize, Serialize};

use crate::blemish::{Blemish, BlemishShape, Look};
use crate::measure::{self, Measurement, SensorMap};
use crate::numeric;

/// From one unit to the next, a feature may grow at each end by `GROWTH` · its side + `ROUGHNESS` ·
/// the frame's width. A ghost does not move with the chart, so it may also lie `PLAY` · that width
/// further off.
const GROWTH: f64 = 0.2;
const ROUGHNESS: f64 = 0.004;
const PLAY: f64 = 0.016;
/// The factor by which it may be stronger.
const STRONGER: f64 = 2.0;
/// What two good units show is the rig's. What a camera could make, all of them must show.
const WITNESSES: usize = 2;

/// A left, a top, a right and a bottom.
type Sides = [f64; 4];

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RigFeature {
    pub look: Look,
    /// Where it may lie.
    pub within: Sides,
    /// The most width and height that all its pieces may have together.
    pub size: Option<[f64; 2]>,
    /// The most that it may have.
    pub strength: f64,
}

fn place_of(blemish: &Blemish, map: &SensorMap) -> Sides {
    let (low, high) = blemish.area.bounds();
    let [across, down] = [map.width, map.height].map(|side| 100.0 / side as f64);
    let in_percent = [low.x * across, low.y * down, high.x * across, high.y * down];
    blemish.on_chart.unwrap_or(in_percent)
}

fn size_of([left, top, right, bottom]: Sides) -> [f64; 2] {
    [right - left, bottom - top]
}

fn around_both(a: Sides, b: Sides) -> Sides {
    [
        a[0].min(b[0]),
        a[1].min(b[1]),
        a[2].max(b[2]),
        a[3].max(b[3]),
    ]
}

fn grown([left, top, right, bottom]: Sides, [across, down]: [f64; 2]) -> Sides {
    [left - across, top - down, right + across, bottom + down]
}

impl RigFeature {
    fn around(blemish: &Blemish, map: &SensorMap) -> Self {
        let place = place_of(blemish, map);
        let pixel = numeric::greatest(size_of(place)) / blemish.area.length() as f64;
        let frame = pixel * map.width as f64;
        let growth = |side: f64| (GROWTH * side).min(2.0 * PLAY * frame) + ROUGHNESS * frame;
        let largest = grown(place, size_of(place).map(growth));
        let rounded = |at: f64| numeric::rounded(at, 2);
        Self {
            look: blemish.look,
            within: grown(largest, [PLAY * frame; 2]).map(rounded),
            size: Some(size_of(largest).map(rounded)),
            strength: numeric::rounded(STRONGER * blemish.strength, 1),
        }
    }

    /// `place` is that of the blemish, together with the feature's other pieces.
    fn holds(&self, blemish: &Blemish, place: Sides) -> bool {
        let [width, height] = size_of(place);
        let is_a_dead_line = blemish.in_camera && blemish.shape == BlemishShape::Line;
        !is_a_dead_line
            && around_both(self.within, place) == self.within
            && self
                .size
                .is_none_or(|most| width <= most[0] && height <= most[1])
            && blemish.look == self.look
            && blemish.strength <= self.strength
    }

    /// The features that the maps of some good units show.
    pub fn from_all(maps: &[&SensorMap]) -> Vec<Self> {
        let mut features: Vec<Self> = Vec::new();
        for map in maps {
            for blemish in map.all_features() {
                let feature = Self::around(blemish, map);
                let shows_it = |map: &&&SensorMap| !held_by(&[feature], map).is_empty();
                let is_new = !held_by(&features, map).contains(&blemish);
                let may_be_a_fault = blemish.in_camera || blemish.shape == BlemishShape::Line;
                let needed = if may_be_a_fault {
                    maps.len().max(WITNESSES)
                } else {
                    WITNESSES
                };
                if is_new && maps.iter().filter(shows_it).count() >= needed {
                    features.push(feature);
                }
            }
        }
        features
    }
}

/// The blemishes of a map that are the rig's. A feature takes the longest first, and then only what
/// keeps it within its size. So it does not hide a fault that lies beside it.
fn held_by<'a>(features: &[RigFeature], map: &'a SensorMap) -> Vec<&'a Blemish> {
    let mut blemishes = Vec::from_iter(map.all_features());
    blemishes.sort_by_key(|blemish| std::cmp::Reverse(blemish.area.length()));
    let mut pieces: Vec<Option<Sides>> = vec![None; features.len()];
    blemishes.retain(|blemish| {
        let own = place_of(blemish, map);
        for (feature, pieces) in features.iter().zip(&mut pieces) {
            let together = around_both(pieces.unwrap_or(own), own);
            if feature.holds(blemish, together) {
                *pieces = Some(together);
                return true;
            }
        }
        false
    });
    blemishes
}

/// Writes the feature as it stands in a plan file.
impl std::fmt::Display for RigFeature {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(
            f,
            "{{ look = \"{}\", within = {:?}, ",
            self.look, self.within
        )?;
        if let Some(size) = self.size {
            write!(f, "size = {size:?}, ")?;
        }
        write!(f, "strength = {:?} }}", self.strength)
    }
}

/// Takes these features out of a measurement's blemishes, and puts back any that another plan took.
pub fn set_aside(features: &[RigFeature], measurement: &mut Measurement) {
    let Some(map) = &measurement.sensor else {
        return;
    };
    let held = Vec::from_iter(held_by(features, map).into_iter().cloned());
    measure::set_aside(measurement, |blemish| held.contains(blemish));
}
