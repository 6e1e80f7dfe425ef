//! From what some pixels usually show to what a sound one among them may show.

use crate::numeric;

/// Fewer pixels tell nothing.
pub const LEAST_SAMPLES: usize = 10;
/// The usual extent leaves out this share of the darkest values, and of the brightest.
pub const TAIL: f64 = 0.2;
/// A sound pixel lies beyond that by up to so many times the extent. For noise, that comes to seven
/// standard deviations.
const EXTENTS: f32 = 2.0;

/// From one signal to another.
#[derive(Clone, Copy)]
pub struct Extent {
    pub low: f32,
    pub high: f32,
}

impl Extent {
    pub const ANY: Self = Self {
        low: f32::MIN,
        high: f32::MAX,
    };

    /// Each pixel is given by its least and its greatest value.
    pub fn usual_in(pixels: &[[f32; 2]]) -> Option<Self> {
        let quantile = |which: usize, share: f64| {
            numeric::quantile(pixels.iter().map(|pixel| pixel[which].into()), share) as f32
        };
        (pixels.len() >= LEAST_SAMPLES).then(|| Self {
            low: quantile(0, TAIL),
            high: quantile(1, 1.0 - TAIL),
        })
    }

    pub fn width(self) -> f32 {
        self.high - self.low
    }

    /// How far a sound pixel may lie beyond this usual extent.
    pub fn margin(self) -> f32 {
        EXTENTS * self.width()
    }

    /// The extent that holds this one and some others.
    pub fn with(self, others: &[Option<Self>]) -> Self {
        let both = |one: Self, other: &Self| Self {
            low: one.low.min(other.low),
            high: one.high.max(other.high),
        };
        others.iter().flatten().fold(self, both)
    }

    pub fn grown(self, by: f32) -> Self {
        Self {
            low: self.low - by,
            high: self.high + by,
        }
    }

    /// How far a pixel's least or greatest value is beyond it, if that `matters`. The result is
    /// negative below it.
    pub fn beyond(self, [least, greatest]: [f32; 2], matters: f32) -> Option<f32> {
        if greatest > self.high + matters {
            Some(greatest - self.high)
        } else if least < self.low - matters {
            Some(least - self.low)
        } else {
            None
        }
    }
}
