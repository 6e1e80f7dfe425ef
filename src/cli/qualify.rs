//! `sensito qualify`

use std::sync::Arc;

use super::options::{ConditionFlags, Global, RunFlags};
use super::{Status, print_bytes, print_lines, print_remark, sending, warn_of};
use crate::error::{Error, Result};
use crate::exposure::Ei;
use crate::measure::{Analyser, Analysis, Request};
use crate::qualify::{
    Attendance, Check, OWN_ATTEMPTS, Plan, Procedure, Run, Task, Verdict, is_the_same_name,
};
use crate::report::{self, ReportForm, export};
use crate::stage::{SceneKind, Stage};
use crate::station::evidence::{Footage, Keeper};
use crate::station::recording::{self, Saved};
use crate::station::{self, Config, Connection, Station, certificates};
use crate::store::{Records, Store};
use crate::text;

/// Take a unit through a whole plan without the screen, and store the run
#[derive(clap::Args)]
#[command(after_help = "Examples:
  sensito qualify --serial K1234 --plan final.toml --capture 400=ei400.mov --capture 800=ei800.mov
  sensito qualify --serial K1234        With a [camera] in the configuration")]
pub struct Qualify {
    /// The unit's serial
    #[arg(long, allow_hyphen_values = true)]
    serial: String,
    /// The source for one EI, for one EI of a mode as 'Rec 709:800=SOURCE', or for the dark or the flat scene. Every step needs one, unless the
    /// station sets the camera itself
    #[arg(long, num_args = 1.., value_name = "EI=SOURCE", value_parser = capture)]
    capture: Vec<(String, String)>,
    /// Where the pictures of that camera come from [default: the station's source]
    #[arg(long, conflicts_with = "capture")]
    source: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flags: RunFlags,
    #[command(flatten)]
    conditions: ConditionFlags,
}

/// The step as [`Stage::key`] names it, and the source.
fn capture(text: &str) -> Result<(String, String), String> {
    let (step, source) = text.split_once('=').ok_or(
        "write EI=SOURCE, such as 800=shot.dpx, or MODE:EI=SOURCE, dark=SOURCE or flat=SOURCE",
    )?;
    let (mode, step) = step.rsplit_once(':').unwrap_or(("", step));
    let key = match (step.trim().parse(), mode.trim()) {
        (Ok(scene @ (SceneKind::Dark | SceneKind::Flat)), _) => scene.to_string(),
        (_, "") => step.parse::<Ei>()?.to_string(),
        (_, mode) => format!("{mode}:{}", step.parse::<Ei>()?),
    };
    Ok((key, source.into()))
}

/// Where each step's pictures come from.
enum StepSources {
    /// Each was made at its own EI.
    Captures(Vec<(Connection, Request)>),
    Camera(Box<Connection>),
}

