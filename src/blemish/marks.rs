//! The cells that depart, and how.

use serde::{Deserialize, Serialize};

use super::cells::{Area, Cells};
use crate::chart::geometry::Span;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Look {
    Bright,
    Dark,
    Coloured,
    Noisy,
    /// It has less noise or detail than the rest.
    Smooth,
    /// It has many defects close together.
    Speckled,
    /// It is not the same in every frame.
    Flickering,
    /// The level differs between its two sides.
    Stepped,
}

crate::text::display_as_serialized!(Look);

impl Look {
    /// Whether the signal itself departs, and not its noise or its change.
    pub fn is_a_level(self) -> bool {
        matches!(self, Self::Bright | Self::Dark | Self::Coloured)
    }

    /// The look of a level that departs in one plane.
    pub(super) fn of(plane: usize, departure: f32) -> Self {
        if plane > 0 {
            Self::Coloured
        } else if departure > 0.0 {
            Self::Bright
        } else {
            Self::Dark
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Mark {
    pub look: Look,
    pub plane: usize,
    /// In multiples of one frame's noise. Negative if it is below what was expected.
    pub strength: f32,
    /// The departure as a signal.
    pub signal: f32,
}

pub struct Marks {
    pub cells: Cells,
    pub marks: Vec<Option<Mark>>,
    /// The cells that have a mark or a defect. Later views leave them out.
    pub is_taken: Vec<bool>,
}

impl Marks {
    pub fn none(cells: Cells) -> Self {
        Self {
            cells,
            marks: vec![None; cells.count()],
            is_taken: vec![false; cells.count()],
        }
    }

    /// Takes every cell that touches a marked one.
    pub fn take_the_rims(&mut self) {
        let cells = self.cells;
        for index in (0..cells.count()).filter(|&index| self.marks[index].is_some()) {
            for beside in cells.indices(Area::point(cells.place(index)).grown(1)) {
                self.is_taken[beside] = true;
            }
        }
    }

    /// Adds those of other marks that have one look.
    pub fn add(&mut self, others: &Self, look: Look) {
        for (index, mark) in others.marks.iter().enumerate() {
            if let Some(mark) = mark.filter(|mark| mark.look == look) {
                self.set(index, mark);
            }
        }
    }

    /// A cell keeps its first mark.
    pub fn set(&mut self, index: usize, mark: Mark) {
        self.marks[index].get_or_insert(mark);
        self.is_taken[index] = true;
    }
}

/// The pixels that blemishes spoil.
#[derive(Debug, Clone)]
pub struct Mask {
    pub(super) cells: Cells,
    /// One flag for each cell. The list stays empty until a cell is spoiled.
    is_spoiled: Vec<bool>,
}

impl Mask {
    pub fn none(cells: Cells) -> Self {
        Self {
            cells,
            is_spoiled: Vec::new(),
        }
    }

    /// Adds a box of cells.
    pub(super) fn add(&mut self, area: Area) {
        self.is_spoiled.resize(self.cells.count(), false);
        for index in self.cells.indices(area) {
            self.is_spoiled[index] = true;
        }
    }

    /// Whether each pixel of a span is spoiled.
    pub fn along(&self, span: Span) -> impl Iterator<Item = bool> {
        let first = self.cells.at([0, span.y]);
        // A cell's side is a power of two, and a shift is far quicker than a division.
        let shift = self.cells.side.ilog2();
        let cells = span.columns().map(move |x| first + (x >> shift));
        cells.map(|index| self.is_spoiled.get(index) == Some(&true))
    }

    pub fn is_empty(&self) -> bool {
        self.is_spoiled.is_empty()
    }
}
