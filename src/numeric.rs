//! Small numerical tools shared by location and measurement.

use nalgebra::{DMatrix, DVector, SMatrix, SVector};
use statrs::distribution::{ContinuousCDF, Normal, StudentsT};

/// Turns a median absolute deviation into a Gaussian standard deviation.
pub const MAD_TO_SIGMA: f64 = 1.4826;
/// The standard error of a median over that of a mean: √(π / 2).
pub const MEDIAN_ERROR: f64 = 1.25;

/// The value at `share` (0 to 1) of the way through the sorted values; NaN if there are none.
pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    let Some(last) = values.len().checked_sub(1) else {
        return f64::NAN;
    };
    *values
        .select_nth_unstable_by((last as f64 * share).round() as usize, f64::total_cmp)
        .1
}

/// Of an even count, it lies halfway between the two middle values. NaN if there are none.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    let count = values.len();
    if count == 0 {
        return f64::NAN;
    }
    let (below, &mut middle, _) = values.select_nth_unstable_by(count / 2, f64::total_cmp);
    if count.is_multiple_of(2) {
        greatest(below.iter().copied()).midpoint(middle)
    } else {
        middle
    }
}

/// The median, and the standard deviation that the median absolute deviation gives. A few outliers
/// move neither. Both are NaN if there are no values.
pub fn median_and_sigma(values: &[f64]) -> (f64, f64) {
    let middle = median(values.iter().copied());
    let deviation = median(values.iter().map(|value| (value - middle).abs()));
    (middle, MAD_TO_SIGMA * deviation)
}

/// The range of the middle 70% of the values, which a few wild ones cannot stretch.
pub fn spread(values: impl IntoIterator<Item = f64>) -> f64 {
    let values: Vec<f64> = values.into_iter().collect();
    quantile(values.iter().copied(), 0.85) - quantile(values, 0.15)
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values
        .into_iter()
        .fold((0.0, 0.0), |(sum, count), v| (sum + v, count + 1.0));
    sum / count
}

/// The least and the greatest value.
pub fn extent(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    values
        .into_iter()
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), v| {
            (low.min(v), high.max(v))
        })
}

pub fn least(values: impl IntoIterator<Item = f64>) -> f64 {
    extent(values).0
}

pub fn greatest(values: impl IntoIterator<Item = f64>) -> f64 {
    extent(values).1
}

/// Rounds to `places` decimals.
pub fn rounded(value: f64, places: i32) -> f64 {
    let scale = 10f64.powi(places);
    (value * scale).round() / scale
}

/// Standard errors in the half-width of a 95% interval, where the error itself is known.
pub fn z95() -> f64 {
    Normal::standard().inverse_cdf(0.975)
}

/// Student's t for a 95% interval. `freedom` is the degrees of freedom.
pub fn t95(freedom: f64) -> f64 {
    StudentsT::new(0.0, 1.0, freedom.max(1.0)).map_or_else(|_| z95(), |t| t.inverse_cdf(0.975))
}

/// Where `f` crosses zero between `low` and `high`, if its sign differs at the two.
pub fn root(f: impl Fn(f64) -> f64, mut low: f64, mut high: f64) -> Option<f64> {
    let at_low = f(low);
    let at_high = f(high);
    if at_low.is_nan() || at_high.is_nan() || (at_low < 0.0) == (at_high < 0.0) {
        return None;
    }
    for _ in 0..50 {
        let middle = (low + high) / 2.0;
        if (f(middle) < 0.0) == (at_low < 0.0) {
            low = middle;
        } else {
            high = middle;
        }
    }
    Some((low + high) / 2.0)
}

/// Finds the x between `low` and `high` at which `f` is least, by golden section.
pub fn argmin(f: impl Fn(f64) -> f64, mut low: f64, mut high: f64) -> f64 {
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let mut a = high - GOLDEN * (high - low);
    let mut b = low + GOLDEN * (high - low);
    let mut at_a = f(a);
    let mut at_b = f(b);
    for _ in 0..20 {
        if at_a < at_b {
            high = b;
            b = a;
            at_b = at_a;
            a = high - GOLDEN * (high - low);
            at_a = f(a);
        } else {
            low = a;
            a = b;
            at_a = at_b;
            b = low + GOLDEN * (high - low);
            at_b = f(b);
        }
    }
    (low + high) / 2.0
}

/// An observation `y` at `x`, with its standard error.
#[derive(Debug, Clone, Copy)]
pub struct DataPoint {
    pub x: f64,
    pub y: f64,
    pub error: f64,
}

