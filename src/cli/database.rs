//! `sensito db`

use std::path::{Path, PathBuf};

use super::options::Global;
use super::{Status, print_lines, print_remark, warn_of};
use crate::error::{Error, Result};
use crate::station::{Config, clocks, recording};
use crate::store::{Added, Fetched, Place, Server, Store};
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
    /// Check that the database is sound, and that every verdict follows from its steps
    #[command(after_help = "Example:\n  sensito db check --db results.db")]
    Check,
    /// Add other stations' runs to this database. Repeating it changes nothing
    #[command(after_help = "Example:\n  sensito db merge line-1.db line-2.db --db factory.db")]
    Merge {
        /// The databases to read
        #[arg(required = true, value_name = "OTHER")]
        others: Vec<PathBuf>,
    },
    /// Make or upgrade the central database, send it whatever it lacks, and fetch what it knows of
    /// this station's units
    #[command(
        after_help = "Examples:\n  sensito db sync\n  sensito db sync --db 2025.db --central \
             postgres://sensito@qa-server/results"
    )]
    Sync {
        /// The server [default: the configuration's]
        #[arg(long, value_name = "URL")]
        central: Option<String>,
    },
}

impl DbCommand {
    pub fn run(self, global: &Global) -> Result<Status> {
        match self {
            Self::Backup {
                file,
                output,
                force,
            } => backup(global, &file.or(output).unwrap_or_default(), force)?,
            Self::Check => check(&mut global.existing_store()?)?,
            Self::Merge { others } => merge(&global.config()?, &others)?,
            Self::Sync { central } => sync(global.config()?, central)?,
        }
        Ok(Status::Done)
    }
}

fn backup(global: &Global, to: &Path, force: bool) -> Result<()> {
    files::refuse_to_overwrite([to], &[&global.config()?.database])?;
    files::guard(to, force)?;
    global.existing_store()?.backup(to)?;
    print_lines(format!("backed up to {}", to.display()))
}

fn check(store: &mut Store) -> Result<()> {
    let problems = store.problems()?;
    if !problems.is_empty() {
        print_lines(problems.join("\n"))?;
        return Err(store.place().refusal("it is damaged: restore a backup"));
    }
    let runs = text::count(store.run_count()?, "run");
    print_lines(format!("ok: {} is sound, with {runs}", store.place()))
}

fn merge(config: &Config, others: &[PathBuf]) -> Result<()> {
    let others = others
        .iter()
        .map(|other| Store::read_sound(&Place::from_name(other)));
    let others: Vec<Store> = others.collect::<Result<_>>()?;
    let mut store = match config.results() {
        Place::File(path) => Store::open(&path)?,
        Place::Server(server) => Store::open_server(&server)?,
    };
    for mut other in others {
        let added = store.merge(&mut other)?;
        print_lines(format!("{}: added {added}", other.place()))?;
    }
    warn_of(recording::follow_up_a_merge(&mut store, config)?);
    Ok(())
}

fn sync(config: Config, named: Option<String>) -> Result<()> {
    let named = named
        .map(Server::try_from)
        .transpose()
        .map_err(Error::usage)?;
    let is_the_usual = named.is_none() || named == config.central;
    let server = named.or(config.central.clone()).ok_or_else(|| {
        Error::usage("give the server with --central, or as `central` in the configuration")
    })?;
    let mut central = Store::set_up_server(&server)?;
    if !config.database.exists() {
        return print_lines(format!(
            "{server} is ready. There is no database at {} to send",
            config.database.display()
        ));
    }

    warn_of(recording::merge_rescued(&config));
    let mut store = Store::read(&Place::File(config.database.clone()))?;
    let mut added = Added::default();
    let mut fetched = Fetched::default();
    store.send_lacking(&mut central, &mut added)?;
    match store.why_only_to_read()? {
        Some(reason) => print_remark(format!(
            "{} was only read, and fetched nothing: {reason}",
            store.place()
        )),
        None => {
            let mut store = Store::open(&config.database)?;
            let here = config.here();
            store.fetch(&mut central, &here, None, &mut fetched)?;
            // The outbox is for the station's own server, and for no other.
            while is_the_usual && store.exchange(&mut central, &here, &mut added, &mut fetched)? {}
            warn_of(recording::follow_up_a_merge(&mut store, &config)?);
        }
    }
    warn_of(clocks::against_the_server(
        central.error_of_the_local_clock()?,
    ));
    if fetched.restored != Added::default() {
        print_remark(format!(
            "got back what this station had lost: {}",
            fetched.restored
        ));
    }
    print_lines(format!(
        "{server}: added {added}; fetched {}",
        text::count(fetched.voids as usize, "void")
    ))
}
