//! A curve through the dark fields whose form is unknown (§3.3.1).
//!
//! Some cameras are straight there, some bend all the way down, and some leave a straight toe
//! among these very fields. Choosing one polynomial would be right for one kind and biased for the
//! others, so all are fitted, and each counts for as much as the data bear it out.

use crate::numeric::{self, Observation, Polynomial};

/// A cubic follows a log curve over the three stops in question.
const MAX_DEGREE: usize = 3;
/// A curved fit must have this many points beyond its terms.
const MIN_FREEDOM: usize = 3;
/// What a further term, and what leaving out the brightest point, must gain in χ² to be as likely.
/// Tuned on the simulator's three curves, for the least error in S.
const TERM_COST: f64 = 5.0;
const POINT_COST: f64 = 4.0;
/// Beyond this scatter the points' stated errors are wrong, and the fit's own must serve.
const ERRORS_UNDERSTATED: f64 = 1.5;

pub struct Blend {
    members: Vec<Member>,
    /// Standard errors in a 95% interval.
    pub coverage: f64,
}

struct Member {
    fit: Polynomial,
    freedom: f64,
    /// In χ², for its terms and for the points that it left out.
    cost: f64,
    /// The weights sum to 1.
    weight: f64,
}

impl Blend {
    /// `points` come brightest first, and up to `spare` of those may be left out.
    pub fn fit(points: &[Observation], spare: usize) -> Option<Self> {
        let mut members = every_fit(points, spare);

        // Poor densities scatter the points more than their errors say, under every fit alike.
        let closest = members
            .iter()
            .min_by(|a, b| a.fit.scatter.total_cmp(&b.fit.scatter))?;
        let excess = closest.fit.scatter.max(1.0);
        let coverage = if excess > ERRORS_UNDERSTATED {
            numeric::t95(closest.freedom)
        } else {
            numeric::z95()
        };

        let score =
            |member: &Member| member.cost + member.freedom * (member.fit.scatter / excess).powi(2);
        let best = numeric::least(members.iter().map(score));
        let likelihood = |member: &Member| ((best - score(member)) / 2.0).exp();
        let total: f64 = members.iter().map(likelihood).sum();
        for member in &mut members {
            member.weight = likelihood(member) / total;
        }
        Some(Self { members, coverage })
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

    fn mean(&self, value: impl Fn(&Polynomial) -> f64) -> f64 {
        self.members
            .iter()
            .map(|member| member.weight * value(&member.fit))
            .sum()
    }

    /// Each fit's own error, and their disagreement.
    fn error(&self, value: impl Fn(&Polynomial) -> f64, error: impl Fn(&Polynomial) -> f64) -> f64 {
        let mean = self.mean(&value);
        self.mean(|fit| error(fit).powi(2) + (value(fit) - mean).powi(2))
            .sqrt()
    }
}

fn every_fit(points: &[Observation], spare: usize) -> Vec<Member> {
    let mut members = Vec::new();
    for left_out in 0..=spare {
        let kept = &points[left_out..];
        let highest_degree = kept
            .len()
            .saturating_sub(MIN_FREEDOM + 1)
            .clamp(1, MAX_DEGREE);
        for degree in 1..=highest_degree {
            if let Some(fit) = Polynomial::fit(kept, degree) {
                members.push(Member {
                    fit,
                    freedom: (kept.len() - degree - 1) as f64,
                    cost: TERM_COST * degree as f64 + POINT_COST * left_out as f64,
                    weight: 0.0,
                });
            }
        }
    }
    members
}
