//! Catching a hurried hand: a camera at the wrong EI or in the wrong mode, or one that was not swapped.

use super::curve::ExpectedCurve;
use super::{Plan, Run, Step, Verdict};
use crate::measure::{Code, FieldResult, Finding, Measurement, Quantity};
use crate::numeric;
use crate::stage::Stage;

/// The most that two captures at one setting differ by, even if the lamp wanders.
const SAME_STOPS: f64 = 0.12;
/// Between EIs that are close, they must agree to within this share of the step.
const SAME_SHARE: f64 = 1.0 / 3.0;
/// Fields with a lower SNR say little about the gain.
const MIN_SNR_DB: f64 = 12.0;

/// The nearest wrong EI is a third of a stop away, and a camera's own offsets agree far better.
const APART_STOPS: f64 = 0.2;
/// Curves of two modes that are this close are one curve.
const SAME_CURVE_STOPS: f64 = 0.15;
/// No camera is put back on the rig as precisely as this.
const SAME_PLACE_PIXELS: f64 = 1.0;

/// A step whose rating offset stands apart from the others'.
#[derive(Debug, Clone, Copy)]
pub struct OddStep {
    pub stage: Stage,
    stops: f64,
}

impl std::fmt::Display for OddStep {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self { stage, stops } = self;
        write!(
            f,
            "the offset at {stage} is {:.2} stop from the others: check that the camera was at \
             EI {}",
            stops.abs(),
            stage.ei
        )
    }
}

/// A rating offset, counted from the middle of its step's limits, since a model may differ from EI
/// to EI.
fn off_its_aim(run: &Run, measurement: &Measurement) -> Option<f64> {
    let limit = run.plan.limit(measurement.stage(), Quantity::RatingOffset);
    let aim = limit.and_then(|limit| Some(limit.min?.midpoint(limit.max?)));
    Some(measurement.figures[Quantity::RatingOffset]? - aim.unwrap_or(0.0))
}

pub fn odd_step(run: &Run) -> Option<OddStep> {
    let offset =
        |measurement: &Measurement| Some((measurement.stage(), off_its_aim(run, measurement)?));
    let offsets: Vec<(Stage, f64)> = run
        .results()
        .filter_map(|step| offset(&step.measurement))
        .collect();
    let apart = |&(stage, own): &(Stage, f64)| {
        let others = offsets
            .iter()
            .filter(|(other, _)| other.mode == stage.mode && *other != stage);
        let stops = own - numeric::median(others.map(|(_, offset)| *offset));
        let is_odd = stops.abs() > APART_STOPS && run.plan.mode(stage.mode).ei_check;
        is_odd.then_some((own, OddStep { stage, stops }))
    };
    // Two steps are equally far from each other. The one that is further from its rating is odd.
    let oddness = |(own, odd): &(f64, OddStep)| odd.stops.abs() + own.abs();
    let oddest = offsets
        .iter()
        .filter_map(apart)
        .max_by(|a, b| oddness(a).total_cmp(&oddness(b)));
    oddest.map(|(_, odd)| odd)
}

/// Whether the chart has moved in the frame, or its fields have changed their levels.
pub fn has_changed(earlier: &Measurement, later: &Measurement) -> bool {
    let pairs = earlier.fields.iter().zip(&later.fields);
    let moved = numeric::mean(pairs.map(|(old, new)| (new.x - old.x).hypot(new.y - old.y)));
    let is_the_same = moved < SAME_PLACE_PIXELS && shift_stops(earlier, later) < SAME_STOPS;
    !is_the_same
}

/// Whether two measurements of different steps show that the camera was not changed between them.
pub fn is_unchanged(plan: &Plan, earlier: &Measurement, later: &Measurement) -> bool {
    let [first, second] = [earlier, later].map(|own| plan.mode(own.mode));
    let shift = shift_stops(earlier, later);
    let step = (second.conditions.first_field_stops(later.ei)
        - first.conditions.first_field_stops(earlier.ei))
    .abs();
    let is_the_same_picture = shift < SAME_STOPS.min(SAME_SHARE * step);
    if earlier.mode == later.mode {
        return second.ei_check && is_the_same_picture;
    }
    let signal = |own: &Measurement| (own.format.clone(), own.active_area, own.frames_per_second);
    if !(first.mode_check && second.mode_check) || signal(earlier) != signal(later) {
        return false;
    }
    // A mode of another frame rate may have the same curve. Any other must differ in its curve.
    if !first.conditions.are_the_same_as(&second.conditions) {
        return is_the_same_picture;
    }
    let departure = ExpectedCurve::typical_of(&[earlier]).and_then(|curve| curve.departure(later));
    shift < SAME_STOPS || departure.is_some_and(|stops| stops < SAME_CURVE_STOPS)
}

/// How far the fields' signals have typically moved along the curve.
fn shift_stops(earlier: &Measurement, later: &Measurement) -> f64 {
    let is_sound =
        |field: &FieldResult| !field.outlier && field.snr_db.is_some_and(|snr| snr > MIN_SNR_DB);
    let mut shifts = Vec::new();
    for (pair, new) in earlier.fields.windows(2).zip(&later.fields) {
        let old = &pair[0];
        let next = &pair[1];
        let slope = (old.signal - next.signal) / (old.exposure_stops - next.exposure_stops);
        if slope > 0.0 && [old, next, new].into_iter().all(is_sound) {
            shifts.push(((new.signal - old.signal) / slope).abs());
        }
    }
    numeric::median(shifts)
}

/// Two measurements show the same picture. Returns whether the earlier was the one at the wrong EI.
/// Its offset is then the further from those of the run's other steps, or from its aim if there are
/// none. Of two modes, it is the one whose limits the picture misses.
pub fn earlier_is_wrong(run: &Run, earlier: &Measurement, later: &Measurement) -> bool {
    if earlier.mode != later.mode {
        let verdict =
            |own: &Measurement| Step::judged(own.clone(), Vec::new(), &run.plan).verdict();
        return verdict(earlier) == Verdict::Fail && verdict(later) == Verdict::Pass;
    }
    let others = run.results().map(|step| &step.measurement);
    let others = others.filter(|other| {
        other.valid && other.mode == later.mode && ![earlier.ei, later.ei].contains(&other.ei)
    });
    let offsets: Vec<f64> = others.filter_map(|other| off_its_aim(run, other)).collect();
    let usual = if offsets.is_empty() {
        0.0
    } else {
        numeric::mean(offsets)
    };
    let distance = |measurement| Some((off_its_aim(run, measurement)? - usual).abs());
    let (Some(of_earlier), Some(of_later)) = (distance(earlier), distance(later)) else {
        return false;
    };
    // Between close EIs the guess can be wrong. So if the later step has been taken again and
    // shows the same picture once more, it is the earlier one's turn.
    let was_blamed = |step: &Step| {
        let error = step.measurement.first_error();
        error.is_some_and(|error| error.code == Code::EiUnchanged)
    };
    let is_close = of_later - of_earlier < APART_STOPS;
    of_earlier > of_later || (is_close && run.step_of(later.stage()).is_some_and(was_blamed))
}

pub fn finding(wanted: Stage, actual: Stage) -> Finding {
    if wanted.mode == actual.mode {
        return Code::EiUnchanged.error(format!(
            "the picture is the same as at EI {}, so the camera was left there: set EI {} and take \
             this step again",
            actual.ei, wanted.ei
        ));
    }
    Code::ModeUnchanged.error(format!(
        "the picture is like that at {actual}, so the camera was left in that mode: switch it, and \
         take this step again. If two modes look alike, give one `mode_check = false`"
    ))
}
