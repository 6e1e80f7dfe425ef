//! Is this machine ready to be a station?

use std::collections::BTreeSet;
use std::sync::Arc;

use serde::Serialize;

use super::{Config, advice, clocks};
use crate::capture::{self, Source};
use crate::chart::Chart;
use crate::error::{Error, InFile, Result};
use crate::exposure::{Conditions, Ei};
use crate::measure::{Code, Request, Severity};
use crate::qualify::Plan;
use crate::store::{Place, READ_ONLY, Server, Store, rescue};
use crate::{control, text};

#[derive(Debug, Serialize)]
pub struct Diagnosis {
    pub subject: &'static str,
    /// None if all is well.
    pub severity: Option<Severity>,
    pub detail: String,
}

impl Diagnosis {
    pub fn new(subject: &'static str, outcome: Result<String, impl ToString>) -> Self {
        let severity = outcome.is_err().then_some(Severity::Error);
        Self {
            subject,
            severity,
            detail: text::without_secrets(&outcome.unwrap_or_else(|cause| cause.to_string())),
        }
    }
}

pub fn examine(config: &Config) -> Vec<Diagnosis> {
    let mut found = vec![Diagnosis::new("GStreamer", capture::gstreamer_version())];
    found.extend(capture::PLUG_INS.map(plug_in));
    let chart = Chart::load(config.chart.as_deref());
    let plans = super::load_plans(config);
    found.extend(chart_file(&chart));
    let plans = plans.unwrap_or_else(|error| {
        found.push(Diagnosis::new("plan", Err(error)));
        Vec::new()
    });
    for plan in &plans {
        let steps = text::count(plan.steps.len(), "step");
        found.push(Diagnosis::new(
            "plan",
            Ok::<_, String>(format!("{} for {}, {steps}", plan.name, plan.model)),
        ));
    }
    found.push(Diagnosis::new("database", database(config)));
    found.extend(config.central.as_ref().map(central));
    found.extend(rescued(config));
    found.extend(clock(config));
    found.extend(reference(config));
    if let Some(settings) = &config.camera {
        found.push(Diagnosis::new("camera", camera(settings, &plans)));
    }
    if let Ok(chart) = chart {
        let (conditions, ei) = plans
            .first()
            .map_or((Conditions::default(), Ei::USUAL), |plan| {
                let first = plan.steps[0].stage;
                (plan.mode(first.mode).conditions, first.ei)
            });
        let conditions = Conditions {
            frames: Some(2),
            ..conditions
        };
        found.extend(signal(Request {
            source: config.source.clone(),
            ..Request::new(chart.into(), conditions, ei)
        }));
    }
    let modes = plans.iter().flat_map(|plan| plan.modes.values());
    let sources = BTreeSet::from_iter(modes.filter_map(|mode| mode.source.as_deref()));
    found.extend(
        sources
            .into_iter()
            .filter(|&source| source != config.source)
            .map(source_of_a_mode),
    );
    found
}

fn source_of_a_mode(name: &str) -> Diagnosis {
    let opened = Chart::load(None).and_then(|chart| {
        let request = Request::new(chart.into(), Conditions::default(), Ei::USUAL);
        Source::open(&super::spec_of(name, &request)?)
    });
    Diagnosis::new("source", opened.map(|_| format!("{name}, of a mode")))
}

fn chart_file(chart: &Result<Chart>) -> Vec<Diagnosis> {
    let describe = |chart: &Chart| format!("{}, {} fields", chart.label(), chart.fields.len());
    let mut found = vec![Diagnosis::new("chart", chart.as_ref().map(describe))];
    for finding in chart.iter().flat_map(crate::measure::chart_warnings) {
        found.push(Diagnosis {
            subject: "chart",
            severity: Some(finding.severity),
            detail: finding.message,
        });
    }
    found
}

/// A missing one is a warning. If the source needs it, the source's own check is an error.
fn plug_in((element, purpose, package): (&str, &str, &str)) -> Diagnosis {
    let mut diagnosis = Diagnosis {
        subject: "plug-in",
        severity: None,
        detail: format!("{element}, for {purpose}"),
    };
    if !capture::has_element(element) {
        diagnosis.severity = Some(Severity::Warning);
        diagnosis.detail += &format!(", is missing: install {package}");
    }
    diagnosis
}

