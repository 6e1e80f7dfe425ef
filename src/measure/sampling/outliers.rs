//! Sigma clipping, so that no stray pixel counts as noise. The search of the picture has masked the
//! defects already, but it sees neither under a full raster nor into every frame.

use super::lines::Lines;
use super::model::{PatchFit, PatchModel};
use crate::numeric::{self, MAD_TO_SIGMA};

/// Noise alone never reaches this threshold.
const OUTLIER_SIGMAS: f64 = 7.0;
/// However quiet the field, a pixel within this distance of its level is sound.
pub(super) const OUTLIER_QUANTA: f64 = 4.0;
/// The noise is read at this quantile of the residuals' sizes, since it is lopsided near a clip, at
/// a cut and in a raster's troughs. For normal noise that is `QUANTILE_SIGMAS` out.
const QUANTILE: f64 = 0.97;
const QUANTILE_SIGMAS: f64 = 2.17;
/// If σ from the tails over σ from the median exceeds this, the tails are full of outliers.
const HEAVIEST_TAILS: f64 = 2.5;
/// The pixels this near to an outlier go with it, since a demosaic spreads it.
const MARGIN: usize = 2;
/// Every fifth pixel is enough to read it from.
const STRIDE: usize = 5;
/// Each round finds the outliers that larger ones had hidden.
const ROUNDS: usize = 4;

/// Leaves the outliers out of the model, and fits it to the mean picture. `deviations` are each
/// pixel's sum of squares about its mean over the frames.
pub fn fit_without_them(
    model: &mut PatchModel,
    [rows, columns]: &[Lines; 2],
    mean_image: &[f64],
    deviations: &[f64],
    frames: usize,
    quantum: f64,
) -> PatchFit {
    let least = OUTLIER_QUANTA * quantum;
    if frames > 1 {
        let usual = noise(model, |pixel| deviations[pixel].sqrt());
        let limit = (OUTLIER_SIGMAS * usual).max(least * (frames as f64).sqrt());
        model.leave_out(|pixel| deviations[pixel] > limit * limit);
    }
    // With the variance that the mean has lost, the limit is the same for any number of frames.
    let averaged_away = model.sum_of_kept(deviations) / (frames * model.count) as f64;
    let mut fitted = model.fit(mean_image);
    for _ in 0..ROUNDS {
        let size = |pixel: usize| fitted.residuals[pixel].abs();
        let sigma = noise(model, size).hypot(averaged_away.sqrt());
        let limit = (OUTLIER_SIGMAS * sigma).max(least);
        let is_out = Vec::from_iter(
            fitted
                .residuals
                .iter()
                .map(|residual| residual.abs() > limit),
        );
        if !is_out.contains(&true) {
            break;
        }
        let is_near = columns.widen(&rows.widen(&is_out, MARGIN), MARGIN);
        model.leave_out(|pixel| is_near[pixel]);
        fitted = model.fit(mean_image);
    }
    fitted
}

fn noise(model: &PatchModel, size: impl Fn(usize) -> f64 + Clone) -> f64 {
    let some = (0..model.kept.len()).step_by(STRIDE);
    let sizes = some.filter(|&pixel| model.kept[pixel]).map(size);
    let by_the_tails = numeric::quantile(sizes.clone(), QUANTILE) / QUANTILE_SIGMAS;
    by_the_tails.min(HEAVIEST_TAILS * MAD_TO_SIGMA * numeric::median(sizes))
}
