//! Signal against exposure, with its plateau and its outliers marked.

use super::local::Stretch;
use super::{Estimate, Level};
use crate::numeric::{self, Observation, Polynomial};

/// Fields up to this SNR are the dark ones, from which black and S are fitted.
const DARK_SNR: f64 = 4.5;
pub(super) const MIN_DARK_FIELDS: usize = 6;

pub struct Oecf<'a> {
    /// Brightest first.
    pub levels: Vec<Level<'a>>,
    pub(super) quantum: f64,
    /// The signal of the darkest fields: near black, but not it.
    pub(super) floor: f64,
    /// The index of the first dark field.
    pub(super) dark_from: usize,
    /// How far sound fields lie off the curve, in stops: mostly the errors of their densities.
    pub(super) scatter: f64,
}

impl<'a> Oecf<'a> {
    pub fn new(levels: Vec<Level<'a>>, quantum: f64) -> Self {
        let floor = numeric::median(levels.iter().rev().take(3).map(|level| level.signal));
        let dark =
            levels.iter().filter(|level| level.signal - floor < DARK_SNR * level.stats.noise.max(quantum)).count();
        let dark_from = levels.len().saturating_sub(dark.max(MIN_DARK_FIELDS));
        let mut oecf = Self { levels, quantum, floor, dark_from, scatter: 0.0 };
        oecf.mark_clipped();
        oecf.mark_outliers();
        oecf.mark_false_clip();
        oecf
    }

    pub(super) fn usable(&self) -> Vec<Level<'a>> {
        self.levels.iter().copied().filter(Level::is_usable).collect()
    }

    /// The usable fields well above the noise.
    pub fn lit(&self) -> impl Iterator<Item = &Level<'a>> {
        self.levels[..self.dark_from].iter().filter(|level| level.is_usable())
    }

    /// The usable fields near the noise.
    pub fn dark(&self) -> impl Iterator<Item = &Level<'a>> {
        self.levels[self.dark_from..].iter().filter(|level| level.is_usable())
    }

    pub fn is_crushed(&self) -> bool {
        self.levels.iter().rev().take(5).filter(|level| level.is_crushed()).count() >= 2
    }

    /// The level of the plate where it is least lit. None on a light ground, where there is no plate to read.
    pub(super) fn darkest_plate(&self) -> Option<f64> {
        let mut plates: Vec<f64> = self.levels.iter().filter_map(|level| Some(level.stats.plate?.0)).collect();
        let noise = numeric::median(self.levels[self.dark_from..].iter().map(|level| level.stats.noise));
        let is_most = plates.len() * 2 > self.levels.len();
        plates.sort_by(f64::total_cmp);
        Some(numeric::mean(plates.into_iter().take(3))).filter(|&base| is_most && base <= self.floor + 3.0 * noise)
    }

    pub fn nearest(&self, stops: f64, count: usize) -> Vec<Level<'a>> {
        let mut levels = self.usable();
        levels.sort_by(|a, b| (a.stops - stops).abs().total_cmp(&(b.stops - stops).abs()));
        levels.truncate(count);
        levels
    }

    /// Signal a stop.
    pub fn slope(&self, stops: f64) -> Option<f64> {
        if self.dark().next().is_some_and(|brightest| stops < brightest.stops - 1.5) {
            // Down here the steps drown in noise, and every curve is straight in linear light.
            let points: Vec<_> = self
                .nearest(stops, 7)
                .iter()
                .map(|l| Observation { x: (l.stops - stops).exp2(), y: l.signal, error: l.error })
                .collect();
            return Some(Polynomial::fit(&points, 1)?.coefficients[1] * std::f64::consts::LN_2);
        }
        Some(Stretch::fit(&self.nearest(stops, 5))?.slope(stops))
    }

    /// The stretch through as many of the leading `levels` as lie on one, and how many that is.
    pub(super) fn longest_stretch(&self, levels: &[Level], most: usize) -> Option<(Stretch, usize)> {
        let fits =
            (3..=most.min(levels.len())).rev().filter_map(|count| Some((Stretch::fit(&levels[..count])?, count)));
        fits.into_iter().find(|(stretch, count)| {
            let noise = numeric::mean(levels[..*count].iter().map(|level| level.error / stretch.slope(level.stops)));
            *count == 3 || stretch.scatter < 0.003 + 2.2 * self.scatter.hypot(noise)
        })
    }

    /// The exposure at which the curve crosses a signal.
    pub fn crossing(&self, signal: f64) -> Option<Estimate> {
        let usable = self.usable();
        let plateau = self.levels.iter().find(|level| level.clipped).map(|level| level.signal);
        let below = usable
            .iter()
            .position(|level| level.signal <= signal)
            .filter(|&at| at > 0 || plateau.is_some_and(|top| top > signal))?;
        let near = (usable[below].stops + usable[below.saturating_sub(1)].stops) / 2.0;
        let (stretch, _) = self.longest_stretch(&self.nearest(near, 6), 6)?;
        let noise = usable[below].error / stretch.slope(near);
        Some(Estimate {
            stops: stretch.exposure_of(signal)?,
            margin: 0.7 * numeric::z95() * self.scatter.hypot(noise).max(stretch.scatter),
        })
    }

    /// The exposure from which the SNR stays above `snr_db`.
    pub fn snr_crossing(&self, black: f64, snr_db: f64) -> Option<Estimate> {
        let point = |level: &Level| {
            let error = 4.35 * level.stats.variance_error / level.stats.noise.powi(2);
            Some(Observation {
                x: level.stops,
                y: level.snr_db(level.signal - black)? - snr_db,
                error: error.hypot(0.02),
            })
        };
        let points: Vec<_> = self.usable().iter().filter_map(point).collect();
        let below = points
            .iter()
            .rposition(|point| point.y >= 0.0)
            .map(|above| above + 1)
            .filter(|&below| below < points.len())?;
        let origin = points[below].x;
        let near = points[below.saturating_sub(3)..(below + 3).min(points.len())].iter();
        let fit =
            Polynomial::fit(&near.map(|point| Observation { x: point.x - origin, ..*point }).collect::<Vec<_>>(), 2)?;
        let stops = numeric::root(|x| fit.at(x), -0.5, points[below - 1].x - origin + 0.5)?;
        let slope = (fit.at(stops + 0.01) - fit.at(stops - 0.01)) / 0.02;
        Some(Estimate { stops: origin + stops, margin: numeric::z95() * fit.error_at(stops) / slope.abs() })
    }
}
