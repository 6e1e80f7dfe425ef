//! Why a run did not pass cleanly: each cause once, with the EIs that it concerns.

use std::collections::BTreeMap;

use super::failure::Cause;
use super::failure_kind::{FailureKind, explained_by};
use super::{Check, Compliance, Run, Step, Verdict, slip};
use crate::language::{Message, Phrase};
use crate::measure::{Code, MeasuringUnit, Quantity};
use crate::stage::Stage;
use crate::text;

/// The places of faults that a reason lists. The map has them all.
const MOST_PLACES: usize = 3;

pub struct Reason {
    pub kind: ReasonKind,
    stages: Vec<Stage>,
    /// In English, with its figures. This is what a run stores.
    pub words: String,
}

#[derive(Clone, PartialEq)]
pub enum ReasonKind {
    Failure(FailureKind),
    NearALimit,
    NoResult(Cause),
    NotMeasured,
    /// A step's offset stands apart, so the camera may have been at another EI.
    OddStep,
}

impl Reason {
    pub fn for_the_tester(&self) -> Message {
        let fault = match &self.kind {
            ReasonKind::Failure(kind) => kind.for_the_tester(),
            ReasonKind::NearALimit => Phrase::NearALimit.into(),
            ReasonKind::NoResult(_) => Phrase::NoResult.into(),
            ReasonKind::NotMeasured => Phrase::NotMeasured.into(),
            ReasonKind::OddStep => Code::EiUnchanged.what_to_do(),
        };
        let steps = Message::List(self.stages.iter().copied().map(Message::from).collect());
        Phrase::Cause.with("steps", steps).with("fault", fault)
    }
}

pub fn reasons(run: &Run, verdict: Verdict) -> Vec<Reason> {
    // A failure counts wherever it is, even in a step that lacks some other figure.
    let concerns = |step: &&Step| verdict == Verdict::Fail || step.verdict() == verdict;
    let steps: Vec<&Step> = run.all_results().filter(concerns).collect();
    let mut reasons = match verdict {
        Verdict::Pass => of_checks(run, &steps, Compliance::Marginal),
        Verdict::Fail => of_a_failure(run, &steps),
        Verdict::Invalid | Verdict::Aborted => of_messages(run, &steps, |step| {
            let doubt = step.doubt();
            Vec::from_iter(doubt.map(|(cause, words)| (ReasonKind::NoResult(cause), words)))
        }),
    };
    let untaken = run
        .plan
        .stages()
        .filter(|&stage| run.step_of(stage).is_none());
    reasons.extend(untaken.map(|stage| Reason {
        kind: ReasonKind::NotMeasured,
        stages: vec![stage],
        words: text::capitalised(&format!("{stage}: not measured")),
    }));
    reasons
}

fn of_a_failure(run: &Run, steps: &[&Step]) -> Vec<Reason> {
    let is_smoothed = steps
        .iter()
        .any(|step| step.fails(Quantity::NoiseCorrelation));
    let of_findings = |step: &Step| {
        let findings = step.failing_findings();
        let untold = findings.filter(|own| !(is_smoothed && own.code == Code::NoiseFiltered));
        let kind = |code| ReasonKind::Failure(FailureKind::Finding(code));
        Vec::from_iter(untold.map(|own| (kind(own.code), own.message.clone())))
    };
    let mut reasons = of_checks(run, steps, Compliance::Fail);
    reasons.extend(of_messages(run, steps, of_findings));
    reasons.extend(slip::odd_step(run).map(|odd| Reason {
        kind: ReasonKind::OddStep,
        stages: vec![odd.stage],
        words: text::capitalised(&odd.to_string()),
    }));
    reasons
}

/// `every EI`, `EI 160 and 200 and the dark scene`
fn named(run: &Run, stages: &[Stage]) -> String {
    let (charts, capped): (Vec<Stage>, Vec<Stage>) =
        stages.iter().partition(|stage| stage.is_chart());
    let mut names = match charts.len() {
        count if count > 1 && count == run.plan.steps.len() => vec!["every EI".into()],
        _ => Stage::name_the_charts(&charts),
    };
    names.extend(capped.iter().map(|stage| format!("the {stage}")));
    text::list(&names)
}

