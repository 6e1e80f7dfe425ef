//! What the figures of a chart are read from.

use super::Finding;
use super::fit::Fit;
use super::readings::Readings;
use super::sampling::Sampled;
use super::top::Top;
use crate::chart::Chart;

/// The fields' statistics, and the one fit of them.
pub struct Fitted<'a> {
    pub chart: &'a Chart,
    pub sampled: &'a Sampled,
    pub readings: Readings<'a>,
    pub top: Top<'a>,
    /// The fit, or the finding that says why there is none.
    pub fit: Result<Fit<'a>, Finding>,
}
