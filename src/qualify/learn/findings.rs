//! What a learned plan makes of findings, and how many frames it asks for.

use std::collections::{BTreeMap, BTreeSet};

use crate::measure::{Code, ENOUGH_FRAMES, Effect, LIVE_FRAMES};
use crate::qualify::{Plan, Step};
use crate::stage::Mode;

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
    /// `good` holds each good unit's steps in one mode, the newest unit first. `plan` is carried over.
    pub fn learn(plan: &Plan, mode: Mode, good: &[Vec<&Step>]) -> Self {
        let steps = good.iter().flatten();
        let fewest = steps.map(|step| step.measurement.frames).min().unwrap_or(0);
        let stated = good[0]
            .iter()
            .find_map(|step| step.measurement.conditions.frames);
        let mut findings = Self {
            effects: plan.mode(mode).effects.clone(),
            frames: stated.unwrap_or(LIVE_FRAMES).min(fewest).max(ENOUGH_FRAMES),
            remarks: Vec::new(),
        };

        if !good.iter().any(|steps| has(steps, Code::NoiseFiltered)) {
            findings.effects.insert(Code::NoiseFiltered, Effect::Fail);
            findings
                .remark("the good units have no noise reduction, so a unit that has it will fail");
        }
        for code in SEEN_IN_THE_PICTURE {
            if !good.iter().any(|steps| has(steps, code)) {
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

    fn judge_shared_warnings(&mut self, good: &[Vec<&Step>]) {
        let findings = good[0].iter().flat_map(|step| &step.measurement.findings);
        let warnings = findings.filter(|finding| !finding.is_error() && !finding.is_expected());
        let mut shared = BTreeSet::from_iter(warnings.map(|finding| finding.code));
        shared.retain(|&code| code != Code::Blemish && good.iter().all(|steps| has(steps, code)));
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

fn has(steps: &[&Step], code: Code) -> bool {
    steps.iter().any(|step| step.measurement.has_finding(code))
}
