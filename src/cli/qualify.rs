//! `sensito qualify`

use super::options::{ConditionFlags, Global, RunFlags};
use super::{Status, emit, remark, say};
use crate::capture::Spec;
use crate::error::{Error, Result};
use crate::exposure::{Conditions, Ei};
use crate::measure::Request;
use crate::qualify::{Attendance, Check, Procedure, Run, Task, Verdict};
use crate::report::{self, export};
use crate::station::{self, Station};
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
    let (ei, source) = text
        .split_once('=')
        .ok_or("write EI=SOURCE, such as 800=shot.dpx")?;
    Ok((ei.parse()?, source.into()))
}

impl Qualify {
    pub fn run(self, global: &Global) -> Result<Status> {
        let mut station = Station::new(self.flags.over(global.config()?))?;
        let conditions = self.conditions.over(station.plan.conditions)?;
        let captures = self.captures(&station, conditions)?;
        let mut names: Vec<&str> = captures
            .iter()
            .map(|capture| capture.request.source.as_str())
            .collect();
        names.dedup();
        station.config.source = names.join(", ");
        station.firmware = self.flags.firmware.clone().unwrap_or_default();

        let run = station.start_run(&self.serial).map_err(Error::Usage)?;
        let mut procedure = Procedure::new(run, Attendance::Script);
        follow(
            &mut procedure,
            &captures,
            &mut Store::open(&station.config.database)?,
        )?;

        let run = procedure.run();
        if self.json {
            emit(export::json(&export::RunJson::of(run)))?;
        } else {
            say(describe(run))?;
        }
        for measurement in run.results().map(|step| &step.measurement) {
            for finding in &measurement.findings {
                remark(format!("EI {}: {finding}", measurement.ei));
            }
        }
        Ok(match run.verdict() {
            Verdict::Pass => Status::Done,
            Verdict::Fail => Status::Failed,
            Verdict::Invalid | Verdict::Aborted => Status::Invalid,
        })
    }

    /// Exactly one source for each step, in the plan's order.
    fn captures(&self, station: &Station, conditions: Conditions) -> Result<Vec<Capture>> {
        if let Some((ei, _)) = self
            .capture
            .iter()
            .find(|(ei, _)| station.plan.step(*ei).is_none())
        {
            return Err(Error::Usage(format!("the plan has no step at EI {ei}")));
        }
        let mut captures = Vec::new();
        for ei in station.plan.eis() {
            let mut given = self.capture.iter().filter(|(given, _)| *given == ei);
            let Some((_, source)) = given.next() else {
                return Err(Error::Usage(format!(
                    "the plan's step at EI {ei} is missing: add --capture {ei}=SOURCE"
                )));
            };
            if given.next().is_some() {
                return Err(Error::Usage(format!("EI {ei} has more than one --capture")));
            }
            let request = Request {
                conditions,
                source: source.clone(),
                ..station.request(ei)
            };
            captures.push(Capture {
                spec: station::spec_of(source, &request)?,
                request,
            });
        }
        Ok(captures)
    }
}

struct Capture {
    spec: Spec,
    request: Request,
}

/// Does the procedure's tasks, one after another, until the run is stored with its verdict.
fn follow(procedure: &mut Procedure, captures: &[Capture], store: &mut Store) -> Result<()> {
    let mut unreadable = None;
    let mut just_measured = None;
    loop {
        match procedure.task() {
            // Each capture was made at its own EI.
            Task::SetEi(_) => procedure.ei_is_set(),
            Task::Measure(ei) => {
                let capture = captures.iter().find(|capture| capture.request.ei == ei);
                let capture = capture.expect("every step has a capture");
                match station::measure(&capture.spec, capture.request.clone(), false) {
                    Ok(analysis) => {
                        procedure.measured(analysis.measurement.clone(), analysis.thumbnail());
                        just_measured = Some(ei);
                    }
                    Err(error) if procedure.run().steps.is_empty() => return Err(error),
                    Err(error) => {
                        procedure.abort(&format!("EI {ei}: {error}"));
                        unreadable = Some(error);
                    }
                }
            }
            Task::Save => {
                save(procedure.run(), just_measured.take(), store)?;
                procedure.go_on();
            }
            Task::Done => return unreadable.map_or(Ok(()), Err),
        }
    }
}

/// A step that cannot be saved now goes with the next. A finished run must be kept somewhere.
fn save(run: &Run, step: Option<Ei>, store: &mut Store) -> Result<()> {
    match (store.save(run), step) {
        (Err(error), _) if run.outcome.is_some() => return Err(station::rescue(run, &error)),
        (Err(error), Some(ei)) => remark(format!("EI {ei}: NOT stored yet: {error}")),
        (Ok(()), Some(ei)) => remark(format!("EI {ei}: saved")),
        (_, None) => {}
    }
    Ok(())
}

fn describe(run: &Run) -> String {
    let marks: String = run
        .marks()
        .iter()
        .map(|mark| format!("  ({mark})"))
        .collect();
    let reasons: String = run
        .reasons()
        .iter()
        .map(|reason| format!("\n{reason}"))
        .collect();
    let conditions = run
        .steps
        .first()
        .map(|step| step.measurement.conditions.to_string())
        .unwrap_or_default();
    let verdict = run.verdict().word();
    let serial = &run.unit.serial;
    let limits = Check::table(run.checks().filter(|(_, check)| check.is_notable()));
    let mut parts = vec![format!("{verdict}  {serial}{marks}{reasons}")];
    for table in [report::ratings(run), report::health(run), limits] {
        if !table.rows.is_empty() {
            parts.push(table.to_string());
        }
    }
    parts.push(format!("Run {}: {conditions}", run.id.0));
    parts.join("\n\n")
}
