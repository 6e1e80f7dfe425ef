//! Sending runs to the central database, on a thread that nothing waits for.

use std::path::PathBuf;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::Duration;

use crate::error::Result;
use crate::store::{Added, Server, Store};

/// How often voids are fetched, and a server that is away is tried again.
const EVERY: Duration = Duration::from_secs(5);

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Backlog {
    pub waiting: usize,
    /// Why the last try failed.
    pub failure: Option<String>,
}

/// A message wakes the thread, and dropping the sender ends it.
pub fn spawn(
    database: PathBuf,
    server: Server,
    tell: impl Fn(Backlog) + Send + 'static,
) -> Result<Sender<()>> {
    let mut store = Store::open(&database)?;
    let (sender, woken) = channel();
    std::thread::spawn(move || {
        let mut central = None;
        loop {
            let failure = round(&mut store, &mut central, &server, &tell)
                .err()
                .map(|error| error.to_string());
            if failure.is_some() {
                central = None;
            }
            tell(Backlog {
                waiting: store.waiting().unwrap_or(0),
                failure,
            });
            if woken.recv_timeout(EVERY) == Err(RecvTimeoutError::Disconnected) {
                return;
            }
            while woken.try_recv().is_ok() {}
        }
    });
    Ok(sender)
}

fn round(
    store: &mut Store,
    central: &mut Option<Store>,
    server: &Server,
    tell: &impl Fn(Backlog),
) -> Result<()> {
    let central = match central {
        Some(central) => central,
        None => central.insert(Store::open_server(server)?),
    };
    while store.send_some(central, &mut Added::default())? {
        tell(Backlog {
            waiting: store.waiting()?,
            failure: None,
        });
    }
    store.fetch_voids(central).map(drop)
}
