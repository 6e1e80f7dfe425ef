//! The lens's fall-off (§3.2), measured from the chart itself.
//!
//! A field's film is even, so the slope of the signal inside it, over the slope of the OECF, is the
//! gradient of the light there. A smooth surface is fitted to those gradients: a bowl about the
//! middle of the frame for the lens, and a tilt for the lamp. Each exposure is corrected by it, and
//! as that mends the OECF's slopes, the whole is repeated.

use nalgebra::Vector4;

use super::{Estimate, Level, Oecf};
use crate::chart::Point;
use crate::numeric::{self, LeastSquares, MAD_TO_SIGMA, Solution};

/// Before anything is seen, the standard deviations of the loss at the frame's corner, and of the
/// lamp's tilt from the middle to there. They set the intervals where nothing can be measured.
const USUAL_LOSS_STOPS: f64 = 0.6;
const USUAL_TILT_STOPS: f64 = 0.06;
/// Of the bowl's departure from a parabola: this much, and this share of the loss. cos⁴ has a
/// sixth.
const USUAL_BEND_STOPS: f64 = 0.02;
const USUAL_BEND_SHARE: f64 = 0.3;
/// Of the distance of the lens's axis from the middle, as a share of the way to the corner.
const USUAL_DECENTRING: f64 = 0.03;
/// The film's own slopes are at least, and at most, this many stops from the middle to the corner.
const LEAST_FILM_SLOPE: f64 = 0.002;
const GREATEST_FILM_SLOPE: f64 = 5.0;
/// Fewer gradients than this cannot show how uneven the film is, and are not used.
const MIN_GRADIENTS: usize = 10;
/// A gradient this many standard errors from the surface counts half.
const CAUCHY_SIGMAS: f64 = 2.4;
const REWEIGHTINGS: usize = 6;
/// A perfect lens gives this χ² for the four parameters once in a thousand.
const SIGNIFICANT: f64 = 18.5;
/// The correction is repeated until it moves no field by this much.
const SETTLED_STOPS: f64 = 0.003;
const MOST_ROUNDS: usize = 6;
/// The fields around an exposure whose corrections a figure there rests on.
const FIELDS_AROUND: usize = 4;

/// The surface's parameters are the loss at the corner, its bend, and the tilt across and down.
pub struct FallOff {
    frame: Frame,
    surface: Solution<4>,
    /// It is too plain to be chance, so the exposures are corrected by it.
    pub is_applied: bool,
    /// The lit fields that it was measured on.
    pub fields: usize,
}

#[derive(Clone, Copy)]
struct Frame {
    /// In pixels. The T-stop holds here.
    middle: Point,
    /// The luminance holds here.
    first_field: Point,
}

/// The light's slope along one axis at one field, in stops from the middle to the corner.
struct Gradient {
    terms: Vector4<f64>,
    value: f64,
    error: f64,
}

