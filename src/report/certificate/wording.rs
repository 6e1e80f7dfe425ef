//! A certificate's words. They are for a customer, so they hold no path and no advice for the
//! tester.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde::Deserialize;

use crate::measure::{Code, Finding};
use crate::qualify::causes::{self, Reason, ReasonKind};
use crate::qualify::{FailureKind, Run, Verdict};
use crate::stage::SceneKind;
use crate::stage::Stage;
use crate::text::{self, printable};

#[derive(Deserialize)]
pub struct Wording {
    pub title: String,
    pub pilot_title: String,
    pub method: String,
    pub statement: String,
    pub brief_statement: String,
    local_standing: String,
    without_a_flat: String,
    pub plain_rule: String,
    pub guard_band_rule: String,
    findings: BTreeMap<Code, String>,
}

pub static WORDING: LazyLock<Wording> = LazyLock::new(|| {
    toml::from_str(include_str!("../../../reports/wording.toml")).expect("the wording is valid")
});

/// In place of the terse ones of the terminal.
pub const FIELD_HEADINGS: [&str; 10] = [
    "Field",
    "Exposure, stops",
    "Signal, %",
    "Noise, %",
    "SNR, dB",
    "Scene SNR, dB",
    "Temporal noise, %",
    "Fixed pattern, %",
    "Line contrast",
    "Note",
];

pub fn meaning(code: Code) -> &'static str {
    &WORDING.findings[&code]
}

/// Each kind of finding once, with the steps that it concerns.
pub fn findings(run: &Run, is_wanted: fn(&Finding) -> bool) -> Vec<String> {
    let mut by_code = BTreeMap::<Code, Vec<Stage>>::new();
    for measurement in run.all_results().map(|step| &step.measurement) {
        for finding in measurement
            .findings
            .iter()
            .filter(|finding| is_wanted(finding))
        {
            by_code
                .entry(finding.code)
                .or_default()
                .push(measurement.stage());
        }
    }
    let line = |(code, stages): (Code, Vec<Stage>)| {
        let (charts, capped): (Vec<Stage>, Vec<Stage>) =
            stages.iter().partition(|stage| stage.is_chart());
        let charts = Stage::name_the_charts(&charts);
        let mut places = Vec::from_iter(charts.iter().map(|charts| format!("at {charts}")));
        places.extend(capped.iter().map(|stage| stage.at()));
        text::sentence(&format!("{}, {}", text::list(&places), meaning(code)))
    };
    by_code.into_iter().map(line).collect()
}

/// The stored reasons that are about figures, the findings that decided the verdict, those that
/// the plan expects, and what was not checked.
pub fn reasons(run: &Run) -> Vec<String> {
    let mut reasons = Vec::new();
    if matches!(run.verdict(), Verdict::Pass | Verdict::Fail) {
        let (advice, figures): (Vec<Reason>, Vec<Reason>) = causes::reasons(run, run.verdict())
            .into_iter()
            .partition(|reason| {
                matches!(
                    reason.kind,
                    ReasonKind::Failure(FailureKind::Finding(_)) | ReasonKind::OddStep
                )
            });
        // A run keeps the words that it was stored with, unless advice is among them.
        reasons = if advice.is_empty() {
            run.reasons()
        } else {
            figures.into_iter().map(|reason| reason.words).collect()
        };
    }
    let mut lines: Vec<String> = reasons
        .iter()
        .map(|reason| printable(&text::sentence(reason)))
        .collect();
    lines.extend(findings(run, |finding| {
        finding.is_error() || (finding.effect.is_some() && !finding.is_expected())
    }));
    for line in findings(run, Finding::is_expected) {
        lines.push(format!("{line} That is expected of this model."));
    }
    lines.extend(checks_needing_more_frames(run));
    let flat = run.scene(SceneKind::Flat);
    if !flat.is_some_and(|flat| flat.measurement.valid) {
        lines.push(WORDING.without_a_flat.clone());
    }
    if run
        .rulings
        .as_ref()
        .is_some_and(|rulings| rulings.are_local)
    {
        lines.push(WORDING.local_standing.clone());
    }
    lines
}

/// What the step with the fewest frames could not show.
fn checks_needing_more_frames(run: &Run) -> Option<String> {
    let valid = run.results().filter(|step| step.measurement.valid);
    let fewest = &valid
        .min_by_key(|step| step.measurement.frames)?
        .measurement;
    Some(format!(
        "Not checked, with only {} in a step: {}.",
        text::count(fewest.frames, "frame"),
        fewest.checks_needing_more_frames()?
    ))
}

/// What kind of thing a source is, without its name.
pub fn kind_of_source(source: &str) -> &'static str {
    match source.split_once(':') {
        Some(("decklink", _)) => "SDI, through a capture card",
        Some(("gst", _)) => "a live signal",
        Some(("sim", _)) => "a simulated camera",
        _ => "a recording",
    }
}

pub fn stated(text: &str, otherwise: &str) -> String {
    text::printable(if text.trim().is_empty() {
        otherwise
    } else {
        text
    })
}

#[cfg(test)]
mod tests {
    use strum::VariantArray;

    #[test]
    fn every_finding_has_its_meaning() {
        assert!(
            super::Code::VARIANTS
                .iter()
                .all(|&code| !super::meaning(code).is_empty())
        );
    }
}
