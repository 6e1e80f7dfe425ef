//! A curve through the dark fields whose form is unknown.
//!
//! Some cameras are straight there, some bend all the way down, and some leave a straight toe
//! among these very fields. Choosing one polynomial would be right for one kind and biased for the
//! others, so all are fitted, and each counts for as much as the data bear it out.

use crate::numeric::{self, Observation, Polynomial};

const MAX_DEGREE: usize = 3;
/// What a further term, and what leaving out the brightest point, must gain in χ² to be as likely.
const TERM_COST: f64 = 5.0;
const POINT_COST: f64 = 4.0;

pub struct Blend {
    /// With weights that sum to 1.
    fits: Vec<(f64, Polynomial)>,
    /// Standard errors in a 95% interval.
    pub coverage: f64,
}

impl Blend {
    /// `points` come brightest first, and up to `spare` of those may be left out.
    pub fn fit(points: &[Observation], spare: usize) -> Option<Self> {
        let mut trials = Vec::new();
        for left_out in 0..=spare {
            let kept = &points[left_out..];
            for degree in 1..=MAX_DEGREE.min(kept.len().saturating_sub(4).max(1)) {
                let cost = TERM_COST * degree as f64 + POINT_COST * left_out as f64;
                trials.extend(Polynomial::fit(kept, degree).map(|fit| (cost, (kept.len() - degree - 1) as f64, fit)));
            }
        }
        // Correlated noise or poor densities scatter the points more than their errors say, under every fit alike.
        let (_, freedom, closest) = trials.iter().min_by(|a, b| a.2.scatter.total_cmp(&b.2.scatter))?;
        let excess = closest.scatter.max(1.0);
        let coverage = if excess > 1.5 { numeric::t95(*freedom) } else { numeric::z95() };
        let scores: Vec<f64> =
            trials.iter().map(|(cost, freedom, fit)| cost + freedom * (fit.scatter / excess).powi(2)).collect();
        let best = numeric::extent(scores.iter().copied()).0;
        let likelihoods = scores.iter().map(|score| ((best - score) / 2.0).exp());
        let total: f64 = likelihoods.clone().sum();
        Some(Self {
            fits: likelihoods.zip(trials).map(|(likelihood, (.., fit))| (likelihood / total, fit)).collect(),
            coverage,
        })
    }

    fn mean(&self, of: impl Fn(&Polynomial) -> f64) -> f64 {
        self.fits.iter().map(|(weight, fit)| weight * of(fit)).sum()
    }

    /// Each fit's own error, and their disagreement.
    fn error(&self, value: impl Fn(&Polynomial) -> f64, error: impl Fn(&Polynomial) -> f64) -> f64 {
        let mean = self.mean(&value);
        self.mean(|fit| error(fit).powi(2) + (value(fit) - mean).powi(2)).sqrt()
    }

    pub fn at(&self, x: f64) -> f64 {
        self.mean(|fit| fit.at(x))
    }

    pub fn error_at(&self, x: f64) -> f64 {
        self.error(|fit| fit.at(x), |fit| fit.error_at(x))
    }

    /// The standard error of the rise from 0 to `x`.
    pub fn error_of_rise(&self, x: f64) -> f64 {
        self.error(|fit| fit.at(x) - fit.at(0.0), |fit| fit.error_of_rise(x))
    }

    /// How far the points lie from the curve, in their standard errors.
    pub fn scatter(&self) -> f64 {
        self.mean(|fit| fit.scatter)
    }
}
