//! The full-screen app.
//!
//! [`app::App`] is plain state: events go in and effects come out, and drawing only reads it.
//! [`workers`] carries the effects out on other threads, so nothing ever blocks a key.

mod app;
mod chrome;
mod convert;
mod fleet;
mod history;
mod keys;
mod message;
mod run;
mod scanner;
mod setup;
mod shared;
mod terminal;
#[cfg(test)]
mod tests;
mod theme;
mod widgets;
mod wizard;
mod workers;

use std::sync::mpsc::{Sender, channel};
use std::time::{Duration, Instant};

use crossterm::event;

use crate::error::Result;
use crate::station::{self, Station};
use crate::store::Store;
use app::App;
use message::Event;
use scanner::Scanner;
use terminal::Screen;
pub use terminal::need_terminal;
pub use wizard::configure;
use workers::Workers;

/// How often the screen is drawn with nothing to prompt it, for progress bars and signals.
const TICK: Duration = Duration::from_millis(200);

/// Runs the station until the user leaves, or the system says to.
pub fn run(station: Station) -> Result<()> {
    need_terminal()?;
    let (sender, events) = channel();
    let mut store = Store::open(&station.config.database)?;
    let resumed = station::shift::resume(&mut store, &station.config)?;
    // From here on, whatever the camera's libraries print goes to the log.
    let mut screen = Screen::open(Some(&station.config.database.with_extension("log")))?;
    let workers = Workers::start(&station, store, &sender)?;
    let mut app = App::new(station, resumed);
    std::thread::spawn(move || read_keys(&sender));
    let mut show = || {
        while !app.shared.is_leaving && !screen.is_told_to_stop() {
            for effect in app.shared.effects.drain(..) {
                workers.carry_out(effect);
            }
            if std::mem::take(&mut app.needs_redraw) {
                screen.wipe()?;
            }
            screen.draw(|frame| chrome::draw(frame, &app))?;
            for event in events
                .recv_timeout(TICK)
                .into_iter()
                .chain(events.try_iter())
            {
                app.handle(event);
            }
        }
        Ok(())
    };
    let shown = show();
    drop(screen);
    // However the screen ended, what was measured is kept.
    let unsaved = app.close();
    drop(workers);
    if let Some(run) = unsaved {
        let saved =
            Store::open(&app.shared.station.config.database).and_then(|mut store| store.save(&run));
        saved.map_err(|error| station::rescue(&run, &error))?;
    }
    shown
}

/// Until the terminal or the app is gone.
fn read_keys(events: &Sender<Event>) -> Option<()> {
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
