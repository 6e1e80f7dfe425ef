//! The exchange with the central database, and a thread for it that nothing waits for.

use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::Duration;

use super::{Config, certificates, clocks, recording};
use crate::error::Result;
use crate::store::{Added, Fetched, Server, Store};

/// How often changes are fetched, and a server that is away is tried again.
const EVERY: Duration = Duration::from_secs(5);

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Backlog {
    pub waiting: usize,
    /// An exchange is under way.
    pub is_sending: bool,
    /// Why the last try failed.
    pub failure: Option<String>,
    /// How the station's clock differs from the server's, if it does.
    pub wrong_clock: Option<String>,
}

/// Sends all that waits, and fetches what is new. `progress` is told how many runs are left.
pub fn exchange(
    store: &mut Store,
    central: &mut Store,
    config: &Config,
    mut progress: impl FnMut(usize),
) -> Result<()> {
    let here = config.here();
    loop {
        let mut fetched = Fetched::default();
        let has_sent = store.exchange(central, &here, &mut Added::default(), &mut fetched);
        if fetched.restored != Added::default() {
            recording::follow_up_a_merge(store, config)?;
        }
        certificates::sort_out(store, config, &fetched.units)?;
        if !has_sent? {
            return Ok(());
        }
        progress(store.waiting()?);
    }
}

/// A message wakes the thread, and dropping the sender ends it.
pub fn spawn(
    config: Config,
    server: Server,
    report: impl Fn(Backlog) + Send + 'static,
) -> Result<Sender<()>> {
    let mut store = Store::open(&config.database)?;
    let (sender, woken) = channel();
    std::thread::spawn(move || {
        let mut central = None;
        loop {
            let progress = |waiting| {
                report(Backlog {
                    waiting,
                    is_sending: true,
                    ..Backlog::default()
                })
            };
            let connected = central
                .take()
                .map_or_else(|| Store::open_server(&server), Ok);
            let outcome = connected.and_then(|mut connection| {
                progress(store.waiting()?);
                exchange(&mut store, &mut connection, &config, progress)?;
                central = Some(connection);
                Ok(())
            });
            let is_wanted_again = woken.try_iter().count() > 0;
            if is_wanted_again && outcome.is_ok() {
                continue;
            }
            report(Backlog {
                waiting: store.waiting().unwrap_or(0),
                is_sending: false,
                wrong_clock: clocks::as_last_compared(&mut store, &config)
                    .filter(|_| outcome.is_ok()),
                failure: outcome.err().map(|error| error.to_string()),
            });
            if woken.recv_timeout(EVERY) == Err(RecvTimeoutError::Disconnected) {
                return;
            }
            while woken.try_recv().is_ok() {}
        }
    });
    Ok(sender)
}
