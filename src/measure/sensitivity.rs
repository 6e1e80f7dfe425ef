//! The sensitivity S (§3.3.7), and all that can undermine it.

use super::clip::Exposure;
use super::doubts::CLEAN;
use super::fit::{Cause, Fit};
use super::oecf::{Oecf, State};
use super::readings::{NoiseAtBlack, Readings};
use super::uncertainty::Intervals;
use super::{Code, Finding, rating};
use crate::{numeric, text};

/// What the correction for stray light may leave in doubt of S, before it is a warning and before
/// it is an error.
const STRAY_WARNING_STOPS: f64 = 0.08;
const STRAY_ERROR_STOPS: f64 = 0.1;
const STRAY_CAUSES: [Cause; 4] = [
    Cause::StrayMisfit,
    Cause::Pool,
    Cause::Ghost,
    Cause::PlateLight,
];
/// The even part of pools and ghosts may be this share of their strongest part.
const UNSEEN_SHARE: f64 = 0.15;
/// Dark fields that leave S this uncertain give no S.
const MAX_MARGIN_STOPS: f64 = 0.3;
/// The most that a cut at black costs S.
pub const CUT_STOPS: f64 = 0.3;
/// The weight of stray light in the interval below a cut, where it is itself hard to measure.
const STRAY_WEIGHT: f64 = 4.0;

pub enum Sensitivity {
    /// The exposure at 0 dB. S is counted downwards to it.
    Found {
        threshold: Box<Exposure>,
        warnings: Vec<Finding>,
    },
    /// The darkest field is still above 0 dB.
    NotReached(Finding),
    /// The dark fields cannot be trusted, so there is no black either.
    Spoiled(Finding),
}

impl Sensitivity {
    pub fn find(
        readings: &Readings,
        fit: &Fit,
        oecf: &Oecf,
        intervals: &Intervals,
        darkest_zone: f64,
    ) -> Self {
        if readings.black == NoiseAtBlack::Lost {
            return Self::Spoiled(crushed());
        }
        let darkest = oecf.levels[oecf.levels.len() - 1].stops;
        if rating::snr_db_at(&fit.model, darkest).value > 0.0 {
            return Self::NotReached(Code::ThresholdNotReached.error(format!(
                "no field falls to 0 dB, so S is only known to be above {} stops: lower the \
                 luminance or close the iris, and state the new conditions",
                text::figure(Some(-darkest), 1)
            )));
        }

        let in_stray_light = oecf.ids(State::InStrayLight);
        let lies_among_sound_fields = |threshold: &Exposure| {
            oecf.on_curve()
                .any(|level| level.stops < threshold.stops.value)
                && intervals.half_width(&threshold.stops) < MAX_MARGIN_STOPS
                && in_stray_light.len() <= readings.most_outliers()
                && !is_covered(oecf)
        };
        let threshold = rating::snr_crossing(&fit.model, 0.0, darkest, oecf.levels[0].stops);
        let Some(mut threshold) = threshold.filter(lies_among_sound_fields) else {
            return Self::Spoiled(disorder(readings, fit, oecf, intervals));
        };

        threshold.doubt = unseen_shot_noise(fit, threshold, darkest_zone);
        let doubt = intervals
            .due_to(&threshold.stops, &STRAY_CAUSES)
            .hypot(threshold.doubt);
        let harm = format!("leaves S in doubt by {doubt:.2} stop");
        let mut warnings = Vec::new();
        let in_stray_light = oecf.unblemished_ids(State::InStrayLight);
        if doubt > STRAY_ERROR_STOPS {
            return Self::Spoiled(Code::StrayLight.error(stray_light(fit, intervals, &harm)));
        } else if doubt > STRAY_WARNING_STOPS {
            warnings.push(Code::StrayLight.warning(stray_light(fit, intervals, &harm)));
        } else if !in_stray_light.is_empty() {
            let harm = format!("puts {} off the curve", text::fields(&in_stray_light));
            warnings.push(Code::StrayLight.warning(stray_light(fit, intervals, &harm)));
        }
        if readings.black == NoiseAtBlack::Cut || may_hide_a_cut(fit, threshold) {
            threshold.doubt = threshold.doubt.hypot(unseen_cut(fit, threshold));
        }
        if readings.black == NoiseAtBlack::Cut {
            warnings.push(Code::BlackCrushed.warning(
                "the output cuts off all below black, which costs some of S: use a log output to \
                 measure the sensor itself",
            ));
        }
        Self::Found {
            threshold: Box::new(threshold),
            warnings,
        }
    }

