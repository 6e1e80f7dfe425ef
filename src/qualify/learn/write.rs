//! A learned plan as a file that an engineer can read and change.

use std::collections::BTreeMap;

use toml::Value;

use super::spread::{Room, Spread};
use super::{Findings, Heading, LearnedStep, Outlier};
use crate::exposure::Conditions;
use crate::measure::Quantity;
use crate::qualify::{Limit, Run, SerialPattern, plan_file};
use crate::stage::{Mode, Stage};
use crate::{clock, text};

const POINTS_A_LINE: usize = 5;
const SERIALS_A_LINE: usize = 8;

/// What an engineer reviews first, in this order.
const MAIN_FIGURES: [Quantity; 12] = {
    use Quantity::*;
    [
        Sensitivity,
        Clip,
        RatingOffset,
        CurveError,
        Black,
        RedBalance,
        BlueBalance,
        RowNoise,
        ColumnNoise,
        Defects,
        Dsnu,
        Prnu,
    ]
};

const ABOUT_LIMITS: &str = "\
# Each limit lies at the units' mean, plus or minus the largest of:
#   units        room for 99.9% of units like these, with 95% confidence; it narrows with more units
#   measurement  one and a half times the units' widest 95% interval, or more near zero
#   relevance    the least change that could matter
# The limits hold the measurement's scatter already, so there is no guard band.";

/// `newest` is the run whose plan and conditions are carried over.
pub fn plan(
    heading: Heading,
    newest: &Run,
    kept: &[&Run],
    outliers: &[Outlier],
    findings: &BTreeMap<Mode, Findings>,
    learned_steps: &[LearnedStep],
) -> String {
    let mut lines = provenance(kept, outliers);
    lines.extend([ABOUT_LIMITS.into(), String::new()]);

    let plan = &newest.plan;
    let is_simulated = kept.iter().any(|run| run.is_simulated());
    let kind = if is_simulated {
        "simulated units"
    } else {
        "units"
    };
    let name = heading
        .name
        .map_or(format!("Learned from {} {kind}", kept.len()), String::from);
    lines.push(format!("name = {}", Value::from(name)));
    lines.push(format!("model = {}", Value::from(plan.model.as_str())));
    lines.push(format!("version = {}", plan_file::VERSION));
    lines.push("decision_rule = \"plain\"".into());
    let usual_pattern = plan.serial_pattern.as_ref().map(|own| own.written.as_str());
    let serials = Vec::from_iter(kept.iter().map(|run| run.unit.serial.as_str()));
    lines.push(match heading.serial_pattern.or(usual_pattern) {
        Some(pattern) if !pattern.is_empty() => {
            format!("serial_pattern = {}", Value::from(pattern))
        }
        _ => format!(
            "# serial_pattern = {}",
            Value::from(SerialPattern::proposed_for(&serials))
        ),
    });
    if !plan.tags.is_empty() {
        lines.push(format!("tags = {}", Value::from(plan.tags.clone())));
    }
    if !plan.usual.ei_check {
        lines.push("ei_check = false".into());
    }

    let usual = findings.get(&Mode::default());
    lines.extend(usual.map(|usual| conditions_table("", newest, Mode::default(), usual.frames)));
    if plan.instructions != Default::default() {
        let instructions = toml::to_string(&plan.instructions).expect("they are plain text");
        lines.push(format!("[instructions]\n{instructions}"));
    }
    lines.extend(
        usual
            .into_iter()
            .flat_map(|usual| findings_table("", usual)),
    );
    for (&mode, own) in findings.iter().filter(|(mode, _)| mode.is_named()) {
        lines.extend(mode_table(newest, mode, own, usual));
    }
    let common = common_limits(learned_steps);
    for learned_step in learned_steps {
        lines.extend(step(learned_step, &common));
    }
    lines.push("\n# These are the same for every step.\n[limits]".into());
    lines.extend(limit_lines(&Vec::from_iter(&common)));
    lines.join("\n") + "\n"
}

fn provenance(kept: &[&Run], outliers: &[Outlier]) -> Vec<String> {
    let mut lines = vec![format!(
        "# Learned on {} from the latest passed run of these units:",
        clock::today()
    )];
    let serials: Vec<String> = kept
        .iter()
        .rev()
        .map(|run| text::printable(&run.unit.serial))
        .collect();
    lines.extend(
        serials
            .chunks(SERIALS_A_LINE)
            .map(|some| format!("#   {}", some.join(", "))),
    );
    if !outliers.is_empty() {
        lines.push("# Set aside as outliers:".into());
        lines.extend(outliers.iter().map(|outlier| format!("#   {outlier}")));
    }
    lines.push("#".into());
    lines
}

/// The conditions as they were used, since flags may have overridden the plan's.
/// `within` is the table that they belong to, with its dot.
fn conditions_table(within: &str, newest: &Run, mode: Mode, frames: usize) -> String {
    let stated = newest.plan.mode(mode).conditions;
    let first = newest.results().find(|step| step.measurement.mode == mode);
    let conditions = Conditions {
        range: stated.range,
        frames: Some(frames),
        ..first.map_or(stated, |step| step.measurement.conditions)
    };
    let conditions = toml::to_string(&conditions).expect("conditions are plain values");
    format!("\n[{within}conditions]\n{conditions}")
}

