//! The process that a command leaves behind to do its sending, so that it need not wait for the
//! network.

use std::fs::File;
use std::io::Read;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use super::print_remark;
use crate::error::{Error, InFile, Result};
use crate::qualify::RunId;
use crate::station::{Config, clocks, sender};
use crate::store::{Server, Store};
use crate::text;

/// How it is given its server and its folders, since anyone can read a command line.
const SERVER_VARIABLE: &str = "SENSITO_SEND_TO";
const FOLDERS_VARIABLE: &str = "SENSITO_FOLDERS";
/// How long it waits for the one before it, which may be waiting for a server that does not answer.
const TURN_PATIENCE: Duration = Duration::from_secs(10);
/// How long a command looks on before it says that its run still waits. A server that is well takes
/// a tenth of that.
const LOOK_ON: Duration = Duration::from_millis(800);
const LOOK_EVERY: Duration = Duration::from_millis(10);

/// None if there is nothing to send to. If it does not start, the runs wait for the next one.
pub fn start(config: &Config) -> Option<Child> {
    let server = config.central.as_ref()?;
    let folders = serde_json::to_string(&[&config.briefs, &config.exports]);
    Command::new(std::env::current_exe().ok()?)
        .args(["db", "sync", "--waiting", "--db"])
        .arg(std::path::absolute(&config.database).ok()?)
        .env(SERVER_VARIABLE, server.secret_url())
        .env(FOLDERS_VARIABLE, folders.unwrap_or_default())
        .process_group(0)
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .ok()
}

/// Starts it, and says if a run has not left after a moment, or if the station's clock is wrong.
pub fn start_and_look_on(config: &Config, store: &mut Store, id: &RunId) {
    let Some(server) = &config.central else {
        return;
    };
    let complaint = start(config).and_then(complaint_of);
    if store.is_waiting(id).unwrap_or(true) {
        let cause = complaint.unwrap_or_else(|| format!("{server} has not answered yet"));
        print_remark(format!(
            "warning: this run is stored here, and is still waiting to be sent ({} in all): \
             {cause}",
            text::count(store.waiting().unwrap_or(1), "run")
        ));
    } else if let Some(complaint) = clocks::as_last_compared(store, config) {
        print_remark(format!("warning: {complaint}"));
    }
}

/// None if it has not ended in time, or has ended well.
fn complaint_of(mut sender: Child) -> Option<String> {
    let began = Instant::now();
    while sender.try_wait().ok()?.is_none() {
        if began.elapsed() > LOOK_ON {
            return None;
        }
        std::thread::sleep(LOOK_EVERY);
    }
    let mut said = String::new();
    sender.stderr?.read_to_string(&mut said).ok()?;
    Some(said.trim().strip_prefix("error: ")?.into())
}

/// What that process does.
pub fn send_what_waits(database: &Path) -> Result<()> {
    let variable = |name| std::env::var(name).unwrap_or_default();
    let server = Server::try_from(variable(SERVER_VARIABLE)).map_err(Error::usage)?;
    let [briefs, exports]: [Option<PathBuf>; 2] =
        serde_json::from_str(&variable(FOLDERS_VARIABLE)).unwrap_or_default();
    let config = Config {
        briefs,
        exports,
        ..Config::default()
    };

    let lock_path = database.with_extension("sending");
    let lock = File::create(&lock_path).in_file(&lock_path)?;
    let began = Instant::now();
    while lock.try_lock().is_err() {
        if began.elapsed() > TURN_PATIENCE {
            return Ok(());
        }
        std::thread::sleep(LOOK_EVERY);
    }
    let mut central = Store::open_server(&server)?;
    sender::exchange(&mut Store::open(database)?, &mut central, &config, drop)
}
