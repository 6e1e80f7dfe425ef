//! The ends of a recording, where black, bars or a slate may come in place of the chart.

use super::{Code, Finding};
use crate::frame::LumaImage;
use crate::numeric;

/// A leader is at most a minute long.
const MOST_FRAMES: usize = 1500;
/// The most different pictures in it that are searched for the chart.
const MOST_SEARCHES: usize = 40;
/// Pictures that differ by less than this share of nominal range, on average, show the same.
const SAME_PICTURE: f64 = 0.002;
const COMPARED_WIDTH: usize = 64;

/// The frames before the chart is found.
#[derive(Default)]
pub struct Leader {
    pub frames: usize,
    searches: usize,
    /// The last picture that was searched.
    searched: Option<LumaImage>,
}

impl Leader {
    /// Whether a picture is worth a search, as one that is like the last is not.
    pub fn is_new(&mut self, picture: &LumaImage) -> bool {
        let small = picture.shrunk(COMPARED_WIDTH);
        let is_the_same = |last: &LumaImage| {
            let differences = last
                .values
                .iter()
                .zip(&small.values)
                .map(|(a, b)| f64::from((a - b).abs()));
            numeric::mean(differences) < SAME_PICTURE
        };
        if self.searched.as_ref().is_some_and(is_the_same) {
            return false;
        }
        self.searched = Some(small);
        self.searches += 1;
        true
    }

    pub fn is_too_long(&self) -> bool {
        self.frames >= MOST_FRAMES || self.searches >= MOST_SEARCHES
    }
}

/// The frames since the chart was last seen. They are a trailer, unless it comes back.
pub struct Gap {
    /// The number of its first frame, counted from 1.
    pub number: usize,
    pub is_blank: bool,
    pub frames: usize,
}

impl Gap {
    pub fn finding(&self) -> Finding {
        let number = self.number;
        if self.is_blank {
            Code::NoSignal.error(format!(
                "frame {number} is blank, in the middle of the take: check the link and the \
                 recorder, and try again"
            ))
        } else {
            Code::ChartMoved.error(format!(
                "the chart moved or was hidden by frame {number}: steady the camera and the chart"
            ))
        }
    }
}
