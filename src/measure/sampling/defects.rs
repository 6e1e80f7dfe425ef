//! Dead lines, and stuck and blinking pixels, which are left out of a field before its noise is
//! taken.

use statrs::distribution::{ContinuousCDF, Normal};

use super::accumulator::Accumulator;
use super::lines::{Direction, Lines};
use super::model::{Fitted, Model};
use crate::numeric::{self, MAD_TO_SIGMA};

/// A pixel this many standard deviations out is a defect: noise alone never gets there.
const DEFECT_SIGMAS: f64 = 7.0;
/// Nor does the median of a line get this far, even with heavy banding.
const LINE_SIGMAS: f64 = 3.0;
/// A shorter line cannot be told from a cluster.
const MIN_LINE_PIXELS: usize = 10;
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

/// A row or column of the frame that stands apart from those beside it.
#[derive(Debug, Clone, Copy)]
pub struct OddLine {
    pub direction: Direction,
    pub at: usize,
    /// How far, as a fraction of nominal range.
    pub offset: f64,
}

/// A field's fit, once its defects are out.
pub struct Cleaned {
    pub fitted: Fitted,
    pub defect_pixels: usize,
    pub odd_lines: Vec<OddLine>,
}

pub struct Search<'a> {
    pub sums: &'a Accumulator,
    pub lines: &'a [Lines; 2],
    pub mean_image: &'a [f64],
    /// Each pixel's sum of squares about its mean over the frames.
    pub deviations: &'a [f64],
    pub quantum: f64,
}

impl Search<'_> {
    /// Leaves the defects out of the model, and fits it to the mean picture.
    pub fn clean(&self, model: &mut Model) -> Cleaned {
        let codes = &self.sums.kept[0][0];
        let is_on_the_verge = ON_THE_VERGE.contains(&share_at(codes, codes.iter().max()));
        // A cut at black leaves noise as rare spikes, which are no defects.
        let is_cut_at_black = share_at(codes, codes.iter().min()) > CUT_SHARE;
        let is_lopsided = is_on_the_verge || is_cut_at_black;
        let mut defect_pixels = 0;
        if self.sums.frames > 1 && !is_lopsided {
            let limit = self.blinking_limit();
            defect_pixels += model.leave_out(|i| self.deviations[i] > limit);
        }

        let mut fitted = model.fit(self.mean_image);
        let mut odd_lines = Vec::new();
        for _ in 0..ROUNDS {
            let noise = self.noise(model, &fitted, is_lopsided);
            let least = DEFECT_QUANTA * self.quantum;
            // A line bends the fit far more than any pixel does, so lines go first.
            let mut is_defect = vec![false; model.kept.len()];
            for lines in self.lines {
                let limit = (LINE_SIGMAS * noise).max(least);
                odd_lines.extend(mark_odd_line(lines, &fitted, limit, &mut is_defect));
            }
            if !is_defect.contains(&true) {
                let above = (DEFECT_SIGMAS * noise).max(least);
                let below = if is_on_the_verge {
                    above.max(DEAD_ON_PLATEAU)
                } else {
                    LOW_TAIL * above
                };
                is_defect = fitted
                    .residuals
                    .iter()
                    .map(|residual| !(-below..=above).contains(residual))
                    .collect();
            }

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
            fitted = model.fit(self.mean_image);
        }
        Cleaned {
            fitted,
            defect_pixels,
            odd_lines,
        }
    }

    fn blinking_limit(&self) -> f64 {
        let frames = self.sums.frames as f64;
        let median = numeric::median(self.deviations.iter().step_by(STRIDE).copied());
        let usual_variance = MEAN_OVER_MEDIAN * median / (frames - 1.0);
        let by_noise = usual_variance * (BLINKING.powi(2) * (frames - 1.0) + DEFECT_SIGMAS.powi(2));
        by_noise.max(frames * (DEFECT_QUANTA * self.quantum).powi(2))
    }

    /// Of one frame, so that the count of defects does not grow with the frames taken.
    fn noise(&self, model: &Model, fitted: &Fitted, is_lopsided: bool) -> f64 {
        let some = (0..model.kept.len())
            .step_by(STRIDE)
            .filter(|&i| model.kept[i]);
        let sizes = some.map(|i| fitted.residuals[i].abs());
        let mut sigma =
            numeric::quantile(sizes.clone(), BOTH_TAILS) / Normal::standard().inverse_cdf(ONE_TAIL);
        if !is_lopsided {
            sigma = sigma.min(HEAVIEST_TAILS * MAD_TO_SIGMA * numeric::median(sizes));
        }
        let averaged_away =
            model.sum_of_kept(self.deviations) / (self.sums.frames * model.count) as f64;
        (sigma.powi(2) + averaged_away).sqrt()
    }
}

fn share_at(codes: &[u16], wanted: Option<&u16>) -> f64 {
    codes.iter().filter(|&code| Some(code) == wanted).count() as f64 / codes.len() as f64
}

/// The line whose median is furthest beyond `limit`, if it is narrow: a broad band is an edge or a
/// shadow.
fn mark_odd_line(
    lines: &Lines,
    fitted: &Fitted,
    limit: f64,
    is_defect: &mut [bool],
) -> Option<OddLine> {
    let residuals = |index: usize| {
        lines.pixels[index]
            .iter()
            .map(|&place| fitted.residuals[place])
    };
    let median = |index: usize| numeric::median(residuals(index));
    let is_suspect = |&index: &usize| {
        lines.pixels[index].len() >= MIN_LINE_PIXELS
            && numeric::mean(residuals(index)).abs() > limit
    };
    let suspects = (0..lines.pixels.len()).filter(is_suspect);
    let worst = suspects.max_by(|&a, &b| median(a).abs().total_cmp(&median(b).abs()))?;

    let offset = median(worst);
    let before = worst.checked_sub(SPREAD + 1)?;
    let after = Some(worst + SPREAD + 1).filter(|&after| after < lines.pixels.len())?;
    let stands_above =
        |beside: usize| (offset - median(beside)) * offset.signum() > limit.max(offset.abs() / 2.0);
    if !(stands_above(before) && stands_above(after)) {
        return None;
    }
    for &place in &lines.pixels[worst] {
        is_defect[place] = true;
    }
    Some(OddLine {
        direction: lines.direction,
        at: lines.first + worst,
        offset,
    })
}
