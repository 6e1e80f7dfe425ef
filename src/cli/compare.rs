//! `sensito compare`

use std::path::{Path, PathBuf};

use super::options::{ChartFlag, ConditionFlags, Global};
use super::{Status, print_bytes, print_lines, report::print_written, warn_of};
use crate::capture::Source;
use crate::error::{Error, Result};
use crate::exposure::{Conditions, Ei};
use crate::measure::Request;
use crate::report::curves::{self, MOST_SUBJECTS, Subject};
use crate::store::Records;
use crate::{station, text};

/// Draw runs or captures in one set of curves, with a table of their differences
#[derive(clap::Args)]
#[command(after_help = "Examples:
  sensito compare K1234 K1235 -o units.pdf
  sensito compare 3f2a9c1e K1234 -o repair.html      An earlier run, and the unit's latest
  sensito compare old.mov new.mov --ei 800 -o firmware.svg")]
pub struct Compare {
    /// Run ids, serials or captures. The others are held against the first
    #[arg(required = true, num_args = 2..=MOST_SUBJECTS, value_name = "RUN-SERIAL-OR-SOURCE")]
    subjects: Vec<String>,
    /// The EI of the captures. Of runs, only that EI is then compared
    #[arg(long)]
    ei: Option<Ei>,
    /// A .pdf, .html, .svg or .csv file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    chart: ChartFlag,
    #[command(flatten)]
    conditions: ConditionFlags,
}

impl Compare {
    pub fn run(self, global: &Global) -> Result<Status> {
        let config = global.config()?;
        self.output.as_deref().map(curves::check_name).transpose()?;
        let needs_the_database = !self.subjects.iter().all(|name| is_a_source(name));
        let mut store = needs_the_database
            .then(|| global.existing_store())
            .transpose()?;
        let mut records = store
            .as_mut()
            .map(|store| Records::new(store, config.central.as_ref()));
        let mut subjects = Vec::new();
        for name in &self.subjects {
            subjects.push(match records.as_mut().filter(|_| !is_a_source(name)) {
                Some(records) => self.of_a_run(records, name)?,
                None => self.of_a_capture(global, name)?,
            });
        }
        warn_of(records.and_then(|records| records.caveat()));

        if let Some(path) = &self.output {
            print_written(path, &curves::write(&subjects, &config.laboratory, path)?);
        }
        if self.json {
            print_bytes(curves::json(&subjects))?;
        } else {
            print_lines(describe(&subjects))?;
        }
        let mut measurements = subjects.iter().flat_map(|subject| &subject.measurements);
        Ok(if measurements.all(|own| own.valid) {
            Status::Done
        } else {
            Status::Invalid
        })
    }

    fn of_a_run(&self, records: &mut Records, name: &str) -> Result<Subject> {
        let id = records.find(name)?;
        let mut subject = Subject::of_run(&records.load(&id)?);
        subject
            .measurements
            .retain(|own| self.ei.is_none_or(|ei| own.ei == ei));
        if subject.measurements.is_empty() {
            return Err(Error::Usage(format!(
                "run {} has no such step to compare",
                id.short()
            )));
        }
        Ok(subject)
    }

    fn of_a_capture(&self, global: &Global, name: &str) -> Result<Subject> {
        let ei = self
            .ei
            .ok_or_else(|| Error::Usage(format!("the capture {name} needs --ei")))?;
        let conditions = self.conditions.over(Conditions::default())?;
        let request = Request {
            source: name.into(),
            ..Request::new(self.chart.load(global)?.into(), conditions, ei)
        };
        let source = Source::open(&station::spec_of(name, &request)?)?;
        let measurement = station::measure(source, request, false)?.measurement;
        let findings = measurement.findings.iter();
        for finding in findings {
            super::print_remark(format!("{name}: {finding}"));
        }
        let is_ambiguous = self
            .subjects
            .iter()
            .any(|other| other != name && short_name(other) == short_name(name));
        Ok(Subject {
            name: if is_ambiguous {
                text::without_secrets(name)
            } else {
                short_name(name)
            },
            about: measurement
                .format_description()
                .unwrap_or("no picture".into()),
            measurements: vec![measurement],
        })
    }
}

/// A file goes before a serial of the same name.
fn is_a_source(name: &str) -> bool {
    let kinds = ["sim:", "gst:", "decklink:"];
    Path::new(name).exists()
        || name.contains("%0")
        || kinds.iter().any(|kind| name.starts_with(kind))
}

/// Without its folder, which is nobody else's business.
pub fn short_name(source: &str) -> String {
    let name = Path::new(source)
        .file_name()
        .filter(|_| !source.contains(':'));
    text::without_secrets(&name.map_or(source.into(), |name| name.to_string_lossy()))
}

pub fn describe(subjects: &[Subject]) -> String {
    let mut parts = Vec::from_iter(Some(curves::stamp(subjects)).filter(|stamp| !stamp.is_empty()));
    parts.extend(
        curves::groups(subjects)
            .iter()
            .map(|group| group.table().to_string()),
    );
    parts.push(curves::key_to_the_marks());
    parts.join("\n\n")
}