fn mode_table(
    newest: &Run,
    mode: Mode,
    findings: &Findings,
    usual: Option<&Findings>,
) -> Vec<String> {
    let settings = newest.plan.mode(mode);
    let table = format!("mode.{}", Value::from(mode.name()));
    let mut lines = vec![format!("\n[{table}]")];
    for (key, text) in [
        ("instruction", &settings.instruction),
        ("source", &settings.source),
    ] {
        lines.extend(
            text.iter()
                .map(|text| format!("{key} = {}", Value::from(text.as_str()))),
        );
    }
    lines.push(format!("ei_check = {}", settings.ei_check));
    lines.push(format!("mode_check = {}", settings.mode_check));
    let within = format!("{table}.");
    lines.push(conditions_table(&within, newest, mode, findings.frames));
    lines.extend(findings_table(&within, findings));
    // What was learned of the steps with no mode must not hold for this one.
    for &code in usual.iter().flat_map(|usual| usual.effects.keys()) {
        if !findings.effects.contains_key(&code) {
            let effect = newest.plan.effect_of(mode, &code.warning(""));
            lines.push(format!("{code} = \"{effect}\""));
        }
    }
    lines
}

fn findings_table(within: &str, findings: &Findings) -> Vec<String> {
    let mut lines = vec![format!("[{within}findings]")];
    for remark in &findings.remarks {
        lines.push(format!("# {}", text::sentence(remark)));
    }
    for (code, effect) in &findings.effects {
        lines.push(format!("{code} = \"{effect}\""));
    }
    lines
}

/// The lesser limits that are equal in all the steps which measure them.
fn common_limits(learned_steps: &[LearnedStep]) -> Vec<Spread> {
    let mut limits = Vec::new();
    for step in learned_steps {
        let own = step.limited().into_iter();
        let own = BTreeMap::from_iter(own.map(|spread| (spread.quantity, spread.limit().0)));
        limits.push((step.stage.scene, own));
    }
    let mut common = learned_steps[0].limited();
    common.retain(|Spread { quantity, .. }| {
        let mut measuring = limits.iter().filter(|(scene, _)| quantity.is_of(*scene));
        !MAIN_FIGURES.contains(quantity)
            && measuring.all(|(_, own)| own.get(quantity) == limits[0].1.get(quantity))
    });
    common
}

fn limit_lines(spreads: &[&Spread]) -> Vec<String> {
    let entries = Vec::from_iter(spreads.iter().map(|spread| entry(spread)));
    let width = entries
        .iter()
        .map(|(limit, _)| limit.len())
        .max()
        .unwrap_or(0);
    let line = |(limit, comment): &(String, String)| format!("{limit:width$}  # {comment}");
    entries.iter().map(line).collect()
}

fn step(learned_step: &LearnedStep, common: &[Spread]) -> Vec<String> {
    let Stage { mode, scene, ei } = learned_step.stage;
    let table = if learned_step.stage.is_chart() {
        "[step]".into()
    } else {
        scene.to_string()
    };
    let mut lines = vec![format!("\n[{table}]\nei = {ei}")];
    if mode.is_named() {
        lines.push(format!("mode = {}", Value::from(mode.name())));
    }
    let mut own = learned_step.limited();
    own.retain(|spread| common.iter().all(|other| other.quantity != spread.quantity));
    let find = |quantity: &Quantity| own.iter().find(|spread| spread.quantity == *quantity);
    lines.extend(limit_lines(&Vec::from_iter(
        MAIN_FIGURES.iter().filter_map(find),
    )));
    own.retain(|spread| !MAIN_FIGURES.contains(&spread.quantity));
    lines.extend((!own.is_empty()).then(|| "\n# The finer checks".into()));
    lines.extend(limit_lines(&Vec::from_iter(&own)));

    let spreads = learned_step.spreads();
    let is_unlimited =
        |quantity: &Quantity| spreads.iter().all(|spread| spread.quantity != *quantity);
    for quantity in learned_step.limitable().filter(is_unlimited) {
        lines.push(format!(
            "# {quantity} has no limit: not every unit gave it."
        ));
    }
    lines.extend(features_and_curve(learned_step));
    lines
}

fn features_and_curve(learned_step: &LearnedStep) -> Vec<String> {
    let mut lines = Vec::new();
    if !learned_step.rig_features.is_empty() {
        lines.push(
            "# Several units showed these, so they are no blemishes.\nrig_features = [".into(),
        );
        lines.extend(
            learned_step
                .rig_features
                .iter()
                .map(|feature| format!("    {feature},")),
        );
        lines.push("]".into());
    }
    if let Some(curve) = &learned_step.curve {
        lines.push(
            "# The units' median OECF: [stops from 40%, signal in percent].\ncurve = [".into(),
        );
        for points in curve.points().chunks(POINTS_A_LINE) {
            let points = points
                .iter()
                .map(|[stops, percent]| format!(" [{stops:.1}, {percent:.2}],"));
            lines.push(format!("   {}", points.collect::<String>()));
        }
        lines.push("]".into());
    }
    lines
}

/// The limit, and the comment that explains it.
fn entry(spread: &Spread) -> (String, String) {
    let (Limit { min, max }, room) = spread.limit();
    let places = spread.quantity.places();
    let end = |name: &str, value: Option<f64>| Some(format!("{name} = {:.places$}", value?));
    let ends: Vec<String> = [end("min", min), end("max", max)]
        .into_iter()
        .flatten()
        .collect();
    let room = match room {
        Room::Units => "units",
        Room::Measurement => "measurement",
        Room::LeastChange => "relevance",
    };
    (
        format!("{} = {{ {} }}", spread.quantity, ends.join(", ")),
        format!(
            "mean {:.places$}, σ {:.*}; {room}",
            spread.mean(),
            places + 1,
            spread.sigma()
        ),
    )
}
