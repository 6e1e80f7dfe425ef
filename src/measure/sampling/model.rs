//! What is taken out of a field before the rest is called noise: shading, and any raster.

use nalgebra::{DMatrix, DVector, Matrix6};

use super::patch::Patch;
use crate::chart::geometry::pixels;

/// The terms of a second-order surface.
pub const SURFACE_TERMS: usize = 6;
/// No more than this share of the pixels is left out at once.
const MOST_LEFT_OUT: f64 = 0.85;
/// Enough to keep a sliver of a field solvable, and far too little to bias a fit.
const LEAST_RIDGE: f64 = 1e-12;

/// Holds a term back only where the pixels cannot tell it from the others at all.
const USUAL_RIDGE: f64 = 1e-6;

/// Each pixel's x and y, from −1 to 1 across the patch.
pub type Coordinates = [Vec<f64>; 2];

/// A term beyond the surface.
pub struct Term {
    pub values: Vec<f64>,
    /// Its weight in the field's level.
    pub weight: f64,
    /// How hard it is held at zero where the pixels cannot tell it from other terms.
    pub ridge: f64,
}

impl From<Vec<f64>> for Term {
    fn from(values: Vec<f64>) -> Self {
        Self {
            values,
            weight: 0.0,
            ridge: USUAL_RIDGE,
        }
    }
}

/// A linear model of a patch's pixels, some of which may be left out.
pub struct PatchModel {
    /// A column for each term. The rows of pixels that are left out are zero.
    design: DMatrix<f64>,
    gram: DMatrix<f64>,
    inverse: DMatrix<f64>,
    /// The weight in the field's level of each term beyond the surface.
    extra_weights: Vec<f64>,
    /// The ridge of every term.
    ridges: DVector<f64>,
    pub kept: Vec<bool>,
    pub count: usize,
}

pub struct PatchFit {
    pub coefficients: DVector<f64>,
    /// Zero for pixels that are left out.
    pub residuals: DVector<f64>,
}

pub fn coordinates(patch: &Patch) -> Coordinates {
    let (origin, unit) = patch.frame_of_reference();
    let place = |(x, y)| ((x as f64 - origin.x) / unit, (y as f64 - origin.y) / unit);
    let (x, y) = pixels(&patch.spans).map(place).unzip();
    [x, y]
}

impl PatchModel {
    /// The surface, followed by `extra` terms.
    pub fn new([x, y]: &Coordinates, extra: &[Term]) -> Self {
        let count = x.len();
        let terms = SURFACE_TERMS + extra.len();
        let mut columns = Vec::with_capacity(count * terms);
        columns.resize(count, 1.0);
        columns.extend(x.iter().chain(y));
        for (a, b) in [(x, x), (x, y), (y, y)] {
            columns.extend(a.iter().zip(b).map(|(a, b)| a * b));
        }
        columns.extend(extra.iter().flat_map(|term| &term.values));
        let design = DMatrix::from_vec(count, terms, columns);
        let mut gram = DMatrix::zeros(terms, terms);
        for a in 0..terms {
            for b in 0..=a {
                gram[(a, b)] = design.column(a).dot(&design.column(b));
                gram[(b, a)] = gram[(a, b)];
            }
        }
        let mut ridges = vec![LEAST_RIDGE; SURFACE_TERMS];
        ridges.extend(extra.iter().map(|term| term.ridge));

        let mut model = Self {
            design,
            gram,
            inverse: DMatrix::zeros(terms, terms),
            extra_weights: extra.iter().map(|term| term.weight).collect(),
            ridges: ridges.into(),
            kept: vec![true; count],
            count,
        };
        model.solve();
        model
    }

    /// Returns how many more pixels are now left out. A part of what there is always stays.
    pub fn leave_out(&mut self, is_out: impl Fn(usize) -> bool) -> usize {
        let out: Vec<usize> = (0..self.kept.len())
            .filter(|&i| self.kept[i] && is_out(i))
            .collect();
        if out.is_empty() || out.len() as f64 > MOST_LEFT_OUT * self.count as f64 {
            return 0;
        }
        for &i in &out {
            let row = self.design.row(i).transpose();
            self.gram.ger(-1.0, &row, &row, 1.0);
            self.design.row_mut(i).fill(0.0);
            self.kept[i] = false;
        }
        self.count -= out.len();
        self.solve();
        out.len()
    }

    fn solve(&mut self) {
        let held = &self.gram + DMatrix::from_diagonal(&self.ridges) * self.count as f64;
        if let Some(factors) = held.cholesky() {
            self.inverse = factors.inverse();
        }
    }

    pub fn fit(&self, values: &[f64]) -> PatchFit {
        let value_or_zero = |(&value, &kept): (&f64, &bool)| if kept { value } else { 0.0 };
        let mut residuals =
            DVector::from_vec(values.iter().zip(&self.kept).map(value_or_zero).collect());
        let coefficients = &self.inverse * self.design.tr_mul(&residuals);
        residuals.gemv(-1.0, &self.design, &coefficients, 1.0);
        PatchFit {
            coefficients,
            residuals,
        }
    }

    pub fn sum_of_kept(&self, values: &[f64]) -> f64 {
        let kept = values.iter().zip(&self.kept).filter(|(_, kept)| **kept);
        kept.map(|(value, _)| value).sum()
    }

    pub fn freedom(&self) -> f64 {
        self.count.saturating_sub(self.gram.nrows()).max(1) as f64
    }

    pub fn variance(&self, fitted: &PatchFit) -> f64 {
        fitted.residuals.norm_squared() / self.freedom()
    }

    /// The weights of the coefficients in the field's level: the mean of the surface, plus the
    /// other terms' shares.
    pub fn level_weights(&self) -> DVector<f64> {
        let means = (0..SURFACE_TERMS).map(|term| self.gram[(0, term)] / self.count as f64);
        DVector::from_iterator(
            self.gram.nrows(),
            means.chain(self.extra_weights.iter().copied()),
        )
    }

    /// The weights of the coefficients in the surface's mean slope, across and down.
    pub fn slope_weights(&self) -> [DVector<f64>; 2] {
        let [x, y] = [1, 2].map(|term| self.gram[(0, term)] / self.count as f64);
        // The derivatives of 1, x, y, x², xy and y².
        let derivatives = [
            [0.0, 1.0, 0.0, 2.0 * x, y, 0.0],
            [0.0, 0.0, 1.0, 0.0, x, 2.0 * y],
        ];
        derivatives.map(|surface| {
            DVector::from_vec(surface.to_vec()).resize_vertically(self.gram.nrows(), 0.0)
        })
    }

    /// The variance of a weighted sum of the coefficients, for pixels of unit variance.
    pub fn spread(&self, weights: &DVector<f64>) -> f64 {
        weights.dot(&(&self.inverse * weights)).max(0.0)
    }

    pub fn surface_gram(&self) -> Matrix6<f64> {
        self.gram
            .fixed_view::<SURFACE_TERMS, SURFACE_TERMS>(0, 0)
            .into()
    }
}
