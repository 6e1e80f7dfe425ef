//! A blemish in plain words.

use serde::{Deserialize, Serialize};

use super::Blemish;
use super::cells::Area;
use super::marks::Look;
use crate::text;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum BlemishShape {
    /// These three follow the pixel grid.
    Line,
    Band,
    Block,
    /// These do not.
    Streak,
    Spot,
    Glow,
    Patch,
}

text::display_as_serialized!(BlemishShape);

/// `bright block, 60 × 30, lower left`
pub fn of(blemish: &Blemish, frame: Area) -> String {
    let Blemish {
        area, look, shape, ..
    } = blemish;
    let place = place(*area, frame);
    let kind = match look {
        Look::Stepped => "step in the level".into(),
        _ => format!("{look} {shape}"),
    };
    format!("{kind}, {} × {}, {place}", area.width, area.height)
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
