//! The text and the form of each step, and the conversion of its answers into a command.
//!
//! Answers are taken by their position, so each `parse_…` lists them in the order of its form.

use std::path::PathBuf;

use crate::chart::Chart;
use crate::chart::teach::UNNAMED;
use crate::exposure::{Conditions, Ei};
use crate::qualify::pilot::{Pilot, PilotMode};
use crate::qualify::{Plan, SerialPattern};
use crate::stage::{Mode, SceneKind};
use crate::station::Config;
use crate::station::config_file::KeyChange;
use crate::station::guide::{Action, GuideProgress, Topic};
use crate::tui::widgets::form::{Form, FormField};
use crate::{files, text};

/// Shown when the chart has been taught with warnings.
pub const AFTER_WARNINGS: &str = "Enter adds another exposure. PgDn goes on with this chart.";
const CAPS: [(&str, &[SceneKind]); 4] = [
    ("black and white", &[SceneKind::Dark, SceneKind::Flat]),
    ("black", &[SceneKind::Dark]),
    ("white", &[SceneKind::Flat]),
    ("none", &[]),
];

pub struct Page {
    pub title: &'static str,
    pub about: &'static str,
    /// What does the same in a script.
    pub command: &'static str,
}

pub fn page(step: Topic) -> Page {
    let (title, about, command) = match step {
        Topic::Source => (
            "The source",
            "Where does the picture come from? Each step is saved at once, and can be skipped or \
             done again. To look around without a camera, run `sensito demo`.",
            "sensito config source=SOURCE camera.blackmagic=URL",
        ),
        Topic::Aim => (
            "Aim and focus",
            "Point a good camera at the chart, so that the chart nearly fills the picture. Turn \
             the focus ring until the focus number is highest.",
            "sensito doctor",
        ),
        Topic::Chart => (
            "Teach the chart",
            "The station learns the chart's fields from the picture. Keep the camera still.",
            "sensito chart teach SOURCE --name NAME -o taught.toml",
        ),
        Topic::Densities => (
            "The chart's certificate",
            "The certificate gives each field's density. Without it, no result is exact.",
            "sensito chart import FILE --chart taught.toml -o chart.toml",
        ),
        Topic::Names => (
            "Your company",
            "These names are printed on each certificate.",
            "sensito config laboratory.name=NAME station=NAME operator=NAME",
        ),
        Topic::Model => (
            "The model and its EIs",
            "Which camera do you test, and how are the lamp and the camera set?",
            "sensito plan new --model NAME --ei 400,800 --dark --flat -o pilot.toml",
        ),
        Topic::Pilot => (
            "Pilot units",
            "Scan and measure good units. Then press PgDn.",
            "sensito qualify --plan pilot.toml --serial SERIAL",
        ),
        Topic::Learn => (
            "Learn the limits",
            "The limits are set so that units like the pilot units pass.",
            "sensito plan learn --model NAME --serial-pattern PATTERN -o FILE",
        ),
        Topic::Try => (
            "Try the limits",
            "This is what the new limits would have said. Enter makes them the station's.",
            "sensito plan try FILE; sensito config plan=FILE",
        ),
        Topic::Reference => (
            "The reference camera",
            "Keep one good camera at the station, and test it at the start of each shift. It \
             shows when the lamp or the lens has changed.",
            "sensito config references=SERIAL reference_every_hours=8",
        ),
        Topic::Finish => (
            "Start testing",
            "Enter starts the station. Test the reference camera first, if you have one. Then \
             scan a unit. After its verdict, Ctrl-E writes its certificate.",
            "sensito doctor",
        ),
    };
    Page {
        title,
        about,
        command,
    }
}

