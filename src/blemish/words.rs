//! A blemish in plain words.

use serde::{Deserialize, Serialize};

use super::Blemish;
use crate::frame::Area;
use crate::text;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Look {
    Bright,
    Dark,
    Coloured,
    Noisy,
    /// It has less noise or detail than the rest.
    Smooth,
    /// It is not the same in every frame.
    Flickering,
    /// These two occur only in stored results and plans.
    Speckled,
    Stepped,
}

impl Look {
    /// Whether the signal itself departs, and not its noise or its change.
    pub fn is_a_level(self) -> bool {
        matches!(self, Self::Bright | Self::Dark | Self::Coloured)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum BlemishShape {
    Line,
    Band,
    Block,
    Streak,
    Spot,
    Glow,
    Patch,
    /// Writing, as a status display has.
    Text,
}

text::display_as_serialized!(Look, BlemishShape);

/// `bright block, 60 × 30, lower left`
pub fn description(blemish: &Blemish, frame: Area) -> String {
    let Blemish {
        area, look, shape, ..
    } = blemish;
    let place = place(*area, frame);
    format!("{look} {shape}, {} × {}, {place}", area.width, area.height)
}

/// Names the third of the frame that a box lies in, across and down.
fn place(area: Area, frame: Area) -> &'static str {
    const PLACES: [[&str; 3]; 3] = [
        ["upper left", "top", "upper right"],
        ["left", "middle", "right"],
        ["lower left", "bottom", "lower right"],
    ];
    let third = |axis: usize| {
        let span = area.span(axis);
        (3 * span.start.midpoint(span.end) / frame.span(axis).len()).min(2)
    };
    if 4 * area.size() > 3 * frame.size() {
        "all over"
    } else {
        PLACES[third(1)][third(0)]
    }
}

/// `Bright block, 60 × 30, lower left: at x 200, y 900; 103 times the noise`
impl std::fmt::Display for Blemish {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Area { x, y, .. } = self.area;
        let description = text::capitalised(&text::printable(&self.description));
        let places = usize::from(self.strength < 10.0);
        write!(
            f,
            "{description}: at x {x}, y {y}; {:.places$} times the noise",
            self.strength
        )
    }
}
