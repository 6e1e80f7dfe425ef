//! A step in gain between two parts of the sensor, which the paper's cameras did not have.
//!
//! The OECF is smooth, so each lit field is foretold by its neighbours in exposure. If a seam runs
//! between them, the field misses by the step times how far its side differs from theirs. Every
//! row and column between two fields is tried for the seam.

use super::{Level, Oecf};
use crate::measure::sampling::Direction;
use crate::numeric::{self, LeastSquares, MAD_TO_SIGMA};

/// A field is foretold by a parabola through so many neighbours on each side.
const NEIGHBOURS_EACH_SIDE: usize = 3;
/// What the parabola may miss of a sound curve, in stops.
const FORM_ERROR_STOPS: f64 = 0.003;
/// Among some thirty trials, with the scatter known from the same few fields, chance gives a step
/// of this many standard errors once in a thousand.
const SIGNIFICANT_SIGMAS: f64 = 5.0;
/// A miss counts in the scatter for no more than this many times the usual.
const WILD_SIGMAS: f64 = 4.0;
/// One crossing of the seam gives five times this sum of squared effects. With less there is none.
const LEAST_POWER: f64 = 0.1;
/// No smaller step is worth a place on the map, or a correction: it is 2%.
const LEAST_STOPS: f64 = 0.03;
/// Each part must hold this many lit fields, or a dusty one would pass for a seam.
const MIN_FIELDS_A_SIDE: usize = 3;
/// Sensors are read in halves, so the middle is the seam if it explains this share of what the best
/// does.
const MIDDLE_PREFERRED: f64 = 0.9;

#[derive(Debug, Clone, Copy)]
pub struct Seam {
    pub direction: Direction,
    /// In pixels.
    pub at: f64,
    /// The gain to the right of it, or below it, against that on the other side.
    pub stops: f64,
    pub error: f64,
}

/// How one field lies against its neighbours.
struct Miss {
    stops: f64,
    /// Each field's weight in the miss: 1 for its own, and the parabola's, negated, for the others.
    weights: Vec<f64>,
}

