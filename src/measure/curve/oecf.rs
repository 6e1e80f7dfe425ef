//! The OECF (§3.3.3): signal against exposure, with its plateau and its outliers marked.

use std::f64::consts::LN_2;

use super::Level;
use super::stretch::{PARAMETERS, Stretch};
use crate::numeric::{self, Observation, Polynomial};

/// The darkest fields, whose median is the floor: the fewest that outvote one dusty field.
const FLOOR_FIELDS: usize = 3;
/// Fields up to this SNR (13 dB) are the dark ones, from which black and S are fitted.
const DARK_SNR: f64 = 4.5;
/// A parabola through fewer fields leaves nothing to check it by.
pub(super) const MIN_DARK_FIELDS: usize = 6;
/// Black is crushed if two of the five darkest fields are: one alone may be chance.
const CRUSH_WITNESSES: usize = 5;
const CRUSHED_FIELDS: usize = 2;
/// The most fields in a stretch: some three stops, over which a real curve keeps its form.
pub(super) const LONGEST_STRETCH: usize = 8;
/// The fields that a slope is read from: two on each side.
const SLOPE_FIELDS: usize = 5;
/// This far below the brightest dark field the steps drown in noise, so a slope takes more fields.
const DROWNED_STOPS: f64 = 1.5;
const DROWNED_SLOPE_FIELDS: usize = 7;
/// Fields lie on one stretch if they scatter about it by no more than this many times their own
/// errors, which chance does once in a hundred, plus what the form itself may miss, in stops.
const SCATTER_ALLOWED: f64 = 2.2;
const FORM_ERROR_STOPS: f64 = 0.003;

pub struct Oecf<'a> {
    /// Brightest first.
    pub levels: Vec<Level<'a>>,
    pub(super) quantum: f64,
    /// The signal of the darkest fields: near black, but not it.
    pub floor: f64,
    /// The index of the first dark field.
    pub(super) dark_from: usize,
    /// How far sound fields lie off the curve, in stops: mostly the errors of their densities.
    pub(super) scatter: f64,
    /// What the plateau's own level adds to the interval of C.
    pub(super) plateau_doubt_stops: f64,
}

impl<'a> Oecf<'a> {
    pub fn new(mut levels: Vec<Level<'a>>, quantum: f64) -> Self {
        levels.sort_by(|a, b| b.stops.total_cmp(&a.stops));
        let darkest = levels.iter().rev().take(FLOOR_FIELDS);
        let floor = numeric::median(darkest.map(|level| level.signal));
        let is_dark =
            |level: &&Level| level.signal - floor < DARK_SNR * level.stats.noise.max(quantum);
        let dark_fields = levels.iter().filter(is_dark).count().max(MIN_DARK_FIELDS);
        let dark_from = levels.len().saturating_sub(dark_fields);

        let mut oecf = Self {
            levels,
            quantum,
            floor,
            dark_from,
            scatter: 0.0,
            plateau_doubt_stops: 0.0,
        };
        if oecf.has_smeared_raster() {
            oecf.mark_clipped_by_peaks();
            oecf.mark_outliers();
        } else {
            oecf.mark_clipped();
            oecf.mark_partly_clipped();
            oecf.mark_outliers();
            oecf.mark_false_clip();
        }
        oecf
    }

    /// The fields that are on the curve and below its plateau, brightest first.
    pub fn usable(&self) -> Vec<Level<'a>> {
        self.levels
            .iter()
            .copied()
            .filter(Level::is_usable)
            .collect()
    }

    /// The usable fields well above the noise.
    pub fn lit(&self) -> impl Iterator<Item = &Level<'a>> {
        self.levels[..self.dark_from]
            .iter()
            .filter(|level| level.is_usable())
    }

    /// The usable fields near the noise.
    pub fn dark(&self) -> impl Iterator<Item = &Level<'a>> {
        self.levels[self.dark_from..]
            .iter()
            .filter(|level| level.is_usable())
    }

    /// The `count` usable fields nearest to an exposure, the nearest first.
    pub fn nearest(&self, stops: f64, count: usize) -> Vec<Level<'a>> {
        let distance = |level: &Level| (level.stops - stops).abs();
        let mut levels = self.usable();
        levels.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        levels.truncate(count);
        levels
    }

    /// The usable field whose signal is nearest to this one.
    pub fn nearest_in_signal(&self, signal: f64) -> Option<&Level<'a>> {
        let distance = |level: &&Level| (level.signal - signal).abs();
        let usable = self.levels.iter().filter(|level| level.is_usable());
        usable.min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    /// The exposure that gives a signal: the curve read backwards (§3.3.1).
    pub fn exposure_of(&self, signal: f64) -> Option<f64> {
        let near = self.nearest_in_signal(signal)?.stops;
        Stretch::fit(&self.nearest(near, SLOPE_FIELDS))?.exposure_of(signal)
    }

    pub fn outliers(&self) -> impl Iterator<Item = &Level<'a>> {
        self.levels.iter().filter(|level| level.outlier)
    }

    pub fn is_crushed(&self) -> bool {
        let darkest = self.levels.iter().rev().take(CRUSH_WITNESSES);
        darkest.filter(|level| level.is_crushed()).count() >= CRUSHED_FIELDS
    }

    /// Leaves a field out of every fit.
    pub(super) fn set_aside(&mut self, id: u32) {
        if let Some(level) = self.levels.iter_mut().find(|level| level.id == id) {
            level.outlier = true;
        }
    }

    /// Signal a stop.
    pub fn slope(&self, stops: f64) -> Option<f64> {
        if let Some(brightest_dark) = self.dark().next()
            && stops < brightest_dark.stops - DROWNED_STOPS
        {
            return self.slope_in_the_noise(stops);
        }
        let stretch = Stretch::fit(&self.nearest(stops, SLOPE_FIELDS))?;
        Some(stretch.slope(stops))
    }

    /// Down here every curve is straight in linear light.
    fn slope_in_the_noise(&self, stops: f64) -> Option<f64> {
        let point = |level: &Level| Observation {
            x: (level.stops - stops).exp2(),
            y: level.signal,
            error: level.error,
        };
        let points: Vec<_> = self
            .nearest(stops, DROWNED_SLOPE_FIELDS)
            .iter()
            .map(point)
            .collect();
        let line = Polynomial::fit(&points, 1)?;
        Some(line.coefficients[1] * LN_2)
    }

    /// The stretch through as many of the leading `levels` as lie on one.
    pub(super) fn longest_stretch(&self, levels: &[Level]) -> Option<Stretch> {
        for count in (PARAMETERS..=LONGEST_STRETCH.min(levels.len())).rev() {
            let levels = &levels[..count];
            let Some(stretch) = Stretch::fit(levels) else {
                continue;
            };
            let noise = numeric::mean(levels.iter().map(|level| stretch.error_of(level)));
            let allowed = FORM_ERROR_STOPS + SCATTER_ALLOWED * self.scatter.hypot(noise);
            if count == PARAMETERS || stretch.scatter < allowed {
                return Some(stretch);
            }
        }
        None
    }
}
