//! Robust least squares, by Gauss and Newton.

use nalgebra::{DMatrix, DVector};
use strum::VariantArray;

use super::dual::{Dual, PARAMETERS};
use super::scatter::{ByCause, Cause, Scatter};

/// A residual beyond this, in standard errors, has its error widened to match. So the further out
/// an observation is, the less it pulls.
const MOST_SIGMAS: f64 = 2.5;
const MOST_ROUNDS: usize = 40;
/// The fit has settled once a step gains less than this in χ², and no cause changes its size by
/// more than the second, as a share.
const SETTLED_CHI_SQUARED: f64 = 3.0;
const SETTLED_SIZE: f64 = 0.2;
/// A step that makes the fit worse is halved up to this often.
const MOST_HALVINGS: usize = 8;

/// Something that should be zero: what was seen less what the model gives, or a prior.
pub struct Observation {
    pub miss: Dual,
    /// The standard error that each cause adds, for each unit of its size.
    errors: ByCause,
    /// The most standard errors that it is taken to be out.
    most_sigmas: f64,
}

impl Observation {
    pub fn new(miss: Dual, cause: Cause, error: f64) -> Self {
        let errors = ByCause::default();
        let observation = Self {
            miss,
            errors,
            most_sigmas: MOST_SIGMAS,
        };
        observation.and(cause, error)
    }

    /// Adds a further cause of error.
    pub fn and(mut self, cause: Cause, error: f64) -> Self {
        self.errors[cause] = error;
        self
    }

    /// Marks a law of physics, which holds however far out the fit is.
    pub fn never_an_outlier(mut self) -> Self {
        self.most_sigmas = f64::INFINITY;
        self
    }

    fn variances(&self, scatter: &Scatter) -> ByCause {
        ByCause::from_fn(|cause| (self.errors[cause] * scatter.sizes[cause]).powi(2))
    }

    pub fn error(&self, scatter: &Scatter) -> f64 {
        self.variances(scatter).sum().sqrt()
    }
}

pub struct Solution {
    /// The change of each parameter from its first guess.
    pub changes: Vec<f64>,
    pub scatter: Scatter,
    pub linear: Linear,
}

/// The problem as a straight one, near the present parameters.
pub struct Linear {
    errors: Vec<f64>,
    /// The share of each observation's variance that each cause has.
    shares: Vec<ByCause>,
    /// Each observation's miss, over its robust error.
    misses: DVector<f64>,
    /// R, where Rᵀ · R is the covariance of the parameters.
    root: DMatrix<f64>,
    /// A column for each observation: R times its derivatives, over its robust error.
    pulls: DMatrix<f64>,
}

/// `observe` gives the same observations each time, for any changes of the parameters. None if they
/// do not decide the parameters.
pub fn solve(
    observe: impl Fn(&[f64]) -> Vec<Observation>,
    mut scatter: Scatter,
) -> Option<Solution> {
    let mut changes = DVector::zeros(PARAMETERS);
    let mut observations = observe(changes.as_slice());
    for _ in 0..MOST_ROUNDS {
        let linear = Linear::from_observations(&observations, &scatter)?;
        let before = linear.misses.norm_squared();
        let mut step = linear.step();
        let mut gain = 0.0;
        for _ in 0..MOST_HALVINGS {
            let trial = observe((&changes + &step).as_slice());
            let after = linear.chi_squared(&trial);
            if after < before + SETTLED_CHI_SQUARED {
                changes += step;
                observations = trial;
                gain = before - after;
                break;
            }
            step /= 2.0;
        }

        let old_sizes = scatter.sizes;
        linear.teach(&mut scatter, &observations);
        let has_settled =
            |&cause: &Cause| (scatter.sizes[cause] / old_sizes[cause] - 1.0).abs() < SETTLED_SIZE;
        if gain < SETTLED_CHI_SQUARED && Cause::VARIANTS.iter().all(has_settled) {
            break;
        }
    }
    Some(Solution {
        changes: changes.as_slice().to_vec(),
        scatter,
        linear: Linear::from_observations(&observations, &scatter.for_intervals())?,
    })
}

