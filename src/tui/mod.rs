//! The full-screen app.
//!
//! [`app::App`] is plain state: events go in and commands come out, and drawing only reads it.
//! [`workers`] carries the commands out on other threads, so nothing ever blocks a key.

mod app;
mod chrome;
mod convert;
mod fleet;
mod guide;
mod history;
mod keys;
mod message;
mod rig;
mod run;
mod scanner;
mod shared;
mod terminal;
#[cfg(test)]
mod tests;
mod theme;
mod widgets;
mod workers;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use crossterm::event;

use crate::error::Result;
use crate::station::{self, Config, Station, recording};
use crate::store::Store;
use app::App;
use guide::Guide;
use message::Event;
use scanner::{KeyOrScan, Scanner};
use terminal::Screen;
pub use terminal::need_terminal;
pub use widgets::plot::as_text as curves_as_text;
use workers::Workers;

/// How often the screen is drawn with nothing to prompt it, for progress bars and signals.
const TICK: Duration = Duration::from_millis(200);

/// Runs the station until the user leaves, or the system says to.
pub fn run(station: Station) -> Result<()> {
    need_terminal()?;
    show(station, None)
}

/// Leads through the set-up of the configuration at `path`, and then runs the station.
pub fn set_up(config: Config, path: &Path) -> Result<()> {
    need_terminal()?;
    let mut guide = Guide::new(config, path);
    show(guide.station()?, Some(guide))
}

/// The screen and the keyboard. They stay while the guide starts the station anew.
struct Console {
    screen: Screen,
    sender: Sender<Event>,
    events: Receiver<Event>,
    /// In a form of the guide, quick keys are pasted text and no scan.
    expects_scans: Arc<AtomicBool>,
}

fn show(mut station: Station, mut guide: Option<Guide>) -> Result<()> {
    let mut store = Store::open(&station.config.database)?;
    let (sender, events) = channel();
    let mut console = Console {
        // From here on, whatever the camera's libraries print goes to the log.
        screen: Screen::open(Some(&station.config.database.with_extension("log")))?,
        sender: sender.clone(),
        events,
        expects_scans: Arc::new(AtomicBool::new(guide.is_none())),
    };
    let expects_scans = console.expects_scans.clone();
    std::thread::spawn(move || read_keys(&sender, &expects_scans));
    loop {
        let resumed = station::shift::resume(&mut store, &station.config)?;
        let workers = Workers::start(&station, store, &console.sender)?;
        let mut app = App::new(station, resumed, guide);
        let shown = console.show(&mut app, &workers);
        // However the screen ended, what was measured is kept.
        let unsaved = app.close();
        let keeper = workers.keeper.clone();
        drop(workers);
        if let Some(run) = unsaved {
            let config = &app.shared.station.config;
            let store = Store::open(&config.database);
            let saved = store.and_then(|mut store| recording::save(&mut store, config, &run));
            saved.map_err(|error| recording::rescue(&run, config, &error))?;
            keeper.update(&run, None);
        }
        shown?;

        let Some(mut going_on) = app.guide.filter(|_| app.needs_restart) else {
            return Ok(());
        };
        station = going_on.station()?;
        store = Store::open(&station.config.database)?;
        guide = Some(going_on).filter(|guide| !guide.is_finished);
    }
}

impl Console {
    fn show(&mut self, app: &mut App, workers: &Workers) -> Result<()> {
        while !app.shared.is_leaving && !app.needs_restart && !self.screen.is_told_to_stop() {
            self.expects_scans
                .store(app.expects_scans(), Ordering::Relaxed);
            for command in app.shared.commands.drain(..) {
                workers.carry_out(command);
            }
            if std::mem::take(&mut app.needs_redraw) {
                self.screen.wipe()?;
            }
            self.screen.draw(|frame| chrome::draw(frame, app))?;
            let first = self.events.recv_timeout(TICK);
            for event in first.into_iter().chain(self.events.try_iter()) {
                app.handle(event);
                if app.needs_restart {
                    break;
                }
            }
        }
        Ok(())
    }
}

/// Until the terminal or the app is gone.
fn read_keys(events: &Sender<Event>, expects_scans: &AtomicBool) -> Option<()> {
    let mut scanner = Scanner::default();
    loop {
        let patience = scanner
            .deadline()
            .map(|deadline| deadline.saturating_duration_since(Instant::now()));
        let has_input = match patience {
            Some(patience) => event::poll(patience).ok()?,
            None => true,
        };
        let inputs = if !has_input {
            scanner.wait_until(Instant::now())
        } else if let Some(key) = keys::pressed(&event::read().ok()?) {
            if !expects_scans.load(Ordering::Relaxed) {
                events.send(Event::Input(KeyOrScan::Key(key))).ok()?;
                continue;
            }
            // A key that was waiting while this thread was not running is still of its burst.
            let now = Instant::now();
            let in_time = scanner
                .deadline()
                .map(|deadline| deadline - Duration::from_micros(1));
            scanner.key(key, in_time.map_or(now, |in_time| now.min(in_time)))
        } else {
            events.send(Event::Resized).ok()?;
            continue;
        };
        for input in inputs {
            events.send(Event::Input(input)).ok()?;
        }
    }
}
