//! The process that a command leaves behind to do its sending, so that it need not wait for the
//! network.

use std::fs::File;
use std::io::Read;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use super::print_remark;
use crate::error::{Error, InFile, Result};
use crate::qualify::RunId;
use crate::station::{Config, clocks, sender};
use crate::store::Store;
use crate::text;

/// How it is given the configuration, since anyone can read a command line.
const CONFIG_VARIABLE: &str = "SENSITO_SENDER";
/// How long it waits for the one before it, which may be waiting for a server that does not answer.
const TURN_PATIENCE: Duration = Duration::from_secs(10);
/// How long a command looks on before it says that its run still waits. A server that is well takes
/// a tenth of that.
const LOOK_ON: Duration = Duration::from_millis(800);
const LOOK_EVERY: Duration = Duration::from_millis(10);

/// None if there is nothing to send to. If it does not start, the runs wait for the next one.
pub fn start(config: &Config) -> Option<Child> {
    config.central.as_ref()?;
    Command::new(std::env::current_exe().ok()?)
        .args(["db", "sync", "--waiting"])
        .env(CONFIG_VARIABLE, serde_json::to_string(config).ok()?)
        .process_group(0)
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .ok()
}

/// Gives it a moment to bring what is new, before a run begins. False if the server keeps it waiting.
pub fn hear_the_news(config: &Config) -> bool {
    start(config).is_none_or(|mut sender| ends_in_time(&mut sender))
}

/// Starts it, and says if a run has not left after a moment, or if the station's clock is wrong.
pub fn start_and_look_on(config: &Config, store: &mut Store, id: &RunId, is_answering: bool) {
    let Some(server) = &config.central else {
        return;
    };
    let complaint = start(config)
        .filter(|_| is_answering)
        .and_then(complaint_of);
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

fn ends_in_time(sender: &mut Child) -> bool {
    let began = Instant::now();
    while matches!(sender.try_wait(), Ok(None)) {
        if began.elapsed() > LOOK_ON {
            return false;
        }
        std::thread::sleep(LOOK_EVERY);
    }
    true
}

/// None if it has not ended in time, or has ended well.
fn complaint_of(mut sender: Child) -> Option<String> {
    if !ends_in_time(&mut sender) {
        return None;
    }
    let mut said = String::new();
    sender.stderr?.read_to_string(&mut said).ok()?;
    Some(said.trim().strip_prefix("error: ")?.into())
}

/// What that process does.
pub fn send_what_waits() -> Result<()> {
    let given = std::env::var(CONFIG_VARIABLE).unwrap_or_default();
    let config: Config = serde_json::from_str(&given).map_err(Error::usage)?;
    let (database, Some(server)) = (&config.database, &config.central) else {
        return Ok(());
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
    let mut central = Store::open_server(server)?;
    sender::exchange(&mut Store::open(database)?, &mut central, &config, drop)
}