impl FallOff {
    /// The OECF with each field at the exposure that really reached it.
    pub fn correct<'a>(nominal: &[Level<'a>], frame_size: Point, quantum: f64) -> (Oecf<'a>, Self) {
        let frame = Frame {
            middle: frame_size / 2.0,
            first_field: nominal[0].stats.centre,
        };
        let mut oecf = Oecf::new(nominal.to_vec(), quantum);
        let mut fall_off = Self::fit(&oecf, frame);
        for _ in 0..MOST_ROUNDS {
            let change = |level: &Level| (fall_off.loss_at(level) - level.fall_off).abs();
            if oecf
                .levels
                .iter()
                .all(|level| change(level) < SETTLED_STOPS)
            {
                break;
            }
            oecf = Oecf::new(fall_off.corrected(nominal), quantum);
            fall_off = Self::fit(&oecf, frame);
        }
        (oecf, fall_off)
    }

    fn fit(oecf: &Oecf, frame: Frame) -> Self {
        let mut gradients: Vec<Gradient> = oecf
            .lit()
            .flat_map(|level| frame.gradients(oecf, level))
            .collect();
        if gradients.len() < MIN_GRADIENTS {
            gradients.clear();
        }
        let mut surface = priors(USUAL_LOSS_STOPS)
            .solve()
            .expect("priors alone have a solution");
        for round in 0..REWEIGHTINGS {
            let film = film_slope(&gradients, &surface);
            let mut fit = priors(if round == 0 {
                USUAL_LOSS_STOPS
            } else {
                surface.values[0]
            });
            for gradient in &gradients {
                let error = gradient.error.hypot(film);
                let miss = gradient.value - surface.at(&gradient.terms);
                fit.observe(
                    &gradient.terms,
                    gradient.value,
                    error.hypot(miss / CAUCHY_SIGMAS),
                );
            }
            surface = fit.solve().unwrap_or(surface);
        }
        let chi_squared = match surface.covariance.try_inverse() {
            Some(stiffness) => surface.values.dot(&(stiffness * surface.values)),
            None => 0.0,
        };
        Self {
            frame,
            surface,
            is_applied: chi_squared > SIGNIFICANT,
            fields: gradients.len() / 2,
        }
    }

    fn corrected<'a>(&self, nominal: &[Level<'a>]) -> Vec<Level<'a>> {
        let mut levels = nominal.to_vec();
        for level in &mut levels {
            level.fall_off = self.loss_at(level);
            level.stops -= level.fall_off;
        }
        levels
    }

    fn loss_at(&self, level: &Level) -> f64 {
        if self.is_applied {
            -self.surface.at(&self.terms_at(level.stats.sampled_at))
        } else {
            0.0
        }
    }

    /// A tilt is the lamp's, and then nothing at the first field; or a lens that is off centre, and
    /// then nothing in the middle. This is the lamp's likely share.
    fn lamp_share(&self) -> f64 {
        let of_lens = 2.0 * self.surface.values[0] * USUAL_DECENTRING;
        USUAL_TILT_STOPS.powi(2) / (USUAL_TILT_STOPS.powi(2) + of_lens.powi(2))
    }

    /// The weights of the parameters in the light at a pixel.
    fn terms_at(&self, pixel: Point) -> Vector4<f64> {
        let place = self.frame.place(pixel);
        let squared = place.norm_squared();
        let tilt = place - self.frame.place(self.frame.first_field) * self.lamp_share();
        Vector4::new(-squared, squared - squared * squared, tilt.x, tilt.y)
    }

    fn terms_around(&self, oecf: &Oecf, stops: f64) -> Vector4<f64> {
        let fields = oecf.nearest(stops, FIELDS_AROUND);
        let terms = fields
            .iter()
            .map(|level| self.terms_at(level.stats.sampled_at));
        terms.sum::<Vector4<f64>>() / fields.len().max(1) as f64
    }

    /// What it adds to the 95% interval of a point of the curve.
    pub fn margin_at(&self, oecf: &Oecf, stops: f64) -> f64 {
        let first = self.frame.place(self.frame.first_field);
        let in_question = self.surface.at(&Vector4::new(0.0, 0.0, first.x, first.y));
        let share = self.lamp_share();
        let whose_tilt = numeric::z95() * (share * (1.0 - share)).sqrt() * in_question;
        self.margin(&self.terms_around(oecf, stops))
            .hypot(whose_tilt)
    }

    /// What it adds to that of the distance between two points.
    pub fn margin_between(&self, oecf: &Oecf, high: f64, low: f64) -> f64 {
        self.margin(&(self.terms_around(oecf, high) - self.terms_around(oecf, low)))
    }

    fn margin(&self, terms: &Vector4<f64>) -> f64 {
        let uncorrected = if self.is_applied {
            0.0
        } else {
            self.surface.at(terms)
        };
        (self.coverage() * self.surface.error_at(terms)).hypot(uncorrected)
    }

    /// The film's slopes are known only from the fields themselves, and through a median.
    fn coverage(&self) -> f64 {
        if self.fields == 0 {
            numeric::z95()
        } else {
            numeric::t95(self.fields as f64 / 2.0)
        }
    }

    /// The loss at the corners of the frame, to which the surface is extended.
    pub fn at_the_corner(&self) -> Estimate {
        Estimate {
            stops: self.surface.values[0],
            margin: self.coverage() * self.surface.error_at(&Vector4::x()),
        }
    }
}

impl Frame {
    /// From the middle, with the corner at a distance of 1.
    fn place(&self, pixel: Point) -> Point {
        (pixel - self.middle) / self.middle.norm()
    }

    fn gradients(&self, oecf: &Oecf, level: &Level) -> Vec<Gradient> {
        let Some(slope) = oecf.slope(level.stops).filter(|&slope| slope > 0.0) else {
            return Vec::new();
        };
        let stats = level.stats;
        let place = self.place(stats.sampled_at);
        let to_stops = self.middle.norm() / slope;
        // Without noise, a slope is known only to the rounding at the field's two ends.
        let rounding = 2.0 * level.rounding_error / (stats.pixels as f64).sqrt();
        let along = |axis: usize| {
            let radial = 2.0 * place[axis];
            let mut terms = Vector4::new(
                -radial,
                radial * (1.0 - 2.0 * place.norm_squared()),
                0.0,
                0.0,
            );
            terms[2 + axis] = 1.0;
            Gradient {
                terms,
                value: stats.gradient[axis] * to_stops,
                error: stats.gradient_error[axis].hypot(rounding) * to_stops,
            }
        };
        vec![along(0), along(1)]
    }
}

fn priors(loss_stops: f64) -> LeastSquares<4> {
    let bend = USUAL_BEND_STOPS + USUAL_BEND_SHARE * loss_stops.abs();
    LeastSquares::with_priors([USUAL_LOSS_STOPS, bend, USUAL_TILT_STOPS, USUAL_TILT_STOPS])
}

/// The scatter that must be added to the gradients' own errors to explain their misses. It is read
/// from the better half of them, which noise does not hide it in.
fn film_slope(gradients: &[Gradient], surface: &Solution<4>) -> f64 {
    let usual_error = numeric::median(gradients.iter().map(|gradient| gradient.error));
    let excess = |film: f64| {
        let better = gradients
            .iter()
            .filter(|gradient| gradient.error <= usual_error);
        let misses = better.map(|gradient| {
            (gradient.value - surface.at(&gradient.terms)).abs() / gradient.error.hypot(film)
        });
        MAD_TO_SIGMA * numeric::median(misses) - 1.0
    };
    if excess(LEAST_FILM_SLOPE) <= 0.0 {
        return LEAST_FILM_SLOPE;
    }
    numeric::root(excess, LEAST_FILM_SLOPE, GREATEST_FILM_SLOPE).unwrap_or(GREATEST_FILM_SLOPE)
}
