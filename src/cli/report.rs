//! `sensito report`

use std::path::PathBuf;

use super::filter::FilterFlags;
use super::options::Global;
use super::values::one_of;
use super::{Status, history, remark};
use crate::error::{Error, Result};
use crate::files;
use crate::qualify::RunId;
use crate::report::{self, Kind, Paper};
use crate::store::{Filter, Store};

/// A larger batch goes into a folder, one run at a time.
const MAX_IN_ONE_FILE: usize = 500;

/// Write certificates: of one run, of a unit's latest, or of a batch
#[derive(clap::Args)]
#[command(after_help = "Examples:
  sensito report K1234 -o K1234.pdf
  sensito report --verdict pass --since 2026-03-01 -o certificates/")]
pub struct Report {
    /// Run ids (8 characters will do) or serials. With none, the filters choose the batch
    #[arg(value_name = "RUN-OR-SERIAL")]
    runs: Vec<String>,
    /// A .pdf, .html, .json or .csv file; or a folder, for a file a run
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The kind of file to put in a folder
    #[arg(long, value_parser = one_of::<Kind>(), default_value = "pdf", ignore_case = true)]
    format: Kind,
    /// The paper size [default: the laboratory's, or else a4]
    #[arg(long, value_parser = one_of::<Paper>(), ignore_case = true)]
    paper: Option<Paper>,
    /// Every run in the database
    #[arg(long, conflicts_with = "runs")]
    all: bool,
    #[command(flatten)]
    filter: FilterFlags,
}

impl Report {
    pub fn run(self, global: &Global) -> Result<Status> {
        let mut config = global.config()?;
        config.laboratory.paper = self.paper.unwrap_or(config.laboratory.paper);
        files::spare_inputs([&self.output], &[&config.database])?;
        let mut store = Store::open_existing(&config.database)?;
        let ids = self.choose(&mut store)?;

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
            let runs = ids
                .iter()
                .map(|id| store.load(id))
                .collect::<Result<Vec<_>>>()?;
            let path = if self.is_folder() {
                self.output.join(self.format.file_name(&runs[0]))
            } else {
                self.output.clone()
            };
            let warning = report::write(
                &runs,
                !self.is_folder() && self.runs.len() != 1,
                &config.laboratory,
                &path,
            )?;
            if let Some(warning) = warning {
                remark(format!("warning: {warning}"));
            }
            remark(format!("wrote {}", path.display()));
        }
        Ok(Status::Done)
    }

    fn is_folder(&self) -> bool {
        self.output.is_dir()
            || self.output.extension().is_none()
            || self.output.as_os_str().as_encoded_bytes().ends_with(b"/")
    }

    fn choose(&self, store: &mut Store) -> Result<Vec<RunId>> {
        let filter = self.filter.filter();
        let is_batch = self.all || filter != Filter::default();
        if is_batch != self.runs.is_empty() {
            return Err(Error::usage(
                "name runs or serials, or else choose a batch with filters or --all",
            ));
        }
        if !is_batch {
            return self.runs.iter().map(|name| store.find(name)).collect();
        }
        let mut ids = Vec::new();
        history::pages(store, &filter, usize::MAX, |page| {
            ids.extend(page.iter().map(|run| run.id.clone()));
            Ok(())
        })?;
        if ids.is_empty() {
            return Err(Error::usage("no runs match"));
        }
        Ok(ids)
    }
}
