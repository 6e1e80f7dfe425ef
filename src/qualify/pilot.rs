//! The plan that a model's first good units are measured under, so that its limits can be learned.

use toml::Value;

use super::Plan;
use crate::exposure::{Conditions, Ei};
use crate::stage::{Mode, SceneKind};

const ABOUT: &str = "\
# A pilot plan: it measures units, and judges none. After five or more good units,
# `sensito plan learn` writes the model's limits.";
/// A model may filter its noise or compress its output by design, which the pilot is to find out.
const FINDINGS: &str = "[findings]\nnoise-filtered = \"warning\"\nlossy-input = \"warning\"";

/// A mode as it is typed: `Rec 709:400,800`, and perhaps `=SOURCE` after that.
#[derive(Debug, Clone)]
pub struct PilotMode {
    pub mode: Mode,
    pub eis: Vec<Ei>,
    pub source: Option<String>,
}

impl std::str::FromStr for PilotMode {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (steps, source) = text.split_once('=').unwrap_or((text, ""));
        let (name, eis) = steps
            .rsplit_once(':')
            .ok_or("write a mode with its EIs, such as Rec 709:400,800")?;
        Ok(Self {
            mode: name.parse()?,
            eis: eis.split(',').map(str::parse).collect::<Result<_, _>>()?,
            source: Some(source.trim().to_owned()).filter(|source| !source.is_empty()),
        })
    }
}

impl std::fmt::Display for PilotMode {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let eis = Vec::from_iter(self.eis.iter().map(Ei::to_string));
        write!(f, "{}:{}", self.mode.name(), eis.join(","))?;
        match &self.source {
            Some(source) => write!(f, "={source}"),
            None => Ok(()),
        }
    }
}

impl PilotMode {
    /// A mode that is named as `48 fps` gets that rate, and one named `raw` has no check of its EIs.
    fn table(&self) -> String {
        let name = self.mode.name().to_lowercase();
        let mut lines = vec![format!("[mode.{}]", Value::from(self.mode.name()))];
        lines.extend(
            self.source
                .iter()
                .map(|source| format!("source = {}", Value::from(source.as_str()))),
        );
        if let Some(Ok(fps)) = name
            .strip_suffix("fps")
            .map(|rate| rate.trim().parse::<f64>())
        {
            lines.push(format!("conditions = {{ fps = {fps} }}"));
        }
        if name == "raw" {
            lines.push("ei_check = false".into());
        }
        lines.join("\n")
    }
}

fn steps(mode: Mode, eis: &[Ei]) -> Vec<String> {
    let mode = if mode.is_named() {
        format!("mode = {}\n", Value::from(mode.name()))
    } else {
        String::new()
    };
    let eis = std::collections::BTreeSet::from_iter(eis);
    Vec::from_iter(eis.iter().map(|ei| format!("[[step]]\n{mode}ei = {ei}")))
}

pub struct Pilot<'a> {
    pub model: &'a str,
    /// Of the steps that have no mode.
    pub eis: &'a [Ei],
    pub modes: &'a [PilotMode],
    /// The dark scene, the flat one, both or none.
    pub scenes: &'a [SceneKind],
    pub conditions: Conditions,
    pub tags: &'a [String],
}

impl Pilot<'_> {
    pub fn plan(&self) -> Result<Plan, String> {
        let model = self.model.trim();
        if model.is_empty() {
            return Err("the model needs a name".into());
        }
        let conditions = toml::to_string(&self.conditions).expect("conditions are plain values");
        let mut parts = vec![
            format!(
                "{ABOUT}\nname = \"Pilot\"\nmodel = {}\npilot = true\ntags = {}",
                Value::from(model),
                Value::from(self.tags.to_vec())
            ),
            format!("[conditions]\n{}", conditions.trim_end()),
            FINDINGS.into(),
        ];
        parts.extend(self.modes.iter().map(PilotMode::table));
        parts.extend(steps(Mode::default(), self.eis));
        parts.extend(self.modes.iter().flat_map(|own| steps(own.mode, &own.eis)));
        parts.extend(self.scenes.iter().map(|scene| format!("[{scene}]")));
        Plan::parse(&(parts.join("\n\n") + "\n"))
    }
}
