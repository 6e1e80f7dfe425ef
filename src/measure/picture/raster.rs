//! How sharp the picture is, by the raster. A blur of half a pixel takes a quarter of it away.

use crate::measure::oecf::{Level, Oecf};
use crate::measure::sampling::Damage;
use crate::measure::{Measurement, Quantity};
use crate::numeric;

/// The amplitude, in standard errors, from which a raster shows clearly.
const CLEAR_SIGMAS: f64 = 30.0;
/// The most that chance lowers any of them, in standard errors.
const CHANCE_SIGMAS: f64 = 4.0;
/// The sharp fields are this quantile, since a blur may cover half of them.
const SHARP: f64 = 0.75;

/// A raster's amplitude in one field, as a share of the light.
struct Modulation {
    share: f64,
    error: f64,
}

impl Modulation {
    fn from_level(level: &Level) -> Option<Self> {
        let wave = level.stats.raster.filter(|wave| wave.resolved)?;
        Some(Self {
            share: wave.amplitude / level.linear_signal,
            error: wave.error / level.linear_signal,
        })
    }
}

pub fn set_raster_figures(measurement: &mut Measurement, oecf: &Oecf) {
    // Within a stop of the clip, a raster's peaks may clip.
    let highest = numeric::greatest(oecf.lit().map(|level| level.stops)) - 1.0;
    let is_sound = |level: &&Level| level.stops < highest && level.stats.damage == Damage::Clear;
    let all = Vec::from_iter(
        oecf.lit()
            .filter(is_sound)
            .filter_map(Modulation::from_level),
    );

    let usual = numeric::median(all.iter().map(|one| one.share));
    measurement.figures[Quantity::RasterContrast] =
        Some(usual.log2()).filter(|stops| stops.is_finite());

    let clear = all
        .iter()
        .filter(|one| one.share > CLEAR_SIGMAS * one.error);
    let sharp = numeric::quantile(clear.map(|one| one.share), SHARP);
    let softest = numeric::least(all.iter().map(|one| one.share + CHANCE_SIGMAS * one.error));
    let percent = 100.0 * (1.0 - softest / sharp);
    measurement.figures[Quantity::UnevenFocus] = percent.is_finite().then(|| percent.max(0.0));
}
