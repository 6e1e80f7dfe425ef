//! Test plans. Every key is known, so a mistyped one can never drop a limit.

use std::path::Path;

use regex_lite::Regex;
use serde::Deserialize;
use toml::Spanned;

use super::{Limit, Rule};
use crate::error::{InFile, Result};
use crate::exposure::{Conditions, Ei};
use crate::measure::Quantity;
use crate::text;

const BUILT_IN: (&str, &str) = ("alexa", include_str!("../../plans/alexa.toml"));
/// Every third of a stop from EI 25 to 409,600 is 43.
const MAX_STEPS: usize = 64;
const MAX_SERIAL_LENGTH: usize = 200;

#[derive(Debug, Clone)]
pub struct Plan {
    pub name: String,
    pub model: String,
    pub rule: Rule,
    /// A pass that clears its limit by less than this is called marginal.
    pub marginal_stops: f64,
    /// Whether to catch a camera left at an earlier EI. A raw output does not change with EI.
    pub ei_check: bool,
    pub conditions: Conditions,
    pub steps: Vec<PlanStep>,
    /// As written, and anchored to the whole serial.
    serial_pattern: Option<(String, Regex)>,
    /// The file, which is stored with every run.
    pub text: String,
}

#[derive(Debug, Clone)]
pub struct PlanStep {
    pub ei: Ei,
    pub limits: Vec<(Quantity, Limit)>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct PlanFile {
    name: String,
    model: String,
    #[serde(default)]
    decision_rule: Rule,
    marginal_stops: Option<Spanned<f64>>,
    serial_pattern: Option<Spanned<String>>,
    ei_check: Option<bool>,
    #[serde(default)]
    conditions: Conditions,
    #[serde(default)]
    step: Vec<StepEntry>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct StepEntry {
    ei: Spanned<Ei>,
    sensitivity_stops: Option<Spanned<Limit>>,
    clip_stops: Option<Spanned<Limit>>,
    dynamic_range_stops: Option<Spanned<Limit>>,
    rating_offset_stops: Option<Spanned<Limit>>,
    range_6db_stops: Option<Spanned<Limit>>,
    range_10db_stops: Option<Spanned<Limit>>,
    range_20db_stops: Option<Spanned<Limit>>,
    range_40db_stops: Option<Spanned<Limit>>,
}

impl StepEntry {
    fn step(self, file: &str) -> Result<PlanStep, String> {
        let given = [
            (Quantity::Sensitivity, self.sensitivity_stops),
            (Quantity::Clip, self.clip_stops),
            (Quantity::DynamicRange, self.dynamic_range_stops),
            (Quantity::RatingOffset, self.rating_offset_stops),
            (Quantity::Range6, self.range_6db_stops),
            (Quantity::Range10, self.range_10db_stops),
            (Quantity::Range20, self.range_20db_stops),
            (Quantity::Range40, self.range_40db_stops),
        ];
        let limits =
            given.into_iter().filter_map(|(quantity, limit)| Some((quantity, checked(file, limit?, Limit::validate))));
        let limits = limits.map(|(quantity, limit)| Ok((quantity, limit?))).collect::<Result<_, String>>()?;
        Ok(PlanStep { ei: self.ei.into_inner(), limits })
    }
}

/// Puts a value through `check`, naming its line if that fails.
fn checked<T, U, E: ToString>(
    file: &str,
    value: Spanned<T>,
    check: impl FnOnce(T) -> Result<U, E>,
) -> Result<U, String> {
    let start = value.span().start;
    check(value.into_inner()).map_err(|cause| text::at_line(file, start, &cause.to_string()))
}

impl Plan {
    /// The plan in a file, or else the one that is built in.
    pub fn load(path: Option<&Path>) -> Result<Self> {
        match path.filter(|path| path.as_os_str() != BUILT_IN.0) {
            Some(path) => text::load(path, Self::parse),
            None => Self::parse(BUILT_IN.1).in_file(Path::new(BUILT_IN.0)),
        }
    }

    pub fn parse(text: &str) -> Result<Self, String> {
        let file: PlanFile = text::parse_toml(text)?;
        file.conditions.validate()?;
        if !(1..=MAX_STEPS).contains(&file.step.len()) {
            return Err(format!("a plan has from 1 to {MAX_STEPS} [[step]] tables, and this has {}", file.step.len()));
        }
        let mut steps: Vec<PlanStep> = Vec::new();
        for entry in file.step {
            let is_new = |ei| steps.iter().all(|step| step.ei != ei).then_some(()).ok_or("this EI has a step already");
            checked(text, entry.ei.clone(), is_new)?;
            steps.push(entry.step(text)?);
        }
        let band =
            |stops: f64| (0.0..=5.0).contains(&stops).then_some(stops).ok_or("the marginal band is from 0 to 5 stops");
        let pattern = |written: String| {
            Regex::new(&written).and(Regex::new(&format!("^(?:{written})$"))).map(|whole| (written, whole))
        };
        Ok(Self {
            name: file.name,
            model: file.model,
            rule: file.decision_rule,
            marginal_stops: file.marginal_stops.map_or(Ok(0.0), |stops| checked(text, stops, band))?,
            ei_check: file.ei_check.unwrap_or(true),
            conditions: file.conditions,
            steps,
            serial_pattern: file.serial_pattern.map(|written| checked(text, written, pattern)).transpose()?,
            text: text.into(),
        })
    }

    /// Such a plan records a unit, and its pass says only that the measurements were valid.
    pub fn has_no_limits(&self) -> bool {
        self.steps.iter().all(|step| step.limits.is_empty())
    }

    pub fn step(&self, ei: Ei) -> Option<&PlanStep> {
        self.steps.iter().find(|step| step.ei == ei)
    }

    /// The serial without the spaces around it, if a unit may be tested under it.
    pub fn accept_serial(&self, scanned: &str) -> Result<String, String> {
        let serial = scanned.trim();
        match &self.serial_pattern {
            _ if !serial.chars().any(char::is_alphanumeric) => {
                Err("the serial is blank: it needs a letter or a digit".into())
            }
            _ if serial.chars().any(text::is_control) => {
                Err("the serial holds a control character: scan it again".into())
            }
            _ if serial.chars().count() > MAX_SERIAL_LENGTH => {
                Err(format!("the serial is over the limit of {MAX_SERIAL_LENGTH} characters"))
            }
            Some((written, whole)) if !whole.is_match(serial) => {
                Err(format!("the serial {serial} does not match the plan's pattern {written}"))
            }
            _ => Ok(serial.into()),
        }
    }
}
