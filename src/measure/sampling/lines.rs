//! A convex patch's pixels, row by row and column by column.

use serde::{Deserialize, Serialize};

use super::patch::Patch;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    Row,
    Column,
}

crate::text::display_as_serialized!(Direction);

impl Direction {
    pub const BOTH: [Self; 2] = [Self::Row, Self::Column];

    /// The coordinate that tells one such line from the next: y (1) for rows, and x (0) for
    /// columns.
    pub fn axis(self) -> usize {
        match self {
            Self::Row => 1,
            Self::Column => 0,
        }
    }
}

/// The lines of one direction.
pub struct Lines {
    /// For each line, the places of its pixels in the patch.
    pub pixels: Vec<Vec<usize>>,
}

impl Lines {
    pub fn new(patch: &Patch, direction: Direction) -> Self {
        let ends = patch.spans.iter().flat_map(|span| {
            [span.x, span.x + span.length - 1].map(|x| [x, span.y][direction.axis()])
        });
        let first = ends.clone().min().unwrap_or(0);
        let count = ends.max().unwrap_or(0) - first + 1;
        let usual_length = patch.len() / count;
        let mut lines: Vec<Vec<usize>> = (0..count)
            .map(|_| Vec::with_capacity(usual_length * 4 / 3))
            .collect();
        for (span, places) in patch.runs() {
            match direction {
                Direction::Row => lines[span.y - first].extend(places),
                Direction::Column => {
                    for (line, place) in lines[span.x - first..].iter_mut().zip(places) {
                        line.push(place);
                    }
                }
            }
        }
        Self { pixels: lines }
    }

    /// How many lines of one length would average as well as these do.
    pub fn effective_count(&self) -> f64 {
        let lengths = || self.pixels.iter().map(|line| line.len() as f64);
        lengths().sum::<f64>().powi(2) / lengths().map(|length| length * length).sum::<f64>()
    }

    /// Marks every pixel within `reach` of a marked one, along these lines.
    pub fn widen(&self, marked: &[bool], reach: usize) -> Vec<bool> {
        let mut wide = marked.to_vec();
        for line in &self.pixels {
            for at in (0..line.len()).filter(|&at| marked[line[at]]) {
                for &near in &line[at.saturating_sub(reach)..line.len().min(at + reach + 1)] {
                    wide[near] = true;
                }
            }
        }
        wide
    }
}