impl Qualify {
    pub fn run(self, global: &Global) -> Result<Status> {
        let mut station = self.flags.station(self.flags.over(global.config()?))?;
        let plan = self.plan(&station)?;
        let conditions = self.conditions.over(plan.usual.conditions)?;
        let plan = Arc::new(plan.under(conditions).map_err(Error::Usage)?);
        let mut supply = if self.capture.is_empty() {
            self.camera(&mut station, &plan)?
        } else {
            self.captures(&mut station, &plan)?
        };

        let config = &station.config;
        let run = station
            .start_run(&self.serial, plan)
            .map_err(Error::usage)?;
        if let Some(name) = run
            .missing_tag()
            .filter(|_| !config.is_reference(&run.unit.serial))
        {
            return Err(Error::Usage(format!(
                "the plan asks for a tag: add --tag '{name}=VALUE'"
            )));
        }
        let mut store = Store::open(&config.database)?;
        let mut sending = sending::Sending::start(config);
        if let Some(sending) = &mut sending {
            sending.fetch();
        }
        let simulated = station.is_simulated() || supply.is_simulated();
        let briefing = recording::brief(&mut store, config, &run, simulated)?;
        warn_of(&briefing.notice);
        if let Some(open) = briefing.open_failures.first() {
            print_remark(format!("{}: {open}", run.unit.serial));
        }
        let mut procedure = Procedure::new(run, supply.attendance(), briefing);
        let keeper = Keeper::spawn(config.clone(), |complaint| warn_of([complaint]));
        let saved = follow(&mut procedure, &mut supply, &mut store, &station, &keeper)
            .inspect_err(|_| sending::send(config))?;

        let mut run = procedure.run().clone();
        if saved.is_ok() {
            if let Some(sending) = &mut sending {
                sending.flush(&mut store);
            }
            run.rulings = recording::rulings(&mut store, config, &run)?;
        }
        drop(keeper);
        run.kept_frames = store.kept_frames(&run.id).unwrap_or_default();
        self.print(&run)?;
        let stop = match saved {
            Ok(saved) => saved.stop,
            Err(error) if run.verdict() == Verdict::Fail => Some(error.to_string()),
            Err(error) => return Err(error),
        };
        warn_of(&stop);
        if config.wants_a_brief_of(&run) {
            write_brief(&run, config, &mut store);
        }
        // The brief's record, or the hashes of the frames, came after the run was sent.
        if let Some(sending) = sending.as_mut().filter(|own| own.is_in_touch())
            && store.is_waiting(&run.id).unwrap_or(false)
        {
            sending.flush(&mut store);
        }
        Ok(match run.verdict() {
            Verdict::Pass if stop.is_none() && !run.leaves_a_failure_open() => Status::Done,
            Verdict::Pass | Verdict::Fail => Status::Failed,
            Verdict::Invalid | Verdict::Aborted => Status::Invalid,
        })
    }

    fn print(&self, run: &Run) -> Result<()> {
        if self.json {
            print_bytes(export::json(&export::RunJson::new(run)))?;
            warn_of(run.still_to_do());
        } else {
            print_lines(describe(run))?;
        }
        remark_on_the_steps(run);
        Ok(())
    }

    fn plan(&self, station: &Station) -> Result<Arc<Plan>> {
        match station
            .plans_for(&self.serial)
            .map_err(Error::usage)?
            .as_slice()
        {
            [only] => Ok(only.clone()),
            several => {
                let names: Vec<String> = several.iter().map(|plan| plan.name.clone()).collect();
                Err(Error::Usage(format!(
                    "the serial fits the plans {}: choose one with --plan",
                    text::list(&names)
                )))
            }
        }
    }

    fn camera(&self, station: &mut Station, plan: &Arc<Plan>) -> Result<StepSources> {
        station.plans = vec![plan.clone()];
        station.hands_free = true;
        if let Some(source) = &self.source {
            station.config.source.clone_from(source);
        }
        if !station.can_set_the_camera() {
            return Err(Error::usage(
                "give a --capture for each step, or a [camera] in the configuration",
            ));
        }
        let mut connection = station.connect()?;
        if let Some(firmware) = connection.firmware() {
            station.firmware = firmware;
        }
        Ok(StepSources::Camera(connection.into()))
    }