/// The step's questions, filled in with the present settings.
pub fn form(progress: &GuideProgress, config: &Config) -> Form {
    let chart = config
        .chart
        .as_deref()
        .and_then(|path| Chart::load(Some(path)).ok());
    Form::new(match progress.step {
        Topic::Source => source_entries(config),
        Topic::Chart => chart_entries(chart),
        Topic::Densities => density_entries(chart),
        Topic::Names => name_entries(config),
        Topic::Model => {
            let plan = progress.pilot_plan.as_ref().or(config.plan.as_ref());
            model_entries(plan.and_then(|path| Plan::load(Some(path)).ok()))
        }
        Topic::Learn => vec![
            FormField::text(
                "Plan's name",
                "Final test",
                "It is printed on each certificate.",
            ),
            FormField::text(
                "Serials",
                &progress.serial_pattern,
                r"Only such codes are taken as serials. \d{4} is four digits. Empty: any.",
            ),
        ],
        Topic::Reference => {
            let hours = config.reference_every_hours.map(|hours| hours.to_string());
            vec![
                FormField::text(
                    "Serial",
                    &config.references.join(", "),
                    "Of the reference camera. Leave it empty if you have none.",
                ),
                FormField::text(
                    "Every (hours)",
                    &hours.unwrap_or_default(),
                    "Testing stops when its last test is older than this. Empty: no limit.",
                ),
            ]
        }
        Topic::Aim | Topic::Pilot | Topic::Try | Topic::Finish => Vec::new(),
    })
}

fn source_entries(config: &Config) -> Vec<FormField> {
    let camera = config.camera.as_ref().map(ToString::to_string);
    vec![
        FormField::text(
            "Source",
            &config.source,
            "decklink:0 is the first card. Or gst:PIPELINE, or sim: for a trial.",
        ),
        FormField::text(
            "Set EI by",
            &camera.unwrap_or_default(),
            "Empty: by hand. Or http://camera.local, or a command with {ei}.",
        ),
    ]
}

fn chart_entries(chart: Option<Chart>) -> Vec<FormField> {
    let name = chart.map(|chart| chart.name).filter(|name| name != UNNAMED);
    vec![
        FormField::text(
            "Chart's name",
            &name.unwrap_or_default(),
            "Such as DRTC 40. It is printed on each certificate.",
        ),
        FormField::text(
            "Fields",
            "",
            "Their number. Empty: 40 on a plate, all that are seen on a wedge.",
        ),
        FormField::text(
            "Or its file",
            "",
            "Only if you have a file for this chart already.",
        ),
    ]
}

fn density_entries(chart: Option<Chart>) -> Vec<FormField> {
    let serial = chart.and_then(|chart| chart.serial);
    vec![
        FormField::text(
            "File",
            "",
            "The densities or transmittances, as CSV, a list or xlsx.",
        ),
        FormField::text(
            "Column",
            "",
            "Its heading or number. Only if the file has several.",
        ),
        FormField::text(
            "Chart's serial",
            &serial.unwrap_or_default(),
            "It is printed on each certificate.",
        ),
        FormField::text(
            "Valid until",
            "",
            "The certificate's last day, as 2027-12-31. It may be empty.",
        ),
    ]
}

fn name_entries(config: &Config) -> Vec<FormField> {
    let shown = |path: &Option<PathBuf>| {
        path.as_ref()
            .map(|path| path.display().to_string())
            .unwrap_or_default()
    };
    let laboratory = &config.laboratory;
    vec![
        FormField::text(
            "Company",
            &laboratory.name,
            "The name at the head of each certificate.",
        ),
        FormField::text(
            "Address",
            &laboratory.address.replace('\n', " | "),
            "A | starts a new line.",
        ),
        FormField::text(
            "Logo",
            &shown(&laboratory.logo),
            "A PNG or JPEG file. It may be empty.",
        ),
        FormField::text(
            "Station",
            &config.station,
            "A name for this station, such as Line 1.",
        ),
        FormField::text(
            "Operator",
            &config.operator,
            "Who tests here. It can be changed at each shift.",
        ),
        FormField::text(
            "Certificates",
            &shown(&config.exports),
            "The folder for them. Empty: where sensito is started.",
        ),
        FormField::text(
            "Database",
            &config.database.display().to_string(),
            "The file for the results. Keep it on a local disk.",
        ),
    ]
}

