//! Why a run did not pass cleanly: each cause once, with the EIs that it concerns.

use std::collections::BTreeMap;

use super::{Check, Compliance, Run, Step, Verdict};
use crate::measure::{Bad, Code, MeasuringUnit, Quantity};
use crate::stage::Stage;
use crate::text;

/// The places of faults that a reason lists. The map has them all.
const MOST_PLACES: usize = 3;

pub fn of(run: &Run, verdict: Verdict) -> Vec<String> {
    // A failure counts wherever it is, even in a step that lacks some other figure.
    let concerns = |step: &&Step| verdict == Verdict::Fail || step.verdict() == verdict;
    let steps: Vec<&Step> = run.all_results().filter(concerns).collect();
    match verdict {
        Verdict::Pass => of_checks(run, &steps, Compliance::Marginal),
        Verdict::Fail => {
            let mut causes = of_checks(run, &steps, Compliance::Fail);
            let is_told = |code| {
                code == Code::NoiseFiltered
                    && steps
                        .iter()
                        .any(|step| step.fails(Quantity::NoiseCorrelation))
            };
            let failing = |step: &Step| {
                step.failing_findings()
                    .filter(|finding| !is_told(finding.code))
                    .map(|finding| (finding.code.to_string(), finding.message.clone()))
                    .collect::<Vec<_>>()
            };
            causes.extend(of_messages(run, &steps, failing));
            causes
        }
        Verdict::Invalid | Verdict::Aborted => {
            of_messages(run, &steps, |step| Vec::from_iter(step.doubt()))
        }
    }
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
    messages: impl Fn(&Step) -> Vec<(String, String)>,
) -> Vec<String> {
    let mut kinds: Vec<(String, String, Vec<Stage>)> = Vec::new();
    for step in steps {
        for (kind, message) in messages(step) {
            match kinds.iter_mut().find(|(known, ..)| *known == kind) {
                Some((.., stages)) => stages.push(step.measurement.stage()),
                None => kinds.push((kind, message, vec![step.measurement.stage()])),
            }
        }
    }
    let told = |(_, message, stages): (String, String, Vec<Stage>)| {
        format!("{}: {message}", text::capitalised(&named(run, &stages)))
    };
    kinds.into_iter().map(told).collect()
}

/// Faults of health come first, since they are what must be repaired.
fn of_checks(run: &Run, steps: &[&Step], compliance: Compliance) -> Vec<String> {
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
    own.map(|(_, cases)| tell(run, cases)).collect()
}

/// The main one among the quantities that a run failed in. No other explains it, and a fault of
/// health goes before the rating.
pub fn main_one(failed: &[Quantity]) -> Option<Quantity> {
    let is_explained = |quantity| {
        explained_by(quantity)
            .iter()
            .any(|other| failed.contains(other))
    };
    let own = failed
        .iter()
        .copied()
        .filter(|&quantity| !is_explained(quantity));
    own.min_by_key(|quantity| (!quantity.is_of_health(), *quantity))
}

/// The main one of a run's stored kinds of failure, in plain words, and the steps that it
/// concerns. See [`Step::failures`].
pub fn in_plain_words(kinds: &[(Stage, String)]) -> Option<(String, Vec<Stage>)> {
    let quantity_of = |kind: &str| {
        let (label, _way) = kind.rsplit_once(' ')?;
        Quantity::all().find(|quantity| quantity.label() == label)
    };
    let failed: Vec<_> = kinds
        .iter()
        .filter_map(|(_, kind)| quantity_of(kind))
        .collect();
    let main = main_one(&failed);
    let (_, kind) = kinds.iter().find(|(_, kind)| quantity_of(kind) == main)?;
    let is_its_fault = |quantity: &Quantity| match quantity.bad() {
        Bad::Low => kind.ends_with("low"),
        Bad::High => kind.ends_with("high"),
        Bad::Either | Bad::OffZero => true,
    };
    let words = main
        .filter(is_its_fault)
        .map_or(kind.as_str(), |quantity| quantity.fault());
    let stages = kinds
        .iter()
        .filter(|(_, other)| other == kind)
        .map(|(stage, _)| *stage);
    Some((words.into(), stages.collect()))
}

/// The quantities whose failure brings this one's with it.
fn explained_by(quantity: Quantity) -> &'static [Quantity] {
    use Quantity::*;
    const RANGES: &[Quantity] = &[Sensitivity, Clip, DynamicRange, Range6, Range10, Range20];
    match quantity {
        DynamicRange => &RANGES[..2],
        Range6 => &RANGES[..3],
        Range10 => &RANGES[..4],
        Range20 => &RANGES[..5],
        Range40 => &[
            Sensitivity,
            Clip,
            DynamicRange,
            Range6,
            Range10,
            Range20,
            GainPattern,
        ],
        RedClip => &[Clip, GreenClip, RedBalance],
        GreenClip => &[Clip],
        BlueClip => &[Clip, GreenClip, BlueBalance],
        CurveError => &[Black, MissingCodes],
        RatingOffset => &[Black, CurveError],
        GainPattern => &[MissingCodes],
        // Each channel is interpolated in its own way.
        NoiseCorrelation => &[MissingCodes, RedBalance, BlueBalance],
        Blemishes => &[DefectLines],
        DarkNoise => &[
            Sensitivity,
            NoiseCorrelation,
            MissingCodes,
            RowNoise,
            ColumnNoise,
        ],
        RedNoise | BlueNoise => &[
            RedBalance,
            BlueBalance,
            NoiseCorrelation,
            Sensitivity,
            DarkNoise,
            CurveError,
            MissingCodes,
            RowNoise,
            ColumnNoise,
        ],
        ColourShading | ColourFringe => &[RedBalance, BlueBalance],
        _ => &[],
    }
}

/// One quantity, out the same way at some EIs, told by its worst case.
fn tell(run: &Run, cases: &[(&Step, &Check)]) -> String {
    let stages: Vec<Stage> = cases
        .iter()
        .map(|(step, _)| step.measurement.stage())
        .collect();
    let at = if stages[0].is_chart() { "at" } else { "in" };
    let stages = named(run, &stages);
    let worst = cases
        .iter()
        .min_by(|a, b| a.1.inside().total_cmp(&b.1.inside()));
    let (step, check) = worst.expect("a cause has a case");
    let quantity = check.quantity;
    if check.outcome != Compliance::Fail || !check.is_the_fault() {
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
