//! What the caller knows of the picture. Signals are fractions of nominal range.

use super::cells::Area;
use crate::chart::geometry::Span;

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
    /// What a tenth of a stop more light would add there, at most.
    pub tenth_of_a_stop: f32,
    /// The amplitude of any fine lines there.
    pub raster: f32,
}

/// The edge between a lit patch and the background.
pub struct PatchEdge {
    /// A box of pixels that holds the patch.
    pub area: Area,
    /// The rows of the patch itself.
    pub inside: Vec<Span>,
    /// Says exactly where a pixel lies, unless it is too far off. That is slow.
    pub locate: Box<dyn Fn([usize; 2]) -> Option<EdgePixel> + Send + Sync>,
    /// In pixels: the edge's length, and how far into the patch it may reach.
    pub length: f32,
    pub blur_reach: usize,
    /// The patch's signal less the background's, and the greater of their noises.
    pub step: f32,
    pub noise: f32,
    /// Clear of the edge, no channel should be below this, but for the troughs of a raster.
    pub dark: f32,
    /// The rows of a raster, where it is clear of every edge.
    pub raster_rows: Vec<RasterRow>,
}

/// Places across a raster's lines are counted in its periods, and are positive.
pub struct RasterRow {
    pub span: Span,
    /// The place of the first pixel, and the step to each next one.
    pub start: f32,
    pub step: f32,
}

#[derive(Debug, Clone, Copy)]
pub struct EdgePixel {
    /// How far it lies outside the patch, in pixels. It is negative inside.
    pub outside: f32,
    pub has_raster: bool,
}

pub struct Expectation {
    pub cells: Vec<Expected>,
    pub edges: Vec<PatchEdge>,
    /// A drift is smooth if it is so over this many cells to each side.
    pub smooth_reach: usize,
    /// The step between code values.
    pub quantum: f32,
    /// No noise is taken to be less than this. A cut at black hides most of the noise, but its
    /// peaks still come through in full.
    pub least_noise: f32,
    /// How many pixels the whole picture moves between frames.
    pub tremor: f32,
    /// The correlation of the noise between successive frames.
    pub lingering: f32,
    pub response: Response,
}

/// The camera's curve, roughly.
pub struct Response {
    /// The signal at the clip, and then at each stop below it.
    pub signals: Vec<f32>,
}

impl Response {
    /// It stands for a curve that is not known. None gives less signal for a stop.
    pub fn logarithmic() -> Self {
        const SIGNAL_A_STOP: f32 = 0.07;
        let signals = (0..15u8).map(|stops| 1.0 - SIGNAL_A_STOP * f32::from(stops));
        Self {
            signals: signals.collect(),
        }
    }

    /// The signal that half as much light would take away. None at the clip.
    pub fn one_stop_at(&self, signal: f32) -> Option<f32> {
        /// A link rounds and filters a clipped channel.
        const NEAR_THE_CLIP: f32 = 0.03;
        if signal > self.signals[0] - NEAR_THE_CLIP {
            return None;
        }
        let below = self.signals.partition_point(|&known| known > signal);
        let below = below.min(self.signals.len() - 1);
        Some(self.signals[below - 1] - self.signals[below])
    }
}
