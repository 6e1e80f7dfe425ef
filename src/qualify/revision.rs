//! A plan's revision: a short hash of what it judges by. Its name, its comments and its words for the
//! tester have no part in that.

use std::collections::{BTreeMap, BTreeSet};

use super::Plan;
use crate::measure::Quantity;
use crate::stage::Mode;
use crate::text;

/// Hexadecimal digits.
const REVISION_LENGTH: usize = 8;

pub struct PlanChange {
    /// If it is a limit that changed.
    pub quantity: Option<Quantity>,
    /// `sensitivity_stops at EI 800: min 6.3 → min 5.5`
    pub words: String,
}

fn short_hash(whole: &str) -> String {
    text::sha256(whole.as_bytes())[..REVISION_LENGTH].into()
}

impl Plan {
    pub fn revision(&self) -> String {
        let terms = self.terms().into_iter();
        let lines = String::from_iter(
            terms.map(|((name, place), value)| format!("{name}{place} = {value}\n")),
        );
        short_hash(&lines)
    }

    pub fn changes_since(&self, earlier: &Self) -> Vec<PlanChange> {
        let (old, new) = (earlier.terms(), self.terms());
        let keys = BTreeSet::from_iter(old.keys().chain(new.keys()));
        let change = |key: &(String, String)| {
            let [old, new] =
                [&old, &new].map(|terms| terms.get(key).map_or("none", String::as_str));
            let (name, place) = key;
            (old != new).then(|| PlanChange {
                quantity: Quantity::from_key(name),
                words: format!("{name}{place}: {old} → {new}"),
            })
        };
        keys.into_iter().filter_map(change).collect()
    }

    /// Each value, by its key and its step. Certificates show the hash of this, so its wording must never change. A new key is listed only
    /// where a plan sets it.
    fn terms(&self) -> BTreeMap<(String, String), String> {
        let mut terms = BTreeMap::new();
        let mut add = |name: &str, value: String| terms.insert((name.into(), String::new()), value);
        add("decision_rule", self.rule.to_string());
        add("marginal_stops", self.marginal_stops.to_string());
        add("same_rig", self.same_rig.to_string());
        add("pilot", self.is_pilot.to_string());
        if let Some([width, height]) = self.frame_size {
            add("frame_size", format!("{width} × {height}"));
        }
        let modes = self.modes.iter().map(|(&mode, settings)| (mode, settings));
        for (mode, settings) in modes.chain([(Mode::default(), &self.usual)]) {
            let mut add =
                |name: &str, value: String| terms.insert((name.into(), mode.within()), value);
            add("ei_check", settings.ei_check.to_string());
            if !settings.mode_check {
                add("mode_check", false.to_string());
            }
            let conditions = toml::Table::try_from(settings.conditions);
            for (key, value) in conditions.expect("they are plain values") {
                add(&key, value.to_string());
            }
            for (code, effect) in &settings.effects {
                add(&code.to_string(), effect.to_string());
            }
        }
        for step in self.all_steps() {
            let place = format!(" {}", step.stage.at());
            let mut add =
                |name: &str, value: String| terms.insert((name.into(), place.clone()), value);
            add("step", step.stage.of_the_chart().to_string());
            for (quantity, limit) in &step.limits {
                let ends = [("min", limit.min), ("max", limit.max)];
                let end = |(name, end): (&str, Option<f64>)| Some(format!("{name} {}", end?));
                let ends = Vec::from_iter(ends.into_iter().filter_map(end));
                add(quantity.key(), ends.join(", "));
            }
            // These two are too long to show.
            if let Some(curve) = &step.curve {
                add("curve", short_hash(&format!("{:?}", curve.points())));
            }
            if !step.rig_features.is_empty() {
                let features = step.rig_features.iter().map(ToString::to_string);
                add("rig_features", short_hash(&String::from_iter(features)));
            }
        }
        terms
    }
}