    /// Exactly one source for each step, in the plan's order.
    fn captures(&self, station: &mut Station, plan: &Plan) -> Result<StepSources> {
        let is_planned = |key: &String| {
            plan.stages()
                .any(|stage| is_the_same_name(&stage.key(), key))
        };
        if let Some((key, _)) = self.capture.iter().find(|(key, _)| !is_planned(key)) {
            return Err(Error::Usage(match key.parse::<Ei>() {
                Ok(ei) => format!("the plan has no step at EI {ei}"),
                Err(_) if key.contains(':') => format!("the plan has no step {key}"),
                Err(_) => format!("the plan has no [{key}] scene"),
            }));
        }
        let mut captures = Vec::new();
        let mut names = Vec::new();
        for stage in plan.stages() {
            let key = stage.key();
            let mut given = self
                .capture
                .iter()
                .filter(|(given, _)| is_the_same_name(given, &key));
            let Some((_, source)) = given.next() else {
                return Err(Error::Usage(format!(
                    "the plan's step {} is missing: add --capture {quote}{key}=SOURCE{quote}",
                    stage.at(),
                    quote = if key.contains(' ') { "'" } else { "" }
                )));
            };
            if given.next().is_some() {
                return Err(Error::Usage(format!(
                    "there is more than one --capture {}",
                    stage.at()
                )));
            }
            let request = Request {
                source: source.clone(),
                ..station.request(plan, stage)
            };
            captures.push((Connection::parse(source.as_ref(), &request, None)?, request));
            names.push(source.as_str());
        }
        names.dedup();
        station.config.source = names.join(", ");
        Ok(StepSources::Captures(captures))
    }
}

impl StepSources {
    /// A recording would only give the same result again.
    fn attendance(&self) -> Attendance {
        let attempts = match self {
            Self::Camera(connection) if connection.spec.is_live() => OWN_ATTEMPTS,
            _ => 1,
        };
        Attendance::Script { attempts }
    }

    /// A recording shows it only in its frames.
    fn is_simulated(&mut self) -> bool {
        let first = match self {
            Self::Captures(captures) => &mut captures[0].0,
            Self::Camera(connection) => connection,
        };
        if first.spec.is_live() {
            return first.is_simulated();
        }
        first.peek().is_ok_and(|frame| frame.metadata.simulated)
    }

    fn set(
        &mut self,
        station: &Station,
        run: &Run,
        stage: Stage,
    ) -> Result<(), station::CameraError> {
        let Self::Camera(connection) = self else {
            return Ok(());
        };
        for task in station.tasks_before(run, stage, false) {
            print_remark(format!("{stage}: {task}"));
        }
        connection.set(&station.setting_for(run, stage))
    }

    fn measure(
        &mut self,
        station: &Station,
        run: &Run,
        stage: Stage,
    ) -> Result<(Analysis, Footage)> {
        match self {
            Self::Captures(captures) => {
                let capture = captures
                    .iter_mut()
                    .find(|(_, request)| request.stage() == stage);
                let (connection, request) = capture.expect("every step has a capture");
                let request = Request {
                    source: request.source.clone(),
                    ..station.request_for(run, stage)
                };
                let mut analysis = station::measure(connection.take_source()?, request, false)?;
                let footage = Footage::taken(&connection.spec, &mut analysis);
                Ok((analysis, footage))
            }
            Self::Camera(connection) => {
                if let Some(cap) = stage.scene.cap() {
                    print_remark(format!("put the {cap} on the lens"));
                }
                let request = station.request_for(run, stage);
                let mut analyser = Analyser::new(request, connection.spec.is_live());
                match connection.take_frames(&mut analyser, |_, _| true) {
                    Err(Error::NoSignal(cause)) => analyser.lose_signal(&cause),
                    other => drop(other?),
                }
                let mut analysis = analyser.finish();
                let footage = Footage::taken(&connection.spec, &mut analysis);
                Ok((analysis, footage))
            }
        }
    }
}