fn model_entries(plan: Option<Plan>) -> Vec<FormField> {
    let conditions = plan
        .as_ref()
        .map_or(Conditions::default(), |plan| plan.usual.conditions);
    let eis_in = |mode: Mode| {
        let charts = plan.iter().flat_map(Plan::charts);
        Vec::from_iter(
            charts
                .filter(|stage| stage.mode == mode)
                .map(|stage| stage.ei),
        )
    };
    let eis = eis_in(Mode::default()).into_iter().map(|ei| ei.to_string());
    let mut modes = Vec::from_iter(plan.iter().flat_map(Plan::charts).map(|stage| stage.mode));
    modes.dedup();
    let modes = modes
        .into_iter()
        .filter(|mode| mode.is_named())
        .map(|mode| {
            let source = plan
                .as_ref()
                .and_then(|plan| plan.mode(mode).source.clone());
            PilotMode {
                mode,
                eis: eis_in(mode),
                source,
            }
            .to_string()
        });
    let model = plan.as_ref().map_or("", |plan| &plan.model);
    let mut caps = CAPS;
    let is_planned = |scenes: &[SceneKind]| {
        let planned = plan
            .as_ref()
            .map(|plan| plan.capped.iter().map(|step| &step.stage.scene));
        planned.is_some_and(|planned| planned.eq(scenes))
    };
    caps.rotate_left(
        CAPS.iter()
            .position(|(_, scenes)| is_planned(scenes))
            .unwrap_or(0),
    );
    vec![
        FormField::text(
            "Model",
            model,
            "The camera's name. It is printed on each certificate.",
        ),
        FormField::text(
            "EIs",
            &Vec::from_iter(eis).join(", "),
            "The EIs to test at, such as 400, 800, 1600.",
        ),
        FormField::text(
            "Lamp (cd/m²)",
            &conditions.luminance.to_string(),
            "The luminance of the brightest field, by your photometer.",
        ),
        FormField::text("T-stop", &conditions.t_stop.to_string(), "Of the lens."),
        FormField::text(
            "Frames a second",
            &conditions.fps.to_string(),
            "The camera's frame rate.",
        ),
        FormField::text(
            "Shutter (°)",
            &conditions.shutter.to_string(),
            "The camera's shutter angle.",
        ),
        FormField::choice(
            "Lens caps",
            &caps.map(|(name, _)| name),
            "← → chooses. Only the caps show dust and dead pixels.",
        ),
        FormField::text(
            "More modes",
            &Vec::from_iter(modes).join("; "),
            "Optional. As Rec 709:800; 48 fps:800; raw:800=decklink:1",
        ),
        FormField::text(
            "Or a plan",
            "",
            "Only if you have a plan file with limits already.",
        ),
    ]
}

pub enum GuideCommand {
    Do(Action),
    /// It needs frames first.
    Teach {
        name: String,
        fields: Option<usize>,
    },
}

pub fn request(step: Topic, form: &Form) -> Result<GuideCommand, String> {
    Ok(GuideCommand::Do(match step {
        Topic::Source => parse_source(form.values())?,
        Topic::Chart => return parse_chart(form.values()),
        Topic::Densities => parse_densities(form.values())?,
        Topic::Names => parse_names(form.values())?,
        Topic::Model => parse_model(form.values())?,
        Topic::Learn => Action::Learn {
            name: required(form.value(0), "the plan's name")?,
            serial_pattern: SerialPattern::new(form.value(1))
                .map_err(|cause| cause.to_string())?
                .written,
        },
        Topic::Try => Action::UseLearnedPlan,
        Topic::Reference => configure(&[
            ("references", form.value(0)),
            ("reference_every_hours", form.value(1)),
        ])?,
        Topic::Aim | Topic::Pilot => Action::GoOn,
        Topic::Finish => Action::Finish,
    }))
}

