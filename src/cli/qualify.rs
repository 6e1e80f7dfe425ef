//! `sensito qualify`

use super::options::{ConditionFlags, Global, RunFlags};
use super::{Status, emit, remark, say};
use crate::capture::Spec;
use crate::error::{Error, Result};
use crate::exposure::Ei;
use crate::measure::Request;
use crate::qualify::{Check, Plan, Run, Verdict};
use crate::report::{self, export};
use crate::station::{self, Config, Station};
use crate::store::Store;

/// Take a unit through a whole plan without the screen, and store the run
#[derive(clap::Args)]
#[command(after_help = "Example:
  sensito qualify --serial K1234 --plan final.toml --capture 400=ei400.mov --capture 800=ei800.mov")]
pub struct Qualify {
    /// The unit's serial
    #[arg(long, allow_hyphen_values = true)]
    serial: String,
    /// The source for one EI. Every step of the plan needs one
    #[arg(long, required = true, num_args = 1.., value_name = "EI=SOURCE", value_parser = capture)]
    capture: Vec<(Ei, String)>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flags: RunFlags,
    #[command(flatten)]
    conditions: ConditionFlags,
}

fn capture(text: &str) -> Result<(Ei, String), String> {
    let (ei, source) = text.split_once('=').ok_or("write EI=SOURCE, such as 800=shot.dpx")?;
    Ok((ei.parse()?, source.into()))
}

impl Qualify {
    pub fn run(self, global: &Global) -> Result<Status> {
        let mut station = Station::new(self.flags.over(global.config()?))?;
        let (conditions, sources) = (self.conditions.over(station.plan.conditions)?, self.sources(&station.plan)?);
        let mut names: Vec<&str> = sources.iter().map(|(_, name, _)| *name).collect();
        names.dedup();
        station.config = Config { source: names.join(", "), ..station.config };
        station.firmware = self.flags.firmware.clone().unwrap_or_default();
        let mut run = station.start_run(&self.serial).map_err(Error::Usage)?;
        let mut store = Store::open(&station.config.database)?;

        let mut unreadable = None;
        for (ei, name, spec) in &sources {
            match station::measure(spec, Request { conditions, source: (*name).into(), ..station.request(*ei) }, false)
            {
                Ok(analysis) => run.record(analysis.measurement.clone(), station::thumbnail(&analysis)),
                Err(error) if run.steps.is_empty() => return Err(error),
                Err(error) => {
                    run.abort(&format!("EI {ei}: {error}"));
                    unreadable = Some(error);
                    break;
                }
            }
            // A step that cannot be saved now goes with the next.
            remark(
                store
                    .save(&run)
                    .map_or_else(|error| format!("EI {ei}: NOT stored yet: {error}"), |()| format!("EI {ei}: saved")),
            );
        }
        run.finish();
        store.save(&run).map_err(|error| station::rescue(&run, &error))?;
        unreadable.map_or(Ok(()), Err)?;

        if self.json {
            emit(export::json(&export::RunJson::of(&run)))?
        } else {
            say(describe(&run))?
        }
        for measurement in run.results().map(|step| &step.measurement) {
            measurement.findings.iter().for_each(|finding| remark(format!("EI {}: {finding}", measurement.ei)));
        }
        Ok(match run.verdict() {
            Verdict::Pass => Status::Done,
            Verdict::Fail => Status::Failed,
            Verdict::Invalid | Verdict::Aborted => Status::Invalid,
        })
    }

    /// Exactly one source for each step, in the plan's order.
    fn sources(&self, plan: &Plan) -> Result<Vec<(Ei, &str, Spec)>> {
        if let Some((ei, _)) = self.capture.iter().find(|(ei, _)| plan.step(*ei).is_none()) {
            return Err(Error::Usage(format!("the plan has no step at EI {ei}")));
        }
        let source = |ei: Ei| match self.capture.iter().filter(|(given, _)| *given == ei).collect::<Vec<_>>()[..] {
            [(_, name)] => Ok((ei, name.as_str(), Spec::parse(name)?)),
            [] => Err(Error::Usage(format!("the plan's step at EI {ei} is missing: add --capture {ei}=SOURCE"))),
            _ => Err(Error::Usage(format!("EI {ei} has more than one --capture"))),
        };
        plan.steps.iter().map(|step| source(step.ei)).collect()
    }
}

fn describe(run: &Run) -> String {
    let marks: String = run.marks().iter().map(|mark| format!("  ({mark})")).collect();
    let reasons: String =
        run.reason().split("; ").filter(|reason| !reason.is_empty()).map(|reason| format!("\n{reason}")).collect();
    let conditions = run.steps.first().map(|step| step.measurement.conditions.to_string()).unwrap_or_default();
    let (verdict, serial, limits) = (run.verdict().word(), &run.unit.serial, Check::table(run.checks()));
    format!(
        "{verdict}  {serial}{marks}{reasons}\n\n{}\n\n{limits}\n\nRun {}: {conditions}",
        report::ratings(run),
        run.id.0
    )
}
