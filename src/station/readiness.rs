//! Whether a station can measure, and what it still lacks before its certificates are true.

use std::fmt;

use serde::Serialize;

use super::doctor::Diagnosis;
use super::{Config, Station};
use crate::chart::teach::UNNAMED;
use crate::clock;
use crate::measure::Severity;

#[derive(Debug, Serialize)]
pub struct MissingItem {
    pub what: String,
    /// The command that supplies it.
    pub command: &'static str,
}

/// What the station still lacks, in the best order to add it.
pub fn lacks(station: &Station) -> Vec<MissingItem> {
    const IMPORT: &str = "sensito chart import CERTIFICATE.csv --name NAME -o chart.toml";
    let (config, chart) = (&station.config, &station.chart);
    let has_no_plan = config.plan.is_none() && config.plans.is_empty();
    let has_no_limits = station.plans.iter().any(|plan| plan.has_no_limits());
    let all = [
        (
            station.is_simulated(),
            "the source is simulated",
            "sensito config source=decklink:0",
        ),
        (
            config.chart.is_none() && !chart.calibrated,
            "the chart is the built-in one, not your own",
            "sensito chart teach SOURCE -o taught.toml",
        ),
        (
            config.chart.is_some() && !chart.calibrated,
            "the chart lacks its certificate's densities",
            IMPORT,
        ),
        (
            chart.overdue(clock::today()).is_some(),
            "the chart's certificate has run out",
            IMPORT,
        ),
        (chart.name == UNNAMED, "the chart has no name", IMPORT),
        (
            config.laboratory.name.is_empty(),
            "the company has no name",
            "sensito config laboratory.name=NAME",
        ),
        (
            has_no_plan,
            "there is no plan for your model",
            "sensito plan new --model NAME --ei 400,800 -o pilot.toml",
        ),
        (
            has_no_limits,
            "the plan has no limits",
            "sensito plan learn --name NAME -o final.toml",
        ),
    ];
    let lacking = all.into_iter().filter(|(is_lacking, ..)| *is_lacking);
    lacking
        .map(|(_, what, command)| MissingItem {
            what: what.into(),
            command,
        })
        .collect()
}

/// What the doctor's checks come to.
pub struct Readiness {
    pub can_measure: bool,
    pub can_certify: bool,
    pub lacks: Vec<MissingItem>,
    /// The next thing to do.
    pub next: String,
}

impl Readiness {
    pub fn new(found: &[Diagnosis], config: &Config) -> Self {
        let error = found
            .iter()
            .find(|check| check.severity == Some(Severity::Error));
        let mut lacks = Station::new(config.clone()).map_or(Vec::new(), |station| lacks(&station));
        if let Some(reference) = found.iter().find(|check| check.subject == "reference") {
            lacks.push(MissingItem {
                what: reference.detail.clone(),
                command: "sensito",
            });
        }
        let next = match (error, lacks.first()) {
            (Some(error), _) => format!("fix the {}: {}", error.subject, error.detail),
            (
                None,
                Some(MissingItem {
                    command: "sensito", ..
                }),
            ) => "start `sensito`, and test the reference camera".into(),
            (None, Some(lack)) => format!("`sensito setup`, or in a script `{}`", lack.command),
            (None, None) => "start `sensito`, and scan a unit".into(),
        };
        Self {
            can_measure: error.is_none(),
            can_certify: error.is_none() && lacks.is_empty(),
            lacks,
            next,
        }
    }
}

impl fmt::Display for Readiness {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let answer = |can| if can { "yes" } else { "no" };
        writeln!(f, "Can measure: {}", answer(self.can_measure))?;
        writeln!(f, "Can certify: {}", answer(self.can_certify))?;
        for lack in &self.lacks {
            writeln!(f, "  - {}", lack.what)?;
        }
        write!(f, "Next: {}", self.next)
    }
}