    pub fn threshold(&self) -> Option<Exposure> {
        match self {
            Self::Found { threshold, .. } => Some(**threshold),
            Self::NotReached(_) | Self::Spoiled(_) => None,
        }
    }

    pub fn into_findings(self) -> Vec<Finding> {
        match self {
            Self::Found { warnings, .. } => warnings,
            Self::NotReached(error) | Self::Spoiled(error) => vec![error],
        }
    }
}

/// Where there are pools or ghosts, some of their light may lie evenly on everything and pass for
/// black. A part of the frame that is darker than that black shows how much there is at least.
/// Returns what its shot noise would cost S, in stops.
fn unseen_shot_noise(fit: &Fit, threshold: Exposure, darkest_zone: f64) -> f64 {
    let strays = || fit.fields.iter().map(|field| &field.light.stray);
    let pools = numeric::greatest(strays().map(|stray| stray.pools.value));
    let seen = numeric::greatest(strays().map(|stray| stray.pools.value + stray.ghost.value));
    let below_black = fit
        .model
        .curve
        .light(darkest_zone)
        .map_or(0.0, |light| -light.value);
    // Without a pool, a darker part of the frame is a mask or a border.
    let unseen = (UNSEEN_SHARE * seen).max(below_black.min(pools)).max(0.0);
    let light = threshold.stops.exp2();
    let noise = &fit.model.noise;
    (noise.sensor_variance(light + unseen).value / noise.sensor_variance(light).value).log2() / 2.0
}

/// Stray light lifts the darkest field off a cut at black, so the picture does not show what the
/// cut does to the curve below that. This is the doubt that it leaves in S, in stops.
fn unseen_cut(fit: &Fit, threshold: Exposure) -> f64 {
    let darkest = &fit.fields[fit.fields.len() - 1];
    let lifted = darkest.light.own.value + STRAY_WEIGHT * darkest.light.stray.total().value;
    CUT_STOPS * (lifted / threshold.stops.value.exp2()).min(1.0)
}

/// Black lies at the foot of the range, as a display curve's does, and stray light lifts even the
/// darkest field above 0 dB.
fn may_hide_a_cut(fit: &Fit, threshold: Exposure) -> bool {
    let darkest = &fit.fields[fit.fields.len() - 1];
    fit.model.curve.black().value < darkest.site.reading.stats.noise
        && darkest.stops() > threshold.stops.value
}

/// One dark field may be dusty. More are likely to be the edge of a card.
fn is_covered(oecf: &Oecf) -> bool {
    let dark = || oecf.levels.iter().filter(|level| !level.is_lit);
    dark().filter(|level| level.is_outlier()).count() > 1
        && dark().any(|level| level.state == State::Outlier)
}

/// Why the dark fields give no S.
fn disorder(readings: &Readings, fit: &Fit, oecf: &Oecf, intervals: &Intervals) -> Finding {
    // Much stray light leaves no field dark enough to find black by.
    let darkest = &fit.fields[fit.fields.len() - 1].light;
    let is_drowned = darkest.stray.total().value > darkest.own.value;
    let has_stray_light = is_drowned || !oecf.ids(State::InStrayLight).is_empty();
    if has_stray_light && !is_covered(oecf) {
        let harm = "is too much to correct for, unless something covers them";
        Code::StrayLight.error(stray_light(fit, intervals, harm))
    } else if readings.black == NoiseAtBlack::Cut && !is_covered(oecf) {
        crushed()
    } else {
        Code::FieldOutlier.error(format!(
            "the dark fields do not follow their densities: {CLEAN}"
        ))
    }
}

fn crushed() -> Finding {
    Code::BlackCrushed.error(
        "the noise of the dark fields is cut off at black or rounded flat: use a log output, more \
         bits, or a raised black level, and turn off any noise reduction",
    )
}

fn stray_light(fit: &Fit, intervals: &Intervals, harm: &str) -> String {
    let ghost = fit.model.stray.ghost();
    if ghost.value > intervals.half_width(&ghost) {
        format!(
            "a ghost of the bright fields lies on the dark ones, and {harm}: shift the chart off \
             the lens's axis, which is the middle of the picture"
        )
    } else {
        format!(
            "stray light lies on the dark fields, and {harm}: darken the room, shade the plate, \
             clean the lens, and shift the chart off the lens's axis"
        )
    }
}
