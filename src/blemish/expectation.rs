//! What the caller knows of the picture. Signals are fractions of nominal range.

/// What a cell shows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Ground {
    /// A part of the background, whose light changes slowly.
    Background,
    /// A part of the even patch with this number. Its cells are compared with each other.
    Patch(usize),
    /// A part of a patch in which some pixels may clip, so that their scatter tells nothing.
    ClippedPatch(usize),
    /// An edge. Any level within the slack may show there, with this much noise on it.
    Edge { noise: f32 },
}

#[derive(Debug, Clone, Copy)]
pub struct Expected {
    pub ground: Ground,
    /// The expected luminance. A whole patch, or the whole background, may differ from it by any
    /// amount.
    pub level: f32,
    /// Beyond that, the picture may drift from the level by this much, if it does so smoothly.
    pub slack: f32,
    /// No smaller departure matters, however far beyond the noise it is.
    pub matters: f32,
    /// The amplitude of any fine lines there.
    pub raster: f32,
}

pub struct Expectation {
    pub cells: Vec<Expected>,
    /// A drift is smooth if it is so over this many cells to each side.
    pub smooth_reach: usize,
    /// The step between code values.
    pub quantum: f32,
    /// No noise is taken to be less than this. A cut at black hides most of the noise, but its
    /// peaks still come through in full.
    pub least_noise: f32,
}
