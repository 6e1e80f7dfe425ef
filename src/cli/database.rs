//! `sensito db`

use std::path::PathBuf;

use super::options::Global;
use super::{Status, say};
use crate::error::{Error, Result};
use crate::store::Store;
use crate::{files, text};

#[derive(clap::Subcommand)]
pub enum DbCommand {
    /// Copy the database into one file. Safe while the station runs
    #[command(after_help = "Example:\n  sensito db backup monday.db")]
    Backup {
        /// The file to write
        #[arg(required_unless_present = "output")]
        file: Option<PathBuf>,
        #[arg(short, long, hide = true, conflicts_with = "file")]
        output: Option<PathBuf>,
        /// Replace that file if it exists
        #[arg(long)]
        force: bool,
    },
    /// Check that the database is sound, and that every pass has its steps
    #[command(after_help = "Example:\n  sensito db check --db results.db")]
    Check,
    /// Add other stations' runs to this database. Repeating it changes nothing
    #[command(after_help = "Example:\n  sensito db merge line-1.db line-2.db --db factory.db")]
    Merge {
        /// The databases to read
        #[arg(required = true, value_name = "OTHER")]
        others: Vec<PathBuf>,
    },
}

impl DbCommand {
    pub fn run(self, global: &Global) -> Result<Status> {
        let database = global.config()?.database;
        match self {
            Self::Backup {
                file,
                output,
                force,
            } => {
                let to = file.or(output).unwrap_or_default();
                files::spare_inputs([&to], &[&database])?;
                files::guard(&to, force)?;
                Store::open_existing(&database)?.backup(&to)?;
                say(format!("backed up to {}", to.display()))?;
            }
            Self::Check => {
                let mut store = Store::open_existing(&database)?;
                let problems = store.problems()?;
                if !problems.is_empty() {
                    say(problems.join("\n"))?;
                    return Err(Error::Store {
                        path: database,
                        cause: "it is damaged: restore a backup".into(),
                    });
                }
                say(format!(
                    "ok: {} is sound, with {}",
                    database.display(),
                    text::count(store.run_count()? as usize, "run")
                ))?;
            }
            Self::Merge { others } => {
                for other in &others {
                    Store::open_untouched(other).map(drop)?;
                }
                let mut store = Store::open(&database)?;
                for other in &others {
                    let added = store.merge(other)?;
                    let counts = [
                        (added.runs, "run"),
                        (added.steps, "step"),
                        (added.verdicts, "verdict"),
                        (added.voids, "void"),
                    ];
                    say(format!(
                        "{}: added {}",
                        other.display(),
                        counts
                            .map(|(count, noun)| text::count(count as usize, noun))
                            .join(", ")
                    ))?;
                }
            }
        }
        Ok(Status::Done)
    }
}
