//! `sensito report`

use std::path::PathBuf;

use super::options::Global;
use super::{Status, history, measure, remark};
use crate::error::{Error, Result};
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
    #[arg(long, value_enum, default_value = "pdf", ignore_case = true)]
    format: Kind,
    /// The paper size [default: the laboratory's, or else a4]
    #[arg(long, value_enum, ignore_case = true)]
    paper: Option<Paper>,
    /// Every run in the database
    #[arg(long, conflicts_with = "runs")]
    all: bool,
    #[command(flatten)]
    filter: Filter,
}

impl Report {
    pub fn run(self, global: &Global) -> Result<Status> {
        let mut config = global.config()?;
        config.laboratory.paper = self.paper.unwrap_or(config.laboratory.paper);
        measure::spare_inputs(Some(&self.output), [config.database.as_path()])?;
        let mut store = Store::open_existing(&config.database)?;
        let ids = self.choose(&mut store)?;

        let files: Vec<&[RunId]> = if self.is_folder() { ids.chunks(1).collect() } else { vec![&ids] };
        for ids in files {
            if ids.len() > MAX_IN_ONE_FILE {
                return Err(Error::Usage(format!(
                    "{} runs are over the limit of {MAX_IN_ONE_FILE} in one file: name a folder",
                    ids.len()
                )));
            }
            let runs = ids.iter().map(|id| store.load(id)).collect::<Result<Vec<_>>>()?;
            let path =
                if self.is_folder() { self.output.join(self.format.file_name(&runs[0])) } else { self.output.clone() };
            let warning = report::write(&runs, !self.is_folder() && self.runs.len() != 1, &config.laboratory, &path)?;
            warning.into_iter().for_each(|warning| remark(format!("warning: {warning}")));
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
        match (self.runs.is_empty(), self.all || self.filter != Filter::default()) {
            (false, false) => self.runs.iter().map(|name| store.find(name)).collect(),
            (true, true) => {
                let mut ids = Vec::new();
                history::pages(store, &self.filter, usize::MAX, |page| {
                    ids.extend(page.iter().map(|run| run.id.clone()));
                    Ok(())
                })?;
                if ids.is_empty() { Err(Error::usage("no runs match")) } else { Ok(ids) }
            }
            _ => Err(Error::usage("name runs or serials, or else choose a batch with filters or --all")),
        }
    }
}