/// A weighted least-squares polynomial.
#[derive(Debug, Clone)]
pub struct Polynomial {
    pub coefficients: DVector<f64>,
    /// Widened by the scatter of the points wherever that exceeds their stated errors.
    covariance: DMatrix<f64>,
}

impl Polynomial {
    pub fn fit(points: &[DataPoint], degree: usize) -> Option<Self> {
        let freedom = points.len().checked_sub(degree + 1).filter(|&n| n > 0)?;
        let design = DMatrix::from_fn(points.len(), degree + 1, |i, k| {
            points[i].x.powi(k as i32) / points[i].error
        });
        let values = DVector::from_iterator(points.len(), points.iter().map(|p| p.y / p.error));
        let inverse = design.tr_mul(&design).cholesky()?.inverse();
        let coefficients = &inverse * design.tr_mul(&values);
        let scatter = (values - design * &coefficients).norm() / (freedom as f64).sqrt();
        scatter.is_finite().then(|| Self {
            coefficients,
            covariance: inverse * scatter.max(1.0).powi(2),
        })
    }

    pub fn at(&self, x: f64) -> f64 {
        self.coefficients
            .iter()
            .rev()
            .fold(0.0, |sum, c| sum * x + c)
    }

    /// The standard error of the value at `x`.
    pub fn error_at(&self, x: f64) -> f64 {
        let weights = DVector::from_fn(self.coefficients.len(), |k, _| x.powi(k as i32));
        weights.dot(&(&self.covariance * &weights)).max(0.0).sqrt()
    }
}

/// Weighted least squares for `N` parameters, each held towards zero by a prior.
#[derive(Debug, Clone)]
pub struct LeastSquares<const N: usize> {
    normal: SMatrix<f64, N, N>,
    moments: SVector<f64, N>,
}

#[derive(Debug, Clone, Copy)]
pub struct LinearSolution<const N: usize> {
    pub values: SVector<f64, N>,
    pub covariance: SMatrix<f64, N, N>,
}

impl<const N: usize> LeastSquares<N> {
    /// Each parameter's standard deviation before anything is observed. It may be infinite.
    pub fn with_priors(sigmas: [f64; N]) -> Self {
        let stiffness = SVector::from(sigmas.map(|sigma| sigma.powi(-2)));
        Self {
            normal: SMatrix::from_diagonal(&stiffness),
            moments: SVector::zeros(),
        }
    }

    /// Observes that the parameters, weighted by `terms`, sum to `value`.
    pub fn observe(&mut self, terms: &SVector<f64, N>, value: f64, error: f64) {
        let weight = error.powi(-2);
        self.normal += terms * terms.transpose() * weight;
        self.moments += terms * (value * weight);
    }

    pub fn solve(&self) -> Option<LinearSolution<N>> {
        let covariance = self.normal.cholesky()?.inverse();
        let values = covariance * self.moments;
        values
            .sum()
            .is_finite()
            .then_some(LinearSolution { values, covariance })
    }
}

impl<const N: usize> LinearSolution<N> {
    pub fn at(&self, terms: &SVector<f64, N>) -> f64 {
        self.values.dot(terms)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_parabola_is_recovered() {
        let points: Vec<_> = (0..8)
            .map(f64::from)
            .map(|x| DataPoint {
                x,
                y: 2.0 - x + 0.5 * x * x,
                error: 1.0,
            })
            .collect();
        let fit = Polynomial::fit(&points, 2).unwrap();
        assert!((fit.at(10.0) - 42.0).abs() < 1e-9);
        assert!((argmin(|x| fit.at(x), -5.0, 5.0) - 1.0).abs() < 1e-3);
        assert!((root(|x| fit.at(x) - 6.0, 1.0, 9.0).unwrap() - 4.0).abs() < 1e-9);
    }

    #[test]
    fn a_prior_decides_only_what_is_not_observed() {
        let mut fit = LeastSquares::with_priors([f64::INFINITY, 3.0]);
        for value in [1.0, 2.0, 3.0, 6.0] {
            fit.observe(&[1.0, 0.0].into(), value, 8.0);
        }
        let solution = fit.solve().unwrap();
        assert!((solution.at(&[1.0, 1.0].into()) - 3.0).abs() < 1e-12);
        // 8 / √4 and 3, in quadrature.
        assert!((solution.covariance.sum().sqrt() - 5.0).abs() < 1e-12);
    }

    #[test]
    fn coverage_factors_match_the_printed_tables() {
        assert!((z95() - 1.960).abs() < 1e-3);
        assert!((t95(10.0) - 2.228).abs() < 1e-3);
    }
}
