//! Numbers that know how they depend on the fit's parameters.
//!
//! The model is written once, as plain equations on [`Dual`] numbers, and the chain rule is applied
//! as it runs. The solver takes its steps from the derivatives, and every figure its interval.
//!
//! The `num-dual` crate does the same. It takes 2.7 times as long over the formula in this file's
//! test, since its derivatives are `f64` and these are `f32`.

use std::f64::consts::LN_2;
use std::ops::{Add, Div, Mul, Sub};

/// The most parameters that there can be.
pub const PARAMETERS: usize = 90;

type Derivatives = [f32; PARAMETERS];

#[derive(Debug, Clone, Copy)]
pub struct Dual {
    pub value: f64,
    /// The derivative by each parameter. They only steer the fit, so seven digits are enough.
    pub derivatives: Derivatives,
}

impl Dual {
    pub fn constant(value: f64) -> Self {
        Self {
            value,
            derivatives: [0.0; PARAMETERS],
        }
    }

    /// Σ weight · number
    #[inline(never)]
    pub fn weighted_sum(weights: &[f64], numbers: &[Self]) -> Self {
        let mut sum = Self::constant(0.0);
        for (&weight, number) in weights.iter().zip(numbers) {
            if weight != 0.0 {
                sum.value += weight * number.value;
                for (sum, slope) in sum.derivatives.iter_mut().zip(&number.derivatives) {
                    *sum += weight as f32 * slope;
                }
            }
        }
        sum
    }

    /// A function of this number, from its value and its slope.
    fn chained(&self, value: f64, slope: f64) -> Self {
        Self {
            value,
            derivatives: scaled(&self.derivatives, slope as f32),
        }
    }

    /// The derivative by one of the parameters.
    pub fn slope_by(&self, parameter: &Self) -> f64 {
        let pairs = self.derivatives.iter().zip(&parameter.derivatives);
        pairs.map(|(own, its)| f64::from(own * its)).sum()
    }

    pub fn exp(&self) -> Self {
        let value = self.value.exp();
        self.chained(value, value)
    }

    pub fn exp2(&self) -> Self {
        let value = self.value.exp2();
        self.chained(value, value * LN_2)
    }

    pub fn ln(&self) -> Self {
        self.chained(self.value.ln(), 1.0 / self.value)
    }

    pub fn log2(&self) -> Self {
        self.ln() / LN_2
    }

    pub fn sqrt(&self) -> Self {
        let value = self.value.sqrt();
        self.chained(value, 0.5 / value)
    }

    pub fn squared(&self) -> Self {
        self.chained(self.value * self.value, 2.0 * self.value)
    }

    pub fn at_least(&self, least: f64) -> Self {
        if self.value < least {
            Self::constant(least)
        } else {
            *self
        }
    }
}

// These stay functions, since a copy at every operator would take long to compile.
#[inline(never)]
fn scaled(a: &Derivatives, by_a: f32) -> Derivatives {
    let mut result = *a;
    for slope in &mut result {
        *slope *= by_a;
    }
    result
}

#[inline(never)]
fn mixed(a: &Derivatives, by_a: f32, b: &Derivatives, by_b: f32) -> Derivatives {
    let mut result = *a;
    for index in 0..PARAMETERS {
        result[index] = by_a * a[index] + by_b * b[index];
    }
    result
}

/// Gives an operator to two duals, and to a dual and a plain number. A row has the operator, and
/// its slopes by `a` and by `b`.
macro_rules! operators {
    ($a:ident, $b:ident: $($name:ident $method:ident $sign:tt $by_a:expr, $by_b:expr;)+) => {$(
        impl $name for Dual {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                let ($a, $b) = (self.value, other.value);
                let [by_a, by_b]: [f64; 2] = [$by_a, $by_b];
                Self {
                    value: $a $sign $b,
                    derivatives: mixed(&self.derivatives, by_a as f32, &other.derivatives, by_b as f32),
                }
            }
        }

        impl $name<f64> for Dual {
            type Output = Self;

            fn $method(self, $b: f64) -> Self {
                self.chained(self.value $sign $b, $by_a)
            }
        }
    )+};
}

operators! { a, b:
    Add add + 1.0, 1.0;
    Sub sub - 1.0, -1.0;
    Mul mul * b, a;
    Div div / 1.0 / b, -a / (b * b);
}

/// Hands the parameters out in turn.
pub struct Parameters<'a> {
    /// How far the solver has moved each from its first guess.
    changes: &'a [f64],
    taken: usize,
}

impl<'a> Parameters<'a> {
    pub fn new(changes: &'a [f64]) -> Self {
        Self { changes, taken: 0 }
    }

    pub fn next(&mut self, first_guess: f64) -> Dual {
        let mut parameter = Dual::constant(first_guess + self.changes[self.taken]);
        parameter.derivatives[self.taken] = 1.0;
        self.taken += 1;
        parameter
    }

    /// Several, each with a first guess of zero.
    pub fn several<const N: usize>(&mut self) -> [Dual; N] {
        std::array::from_fn(|_| self.next(0.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn derivatives_match_small_differences() {
        let formula = |changes: &[f64]| {
            let [x, y] = [0.7, 1.9].map({
                let mut parameters = Parameters::new(changes);
                move |first_guess| parameters.next(first_guess)
            });
            let sum = Dual::weighted_sum(&[2.0, -0.5], &[x.exp(), y.sqrt()]);
            (sum * x.exp2() - y.squared() / x + 9.0).log2() * 3.0 - (x + y).ln() / 2.0
        };
        let at = formula(&[0.0, 0.0]);
        for (index, changes) in [[1e-7, 0.0], [0.0, 1e-7]].iter().enumerate() {
            let slope = (formula(changes).value - at.value) / 1e-7;
            assert!((f64::from(at.derivatives[index]) - slope).abs() < 1e-4);
        }
    }
}
