//! `sensito db`

use std::fs::File;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use super::options::Global;
use super::{Status, remark, say};
use crate::error::{Error, InFile, Result};
use crate::station::Config;
use crate::store::{Added, Place, Server, Store};
use crate::{files, text};

/// How the background sender is given its server, since anyone can read a command line.
const SERVER_VARIABLE: &str = "SENSITO_SEND_TO";
/// How long it waits for the one before it. That one may have just missed the newest run.
const TURN_PATIENCE: Duration = Duration::from_secs(3);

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
    /// Send the central database whatever it lacks, and fetch its voids
    #[command(
        after_help = "Examples:\n  sensito db sync\n  sensito db sync --db 2025.db --central \
             postgres://sensito@qa-server/results"
    )]
    Sync {
        /// The server [default: the configuration's]
        #[arg(long, value_name = "URL")]
        central: Option<String>,
        /// Send only what is in the outbox, one sender at a time
        #[arg(long, hide = true)]
        waiting: bool,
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
            Self::Merge { others } => merge(&global.config()?.results(), &others)?,
            Self::Sync { waiting: true, .. } => send_waiting(&global.config()?.database)?,
            Self::Sync { central, .. } => sync(global.config()?, central)?,
        }
        Ok(Status::Done)
    }
}

fn backup(global: &Global, to: &Path, force: bool) -> Result<()> {
    files::spare_inputs([to], &[&global.config()?.database])?;
    files::guard(to, force)?;
    global.existing_store()?.backup(to)?;
    say(format!("backed up to {}", to.display()))
}

fn check(store: &mut Store) -> Result<()> {
    let problems = store.problems()?;
    if !problems.is_empty() {
        say(problems.join("\n"))?;
        return Err(store.place().refusal("it is damaged: restore a backup"));
    }
    let runs = text::count(store.run_count()?, "run");
    say(format!("ok: {} is sound, with {runs}", store.place()))
}

fn merge(into: &Place, others: &[PathBuf]) -> Result<()> {
    let others = others
        .iter()
        .map(|other| Store::read_sound(&Place::of(other)));
    let others: Vec<Store> = others.collect::<Result<_>>()?;
    let mut store = match into {
        Place::File(path) => Store::open(path)?,
        Place::Server(server) => Store::open_server(server)?,
    };
    for mut other in others {
        let added = store.merge(&mut other)?;
        say(format!("{}: added {added}", other.place()))?;
    }
    Ok(())
}

fn sync(config: Config, named: Option<String>) -> Result<()> {
    let named = named
        .map(Server::try_from)
        .transpose()
        .map_err(Error::usage)?;
    let is_the_usual = named.is_none() || named == config.central;
    let server = named.or(config.central).ok_or_else(|| {
        Error::usage("give the server with --central, or as `central` in the configuration")
    })?;
    let mut central = Store::open_server(&server)?;
    if !config.database.exists() {
        return say(format!(
            "{server} is ready. There is no database at {} to send",
            config.database.display()
        ));
    }

    let mut store = Store::read(&Place::File(config.database.clone()))?;
    let mut added = Added::default();
    let mut fetched = 0;
    store.send_lacking(&mut central, &mut added)?;
    match store.reason_to_spare()? {
        Some(reason) => remark(format!(
            "{} was only read, and fetched no voids: {reason}",
            store.place()
        )),
        None => {
            let mut store = Store::open(&config.database)?;
            fetched = store.fetch_voids(&mut central)?;
            // The outbox is for the station's own server, and for no other.
            while is_the_usual && store.send_some(&mut central, &mut added)? {}
        }
    }
    say(format!(
        "{server}: added {added}; fetched {}",
        text::count(fetched as usize, "void")
    ))
}

/// Starts a process that sends what is waiting, so that this one need not wait for the network.
pub fn send_in_the_background(config: &Config) {
    let (Some(server), Ok(program)) = (&config.central, std::env::current_exe()) else {
        return;
    };
    let mut sender = Command::new(program);
    sender
        .args(["db", "sync", "--waiting", "--db"])
        .arg(std::path::absolute(&config.database).unwrap_or_default());
    sender
        .env(SERVER_VARIABLE, server.secret_url())
        .process_group(0);
    // If it does not start, the runs wait for the next one.
    let _ = sender
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn();
}

fn send_waiting(database: &Path) -> Result<()> {
    let server = Server::try_from(std::env::var(SERVER_VARIABLE).unwrap_or_default())
        .map_err(Error::usage)?;
    let lock_path = database.with_extension("sending");
    let lock = File::create(&lock_path).in_file(&lock_path)?;
    let began = Instant::now();
    while lock.try_lock().is_err() {
        if began.elapsed() > TURN_PATIENCE {
            return Ok(());
        }
        std::thread::sleep(Duration::from_millis(50));
    }

    let mut central = Store::open_server(&server)?;
    let mut store = Store::amend(&Place::File(database.into()))?;
    store.fetch_voids(&mut central)?;
    while store.send_some(&mut central, &mut Added::default())? {}
    Ok(())
}