/// Does the procedure's tasks, one after another, until the run is stored with its verdict. The
/// inner result is that of the last save.
fn follow(
    procedure: &mut Procedure,
    supply: &mut StepSources,
    store: &mut Store,
    station: &Station,
    keeper: &Keeper,
) -> Result<Result<Saved>> {
    let config = &station.config;
    let mut saved = Ok(Saved::default());
    let mut unreadable = None;
    let mut just_measured = None;
    let mut footage = None;
    loop {
        match procedure.task() {
            Task::SetEi(stage) => match supply.set(station, procedure.run(), stage) {
                Ok(()) => procedure.ei_is_set(),
                Err(trouble) => {
                    let reason = format!("{stage}: {trouble}");
                    print_remark(&reason);
                    procedure.abort(&reason);
                }
            },
            Task::Measure(stage) => match supply.measure(station, procedure.run(), stage) {
                Ok((analysis, taken)) => {
                    footage = Some((procedure.run().steps.len() + 1, taken));
                    let mut measurement = analysis.measurement.clone();
                    recording::check_for_repeats(
                        store,
                        &procedure.run().unit.serial,
                        &mut measurement,
                    );
                    procedure.measured(measurement, analysis.thumbnail());
                    just_measured = Some(stage);
                }
                Err(error) if procedure.run().steps.is_empty() => return Err(error),
                Err(error) => {
                    procedure.abort(&format!("{stage}: {error}"));
                    unreadable = Some(error);
                }
            },
            Task::Save => {
                saved = save(procedure.run(), just_measured.take(), store, config);
                if let Ok(saved) = &saved {
                    procedure.set_rulings(saved.rulings.clone());
                }
                keeper.update(procedure.run(), footage.take());
                procedure.go_on();
            }
            Task::Done => {
                let Some(error) = unreadable else {
                    return Ok(saved);
                };
                warn_of(saved.err());
                return Err(error);
            }
        }
    }
}

/// A step that cannot be saved now goes with the next. A finished run must be kept somewhere.
fn save(run: &Run, step: Option<Stage>, store: &mut Store, config: &Config) -> Result<Saved> {
    let saved = recording::save(store, config, run);
    match &saved {
        Err(error) if run.outcome.is_some() => return Err(recording::rescue(run, config, error)),
        Err(error) => warn_of(step.map(|stage| format!("{stage}: NOT stored yet: {error}"))),
        Ok(saved) => {
            if let Some(stage) = step {
                print_remark(format!("{stage}: saved"));
            }
            warn_of(&saved.notice);
        }
    }
    saved
}

fn remark_on_the_steps(run: &Run) {
    for measurement in run.all_results().map(|step| &step.measurement) {
        if let Some(note) = measurement.skipped() {
            print_remark(format!("{}: {note}", measurement.stage()));
        }
        for finding in &measurement.findings {
            print_remark(format!("{}: {finding}", measurement.stage()));
        }
    }
}

/// The verdict stands, and keeps its exit status, even if its page cannot be written.
fn write_brief(run: &Run, config: &Config, store: &mut Store) {
    let name = ReportForm::BRIEF.file_name(&run.unit.serial, &run.id);
    let path = config.briefs.clone().unwrap_or_default().join(name);
    let runs = std::slice::from_ref(run);
    let mut records = Records::new(store, None);
    match certificates::issue(
        &mut records,
        runs,
        ReportForm::BRIEF,
        &config.laboratory,
        &path,
    ) {
        Ok(warnings) => super::report::print_written(&path, &warnings),
        Err(error) => print_remark(format!("warning: the brief was not written: {error}")),
    }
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
        .map(|step| format!(": {}", step.measurement.conditions));
    let limits = Check::table(run.checks().filter(|(_, check)| check.is_notable()));
    let mut parts = vec![format!(
        "{}  {}{marks}{reasons}",
        run.word_for_the_tester(),
        run.unit.serial
    )];
    parts.extend(run.instruction().map(|words| words.to_string()));
    parts.extend(Some(run.still_to_do().join("\n")).filter(|lines| !lines.is_empty()));
    for table in [report::ratings(run), report::health(run), limits] {
        if !table.rows.is_empty() {
            parts.push(table.to_string());
        }
    }
    parts.extend(
        run.most_telling_step()
            .and_then(|step| Some(text::sentence(&step.measurement.sensor.as_ref()?.summary()))),
    );
    parts.push(format!(
        "Run {}{}",
        run.id.0,
        conditions.unwrap_or_default()
    ));
    parts.join("\n\n")
}
