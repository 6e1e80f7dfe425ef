//! Reading a plan. Every key is known, so a mistyped one can never drop a limit.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;
use toml::{Spanned, Value};
use toml_edit::DocumentMut;

use super::plan::{Instructions, ModeSettings, PlanStep};
use super::tags::MOST_TAGS;
use super::{Limit, Plan, Rule, SerialPattern, Tag};
use crate::error::{InFile, Result};
use crate::exposure::{Conditions, Ei};
use crate::measure::{Code, Effect, Quantity};
use crate::stage::{Mode, SceneKind, Stage};
use crate::text;

const BUILT_IN_NAME: &str = "alexa";
const BUILT_IN: &str = include_str!("../../plans/alexa.toml");
/// Every third of a stop from EI 25 to 409,600 is 43.
const MAX_STEPS: usize = 64;
/// The newest version of the file's format.
pub(super) const VERSION: u32 = 2;
/// Beside its limits.
const STEP_KEYS: [&str; 4] = ["ei", "mode", "curve", "rig_features"];
const MAX_MARGINAL_STOPS: f64 = 5.0;

/// Keys with their places in the file.
type Entries = BTreeMap<Spanned<String>, Value>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct PlanFile {
    name: String,
    model: String,
    version: Option<Spanned<u32>>,
    #[serde(default)]
    decision_rule: Rule,
    marginal_stops: Option<Spanned<f64>>,
    serial_pattern: Option<Spanned<String>>,
    #[serde(default)]
    tags: Vec<Spanned<String>>,
    ei_check: Option<bool>,
    frame_size: Option<[u32; 2]>,
    #[serde(default)]
    same_rig: bool,
    #[serde(default)]
    pilot: bool,
    #[serde(default)]
    instructions: Instructions,
    #[serde(default)]
    conditions: Conditions,
    #[serde(default)]
    limits: Entries,
    #[serde(default)]
    findings: Entries,
    #[serde(default)]
    mode: BTreeMap<Spanned<String>, ModeTable>,
    #[serde(default)]
    step: Vec<Spanned<Entries>>,
    dark: Option<Spanned<Entries>>,
    flat: Option<Spanned<Entries>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct ModeTable {
    instruction: Option<String>,
    source: Option<String>,
    ei_check: Option<bool>,
    mode_check: Option<bool>,
    conditions: toml::Table,
    limits: Entries,
    findings: Entries,
}

type Limits = BTreeMap<Quantity, Limit>;

/// The file's text, so that every complaint can name its line.
struct PlanReader<'a>(&'a str);

impl Plan {
    /// The plan in a file, or else the one that is built in.
    pub fn load(path: Option<&Path>) -> Result<Self> {
        match path {
            Some(path) if path.as_os_str() != BUILT_IN_NAME => text::load(path, Self::parse),
            _ => Self::parse(BUILT_IN).in_file(Path::new(BUILT_IN_NAME)),
        }
    }

    pub fn parse(text: &str) -> Result<Self, String> {
        let file: PlanFile = text::parse_toml(text)?;
        let reader = PlanReader(text);
        file.conditions.validate()?;
        let usual = ModeSettings {
            conditions: file.conditions,
            effects: reader.effects(&file.findings)?,
            ei_check: file.ei_check.unwrap_or(true),
            mode_check: true,
            ..ModeSettings::default()
        };
        let mut modes = BTreeMap::new();
        for (name, table) in &file.mode {
            modes.insert(reader.mode_named(name)?, reader.mode(name, table, &usual)?);
        }
        let (steps, capped) = reader.steps_and_scenes(&file)?;
        let plan = Self {
            version: reader.version(file.version)?,
            is_pilot: file.pilot,
            instructions: file.instructions,
            name: file.name,
            model: file.model,
            rule: file.decision_rule,
            marginal_stops: reader.marginal_band(file.marginal_stops)?,
            same_rig: file.same_rig,
            usual,
            modes,
            frame_size: file.frame_size,
            steps,
            capped,
            serial_pattern: reader.serial_pattern(file.serial_pattern)?,
            tags: reader.tags(&file.tags)?,
            text: text.into(),
        };
        if plan.is_pilot && !plan.has_no_limits() {
            return Err(
                "a pilot plan has no limits: take out `pilot = true`, or the limits".into(),
            );
        }
        Ok(plan)
    }