/// The inverse of the Cholesky factor of the normal equations.
fn covariance_root(mut normal: DMatrix<f64>) -> Option<DMatrix<f64>> {
    // A parameter that the model has not taken stays where it is.
    normal.set_diagonal(
        &normal
            .diagonal()
            .map(|own| if own > 0.0 { own } else { 1.0 }),
    );
    let factor = normal.cholesky()?.unpack_dirty();
    // The inverse is a triangle too, so each column needs only the corner from its diagonal on.
    let mut root = DMatrix::identity(PARAMETERS, PARAMETERS);
    for (first, column) in root.as_mut_slice().chunks_exact_mut(PARAMETERS).enumerate() {
        for (row, of_factor) in factor
            .as_slice()
            .chunks_exact(PARAMETERS)
            .enumerate()
            .skip(first)
        {
            column[row] /= of_factor[row];
            let solved = column[row];
            for (rest, entry) in column[row + 1..].iter_mut().zip(&of_factor[row + 1..]) {
                *rest -= solved * entry;
            }
        }
    }
    Some(root)
}

impl Linear {
    fn from_observations(observations: &[Observation], scatter: &Scatter) -> Option<Self> {
        let mut errors = Vec::new();
        let mut shares = Vec::new();
        let mut misses = Vec::new();
        let mut slopes = Vec::with_capacity(PARAMETERS * observations.len());
        for observation in observations {
            let variances = observation.variances(scatter);
            let total = variances.sum();
            let error = total
                .sqrt()
                .max(observation.miss.value.abs() / observation.most_sigmas);
            errors.push(error);
            shares.push(ByCause::from_fn(|cause| variances[cause] / total));
            misses.push(observation.miss.value / error);
            let weight = error.recip();
            slopes.extend(
                observation
                    .miss
                    .derivatives
                    .iter()
                    .map(|&slope| f64::from(slope) * weight),
            );
        }
        let slopes = DMatrix::from_vec(PARAMETERS, observations.len(), slopes);
        let root = covariance_root(&slopes * slopes.transpose())?;
        let misses = DVector::from_vec(misses);
        (root.sum() + misses.sum()).is_finite().then(|| Self {
            errors,
            shares,
            misses,
            pulls: &root * slopes,
            root,
        })
    }

    fn step(&self) -> DVector<f64> {
        -self.root.tr_mul(&(&self.pulls * &self.misses))
    }

    /// The χ² of other observations, with the errors of these.
    fn chi_squared(&self, observations: &[Observation]) -> f64 {
        let pairs = observations.iter().zip(&self.errors);
        pairs
            .map(|(observation, error)| (observation.miss.value / error).powi(2))
            .sum()
    }

    /// Learns each cause's size from the misses that a step has left.
    fn teach(&self, scatter: &mut Scatter, observations: &[Observation]) {
        let mut seen = ByCause::default();
        let mut expected = ByCause::default();
        for (index, observation) in observations.iter().enumerate() {
            let sigmas = (observation.miss.value / self.errors[index])
                .abs()
                .min(MOST_SIGMAS);
            // The share of an observation that the fit follows cannot show as a miss.
            let followed = self.pulls.column(index).norm_squared();
            for &cause in Cause::VARIANTS {
                seen[cause] += self.shares[index][cause] * sigmas * sigmas;
                expected[cause] += self.shares[index][cause] * (1.0 - followed);
            }
        }
        scatter.learn(seen, expected);
    }

    /// The variance of any figure that follows from the parameters, cause by cause.
    pub fn variances_of(&self, figure: &Dual) -> ByCause {
        let by_parameter = DVector::from_iterator(PARAMETERS, figure.derivatives.map(f64::from));
        let by_observation = self.pulls.tr_mul(&(&self.root * by_parameter));
        ByCause::from_fn(|cause| {
            let pairs = by_observation.iter().zip(&self.shares);
            pairs
                .map(|(pull, shares)| pull * pull * shares[cause])
                .sum()
        })
    }

    /// The value and the standard error that a further parameter would get, if it were added.
    /// `effects` are the derivatives of the first misses by it.
    pub fn trial(&self, effects: &[f64]) -> (f64, f64) {
        let column = DVector::from_fn(self.misses.len(), |index, _| {
            effects.get(index).unwrap_or(&0.0) / self.errors[index]
        });
        // Only the part of it that the other parameters cannot imitate tells anything.
        let own = &column - self.pulls.tr_mul(&(&self.pulls * &column));
        let information = own.norm_squared();
        (
            -own.dot(&self.misses) / information,
            information.sqrt().recip(),
        )
    }
}
