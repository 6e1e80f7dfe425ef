//! Fitting a pose to what was seen, with priors that keep it plain where the evidence is thin.

use nalgebra::{Matrix3, SMatrix, SVector};

use crate::chart::{Chart, Point, Pose, bounds};
use crate::numeric;

/// Shift (2), scale, roll, aspect, shear, perspective (2) and distortion, in units of the chart's
/// radius.
type PoseParameters = SVector<f64, 9>;

/// How far each parameter is expected to stray from a square-on pose. A row of fields says nothing
/// about the other direction, and without these the fit would be free to fold the chart.
const PRIORS: [f64; 9] = [1.0, 1.0, 1.0, 1.0, 0.01, 0.01, 0.02, 0.02, 0.01];
/// The most aspect and shear: that of a chart turned 20° away. Stray edges could otherwise stretch
/// it.
const MAX_SKEW: f64 = 0.03;
const ROUNDS: usize = 5;
const DERIVATIVE_STEP: f64 = 1e-6;

/// A chart point should land level with `pixel`, as measured along `direction`.
pub struct SeenPoint {
    pub point: Point,
    pub pixel: Point,
    pub direction: Point,
    pub weight: f64,
}

#[derive(Clone)]
pub struct PoseFit {
    start: Pose,
    normalise: Matrix3<f64>,
    restore: Matrix3<f64>,
    parameters: PoseParameters,
    pub pose: Pose,
    /// The robust standard deviation of the sightings about the pose, in pixels.
    pub scatter: f64,
}

impl PoseFit {
    pub fn new(chart: &Chart, start: Pose) -> Self {
        let (low, high) = bounds(&chart.fields);
        let middle = (low + high) / 2.0;
        let radius = (high - low).norm() / 2.0;
        let restore = Matrix3::new_scaling(radius).append_translation(&middle);
        let normalise = Matrix3::new_scaling(1.0 / radius).prepend_translation(&-middle);
        Self {
            start,
            normalise,
            restore,
            parameters: PoseParameters::zeros(),
            pose: start,
            scatter: f64::INFINITY,
        }
    }

    fn pose_at(&self, p: &PoseParameters) -> Option<Pose> {
        let change = Matrix3::new(
            1.0 + p[2] + p[4],
            p[5] - p[3],
            p[0],
            p[5] + p[3],
            1.0 + p[2] - p[4],
            p[1],
            p[6],
            p[7],
            1.0,
        );
        self.start
            .adjusted(&(self.restore * change * self.normalise), p[8])
    }

    /// Gauss-Newton with Cauchy weights. `precision` is the least scatter, in pixels, to be
    /// believed.
    pub fn improve(&mut self, sightings: &[SeenPoint], precision: f64) -> Option<()> {
        let misses = |pose: Pose| -> Vec<f64> {
            sightings
                .iter()
                .map(|seen| (pose.to_pixel(seen.point) - seen.pixel).dot(&seen.direction))
                .collect()
        };
        let scatter = |misses: &[f64]| {
            numeric::MAD_TO_SIGMA * numeric::median(misses.iter().map(|miss| miss.abs()))
        };
        let stiffness = PoseParameters::from(PRIORS).map(|prior| prior.powi(-2));
        for _ in 0..ROUNDS {
            let now = misses(self.pose);
            let sigma = scatter(&now).max(precision);
            let nudged = (0..9).map(|k| {
                self.pose_at(&(self.parameters + PoseParameters::ith(k, DERIVATIVE_STEP)))
            });
            let nudged: Vec<_> = nudged.map(|pose| pose.map(misses)).collect::<Option<_>>()?;
            let mut normal = SMatrix::from_diagonal(&stiffness);
            let mut gradient = stiffness.component_mul(&self.parameters);
            for (i, seen) in sightings.iter().enumerate() {
                let slopes =
                    PoseParameters::from_fn(|k, _| (nudged[k][i] - now[i]) / DERIVATIVE_STEP);
                let weight = seen.weight / (sigma * sigma + now[i] * now[i] / 5.0);
                normal += slopes * slopes.transpose() * weight;
                gradient += slopes * (weight * now[i]);
            }
            // A skew beyond its bound is pinned there, and the rest solved again to suit.
            for skew in [4, 5] {
                let free = self.parameters[skew] - normal.cholesky()?.solve(&gradient)[skew];
                if free.abs() > MAX_SKEW {
                    let pin = 1e6 * normal[(skew, skew)];
                    normal[(skew, skew)] += pin;
                    gradient[skew] += pin * (self.parameters[skew] - MAX_SKEW.copysign(free));
                }
            }
            self.parameters -= normal.cholesky()?.solve(&gradient);
            self.pose = self.pose_at(&self.parameters)?;
        }
        self.scatter = scatter(&misses(self.pose));
        Some(())
    }
}
