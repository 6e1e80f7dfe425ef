//! One fit of the whole picture. `docs/method.md` gives its equations, under these names:
//!
//! | Part | File |
//! |---|---|
//! | The curve Y(L) | `curve`, `knee` |
//! | The noise σ(L) | `noise` |
//! | The fall-off F(x) | `lens` |
//! | The stray light G(x) | `stray`, `patterns` |
//! | The step in gain | `gain_step` |
//! | All of them, at one field | `model`, `sites` |
//! | What they are fitted to | `observations` |
//! | How far each observation may miss | `scatter` |
//! | The least squares, and the covariance | `solver`, `dual`, `guess` |

mod curve;
mod dual;
mod gain_step;
mod guess;
mod knee;
mod lens;
mod model;
mod noise;
mod observations;
mod patterns;
mod scatter;
mod sites;
mod solver;
mod stray;

pub use dual::Dual;
pub use model::{Light, Model};
pub use scatter::{ByCause, Cause};
pub use sites::Site;

use super::readings::{NoiseAtBlack, Reading, Readings};
use super::sampling::Sampled;
use super::top::Top;
use crate::chart::Chart;
use crate::numeric;
use gain_step::{CandidateStep, SensorLine};
use guess::Guess;
use observations::OfField;
use scatter::Scatter;
use solver::{Observation, Solution};

/// A cut at black bends the curve and the noise up to `CUT_REACHES` · the light at the axis's toe.
const CUT_REACHES: f64 = 4.0;
/// There they may bend more, by this factor.
const CUT_FREEDOM: f64 = 15.0;
/// A line is fitted with a step if a trial gives one of this size, in standard errors.
const SUSPECT_SIGMAS: f64 = 3.0;
/// The step stays if it then has this size, which chance gives once in 10,000 charts.
const STEP_SIGMAS: f64 = 4.5;
/// It must also be over 2%.
const LEAST_STEP_STOPS: f64 = 0.03;

pub struct Fit<'a> {
    pub model: Model,
    /// In the order of the readings.
    pub fields: Vec<FittedField<'a>>,
    /// The step that is part of the model.
    pub step: Option<CandidateStep>,
    /// The size of any step in stops, with its 95% margin.
    pub gain_step_stops: Option<(f64, f64)>,
    solution: Solution,
}

pub struct FittedField<'a> {
    pub site: Site<'a>,
    pub light: Light,
    /// It is off the curve, and was left out.
    pub is_outlier: bool,
}

impl FittedField<'_> {
    /// The exposure that the curve is given there.
    pub fn stops(&self) -> f64 {
        self.light.total().value.log2()
    }
}

/// What is fitted, and to what.
#[derive(Clone)]
struct Problem<'a> {
    readings: &'a Readings<'a>,
    sites: &'a [Site<'a>],
    guess: &'a Guess,
    /// For each site, whether its field counts. Its plate always does.
    counts: Vec<bool>,
    step_at: Option<SensorLine>,
    /// The middle of the frame, in pixels.
    middle: [f64; 2],
    /// The standard deviation that the chart's tolerance stands for, in stops.
    stated_density: f64,
}

impl<'a> Fit<'a> {
    /// None if the fields lie on no curve at all.
    pub fn new(
        readings: &Readings<'a>,
        top: &Top,
        chart: &Chart,
        sampled: &Sampled,
    ) -> Option<Self> {
        let patterns = sites::patterns(readings, chart, sampled);
        let sites = sites::all(readings, patterns.as_ref(), sampled);
        let is_below_top = |reading: &Reading| !top.touches(reading);
        let below_top: Vec<Reading> = readings.all.iter().copied().filter(is_below_top).collect();
        let mut problem = Problem {
            readings,
            sites: &sites,
            guess: &Guess::from_readings(readings, &below_top)?,
            counts: readings.all.iter().map(is_below_top).collect(),
            step_at: None,
            middle: [sampled.format.width, sampled.format.height].map(|side| side as f64 / 2.0),
            stated_density: chart.tolerance().stops() / numeric::z95(),
        };
        let mut solution = problem.solve()?;
        let mut steps = problem.possible_steps(&solution);
        if let Some((stepped, its_solution)) = problem.with_step(&steps) {
            problem = stepped;
            solution = its_solution;
        }

        let outliers = problem.outliers(&solution);
        if outliers.contains(&true) {
            for (counts, outlier) in problem.counts.iter_mut().zip(&outliers) {
                *counts &= !outlier;
            }
            solution = problem.solve()?;
            steps = problem.possible_steps(&solution);
        }

        let model = problem.model(&solution.changes);
        let step = problem.fitted_step(&solution);
        let fitted = |(site, is_outlier): (Site<'a>, bool)| FittedField {
            light: model.light_at(&site, step.map_or(0.0, |step| step.line.side_of(&site))),
            site,
            is_outlier,
        };
        Some(Self {
            fields: sites.into_iter().zip(outliers).map(fitted).collect(),
            gain_step_stops: match step {
                Some(step) => Some((step.stops.abs(), numeric::z95() * step.error)),
                None => gain_step::bound(&steps),
            },
            step,
            model,
            solution,
        })
    }