impl Seam {
    /// Returns the step that is found, or else that across the middle of the frame, with the OECF
    /// corrected for it.
    pub fn correct<'a>(oecf: Oecf<'a>, middle: [f64; 2]) -> (Oecf<'a>, Option<Self>) {
        // A large step puts the fields beside it off the curve. They were not outliers if it mends
        // them.
        if oecf.outliers().count() > 1 {
            let unclipped = oecf.levels[..oecf.dark_from]
                .iter()
                .filter(|level| !level.clipped && !level.partly_clipped);
            let seam = Self::find(&oecf, &Vec::from_iter(unclipped.copied()), middle);
            if let Some(seam) = seam.filter(Self::is_real) {
                let mended = seam.taken_out_of(&oecf);
                if mended.outliers().count() + 1 < oecf.outliers().count() {
                    let rest = Self::find(&mended, &Vec::from_iter(mended.lit().copied()), middle);
                    let error = rest.map_or(seam.error, |rest| rest.error);
                    return (mended, Some(Self { error, ..seam }));
                }
            }
        }
        match Self::find(&oecf, &Vec::from_iter(oecf.lit().copied()), middle) {
            Some(seam) if seam.is_real() => (seam.taken_out_of(&oecf), Some(seam)),
            seam => (oecf, seam),
        }
    }

    pub fn is_real(&self) -> bool {
        self.stops.abs() > LEAST_STOPS && self.sigmas() > SIGNIFICANT_SIGMAS
    }

    fn sigmas(&self) -> f64 {
        self.stops.abs() / self.error
    }

    /// The figures are then those of the mean of the two parts.
    fn taken_out_of<'a>(&self, oecf: &Oecf<'a>) -> Oecf<'a> {
        let mut levels = oecf.levels.clone();
        for level in &mut levels {
            level.stops += self.stops * (side(level, self.direction, self.at) - 0.5);
            level.signal = level.stats.signal;
            level.clipped = false;
            level.partly_clipped = false;
            level.outlier = false;
        }
        Oecf::new(levels, oecf.quantum)
    }

    fn find(oecf: &Oecf, lit: &[Level], middle: [f64; 2]) -> Option<Self> {
        let misses = misses(lit);
        let own_error = |level: &Level| level.error / oecf.slope(level.stops).unwrap_or(f64::NAN);
        let errors: Vec<f64> = lit.iter().map(own_error).collect();
        let trial = |direction, at| Self::fit(lit, &misses, &errors, direction, at);

        let halves = Direction::BOTH.map(|direction| trial(direction, middle[direction.axis()]));
        let mut trials: Vec<Self> = halves.into_iter().flatten().collect();
        let best_known_half = trials
            .iter()
            .copied()
            .min_by(|a, b| a.error.total_cmp(&b.error));
        let plainest_half = trials
            .iter()
            .copied()
            .max_by(|a, b| a.sigmas().total_cmp(&b.sigmas()));
        for direction in Direction::BOTH {
            let mut places: Vec<f64> = lit
                .iter()
                .map(|level| level.stats.sampled_at[direction.axis()])
                .collect();
            places.sort_by(f64::total_cmp);
            trials.extend(
                places
                    .windows(2)
                    .filter_map(|pair| trial(direction, pair[0].midpoint(pair[1]))),
            );
        }

        let plainest = trials
            .into_iter()
            .max_by(|a, b| a.sigmas().total_cmp(&b.sigmas()))?;
        if !plainest.is_real() {
            return best_known_half.or(Some(plainest));
        }
        let half =
            plainest_half.filter(|half| half.sigmas() > MIDDLE_PREFERRED * plainest.sigmas());
        half.or(Some(plainest))
    }

    /// The step at one place. `errors` are those of the fields' signals, in stops.
    fn fit(
        lit: &[Level],
        misses: &[Miss],
        errors: &[f64],
        direction: Direction,
        at: f64,
    ) -> Option<Self> {
        let sides: Vec<f64> = lit.iter().map(|level| side(level, direction, at)).collect();
        let beyond = sides.iter().sum::<f64>() as usize;
        if beyond.min(lit.len() - beyond) < MIN_FIELDS_A_SIDE {
            return None;
        }
        // What a step of one stop would make each field miss by.
        let effects: Vec<f64> = misses
            .iter()
            .map(|miss| dot(&miss.weights, &sides))
            .collect();
        let power = dot(&effects, &effects);
        if power < LEAST_POWER {
            return None;
        }
        let stops = misses
            .iter()
            .zip(&effects)
            .map(|(miss, effect)| miss.stops * effect)
            .sum::<f64>()
            / power;

        // The misses that are left show how far the densities are from their certificate.
        let left = misses.iter().zip(&effects).map(|(miss, effect)| {
            (miss.stops - stops * effect).abs() / dot(&miss.weights, &miss.weights).sqrt()
        });
        let usual = MAD_TO_SIGMA * numeric::median(left.clone());
        let tamed = left.map(|miss| miss.min(WILD_SIGMAS * usual).powi(2));
        let scatter = numeric::mean(tamed).sqrt().max(usual).max(FORM_ERROR_STOPS);
        let mut variance = 0.0;
        for (field, error) in errors.iter().enumerate() {
            let weight: f64 = misses
                .iter()
                .zip(&effects)
                .map(|(miss, effect)| miss.weights[field] * effect)
                .sum();
            variance += (weight / power * scatter.hypot(*error)).powi(2);
        }
        (stops + variance).is_finite().then_some(Self {
            direction,
            at,
            stops,
            error: variance.sqrt(),
        })
    }
}

/// 1 beyond the seam, and 0 before it.
fn side(level: &Level, direction: Direction, at: f64) -> f64 {
    f64::from(level.stats.sampled_at[direction.axis()] > at)
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Of each field that has neighbours on both sides.
fn misses(lit: &[Level]) -> Vec<Miss> {
    (1..lit.len().saturating_sub(1))
        .filter_map(|index| miss(lit, index))
        .collect()
}

fn miss(lit: &[Level], index: usize) -> Option<Miss> {
    let around =
        index.saturating_sub(NEIGHBOURS_EACH_SIDE)..lit.len().min(index + NEIGHBOURS_EACH_SIDE + 1);
    let neighbours: Vec<usize> = around.filter(|&near| near != index).collect();
    let levels: Vec<Level> = neighbours.iter().map(|&near| lit[near]).collect();
    let stops = super::stretch::Stretch::fit(&levels)?.miss(&lit[index]);

    // For small changes, a stretch weighs its fields as a parabola does.
    let powers = |level: &Level| {
        nalgebra::Vector3::from_fn(|power, _| (level.stops - lit[index].stops).powi(power as i32))
    };
    let mut parabola = LeastSquares::with_priors([f64::INFINITY; 3]);
    for level in &levels {
        parabola.observe(&powers(level), 0.0, 1.0);
    }
    let at_the_field = parabola.solve()?.covariance.row(0).transpose();

    let mut weights = vec![0.0; lit.len()];
    weights[index] = 1.0;
    for near in neighbours {
        weights[near] = -at_the_field.dot(&powers(&lit[near]));
    }
    Some(Miss { stops, weights })
}
