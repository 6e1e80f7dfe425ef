//! Writing a plan that was made from another, since every run stores its plan as a file.

use std::collections::BTreeMap;

use serde::Serialize;
use toml::{Table, Value};

use super::Plan;
use super::plan::{ModeSettings, PlanStep};

/// A table, from keys and any plain values. None is left out.
macro_rules! table {
    ($($key:literal: $value:expr),+ $(,)?) => {
        Table::from_iter([$(entry($key, &$value)),+].into_iter().flatten())
    };
}

fn entry(key: &str, value: &impl Serialize) -> Option<(String, Value)> {
    Some((key.into(), Value::try_from(value).ok()?))
}

impl Plan {
    /// The same plan, with a `text` that says what it now holds.
    pub(super) fn written_anew(self) -> Self {
        let modes = self.modes.iter();
        let modes = modes.map(|(mode, settings)| (mode.name(), mode_table(settings)));
        let mut file = table! {
            "name": self.name,
            "model": self.model,
            "version": self.version,
            "decision_rule": self.rule,
            "marginal_stops": self.marginal_stops,
            "serial_pattern": self.serial_pattern.as_ref().map(|pattern| &pattern.written),
            "tags": self.tags,
            "frame_size": self.frame_size,
            "same_rig": self.same_rig,
            "pilot": self.is_pilot,
            "instructions": self.instructions,
            "ei_check": self.usual.ei_check,
            "conditions": self.usual.conditions,
            "findings": self.usual.effects,
            "mode": BTreeMap::from_iter(modes),
            "step": Vec::from_iter(self.steps.iter().map(step_table)),
        };
        for step in &self.capped {
            file.insert(step.stage.scene.to_string(), step_table(step).into());
        }
        Self {
            text: file.to_string(),
            ..self
        }
    }
}

fn mode_table(settings: &ModeSettings) -> Table {
    table! {
        "instruction": settings.instruction,
        "source": settings.source,
        "ei_check": settings.ei_check,
        "mode_check": settings.mode_check,
        "conditions": settings.conditions,
        "findings": settings.effects,
    }
}

fn step_table(step: &PlanStep) -> Table {
    let mut table = table! {
        "mode": step.stage.mode,
        "ei": step.stage.ei,
        "curve": step.curve.as_ref().map(|curve| curve.points()),
        "rig_features": step.rig_features,
    };
    table.extend(Table::try_from(&step.limits).expect("limits are numbers"));
    table
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_written_plan_reads_back_as_it_was() {
        let whole = "name = 'N'\nmodel = 'M'\nserial_pattern = 'K.'\ntags = ['lot']\n\
            decision_rule = 'guard-band'\n[conditions]\ncrop = '0,0,640,480'\ncfa = 'rggb'\n\
            [findings]\nflicker = 'fail'\n[limits]\nblemishes = { max = 0 }\n\
            [mode.Fast]\nconditions = { fps = 48 }\nlimits = { clip_stops = { min = 5 } }\n\
            [[step]]\nei = 800\ncurve = [[-1, 30], [1, 50]]\n\
            rig_features = [{ look = 'bright', within = [0, 0, 9, 9], strength = 3 }]\n\
            [[step]]\nmode = 'Fast'\nei = 800\n[dark]";
        for plan in [Plan::load(None).unwrap(), Plan::parse(whole).unwrap()] {
            let read = Plan::parse(&plan.clone().written_anew().text).unwrap();
            assert_eq!((read.revision(), read.tags), (plan.revision(), plan.tags));
        }
    }
}
