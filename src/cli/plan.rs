//! `sensito plan`

use std::path::PathBuf;

use super::filter::RunChoice;
use super::options::{ConditionFlags, Destination, Global};
use super::{Status, print_bytes, print_lines, print_remark};
use crate::error::{Error, Result};
use crate::exposure::{Conditions, Ei};
use crate::qualify::learn::Heading;
use crate::qualify::pilot::{Pilot, PilotMode};
use crate::qualify::{Plan, SerialPattern};
use crate::report::{export, trial};
use crate::stage::SceneKind;
use crate::station::learning;

#[derive(clap::Subcommand)]
pub enum PlanCommand {
    New(New),
    Learn(Learn),
    Try(Try),
}

impl PlanCommand {
    pub fn run(self, global: &Global) -> Result<Status> {
        match self {
            Self::New(command) => command.run()?,
            Self::Learn(command) => command.run(global)?,
            Self::Try(command) => command.run(global)?,
        }
        Ok(Status::Done)
    }
}

/// Write a pilot plan, which measures a new model's units and judges none
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sensito plan new --model 'Example 35' --ei 400,800,1600 -o pilot.toml"
)]
pub struct New {
    /// The model's name, as certificates are to show it
    #[arg(long)]
    model: String,
    /// The EIs to test at
    #[arg(long, required_unless_present = "mode", num_args = 1.., value_delimiter = ',', value_name = "N")]
    ei: Vec<Ei>,
    /// Another output or frame rate, with its EIs: 'Rec 709:400,800', '48 fps:800' or 'raw:800=SOURCE'
    #[arg(long, value_name = "NAME:EIS")]
    mode: Vec<PilotMode>,
    /// A tag that each unit must be given, such as lot
    #[arg(long, value_name = "NAME")]
    tag: Vec<String>,
    /// Add a step with the black cap on
    #[arg(long)]
    dark: bool,
    /// Add a step with the white cap on
    #[arg(long)]
    flat: bool,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    conditions: ConditionFlags,
}

/// Write a plan from the stored runs of a model's good units
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sensito plan learn --model 'Example 35' --since 2026-03 -o final.toml"
)]
pub struct Learn {
    /// The plan's name, as certificates are to show it
    #[arg(long)]
    name: Option<String>,
    /// What the model's serials look like, such as 'K\d{4}'
    #[arg(long, value_name = "PATTERN", value_parser = SerialPattern::new)]
    serial_pattern: Option<SerialPattern>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    runs: RunChoice,
}

/// Say what another plan would have made of stored runs. Nothing is stored
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sensito plan try tighter.toml --since 2026-03")]
pub struct Try {
    /// The plan
    file: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    runs: RunChoice,
}

impl New {
    fn run(self) -> Result<()> {
        let mut scenes = Vec::new();
        scenes.extend(self.dark.then_some(SceneKind::Dark));
        scenes.extend(self.flat.then_some(SceneKind::Flat));
        let pilot = Pilot {
            model: &self.model,
            eis: &self.ei,
            modes: &self.mode,
            scenes: &scenes,
            tags: &self.tag,
            conditions: self.conditions.over(Conditions::default())?,
        };
        let plan = pilot.plan().map_err(Error::Usage)?;
        self.destination.write(&plan.text, &[])
    }
}

impl Learn {
    fn run(self, global: &Global) -> Result<()> {
        let config = global.config()?;
        let mut store = global.existing_store()?;
        let units = learning::good_units(self.runs.passed_or_failed(&mut store)?, &config);
        let heading = Heading {
            name: self.name.as_deref(),
            serial_pattern: self.serial_pattern.as_ref().map(|own| own.written.as_str()),
        };
        let (plan, remarks) = learning::learn(&mut store, &units, heading)?;
        for sentence in remarks {
            print_remark(sentence);
        }
        self.destination.write(&plan, &[&config.database])
    }
}

impl Try {
    fn run(self, global: &Global) -> Result<()> {
        let plan = Plan::load(Some(&self.file))?.into();
        let mut store = global.existing_store()?;
        let runs = self.runs.passed_or_failed(&mut store)?;
        let trial = learning::try_plan(&mut store, runs, &plan)?;
        if self.json {
            print_bytes(export::json(&trial))
        } else {
            print_lines(trial::describe(&trial))
        }
    }
}