/// The camera on the bench is of one model, so it need suit only one of the plans.
fn camera(settings: &control::Settings, plans: &[Arc<Plan>]) -> Result<String, String> {
    let mut camera = settings.camera()?;
    let mut outcome = camera.examine(&[]);
    outcome.clone()?;
    let exposure = camera.exposure()?;
    for plan in plans {
        outcome = match exposure.complaint(&plan.mode(plan.steps[0].stage.mode).conditions) {
            Some(complaint) => Err(complaint),
            None => camera.examine(&plan.charts().map(|stage| stage.ei).collect::<Vec<_>>()),
        };
        if outcome.is_ok() {
            break;
        }
    }
    outcome
}

/// The line goes on without it, so a failure is only a warning.
fn central(server: &Server) -> Diagnosis {
    let tried = Store::open_server(server).and_then(|mut store| {
        store.try_writing()?;
        let error = store.error_of_the_local_clock()?;
        clocks::against_the_server(error).map_or(Ok(()), |complaint| Err(Error::Usage(complaint)))
    });
    let mut diagnosis = Diagnosis::new("central", tried.map(|()| server.to_string()));
    diagnosis.severity = diagnosis.severity.and(Some(Severity::Warning));
    diagnosis
}

fn rescued(config: &Config) -> Vec<Diagnosis> {
    let paths = rescue::kept_for(&config.database).into_iter();
    let diagnosis = |path: std::path::PathBuf| Diagnosis {
        subject: "rescued run",
        severity: Some(Severity::Warning),
        detail: format!(
            "{} is not in the database yet: `sensito db check` or the next test merges it",
            path.display()
        ),
    };
    paths.map(diagnosis).collect()
}

fn clock(config: &Config) -> Option<Diagnosis> {
    let mut store = Store::read(&Place::File(config.database.clone())).ok()?;
    Some(Diagnosis {
        subject: "clock",
        severity: Some(Severity::Warning),
        detail: clocks::against_the_last_run(&mut store, config).ok()??,
    })
}

fn reference(config: &Config) -> Option<Diagnosis> {
    config.references.first()?;
    let mut store = Store::read(&Place::File(config.database.clone())).ok()?;
    let finding = super::reference::due(&mut store, config).ok()??;
    Some(Diagnosis {
        subject: "reference",
        severity: Some(Severity::Warning),
        detail: finding.message,
    })
}

fn database(config: &Config) -> Result<String> {
    let path = &config.database;
    if path.exists() {
        let place = Place::File(path.clone());
        let mut store = Store::read(&place)?;
        let runs = text::count(store.run_count()?, "run");
        match store.why_only_to_read()? {
            Some(READ_ONLY) => return Err(place.refusal(READ_ONLY)),
            Some(_) => {}
            None => Store::open(path)?.try_writing()?,
        }
        return Ok(format!("{place}, {runs}"));
    }
    let absolute = std::path::absolute(path).in_file(path)?;
    let folder = absolute
        .ancestors()
        .find(|folder| folder.exists())
        .unwrap_or(path);
    tempfile::tempfile_in(folder).in_file(folder)?;
    Ok(format!("{} will be made at the first run", path.display()))
}

fn signal(request: Request) -> Vec<Diagnosis> {
    let name = request.source.clone();
    let analysis = match super::spec_of(&name, &request)
        .and_then(|spec| super::measure(Source::open(&spec)?, request, false))
    {
        Ok(analysis) => analysis,
        Err(error) => return vec![Diagnosis::new("source", Err(error))],
    };
    let measurement = &analysis.measurement;
    let lost = measurement
        .first_error()
        .filter(|error| error.code == Code::NoSignal);
    let simulated = if measurement.simulated {
        ", simulated"
    } else {
        ""
    };
    let signal = lost.map_or(
        Ok(format!(
            "{}{simulated}",
            measurement.format_description().unwrap_or_default()
        )),
        |lost| Err(&lost.message),
    );
    let mut found = vec![
        Diagnosis::new("source", Ok::<_, String>(name)),
        Diagnosis::new("signal", signal),
    ];
    if lost.is_none() {
        // What the chart's file is to blame for was said above.
        let mut trial = analysis;
        trial.measurement.findings.retain(|finding| {
            !matches!(
                finding.code,
                Code::NominalChart | Code::CalibrationDue | Code::FewFrames
            )
        });
        found.extend(advice::advise(&trial).into_iter().map(|advice| Diagnosis {
            subject: "picture",
            severity: advice.severity,
            detail: advice.text.to_string(),
        }));
    }
    found
}
