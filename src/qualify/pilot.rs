//! The plan that a model's first good units are measured under, so that its limits can be learned.

use toml::Value;

use super::Plan;
use crate::exposure::{Conditions, Ei};
use crate::stage::SceneKind;

const ABOUT: &str = "\
# A pilot plan: it measures units, and judges none. After five or more good units,
# `sensito plan learn` writes the model's limits.";
/// A model may filter its noise or compress its output by design, which the pilot is to find out.
const FINDINGS: &str = "[findings]\nnoise-filtered = \"warning\"\nlossy-input = \"warning\"";

pub struct Pilot<'a> {
    pub model: &'a str,
    pub eis: &'a [Ei],
    /// The dark scene, the flat one, both or none.
    pub scenes: &'a [SceneKind],
    pub conditions: Conditions,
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
                "{ABOUT}\nname = \"Pilot\"\nmodel = {}\npilot = true",
                Value::from(model)
            ),
            format!("[conditions]\n{}", conditions.trim_end()),
            FINDINGS.into(),
        ];
        let mut eis = self.eis.to_vec();
        eis.sort();
        eis.dedup();
        parts.extend(eis.iter().map(|ei| format!("[[step]]\nei = {ei}")));
        parts.extend(self.scenes.iter().map(|scene| format!("[{scene}]")));
        Plan::parse(&(parts.join("\n\n") + "\n"))
    }
}
