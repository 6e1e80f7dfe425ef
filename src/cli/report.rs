//! `sensito report`

use std::path::{Path, PathBuf};

use super::filter::FilterFlags;
use super::options::Global;
use super::values::one_of;
use super::{Status, print_remark, sending, warn_of};
use crate::error::{Error, Result};
use crate::qualify::{Run, RunId, Tag};
use crate::report::{Paper, ReportForm, ReportKind};
use crate::station::certificates;
use crate::store::{Filter, Place, Records, Store};
use crate::{files, text};

/// A larger batch goes into a folder, one run at a time.
const MAX_IN_ONE_FILE: usize = 500;

/// Write certificates: of one run, of a unit's latest, or of a batch
#[derive(clap::Args)]
#[command(after_help = "Examples:
  sensito report K1234 -o K1234.pdf
  sensito report K1234 --format openhtf -o K1234.json
  sensito report --verdict pass --since 2026-03-01 -o certificates/")]
pub struct ReportCommand {
    /// Run ids (8 characters will do) or serials. With none, the filters choose the batch
    #[arg(value_name = "RUN-OR-SERIAL")]
    runs: Vec<String>,
    /// A .pdf, .html, .json or .csv file; or a folder, for a file a run
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// One page a run, for the box: the verdict, the rating and the curves
    #[arg(long)]
    brief: bool,
    /// The kind of file [default: by its name, or pdf in a folder]
    #[arg(long, value_parser = one_of::<ReportKind>(), ignore_case = true)]
    format: Option<ReportKind>,
    /// The paper size [default: the laboratory's, or else a4]
    #[arg(long, value_parser = one_of::<Paper>(), ignore_case = true)]
    paper: Option<Paper>,
    /// Who signs it [default: the run's tag approved-by]
    #[arg(long, value_name = "NAME", value_parser = |name: &str| Tag::new(Tag::APPROVED_BY, name))]
    approved_by: Option<Tag>,
    /// Every run in the database
    #[arg(long, conflicts_with = "runs")]
    all: bool,
    /// Do not leave the void runs out of a batch
    #[arg(long, conflicts_with = "runs")]
    include_void: bool,
    #[command(flatten)]
    filter: FilterFlags,
}

impl ReportCommand {
    pub fn run(self, global: &Global) -> Result<Status> {
        let mut config = global.config()?;
        config.laboratory.paper = self.paper.unwrap_or(config.laboratory.paper);
        files::refuse_to_overwrite([&self.output], &[&config.database])?;
        let form = self.form()?;
        let mut store = global.existing_store()?;
        let batch = self.batch(&mut store)?;
        let mut records = Records::new(&mut store, config.central.as_ref());
        let named = self.runs.iter().map(|name| records.find(name));
        let ids = [batch, named.collect::<Result<_>>()?].concat();
        let mut told = Vec::new();

        let files: Vec<&[RunId]> = if self.is_folder() {
            ids.chunks(1).collect()
        } else {
            vec![&ids]
        };
        for ids in files {
            if ids.len() > MAX_IN_ONE_FILE {
                return Err(Error::Usage(format!(
                    "{} runs are over the limit of {MAX_IN_ONE_FILE} in one file: name a folder",
                    ids.len()
                )));
            }
            let mut runs = ids
                .iter()
                .map(|id| records.load(id))
                .collect::<Result<Vec<_>>>()?;
            for run in &mut runs {
                run.unit
                    .tags
                    .extend(self.approved_by.clone().map(|tag| (tag.name, tag.value)));
            }
            let path = if self.is_folder() {
                self.output
                    .join(form.file_name(&runs[0].unit.serial, &runs[0].id))
            } else {
                self.output.clone()
            };
            let mut warnings =
                certificates::issue(&mut records, &runs, form, &config.laboratory, &path)?;
            warnings.extend(runs.iter().filter_map(overturned));
            warnings.retain(|warning| !told.contains(warning));
            print_written(&path, &warnings);
            told.extend(warnings);
        }
        if matches!(store.place(), Place::File(_)) && store.why_only_to_read()?.is_none() {
            sending::send(&config);
        }
        Ok(Status::Done)
    }

    fn form(&self) -> Result<ReportForm> {
        let kind = match self.format {
            kind if self.is_folder() => kind.unwrap_or(ReportKind::Pdf),
            Some(ReportKind::OpenHtf) => ReportKind::OpenHtf,
            _ => ReportKind::from_path(&self.output)?,
        };
        if self.brief && !matches!(kind, ReportKind::Pdf | ReportKind::Html) {
            return Err(Error::usage("a brief is a .pdf or an .html file"));
        }
        Ok(ReportForm {
            kind,
            is_brief: self.brief,
            is_batch: !self.is_folder() && self.runs.len() != 1,
        })
    }

    fn is_folder(&self) -> bool {
        self.output.is_dir()
            || self.output.extension().is_none()
            || self.output.as_os_str().as_encoded_bytes().ends_with(b"/")
    }

    /// The runs that the filters choose. None if runs are named.
    fn batch(&self, store: &mut Store) -> Result<Vec<RunId>> {
        let filter = self.filter.filter();
        let is_batch = self.all || filter != Filter::default();
        if is_batch != self.runs.is_empty() {
            return Err(Error::usage(
                "name runs or serials, or else choose a batch with filters or --all",
            ));
        }
        if !is_batch {
            return Ok(Vec::new());
        }
        // A pilot run is stored as a pass, but passes nothing.
        let wants_passes = filter.verdict == Some(crate::qualify::Verdict::Pass);
        let mut runs = store.listed(&filter, |run| !(wants_passes && run.pilot))?;
        let matching = runs.len();
        runs.retain(|run| self.include_void || !run.voided);
        if runs.len() < matching {
            print_remark(format!(
                "{} left out; --include-void takes those too",
                text::count(matching - runs.len(), "void run")
            ));
        }
        if runs.is_empty() {
            return Err(Error::usage("no runs match"));
        }
        Ok(runs.into_iter().map(|run| run.id).collect())
    }
}

fn overturned(run: &Run) -> Option<String> {
    let ruling = &run.rulings.as_ref()?.run;
    let what = format!("run {} of {}", run.id.short(), run.unit.serial);
    (!ruling.standing.holds()).then(|| ruling.about_unit(&what))
}

pub fn print_written(path: &Path, warnings: &[String]) {
    warn_of(warnings);
    print_remark(format!("wrote {}", path.display()));
}
