//! A command's exchange with the central database. It runs on a thread, so that a server that is
//! away costs only a moment.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use super::warn_of;
use crate::station::Config;
use crate::station::sender::{self, Backlog};
use crate::store::Store;
use crate::text;

/// The wait for a server's first answer. A sound one takes a tenth of this.
const FIRST_ANSWER: Duration = Duration::from_millis(800);
/// The wait for each batch of runs, once the server has answered.
const NEXT_BATCH: Duration = Duration::from_secs(3);

pub struct Sending {
    server: String,
    wake: Sender<()>,
    reports: Receiver<Backlog>,
    has_answered: bool,
    /// The first answer was waited for in vain.
    is_late: bool,
}

impl Sending {
    /// None if there is no server.
    pub fn start(config: &Config) -> Option<Self> {
        let server = config.central.clone()?;
        let (sender, reports) = channel();
        let report = move |backlog| drop(sender.send(backlog));
        Some(Self {
            server: server.to_string(),
            wake: sender::spawn(config.clone(), server, report).ok()?,
            reports,
            has_answered: false,
            is_late: false,
        })
    }

    /// Waits a moment for what other stations have stored, before a run begins.
    pub fn fetch(&mut self) {
        let deadline = Instant::now() + FIRST_ANSWER;
        let time_left = || deadline.saturating_duration_since(Instant::now());
        while let Ok(backlog) = self.reports.recv_timeout(time_left()) {
            self.has_answered = backlog.failure.is_none();
            if !backlog.is_sending {
                return;
            }
        }
        self.is_late = true;
    }

    pub fn is_in_touch(&self) -> bool {
        self.has_answered
    }

    /// Waits while the server takes what is left. The rest goes with the next command, or the app.
    pub fn flush(&mut self, store: &mut Store) {
        if let Some(last) = self.reports.try_iter().last() {
            self.has_answered = last.failure.is_none();
        }
        let _ = self.wake.send(());
        let cause = loop {
            let patience = match (self.has_answered, self.is_late) {
                (true, _) => NEXT_BATCH,
                (false, false) => FIRST_ANSWER,
                (false, true) => Duration::ZERO,
            };
            let Ok(backlog) = self.reports.recv_timeout(patience) else {
                break format!("{} has not answered yet", self.server);
            };
            if let Some(failure) = backlog.failure {
                break failure;
            }
            self.has_answered = true;
            if !backlog.is_sending {
                return warn_of(backlog.wrong_clock);
            }
        };
        self.has_answered = false;
        let runs = match store.waiting().unwrap_or(0) {
            0 => String::new(),
            count => format!(" ({} in all)", text::count(count, "run")),
        };
        warn_of([format!(
            "this is stored here, and is still waiting to be sent{runs}: {cause}"
        )]);
    }
}

/// Sends what a command has just stored.
pub fn send(config: &Config) {
    if let Some(mut sending) = Sending::start(config)
        && let Ok(mut store) = Store::open(&config.database)
    {
        sending.flush(&mut store);
    }
}