    /// The variance of any figure that follows from the model, cause by cause.
    pub fn variances_of(&self, figure: &Dual) -> ByCause {
        self.solution.linear.variances_of(figure)
    }

    /// The standard deviation that a cause was found to have.
    pub fn size_of(&self, cause: Cause) -> f64 {
        self.solution.scatter.sizes[cause]
    }
}

impl Problem<'_> {
    fn model(&self, changes: &[f64]) -> Model {
        Model::new(self.guess, changes, self.readings.rounding.variance)
    }

    fn solve(&self) -> Option<Solution> {
        solver::solve(
            |changes| self.observations(&self.model(changes)),
            Scatter::at_first(self.stated_density),
        )
    }

    fn counted(&self) -> impl Iterator<Item = &Site<'_>> {
        let pairs = self.sites.iter().zip(&self.counts);
        pairs.filter(|(_, counts)| **counts).map(|(site, _)| site)
    }

    /// With no line, every field is put wholly beyond a step of zero. The derivatives by the step
    /// then serve to try any line.
    fn of_field(&self, model: &Model, site: &Site) -> OfField {
        let side = self.step_at.map_or(1.0, |line| line.side_of(site));
        OfField::new(model, site, side, self.readings.rounding.coarse_quantum)
    }

    /// The observations of the fields come first.
    fn observations(&self, model: &Model) -> Vec<Observation> {
        let of_fields = || {
            let fields = self.counted().map(|site| self.of_field(model, site));
            Vec::from_iter(fields.flat_map(OfField::into_all))
        };
        let (mut all, rest) = rayon::join(of_fields, || self.plates_and_priors(model));
        all.extend(rest);
        all
    }

    fn plates_and_priors(&self, model: &Model) -> Vec<Observation> {
        let mut all = Vec::new();
        let darkest = self.readings.all.last().expect("a chart has fields");
        for plate in self.sites.iter().flat_map(|site| &site.plates) {
            all.push(observations::of_plate(model, plate, darkest.rounding_error));
        }

        let is_cut = |light: f64| {
            self.readings.black != NoiseAtBlack::Intact && light < CUT_REACHES * self.guess.axis.toe
        };
        let cut_freedom = |light: f64| if is_cut(light) { CUT_FREEDOM } else { 1.0 };
        all.extend(model.curve.priors(cut_freedom));
        all.extend(model.noise.priors(cut_freedom));
        all.extend(model.lens.priors());
        all.extend(model.stray.priors());
        let step_stops = if self.step_at.is_some() { 1.0 } else { 1e-6 };
        all.push(Observation::new(model.gain_step, Cause::Design, step_stops));
        all
    }

    fn outliers(&self, solution: &Solution) -> Vec<bool> {
        let model = self.model(&solution.changes);
        let outlier = |(site, &counts): (&Site, &bool)| {
            // Where rounding or a cut has flattened the dark fields, nothing can be said of them.
            let can_be_judged = site.reading.is_lit || self.readings.black != NoiseAtBlack::Lost;
            counts && can_be_judged && self.of_field(&model, site).is_outlier(&solution.scatter)
        };
        self.sites.iter().zip(&self.counts).map(outlier).collect()
    }

    fn fitted_step(&self, solution: &Solution) -> Option<CandidateStep> {
        let stops = self.model(&solution.changes).gain_step;
        Some(CandidateStep {
            line: self.step_at?,
            stops: stops.value,
            error: solution.linear.variances_of(&stops).sum().sqrt(),
        })
    }

    /// Estimates a step at each line from the solution without a step. It needs no further fit.
    fn possible_steps(&self, solution: &Solution) -> Vec<CandidateStep> {
        if self.step_at.is_some() {
            return Vec::new();
        }
        let model = self.model(&solution.changes);
        let mut effects = Vec::new();
        for site in self.counted() {
            for observation in self.of_field(&model, site).into_all() {
                effects.push((site, observation.miss.slope_by(&model.gain_step)));
            }
        }
        let trial = |line: SensorLine| {
            let signed = |&(site, effect): &(&Site, f64)| effect * line.side_of(site);
            let (stops, error) = solution
                .linear
                .trial(&effects.iter().map(signed).collect::<Vec<_>>());
            CandidateStep { line, stops, error }
        };
        let lit: Vec<&Site> = self.counted().filter(|site| site.reading.is_lit).collect();
        gain_step::lines_between(&lit, self.middle)
            .into_iter()
            .map(trial)
            .collect()
    }

    /// This problem with a step at the likeliest line, if that is beyond chance.
    fn with_step(&self, steps: &[CandidateStep]) -> Option<(Self, Solution)> {
        let likeliest = gain_step::likeliest(steps)?;
        if likeliest.sigmas() < SUSPECT_SIGMAS {
            return None;
        }
        let stepped = Self {
            step_at: Some(likeliest.line),
            ..self.clone()
        };
        let solution = stepped.solve()?;
        let step = stepped.fitted_step(&solution)?;
        (step.sigmas() > STEP_SIGMAS && step.stops.abs() > LEAST_STEP_STOPS)
            .then_some((stepped, solution))
    }
}
