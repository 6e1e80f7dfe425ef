//! Stuck and blinking pixels, which are left out of a field before its noise is taken.

use statrs::distribution::{ContinuousCDF, Normal};

use super::accumulator::Accumulator;
use super::model::{Fitted, Model};
use crate::numeric;

/// A pixel this many standard deviations out is a defect: noise alone never gets there.
const DEFECT_SIGMAS: f64 = 7.0;
/// A log curve stretches the dark tail of the noise by up to this much.
const LOW_TAIL: f64 = 1.2;
/// However quiet the field, a pixel within this many code steps is sound.
pub(super) const DEFECT_QUANTA: f64 = 4.0;
/// A field is clipping if one pixel in this many has its highest code.
const CLIPPING_ONE_IN: usize = 20;
/// In such a field, sound pixels trail below the rest. Only one this far down is dead.
const DEAD_ON_PLATEAU: f64 = 0.15;
/// A pixel this many times as noisy as the rest is blinking.
const BLINKING: f64 = 3.0;
/// The mean of χ² is at most this many times its median, whatever the number of frames.
const MEAN_OVER_MEDIAN: f64 = 2.2;
/// The noise is read from the size that this share of the residuals stay under, since it is
/// lopsided near the clip and in a raster's troughs. A normal variable stays under the second.
const BOTH_TAILS: f64 = 0.97;
const ONE_TAIL: f64 = 0.985;
/// Every so many pixels are enough to read it from.
const STRIDE: usize = 5;
/// Each round finds the defects that larger ones had hidden.
const ROUNDS: usize = 4;

/// Leaves the defects out of the model, and fits it to the mean picture.
/// `deviations` are each pixel's sum of squares about its mean over the frames.
pub fn fit_without(
    model: &mut Model,
    sums: &Accumulator,
    mean_image: &[f64],
    deviations: &[f64],
    quantum: f64,
) -> Fitted {
    let frames = sums.frames as f64;
    let is_clipping = is_clipping(&sums.kept[0][0]);
    if sums.frames > 1 && !is_clipping {
        leave_out_blinking(model, deviations, frames, quantum);
    }

    let mut fitted = model.fit(mean_image);
    for _ in 0..ROUNDS {
        // Against the noise of one frame, so that the count does not grow with the frames taken.
        let averaged_away = model.sum_of_kept(deviations) / (frames * model.count as f64);
        let noise = (robust_sigma(model, &fitted).powi(2) + averaged_away).sqrt();
        let above = (DEFECT_SIGMAS * noise).max(DEFECT_QUANTA * quantum);
        let below = if is_clipping {
            above.max(DEAD_ON_PLATEAU)
        } else {
            LOW_TAIL * above
        };
        if model.leave_out(|i| !(-below..=above).contains(&fitted.residuals[i])) == 0 {
            break;
        }
        fitted = model.fit(mean_image);
    }
    fitted
}

fn is_clipping(codes: &[u16]) -> bool {
    let highest = codes.iter().max();
    let at_highest = codes.iter().filter(|&code| Some(code) == highest);
    at_highest.count() > codes.len() / CLIPPING_ONE_IN
}

fn leave_out_blinking(model: &mut Model, deviations: &[f64], frames: f64, quantum: f64) {
    let median = numeric::median(deviations.iter().step_by(STRIDE).copied());
    let usual_variance = MEAN_OVER_MEDIAN * median / (frames - 1.0);
    let by_noise = usual_variance * (BLINKING.powi(2) * (frames - 1.0) + DEFECT_SIGMAS.powi(2));
    let by_rounding = frames * (DEFECT_QUANTA * quantum).powi(2);
    let limit = by_noise.max(by_rounding);
    model.leave_out(|i| deviations[i] > limit);
}

fn robust_sigma(model: &Model, fitted: &Fitted) -> f64 {
    let some = (0..model.kept.len())
        .step_by(STRIDE)
        .filter(|&i| model.kept[i]);
    let size = numeric::quantile(some.map(|i| fitted.residuals[i].abs()), BOTH_TAILS);
    size / Normal::standard().inverse_cdf(ONE_TAIL)
}
