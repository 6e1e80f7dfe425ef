//! What a learned plan makes of findings, and how many frames it asks for.

use std::collections::BTreeMap;

use crate::measure::{Code, ENOUGH_FRAMES, Effect, LIVE_FRAMES};
use crate::qualify::Run;

/// The rig or the camera can cause each of these. So no unit passes with one, if no good unit had
/// it.
const SEEN_IN_THE_PICTURE: [Code; 3] = [Code::Flicker, Code::FieldOutlier, Code::BlackCrushed];

pub struct Findings {
    pub effects: BTreeMap<Code, Effect>,
    pub frames: usize,
    /// Why, in sentences for the engineer.
    pub remarks: Vec<String>,
}

impl Findings {
    /// `newest` is the run whose plan is carried over.
    pub fn of(newest: &Run, good: &[&Run]) -> Self {
        let steps = good.iter().flat_map(|run| run.all_results());
        let fewest = steps.map(|step| step.measurement.frames).min().unwrap_or(0);
        let stated = newest
            .results()
            .find_map(|step| step.measurement.conditions.frames);
        let mut findings = Self {
            effects: newest.plan.effects.clone(),
            frames: stated.unwrap_or(LIVE_FRAMES).min(fewest).max(ENOUGH_FRAMES),
            remarks: Vec::new(),
        };

        if !good.iter().any(|run| has(run, Code::NoiseFiltered)) {
            findings.effects.insert(Code::NoiseFiltered, Effect::Fail);
            findings
                .remark("the good units have no noise reduction, so a unit that has it will fail");
        }
        for code in SEEN_IN_THE_PICTURE {
            if !good.iter().any(|run| has(run, code)) {
                findings.effects.entry(code).or_insert(Effect::Invalid);
            }
        }
        // The limits judge blemishes from now on, whatever let the pilot units through.
        findings.effects.remove(&Code::Blemish);
        if fewest >= ENOUGH_FRAMES {
            findings
                .effects
                .entry(Code::FewFrames)
                .or_insert(Effect::Invalid);
        } else {
            findings.effects.insert(Code::FewFrames, Effect::Warning);
            findings.remark(format!(
                "the plan asks for {ENOUGH_FRAMES} frames a step, since fewer cannot show noise \
                 reduction between frames"
            ));
        }

        findings.judge_shared_warnings(good);
        findings
    }

    fn judge_shared_warnings(&mut self, good: &[&Run]) {
        let mut shared = good[0].warnings();
        shared.retain(|&code| code != Code::Blemish && good.iter().all(|run| has(run, code)));
        for code in shared {
            if code.may_be_by_design() {
                self.effects.insert(code, Effect::Expected);
                self.remark(format!(
                    "every unit has {code}, so the plan takes it as expected"
                ));
            } else {
                self.remark(format!(
                    "every unit has {code}, which comes from the rig, so it stays a warning"
                ));
            }
        }
    }

    fn remark(&mut self, remark: impl Into<String>) {
        self.remarks.push(remark.into());
    }
}

fn has(run: &Run, code: Code) -> bool {
    let mut findings = run
        .all_results()
        .flat_map(|step| &step.measurement.findings);
    findings.any(|finding| finding.code == code)
}
