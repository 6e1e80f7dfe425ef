//! Stray light (§2.2). The plate around each field shows how much of it falls there.

use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::Oecf;
use crate::measure::sampling::Plate;
use crate::numeric;

/// The darkest spots of plate, whose mean is the plate with no stray light.
const DARKEST_SPOTS: usize = 3;
/// A ground that is this many times the noise above the darkest fields is lit, and is no plate.
const LIT_GROUND_NOISES: f64 = 3.0;
/// Plate this many standard errors brighter than its darkest part is lit unevenly.
const UNEVEN_SIGMAS: f64 = 6.5;
/// So is plate that varies between the dark fields more than chance does this often.
const CHANCE: f64 = 0.003;
/// Less stray light than this share of the signal at S cannot matter.
const NEGLIGIBLE_SHARE: f64 = 0.04;
/// The standard error of reading a field's stray light from the plate around it, as a share of that
/// light.
const CORRECTION_ERROR: f64 = 0.05;

impl Oecf<'_> {
    /// The level of the plate where it is least lit. None on a light ground, where there is no
    /// plate to read.
    pub(super) fn darkest_plate(&self) -> Option<f64> {
        let mut plates: Vec<f64> = self
            .levels
            .iter()
            .filter_map(|level| Some(level.stats.plate?.level))
            .collect();
        let surrounds_most_fields = plates.len() * 2 > self.levels.len();
        plates.sort_by(f64::total_cmp);
        let darkest = numeric::mean(plates.into_iter().take(DARKEST_SPOTS));

        let dark_fields = self.levels[self.dark_from..].iter();
        let noise = numeric::median(dark_fields.map(|level| level.stats.noise));
        let is_dark = darkest <= self.floor + LIT_GROUND_NOISES * noise;
        (surrounds_most_fields && is_dark).then_some(darkest)
    }

    /// Takes uneven stray light out of the dark fields, and returns the most that there was as a
    /// share of the signal at S. Even flare is left, for black to absorb.
    pub(super) fn remove_stray_light(&mut self) -> Option<f64> {
        let darkest = self.darkest_plate()?;
        let plates: Vec<Plate> = self.levels[self.dark_from..]
            .iter()
            .filter_map(|level| level.stats.plate)
            .collect();
        // At S the signal equals the noise.
        let noise = numeric::median(self.dark().map(|level| level.stats.noise));
        let brightest = numeric::greatest(plates.iter().map(|plate| plate.level));
        let share = (brightest - darkest) / noise;
        if share < NEGLIGIBLE_SHARE || !is_uneven(&plates, darkest) {
            return None;
        }

        let unseen = Plate {
            level: numeric::median(plates.iter().map(|plate| plate.level)),
            error: share * noise,
        };
        for level in &mut self.levels[self.dark_from..] {
            let plate = level.stats.plate.unwrap_or(unseen);
            let stray = plate.level - darkest;
            level.signal -= stray;
            level.error = level
                .error
                .hypot(plate.error)
                .hypot(CORRECTION_ERROR * stray);
        }
        Some(share)
    }
}

fn is_uneven(plates: &[Plate], darkest: f64) -> bool {
    let Ok(chance) = ChiSquared::new(plates.len() as f64 - 1.0) else {
        return false;
    };
    let mean = numeric::mean(plates.iter().map(|plate| plate.level));
    let chi_squared: f64 = plates
        .iter()
        .map(|plate| ((plate.level - mean) / plate.error).powi(2))
        .sum();
    let stands_out = |plate: &Plate| plate.level - darkest > UNEVEN_SIGMAS * plate.error;
    chance.sf(chi_squared.max(0.0)) < CHANCE || plates.iter().any(stands_out)
}
