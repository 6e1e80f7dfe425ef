//! Stuck and blinking pixels, which are left out of a field before its noise is taken. They are
//! counted elsewhere, over the whole frame.

use statrs::distribution::{ContinuousCDF, Normal};

use super::accumulator::Accumulator;
use super::lines::Lines;
use super::model::{PatchFit, PatchModel};
use crate::numeric::{self, MAD_TO_SIGMA};

/// A pixel this many standard deviations out is a defect: noise alone never gets there.
const DEFECT_SIGMAS: f64 = 7.0;
/// A demosaic and a scaler spread one photosite this many pixels to each side.
const SPREAD: usize = 2;
/// A log curve stretches the dark tail of the noise by up to this much.
const LOW_TAIL: f64 = 1.2;
/// However quiet the field, a pixel within this many code steps is sound.
pub(super) const DEFECT_QUANTA: f64 = 4.0;
/// A field is on the verge of clipping if a share between these of its pixels has its highest code.
const ON_THE_VERGE: std::ops::Range<f64> = 0.05..0.75;
/// A field is cut at black if more than this share has its lowest code. Dead pixels are fewer.
const CUT_SHARE: f64 = 0.15;
/// On the verge of clipping, sound pixels trail below the rest. Only one this far down is dead.
const DEAD_ON_PLATEAU: f64 = 0.15;
/// A pixel this many times as noisy as the rest is blinking.
const BLINKING: f64 = 3.0;
/// The mean of χ² is at most this many times its median, whatever the number of frames.
const MEAN_OVER_MEDIAN: f64 = 2.2;
/// The noise is read from the size that this share of the residuals stay under, since it is
/// lopsided near the clip and in a raster's troughs. A normal variable stays under the second.
const BOTH_TAILS: f64 = 0.97;
const ONE_TAIL: f64 = 0.985;
/// Tails that give over this many times the noise that the middle does are full of defects.
const HEAVIEST_TAILS: f64 = 2.5;
/// Every so many pixels are enough to read it from.
const STRIDE: usize = 5;
/// Each round finds the defects that larger ones had hidden.
const ROUNDS: usize = 4;

pub struct DefectSearch<'a> {
    pub sums: &'a Accumulator,
    pub lines: &'a [Lines; 2],
    pub mean_image: &'a [f64],
    /// Red and blue in the first frame.
    pub colour_images: &'a [Vec<f64>],
    /// Each pixel's sum of squares about its mean over the frames.
    pub deviations: &'a [f64],
    pub quantum: f64,
}

impl DefectSearch<'_> {
    /// Leaves the defects out of the model, and fits it to the mean picture. Returns that fit,
    /// and the number of defective pixels.
    pub fn clean(&self, model: &mut PatchModel) -> (PatchFit, usize) {
        let tails = Tails::of(&self.sums.kept[0][0]);
        let mut defect_pixels = 0;
        if self.sums.frames > 1 && tails == Tails::Even {
            let limit = self.blinking_limit();
            defect_pixels += model.leave_out(|i| self.deviations[i] > limit);
        }
        let averaged_away =
            model.sum_of_kept(self.deviations) / (self.sums.frames * model.count) as f64;
        // A hot red or blue photosite shows little in luminance, but over many pixels.
        if tails == Tails::Even {
            for image in self.colour_images {
                defect_pixels += self.leave_out_far_pixels(model, image, 0.0, tails).1;
            }
        }
        let (fitted, found) =
            self.leave_out_far_pixels(model, self.mean_image, averaged_away, tails);
        (fitted, defect_pixels + found)
    }

    /// `averaged_away` is the variance that one frame has beyond the image's. With it, the count of
    /// defects does not grow with the frames.
    fn leave_out_far_pixels(
        &self,
        model: &mut PatchModel,
        image: &[f64],
        averaged_away: f64,
        tails: Tails,
    ) -> (PatchFit, usize) {
        let mut defect_pixels = 0;
        let mut fitted = model.fit(image);
        for _ in 0..ROUNDS {
            let noise = (noise(model, &fitted, tails).powi(2) + averaged_away).sqrt();
            let above = (DEFECT_SIGMAS * noise).max(DEFECT_QUANTA * self.quantum);
            let below = if tails == Tails::NearTheClip {
                above.max(DEAD_ON_PLATEAU)
            } else {
                LOW_TAIL * above
            };
            let is_out = |residual: &f64| !(-below..=above).contains(residual);
            let is_defect: Vec<bool> = fitted.residuals.iter().map(is_out).collect();

            let found = is_defect.iter().filter(|&&is_defect| is_defect).count();
            if found == 0 {
                break;
            }
            let [rows, columns] = self.lines;
            let is_spoiled = columns.widen(&rows.widen(&is_defect, SPREAD), SPREAD);
            if model.leave_out(|i| is_spoiled[i]) == 0 && model.leave_out(|i| is_defect[i]) == 0 {
                break;
            }
            defect_pixels += found;
            fitted = model.fit(image);
        }
        (fitted, defect_pixels)
    }

    fn blinking_limit(&self) -> f64 {
        let frames = self.sums.frames as f64;
        let median = numeric::median(self.deviations.iter().step_by(STRIDE).copied());
        let usual_variance = MEAN_OVER_MEDIAN * median / (frames - 1.0);
        let by_noise = usual_variance * (BLINKING.powi(2) * (frames - 1.0) + DEFECT_SIGMAS.powi(2));
        by_noise.max(frames * (DEFECT_QUANTA * self.quantum).powi(2))
    }
}

/// Whether a field's noise reaches as far up as down.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Tails {
    Even,
    NearTheClip,
    /// A cut at black leaves the noise as rare spikes, which are no defects.
    CutAtBlack,
}

impl Tails {
    fn of(codes: &[u16]) -> Self {
        let share_at = |wanted: Option<&u16>| {
            codes.iter().filter(|&code| Some(code) == wanted).count() as f64 / codes.len() as f64
        };
        if ON_THE_VERGE.contains(&share_at(codes.iter().max())) {
            Self::NearTheClip
        } else if share_at(codes.iter().min()) > CUT_SHARE {
            Self::CutAtBlack
        } else {
            Self::Even
        }
    }
}

fn noise(model: &PatchModel, fitted: &PatchFit, tails: Tails) -> f64 {
    let some = (0..model.kept.len())
        .step_by(STRIDE)
        .filter(|&i| model.kept[i]);
    let sizes = some.map(|i| fitted.residuals[i].abs());
    let sigma =
        numeric::quantile(sizes.clone(), BOTH_TAILS) / Normal::standard().inverse_cdf(ONE_TAIL);
    if tails == Tails::Even {
        sigma.min(HEAVIEST_TAILS * MAD_TO_SIGMA * numeric::median(sizes))
    } else {
        sigma
    }
}