    /// The plan with the conditions that flags give, so that a run is stored with what it was judged
    /// by. Flags cannot take away the frames or the frame rate that the plan asks for.
    pub fn under(&self, conditions: Conditions) -> Result<Self, String> {
        if conditions == self.usual.conditions {
            return Ok(self.clone());
        }
        let mut file: DocumentMut = self.text.parse().map_err(|cause| format!("{cause}"))?;
        let states_its_rate = file
            .get("conditions")
            .and_then(|own| own.get("fps"))
            .is_some();
        let own = self.usual.conditions;
        let never_passes_with = |code| self.never_passes_with(Mode::default(), code);
        if states_its_rate && conditions.fps != own.fps && never_passes_with(Code::FrameRate) {
            return Err(format!(
                "the plan asks for {} fps: leave out --fps, or change the plan",
                own.fps
            ));
        }
        if let Some(frames) = own.frames.filter(|_| conditions.frames < own.frames)
            && never_passes_with(Code::FewFrames)
        {
            return Err(format!(
                "the plan asks for {frames} frames: leave out --frames, or change the plan"
            ));
        }
        let written = toml::to_string(&conditions).expect("conditions are plain values");
        let table: DocumentMut = written.parse().expect("it was just written");
        file.remove("conditions");
        file.insert("conditions", table.as_item().clone());
        Ok(Self {
            serial_pattern: self.serial_pattern.clone(),
            ..Self::parse(&file.to_string())?
        })
    }
}

