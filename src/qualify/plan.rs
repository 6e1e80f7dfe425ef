//! Test plans: the EIs that a unit is measured at, and its limits there.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::curve::ExpectedCurve;
use super::rig_features::{self, RigFeature};
use super::{Limit, Rule, SerialPattern};
use crate::exposure::Conditions;
use crate::language::{Message, Phrase};
use crate::measure::{Code, Effect, Finding, Measurement, Quantity};
use crate::stage::{Mode, Stage};
use crate::text;

const MAX_SERIAL_LENGTH: usize = 200;

#[derive(Debug, Clone, Default)]
pub struct Plan {
    pub name: String,
    pub model: String,
    /// The version of the file's format.
    pub version: u32,
    pub rule: Rule,
    /// A pass that clears its limit by less than this is called marginal.
    pub marginal_stops: f64,
    /// The limits lie around earlier runs on the same rig. The errors of the chart and of the lamp
    /// then cancel, so a limit may be narrower than its figure's interval.
    pub same_rig: bool,
    /// Its runs are for learning limits from. They are no yield, and pass no unit.
    pub is_pilot: bool,
    pub instructions: Instructions,
    /// What holds for the steps that have no mode.
    pub usual: ModeSettings,
    pub modes: BTreeMap<Mode, ModeSettings>,
    /// The width and the height that a real source must have. The simulator may use any.
    pub frame_size: Option<[u32; 2]>,
    /// The steps that measure the chart.
    pub steps: Vec<PlanStep>,
    /// The dark scene and then the flat one, where it has them.
    pub capped: Vec<PlanStep>,
    pub serial_pattern: Option<SerialPattern>,
    /// The names of the tags that each unit must be given.
    pub tags: Vec<String>,
    /// The file, which is stored with every run.
    pub text: String,
}

/// How the steps of one mode are taken. What its table leaves out is the plan's own.
#[derive(Debug, Clone, Default)]
pub struct ModeSettings {
    /// What the tester is to switch.
    pub instruction: Option<String>,
    /// None is the station's.
    pub source: Option<String>,
    pub conditions: Conditions,
    /// What the file says of warnings.
    pub effects: BTreeMap<Code, Effect>,
    /// Whether to catch a camera left at an earlier EI. A raw output does not change with EI.
    pub ei_check: bool,
    /// Whether to catch a camera left in an earlier mode. Two outputs may show the same picture.
    pub mode_check: bool,
}

impl PartialEq for Plan {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other) || self.text == other.text
    }
}

/// What the tester is to do with the camera after each verdict, in the factory's own words.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Instructions {
    pub pass: Option<String>,
    pub fail: Option<String>,
    pub invalid: Option<String>,
}

#[derive(Debug, Clone)]
pub struct PlanStep {
    pub stage: Stage,
    /// The step's own limits, and those of the whole plan that it does not set.
    pub limits: BTreeMap<Quantity, Limit>,
    pub curve: Option<ExpectedCurve>,
    pub rig_features: Vec<RigFeature>,
}

impl Plan {
    /// Such a plan records a unit, and its pass says only that the measurements were valid.
    pub fn has_no_limits(&self) -> bool {
        self.all_steps().all(|step| step.limits.is_empty())
    }

    /// Whether this finding leaves the first step invalid.
    pub fn is_stopped_by(&self, finding: &Finding) -> bool {
        finding.is_error() || self.effect_of(self.steps[0].stage.mode, finding) == Effect::Invalid
    }

    /// Every step, in the order that they are taken.
    pub fn all_steps(&self) -> impl Iterator<Item = &PlanStep> {
        self.steps.iter().chain(&self.capped)
    }

    pub fn stages(&self) -> impl Iterator<Item = Stage> {
        self.all_steps().map(|step| step.stage)
    }

    pub fn step_of(&self, stage: Stage) -> Option<&PlanStep> {
        self.all_steps().find(|step| step.stage == stage)
    }

    /// The steps that measure the chart.
    pub fn charts(&self) -> impl Iterator<Item = Stage> {
        self.steps.iter().map(|step| step.stage)
    }

    pub fn mode(&self, mode: Mode) -> &ModeSettings {
        self.modes.get(&mode).unwrap_or(&self.usual)
    }

    pub fn limit(&self, stage: Stage, quantity: Quantity) -> Option<Limit> {
        self.step_of(stage)?.limits.get(&quantity).copied()
    }

    /// What a warning does to a run.
    pub fn effect_of(&self, mode: Mode, finding: &Finding) -> Effect {
        let effects = &self.mode(mode).effects;
        let mut stated = effects.get(&finding.code);
        if finding.scaled {
            stated = stated.or(effects.get(&Code::LossyInput));
        }
        let usual = match finding.code {
            Code::FewFrames if self.is_learned_before_version_2() => Effect::Warning,
            Code::FewFrames
            | Code::FrameRate
            | Code::RepeatedCapture
            | Code::ReferenceDue
            | Code::WrongRecording => Effect::Invalid,
            _ if finding.understates_noise() => Effect::Invalid,
            _ => Effect::Warning,
        };
        stated.copied().unwrap_or(usual)
    }

    pub fn never_passes_with(&self, mode: Mode, code: Code) -> bool {
        matches!(
            self.effect_of(mode, &code.warning("")),
            Effect::Invalid | Effect::Fail
        )
    }

    /// In any of its modes.
    pub fn expects(&self, code: Code) -> bool {
        let effect_in = |stage: Stage| self.mode(stage.mode).effects.get(&code);
        self.stages()
            .any(|stage| effect_in(stage) == Some(&Effect::Expected))
    }

    /// Sets the rig's own features aside, and gives the curve error if the step has a curve.
    pub fn apply_what_it_knows(&self, measurement: &mut Measurement) {
        if let Some(step) = self.step_of(measurement.stage()) {
            rig_features::set_aside(&step.rig_features, measurement);
        }
        // One that has no map is from before exposures were corrected for the lens, and its OECF is
        // not the camera's alone.
        let curve = self
            .step_of(measurement.stage())
            .and_then(|step| step.curve.as_ref())
            .filter(|_| measurement.sensor.is_some());
        measurement.figures[Quantity::CurveError] =
            curve.and_then(|curve| curve.departure(measurement));
    }

    pub fn without_pattern(&self) -> Self {
        Self {
            serial_pattern: None,
            ..self.clone()
        }
    }

    /// The serial without the spaces around it, unless no plan could accept it.
    pub(crate) fn trimmed_serial(scanned: &str) -> Result<&str, Message> {
        let serial = scanned.trim();
        if !serial.chars().any(char::is_alphanumeric) {
            return Err(Phrase::BlankSerial.into());
        }
        if serial.chars().any(text::is_control) {
            return Err(Phrase::SerialWithControls.with("serial", serial));
        }
        if serial.chars().count() > MAX_SERIAL_LENGTH {
            return Err(Phrase::LongSerial.with("count", MAX_SERIAL_LENGTH));
        }
        Ok(serial)
    }

    /// The serial without the spaces around it, if a unit may be tested under it.
    pub fn accept_serial(&self, scanned: &str) -> Result<String, Message> {
        let serial = Self::trimmed_serial(scanned)?;
        match &self.serial_pattern {
            Some(pattern) if !pattern.matches(serial) => Err(Phrase::SerialOffThePattern
                .with("serial", serial)
                .with("pattern", &pattern.written)),
            _ => Ok(serial.into()),
        }
    }
}