fn optional(answer: &str) -> Option<String> {
    (!answer.is_empty()).then(|| answer.into())
}

fn required(answer: &str, what: &str) -> Result<String, String> {
    optional(answer).ok_or(format!("type {what}, or press PgDn to skip this step"))
}

fn configure(answers: &[(&str, &str)]) -> Result<Action, String> {
    let changes = answers
        .iter()
        .map(|(key, answer)| KeyChange::new(key, answer));
    Ok(Action::Configure(changes.collect::<Result<_, _>>()?))
}

fn parse_source([source, camera]: [&str; 2]) -> Result<Action, String> {
    let is_a_command = camera.contains("{ei}");
    let (command, address) = if is_a_command {
        (camera, "")
    } else {
        ("", camera)
    };
    configure(&[
        ("source", &required(source, "the source")?),
        ("camera.command", command),
        ("camera.blackmagic", address),
    ])
}

fn parse_chart([name, fields, file]: [&str; 3]) -> Result<GuideCommand, String> {
    if !file.is_empty() {
        return configure(&[("chart", file)]).map(GuideCommand::Do);
    }
    let count = fields
        .parse()
        .ok()
        .filter(|count| (6..=500).contains(count));
    if count.is_none() && !fields.is_empty() {
        return Err("the number of fields is from 6 to 500".into());
    }
    Ok(GuideCommand::Teach {
        name: required(name, "the chart's name")?,
        fields: count,
    })
}

fn parse_densities([file, column, serial, last_day]: [&str; 4]) -> Result<Action, String> {
    let last_day = optional(last_day).map(|day| day.parse()).transpose();
    Ok(Action::Import {
        certificate: files::typed_path(&required(file, "the name of the certificate's file")?),
        column: optional(column),
        serial: optional(serial),
        recalibrate_by: last_day.or(Err("write the last day as 2027-12-31"))?,
    })
}

fn parse_names(
    [company, address, logo, station, operator, folder, database]: [&str; 7],
) -> Result<Action, String> {
    let address = address
        .split('|')
        .map(str::trim)
        .collect::<Vec<_>>()
        .join("\n");
    configure(&[
        ("laboratory.name", company),
        ("laboratory.address", &address),
        ("laboratory.logo", logo),
        ("station", station),
        ("operator", operator),
        ("exports", folder),
        ("database", database),
    ])
}

fn parse_model(
    [
        model,
        eis,
        luminance,
        t_stop,
        fps,
        shutter,
        caps,
        modes,
        file,
    ]: [&str; 9],
) -> Result<Action, String> {
    if !file.is_empty() {
        return Ok(Action::UsePlan(files::typed_path(file)));
    }
    let number =
        |answer: &str| text::cells::number(answer).ok_or(format!("`{answer}` is not a number"));
    let model = required(model, "the model's name")?;
    let eis = required(eis, "the EIs")?;
    let eis = eis
        .split([',', ';', ' '])
        .filter(|ei| !matches!(*ei, "" | "and"));
    let scenes = CAPS.iter().find(|(name, _)| *name == caps);
    let modes = modes.split(';').filter(|mode| !mode.trim().is_empty());
    let pilot = Pilot {
        modes: &modes
            .map(str::parse)
            .collect::<Result<Vec<PilotMode>, _>>()?,
        model: &model,
        tags: &[],
        eis: &eis.map(str::parse).collect::<Result<Vec<Ei>, _>>()?,
        scenes: scenes.map_or(&[], |(_, scenes)| scenes),
        conditions: Conditions {
            luminance: number(luminance)?,
            t_stop: number(t_stop)?,
            fps: number(fps)?,
            shutter: number(shutter)?,
            ..Conditions::default()
        },
    };
    pilot.conditions.validate()?;
    Ok(Action::WritePilotPlan(pilot.plan()?.into()))
}
