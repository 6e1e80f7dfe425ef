//! A plot's frame: its title, its grid, and the way from values to the page.

use super::drawing::{Anchor, At, Drawing, INK, MUTED, RULE, Style};

pub const LABEL: Style = Style::new(7.5, MUTED);
/// The room around the grid, in points: left, top, right and bottom.
const MARGINS: [f64; 4] = [32.0, 20.0, 10.0, 26.0];

pub struct Graph {
    pub drawing: Drawing,
    /// The values at the grid's left and right, and at its bottom and top.
    across: [f64; 2],
    up: [f64; 2],
    margins: [f64; 4],
}

impl Graph {
    /// `kind` says what it shows, for those who cannot see it.
    pub fn new(
        kind: &'static str,
        title: &str,
        (width, height): At,
        across: [f64; 2],
        up: [f64; 2],
    ) -> Self {
        let mut drawing = Drawing::new(width, height, kind);
        drawing.text((0.0, 10.0), title, Style::new(8.5, INK).bold());
        Self {
            drawing,
            across,
            up,
            margins: MARGINS,
        }
    }

    /// Adds room to the right of the grid, in points.
    pub fn with_room_for_a_legend(mut self, width: f64) -> Self {
        self.margins[2] += width;
        self
    }

    pub fn place(&self, (x, y): At) -> At {
        let [left, top, right, bottom] = self.margins;
        let share = |value: f64, [from, to]: [f64; 2]| (value - from) / (to - from);
        let Drawing { width, height, .. } = self.drawing;
        (
            left + share(x, self.across) * (width - left - right),
            height - bottom - share(y, self.up) * (height - top - bottom),
        )
    }

    /// A line across the grid, with its label at the left.
    pub fn level(&mut self, y: f64, label: impl Into<String>) {
        let [left, right] = self.across.map(|x| self.place((x, y)));
        self.drawing.line([left, right], RULE, 0.5);
        self.drawing.text(
            (left.0 - 4.0, left.1 + 2.6),
            label,
            LABEL.anchored(Anchor::End),
        );
    }

    /// A label under the grid.
    pub fn tick(&mut self, x: f64, label: impl Into<String>) {
        let (x, bottom) = self.place((x, self.up[0]));
        self.drawing
            .line([(x, bottom), (x, bottom + 2.5)], MUTED, 0.5);
        self.drawing
            .text((x, bottom + 11.0), label, LABEL.anchored(Anchor::Middle));
    }

    pub fn caption(&mut self, text: impl Into<String>) {
        let middle = self.place((self.across[0].midpoint(self.across[1]), 0.0)).0;
        self.drawing.text(
            (middle, self.drawing.height - 3.0),
            text,
            LABEL.anchored(Anchor::Middle),
        );
    }

    pub fn line(&mut self, points: impl IntoIterator<Item = At>, colour: [u8; 3], width: f64) {
        let points: Vec<At> = points.into_iter().map(|point| self.place(point)).collect();
        self.drawing.line(points, colour, width);
    }

    pub fn dot(&mut self, point: At, colour: [u8; 3]) {
        self.drawing.diamond(self.place(point), 2.8, colour);
    }

    /// Draws a bar from the bottom of the grid up to a value.
    pub fn bar(&mut self, [from, to]: [f64; 2], value: f64, colour: [u8; 3]) {
        let (left, top) = self.place((from, value));
        let (right, bottom) = self.place((to, self.up[0]));
        self.drawing
            .rectangle((left, top), right - left, bottom - top, colour);
    }
}
