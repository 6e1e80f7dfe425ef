//! Stray light (§2.2). The plate around each field shows how much of it falls there.

use nalgebra::Vector6;
use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::{Level, Oecf};
use crate::measure::sampling::Plate;
use crate::numeric::{self, LeastSquares};

/// The darkest plates, whose mean is the plate with no stray light.
const DARKEST_PLATES: usize = 3;
/// A ground that is this many times the noise above the darkest fields is lit, and is no plate.
const LIT_GROUND_NOISES: f64 = 3.0;
/// Plate that varies between the dark fields more than chance does this often is lit unevenly.
/// So is plate that is this many standard errors brighter than its darkest part.
const CHANCE: f64 = 1e-4;
const UNEVEN_SIGMAS: f64 = 7.0;
/// Less stray light than this share of the signal at S cannot matter.
const NEGLIGIBLE_SHARE: f64 = 0.06;
/// The standard error of reading a field's stray light from the plate around it, as a share of that
/// light.
const CORRECTION_ERROR: f64 = 0.05;
/// Spots up to this many times as far out as a field's own show how the light curves over it.
const NEIGHBOURHOOD: f64 = 1.75;

impl Oecf<'_> {
    /// The level of the plate where it is least lit. None on a light ground, where there is no
    /// plate to read.
    pub(super) fn darkest_plate(&self) -> Option<f64> {
        let mut plates: Vec<f64> = plates(&self.levels).map(|plate| plate.level).collect();
        let surrounds_most_fields = plates.len() * 2 > self.levels.len();
        plates.sort_by(f64::total_cmp);
        let darkest = numeric::mean(plates.into_iter().take(DARKEST_PLATES));

        let dark_fields = self.levels[self.dark_from..].iter();
        let noise = numeric::median(dark_fields.map(|level| level.stats.noise));
        let is_dark = darkest <= self.floor + LIT_GROUND_NOISES * noise;
        (surrounds_most_fields && is_dark).then_some(darkest)
    }

    /// Takes uneven stray light out of the dark fields, and returns the most that there was as a
    /// share of the signal at S. Even flare is left, for black to absorb.
    pub(super) fn remove_stray_light(&mut self) -> Option<f64> {
        let darkest = self.darkest_plate()?;
        let dark: Vec<&Plate> = plates(&self.levels[self.dark_from..]).collect();
        // At S the signal equals the noise.
        let noise = numeric::median(self.dark().map(|level| level.stats.noise));
        let mut most = numeric::greatest(dark.iter().map(|plate| plate.level)) - darkest;
        if most < NEGLIGIBLE_SHARE * noise || !is_uneven(&dark, darkest) {
            return None;
        }

        let unseen = Reading {
            level: numeric::median(dark.iter().map(|plate| plate.level)),
            error: most,
        };
        for index in self.dark_from..self.levels.len() {
            let plate = self
                .plate_under(&self.levels[index], darkest)
                .unwrap_or(unseen);
            let stray = plate.level - darkest;
            let level = &mut self.levels[index];
            level.signal -= stray;
            level.error = level
                .error
                .hypot(plate.error)
                .hypot(CORRECTION_ERROR * stray);
            most = most.max(stray);
        }
        Some(most / noise)
    }

    /// What the plate would read where the field is sampled: a second-order surface through the
    /// spots near it.
    fn plate_under(&self, field: &Level, darkest: f64) -> Option<Reading> {
        let own = field.stats.plate.as_ref()?;
        let radius = numeric::mean(
            own.spots
                .iter()
                .map(|spot| (spot.centre - field.stats.centre).norm()),
        );
        let mut near = Vec::new();
        for plate in plates(&self.levels) {
            for spot in &plate.spots {
                if (spot.centre - field.stats.centre).norm() < NEIGHBOURHOOD * radius {
                    let [x, y] = ((spot.centre - field.stats.sampled_at) / radius).into();
                    let terms = Vector6::new(1.0, x, y, x * x, x * y, y * y);
                    near.push((terms, spot.level - darkest, plate.error / spot.share.sqrt()));
                }
            }
        }

        // Light cannot slope or curve over a field by much more than there is of it.
        let amount = (own.level - darkest).abs() + own.error;
        let mut fit = LeastSquares::with_priors([
            f64::INFINITY,
            amount,
            amount,
            amount / 2.0,
            amount / 2.0,
            amount / 2.0,
        ]);
        for (terms, level, error) in &near {
            fit.observe(terms, *level, *error);
        }
        let surface = fit.solve()?;
        let misses = near
            .iter()
            .map(|(terms, level, error)| ((level - surface.at(terms)) / error).powi(2));
        let scatter = numeric::mean(misses).sqrt().max(1.0);
        Some(Reading {
            level: darkest + surface.values[0],
            error: scatter * surface.error_at(&Vector6::x()),
        })
    }
}

#[derive(Clone, Copy)]
struct Reading {
    level: f64,
    error: f64,
}

pub(super) fn plates<'a>(levels: &[Level<'a>]) -> impl Iterator<Item = &'a Plate> {
    levels.iter().filter_map(|level| level.stats.plate.as_ref())
}

fn is_uneven(plates: &[&Plate], darkest: f64) -> bool {
    let Ok(chance) = ChiSquared::new(plates.len() as f64 - 1.0) else {
        return false;
    };
    let mean = numeric::mean(plates.iter().map(|plate| plate.level));
    let chi_squared: f64 = plates
        .iter()
        .map(|plate| ((plate.level - mean) / plate.error).powi(2))
        .sum();
    let stands_out = |plate: &&Plate| plate.level - darkest > UNEVEN_SIGMAS * plate.error;
    chance.sf(chi_squared.max(0.0)) < CHANCE || plates.iter().any(stands_out)
}