impl PlanReader<'_> {
    /// The steps of the chart, and those under a cap.
    fn steps_and_scenes(&self, file: &PlanFile) -> Result<(Vec<PlanStep>, Vec<PlanStep>), String> {
        if !(1..=MAX_STEPS).contains(&file.step.len()) {
            return Err(format!(
                "a plan has from 1 to {MAX_STEPS} [[step]] tables, and this has {}",
                file.step.len()
            ));
        }
        let own = self.limits(&file.limits)?;
        let mut common = BTreeMap::from([(Mode::default(), own.clone())]);
        for (name, table) in &file.mode {
            let limits = own.clone().into_iter().chain(self.limits(&table.limits)?);
            common.insert(self.mode_named(name)?, limits.collect());
        }
        let mut steps = Vec::new();
        for entries in &file.step {
            steps.push(self.step(SceneKind::Chart, entries, &steps, &common)?);
        }
        let mut capped = Vec::new();
        for (scene, entries) in [(SceneKind::Dark, &file.dark), (SceneKind::Flat, &file.flat)] {
            if let Some(entries) = entries {
                capped.push(self.step(scene, entries, &steps, &common)?);
            }
        }
        for (name, table) in &file.mode {
            let mode = self.mode_named(name)?;
            for key in table.limits.keys() {
                let quantity = self.quantity(key)?;
                let measures_it =
                    |step: &PlanStep| step.stage.mode == mode && quantity.is_of(step.stage.scene);
                if !steps.iter().chain(&capped).any(measures_it) {
                    return Err(self.complaint(key, "no step of this mode measures this"));
                }
            }
        }
        for key in file.limits.keys() {
            let quantity = self.quantity(key)?;
            if !steps
                .iter()
                .chain(&capped)
                .any(|step| quantity.is_of(step.stage.scene))
            {
                return Err(self.complaint(key, "this needs a [dark] or a [flat] scene"));
            }
        }
        Ok((steps, capped))
    }

    fn mode_named(&self, name: &Spanned<String>) -> Result<Mode, String> {
        name.get_ref()
            .parse()
            .map_err(|cause: String| self.complaint(name, &cause))
    }

    fn mode(
        &self,
        name: &Spanned<String>,
        table: &ModeTable,
        usual: &ModeSettings,
    ) -> Result<ModeSettings, String> {
        let mut conditions =
            toml::Table::try_from(usual.conditions).expect("they are plain values");
        conditions.extend(table.conditions.clone());
        let conditions: Conditions = self.value(name, &conditions.into())?;
        conditions
            .validate()
            .map_err(|cause| self.complaint(name, &cause))?;
        let source = table.source.as_ref();
        if source.is_some_and(|source| text::without_secrets(source) != *source) {
            let cause = "a plan is stored with every run, so its source may hold no password";
            return Err(self.complaint(name, cause));
        }
        Ok(ModeSettings {
            instruction: table.instruction.clone(),
            source: table.source.clone(),
            conditions,
            effects: usual
                .effects
                .clone()
                .into_iter()
                .chain(self.effects(&table.findings)?)
                .collect(),
            ei_check: table.ei_check.unwrap_or(usual.ei_check),
            mode_check: table.mode_check.unwrap_or(true),
        })
    }

    fn limits(&self, entries: &Entries) -> Result<Limits, String> {
        let limit = |(key, value)| Ok((self.quantity(key)?, self.limit(key, value)?));
        entries.iter().map(limit).collect()
    }

    fn complaint<T>(&self, about: &Spanned<T>, cause: &str) -> String {
        text::at_line(self.0, about.span().start, cause)
    }

    fn value<'de, T: Deserialize<'de>>(
        &self,
        key: &Spanned<String>,
        value: &Value,
    ) -> Result<T, String> {
        value
            .clone()
            .try_into()
            .map_err(|error| self.complaint(key, &text::with_the_nearest_key(error.message())))
    }

    /// `common` holds the limits for every step of each mode, of which the scene takes those that it
    /// can measure. `charts` are the chart's steps so far.
    fn step(
        &self,
        scene: SceneKind,
        entries: &Spanned<Entries>,
        charts: &[PlanStep],
        common: &BTreeMap<Mode, Limits>,
    ) -> Result<PlanStep, String> {
        let is_chart = scene == SceneKind::Chart;
        let mode = self.mode_of_a_step(entries, if is_chart { &[] } else { charts }, common)?;
        let mut limits = common[&mode].clone();
        limits.retain(|quantity, _| quantity.is_of(scene));
        // A cap goes on after its mode's last step, so that EI needs no setting.
        let mut of_its_mode = charts.iter().filter(|step| step.stage.mode == mode);
        let mut ei = of_its_mode
            .next_back()
            .map(|step| step.stage.ei)
            .filter(|_| !is_chart);
        let mut curve = None;
        let mut rig_features = Vec::new();
        for (key, value) in entries.get_ref() {
            match key.get_ref().as_str() {
                "mode" => {}
                "ei" => {
                    let own = *ei.insert(self.value(key, value)?);
                    if charts.iter().any(|step| {
                        step.stage
                            == Stage {
                                mode,
                                scene,
                                ei: own,
                            }
                    }) {
                        return Err(self.complaint(
                            key,
                            "this EI has a step already: give one of them a `mode`",
                        ));
                    }
                }
                "curve" if is_chart => curve = Some(self.value(key, value)?),
                "rig_features" => rig_features = self.value(key, value)?,
                _ => {
                    limits.insert(self.quantity_of(scene, key)?, self.limit(key, value)?);
                }
            }
        }
        let ei: Ei = ei.ok_or_else(|| self.complaint(entries, "missing field `ei`"))?;
        if curve.is_none() && limits.contains_key(&Quantity::CurveError) {
            let cause = format!(
                "{} is limited, so the step at EI {ei} needs a `curve`, which `sensito plan \
                 learn` writes",
                Quantity::CurveError
            );
            return Err(self.complaint(entries, &cause));
        }
        Ok(PlanStep {
            stage: Stage { mode, scene, ei },
            limits,
            curve,
            rig_features,
        })
    }

    /// A cap that names no mode has none, unless all of `charts` have one. Then it has the last one's.
    fn mode_of_a_step(
        &self,
        entries: &Spanned<Entries>,
        charts: &[PlanStep],
        modes: &BTreeMap<Mode, Limits>,
    ) -> Result<Mode, String> {
        let Some((key, value)) = entries.get_ref().get_key_value("mode") else {
            let last = charts.last().map(|step| step.stage.mode);
            let all_have_one = charts.iter().all(|step| step.stage.mode.is_named());
            return Ok(last.filter(|_| all_have_one).unwrap_or_default());
        };
        let name: String = self.value(key, value)?;
        let mut known = modes.keys().filter(|mode| mode.is_named());
        let found = known.find(|mode| super::is_the_same_name(mode.name(), &name));
        let cause = format!("the plan has no table [mode.{value}]; it may be empty");
        found.copied().ok_or_else(|| self.complaint(key, &cause))
    }

    fn effects(&self, entries: &Entries) -> Result<BTreeMap<Code, Effect>, String> {
        let mut effects = BTreeMap::new();
        for (key, value) in entries {
            let code: Code = self.value(key, &Value::String(key.get_ref().replace('_', "-")))?;
            let effect = self.value(key, value)?;
            if code.is_always_an_error() && effect != Effect::Invalid {
                return Err(self.complaint(
                    key,
                    &format!("{code} is an error, and can only be \"invalid\""),
                ));
            }
            effects.insert(code, effect);
        }
        Ok(effects)
    }

    fn quantity(&self, key: &Spanned<String>) -> Result<Quantity, String> {
        let name = key.get_ref();
        Quantity::from_key(name).ok_or_else(|| {
            let hint = text::nearest(name, Quantity::KEYS.iter().chain(&STEP_KEYS));
            self.complaint(key, &format!("unknown field `{name}`{hint}"))
        })
    }

    fn quantity_of(&self, scene: SceneKind, key: &Spanned<String>) -> Result<Quantity, String> {
        let quantity = self.quantity(key)?;
        if quantity.is_of(scene) {
            return Ok(quantity);
        }
        let own = Quantity::all().filter(|quantity| quantity.is_of(scene));
        let keys: Vec<&str> = own.map(Quantity::key).collect();
        let cause = format!(
            "the {scene} scene cannot measure {quantity}; it can measure {}",
            keys.join(", ")
        );
        Err(self.complaint(key, &cause))
    }

    fn limit(&self, key: &Spanned<String>, value: &Value) -> Result<Limit, String> {
        let limit: Limit = self.value(key, value)?;
        limit
            .validate()
            .map_err(|cause| self.complaint(key, cause))?;
        Ok(limit)
    }

    fn tags(&self, names: &[Spanned<String>]) -> Result<Vec<String>, String> {
        if let Some(name) = names.get(MOST_TAGS) {
            return Err(self.complaint(name, &format!("a run has at most {MOST_TAGS} tags")));
        }
        let name = |name: &Spanned<String>| {
            Tag::name_from(name.get_ref()).map_err(|cause| self.complaint(name, &cause))
        };
        names.iter().map(name).collect()
    }

    fn version(&self, given: Option<Spanned<u32>>) -> Result<u32, String> {
        match given {
            Some(version) if *version.get_ref() > VERSION => {
                Err(self.complaint(&version, "this plan needs a newer sensito"))
            }
            _ => Ok(given.map_or(1, Spanned::into_inner)),
        }
    }

    fn marginal_band(&self, given: Option<Spanned<f64>>) -> Result<f64, String> {
        let Some(stops) = given else { return Ok(0.0) };
        if !(0.0..=MAX_MARGINAL_STOPS).contains(stops.get_ref()) {
            let cause = format!("the marginal band is from 0 to {MAX_MARGINAL_STOPS} stops");
            return Err(self.complaint(&stops, &cause));
        }
        Ok(stops.into_inner())
    }

    fn serial_pattern(
        &self,
        given: Option<Spanned<String>>,
    ) -> Result<Option<SerialPattern>, String> {
        let Some(written) = given else {
            return Ok(None);
        };
        match SerialPattern::new(written.get_ref()) {
            Ok(pattern) => Ok(Some(pattern)),
            Err(cause) => Err(self.complaint(&written, &cause.to_string())),
        }
    }
}