/// `messages` gives each of a step's with its kind. A kind is told in the words of its first step.
fn of_messages(
    run: &Run,
    steps: &[&Step],
    messages: impl Fn(&Step) -> Vec<(ReasonKind, String)>,
) -> Vec<Reason> {
    let mut kinds: Vec<(ReasonKind, String, Vec<Stage>)> = Vec::new();
    for step in steps {
        for (kind, message) in messages(step) {
            match kinds.iter_mut().find(|(known, ..)| *known == kind) {
                Some((.., stages)) => stages.push(step.measurement.stage()),
                None => kinds.push((kind, message, vec![step.measurement.stage()])),
            }
        }
    }
    let told = |(kind, message, stages): (ReasonKind, String, Vec<Stage>)| Reason {
        kind,
        words: format!("{}: {message}", text::capitalised(&named(run, &stages))),
        stages,
    };
    kinds.into_iter().map(told).collect()
}

/// Faults of health come first, since they are what must be repaired.
fn of_checks(run: &Run, steps: &[&Step], compliance: Compliance) -> Vec<Reason> {
    let mut causes: BTreeMap<_, Vec<(&Step, &Check)>> = BTreeMap::new();
    for step in steps {
        for check in step
            .checks
            .iter()
            .filter(|check| check.outcome == compliance)
        {
            let is_rating = !check.quantity.is_of_health();
            causes
                .entry((is_rating, check.quantity, check.is_low()))
                .or_default()
                .push((step, check));
        }
    }
    let is_out = |quantity: &Quantity| causes.keys().any(|(_, out, _)| out == quantity);
    let own = causes
        .iter()
        .filter(|((_, quantity, _), _)| !explained_by(*quantity).iter().any(is_out));
    let reason = |cases: &[(&Step, &Check)]| {
        let stages = Vec::from_iter(cases.iter().map(|(step, _)| step.measurement.stage()));
        Reason {
            kind: match compliance {
                Compliance::Fail => ReasonKind::Failure(cases[0].1.kind()),
                _ => ReasonKind::NearALimit,
            },
            words: in_words(run, cases, &stages),
            stages,
        }
    };
    own.map(|(_, cases)| reason(cases)).collect()
}

/// One quantity, out the same way at some EIs, told by its worst case.
fn in_words(run: &Run, cases: &[(&Step, &Check)], stages: &[Stage]) -> String {
    let at = if stages[0].is_chart() { "at" } else { "in" };
    let stages = named(run, stages);
    let worst = cases
        .iter()
        .min_by(|a, b| a.1.inside().total_cmp(&b.1.inside()));
    let (step, check) = worst.expect("a cause has a case");
    let quantity = check.quantity;
    if check.outcome != Compliance::Fail || check.kind().as_a_fault().is_none() {
        return format!("{}: {}", text::capitalised(&stages), check.explain());
    }

    if let Some(found) = counted(check) {
        let allowed = check.limit.max.filter(|&most| most > 0.0);
        let allowed = allowed
            .map(|most| format!(", and the limit is {most}"))
            .unwrap_or_default();
        return format!("{found} {at} {stages}{}{allowed}", places(step, quantity));
    }
    let excess = text::figure(Some(-check.inside()), quantity.places());
    let is_plain = quantity.unit() == MeasuringUnit::Stops
        && !quantity.is_of_health()
        && excess.parse().is_ok_and(|excess: f64| excess > 0.0);
    let detail = if is_plain {
        format!(
            "{} is {excess} stop {}",
            quantity.label(),
            if check.is_low() {
                "under its limit"
            } else {
                "over its limit"
            }
        )
    } else {
        check.explain()
    };
    format!(
        "{} {at} {stages}: {detail}{}",
        quantity.fault(),
        places(step, quantity)
    )
}

/// `1 dead line`, for the faults that are counted.
fn counted(check: &Check) -> Option<String> {
    let count = check.value? as usize;
    match check.quantity {
        Quantity::DefectLines => Some(text::count(count, "dead line")),
        Quantity::Blemishes if count == 1 => Some("1 blemish".into()),
        Quantity::Blemishes => Some(format!("{count} blemishes")),
        _ => None,
    }
}

/// ` (column 877)`, for the faults that have a place.
fn places(step: &Step, quantity: Quantity) -> String {
    let Some(map) = &step.measurement.sensor else {
        return String::new();
    };
    let mut places: Vec<String> = match quantity {
        Quantity::DefectLines => map.lines.iter().map(ToString::to_string).collect(),
        Quantity::GainStep => map.steps.iter().map(ToString::to_string).collect(),
        Quantity::Blemishes => map
            .blemishes
            .iter()
            .take(1)
            .map(|blemish| blemish.description.clone())
            .collect(),
        _ => Vec::new(),
    };
    if places.len() > MOST_PLACES {
        places.truncate(MOST_PLACES);
        places.push("more on the map".into());
    }
    if places.is_empty() {
        String::new()
    } else {
        format!(" ({})", text::list(&places))
    }
}
