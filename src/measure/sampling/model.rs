//! What is taken out of a field before the rest is called noise: shading, and any raster.

use nalgebra::{DMatrix, DVector, Matrix6};

use super::patch::Patch;
use crate::chart::geometry::pixels;

/// The terms of a second-order surface.
pub const SURFACE_TERMS: usize = 6;
/// Enough to keep a sliver of a field solvable, and far too little to bias a fit.
const LEAST_RIDGE: f64 = 1e-12;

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
        Self { values, weight: 0.0, ridge: 1e-6 }
    }
}

/// A linear model of a patch's pixels, some of which may be left out.
pub struct Model {
    /// A column for each term. The rows of pixels that are left out are zero.
    design: DMatrix<f64>,
    gram: DMatrix<f64>,
    inverse: DMatrix<f64>,
    /// The weight and the ridge of each term beyond the surface.
    extra: Vec<(f64, f64)>,
    pub kept: Vec<bool>,
    pub count: usize,
}

pub struct Fitted {
    pub coefficients: DVector<f64>,
    /// Zero for pixels that are left out.
    pub residuals: DVector<f64>,
}

/// Each pixel's x and y, from −1 to 1 across the patch.
pub fn coordinates(patch: &Patch) -> [Vec<f64>; 2] {
    let (origin, unit) = patch.frame_of_reference();
    pixels(&patch.spans)
        .map(|(x, y)| ((x as f64 - origin.x) / unit, (y as f64 - origin.y) / unit))
        .collect::<(Vec<_>, Vec<_>)>()
        .into()
}

impl Model {
    /// The surface, followed by `extra` terms.
    pub fn new([x, y]: &[Vec<f64>; 2], extra: &[Term]) -> Self {
        let (count, terms) = (x.len(), SURFACE_TERMS + extra.len());
        let mut columns = Vec::with_capacity(count * terms);
        columns.resize(count, 1.0);
        columns.extend(x.iter().chain(y));
        for (a, b) in [(x, x), (x, y), (y, y)] {
            columns.extend(a.iter().zip(b).map(|(a, b)| a * b));
        }
        columns.extend(extra.iter().flat_map(|term| &term.values));
        let design = DMatrix::from_vec(count, terms, columns);
        let gram =
            DMatrix::from_fn(terms, terms, |a, b| if a < b { 0.0 } else { design.column(a).dot(&design.column(b)) });
        let gram = &gram + gram.transpose() - DMatrix::from_diagonal(&gram.diagonal());
        let extra = extra.iter().map(|term| (term.weight, term.ridge)).collect();
        let mut model =
            Self { design, gram, extra, inverse: DMatrix::zeros(terms, terms), kept: vec![true; count], count };
        model.solve();
        model
    }

    /// Returns how many more pixels are now left out. A third of what there is always stays.
    pub fn leave_out(&mut self, is_out: impl Fn(usize) -> bool) -> usize {
        let out: Vec<usize> = (0..self.kept.len()).filter(|&i| self.kept[i] && is_out(i)).collect();
        if out.is_empty() || out.len() > self.count * 2 / 3 {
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
        let ridges = [LEAST_RIDGE; SURFACE_TERMS].into_iter().chain(self.extra.iter().map(|(_, ridge)| *ridge));
        let held =
            &self.gram + DMatrix::from_diagonal(&DVector::from_iterator(self.gram.nrows(), ridges)) * self.count as f64;
        if let Some(factors) = held.cholesky() {
            self.inverse = factors.inverse();
        }
    }

    pub fn fit(&self, values: &[f64]) -> Fitted {
        let mut residuals = DVector::from_vec(
            values.iter().zip(&self.kept).map(|(&value, &kept)| if kept { value } else { 0.0 }).collect(),
        );
        let coefficients = &self.inverse * self.design.tr_mul(&residuals);
        residuals.gemv(-1.0, &self.design, &coefficients, 1.0);
        Fitted { coefficients, residuals }
    }

    pub fn freedom(&self) -> f64 {
        self.count.saturating_sub(self.gram.nrows()).max(1) as f64
    }

    pub fn variance(&self, fitted: &Fitted) -> f64 {
        fitted.residuals.norm_squared() / self.freedom()
    }

    /// The weights of the coefficients in the field's level: the mean of the surface, plus the other terms' shares.
    pub fn level_weights(&self) -> DVector<f64> {
        let means = (0..SURFACE_TERMS).map(|term| self.gram[(0, term)] / self.count as f64);
        DVector::from_iterator(self.gram.nrows(), means.chain(self.extra.iter().map(|(weight, _)| *weight)))
    }

    /// The variance of a weighted sum of the coefficients, for pixels of unit variance.
    pub fn spread(&self, weights: &DVector<f64>) -> f64 {
        weights.dot(&(&self.inverse * weights)).max(0.0)
    }

    pub fn surface_gram(&self) -> Matrix6<f64> {
        self.gram.fixed_view::<SURFACE_TERMS, SURFACE_TERMS>(0, 0).into()
    }
}
