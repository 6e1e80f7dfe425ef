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
mod setup;
mod shared;
mod terminal;
#[cfg(test)]
mod tests;
mod theme;
mod widgets;
mod wizard;
mod workers;

use std::sync::mpsc::channel;
use std::time::Duration;

use crate::error::Result;
use crate::station::{self, Station};
use crate::store::Store;
use app::App;
use message::Event;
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
    let workers = Workers::start(&station, &sender)?;
    let mut app = App::new(station);
    let shown = Screen::open().and_then(|mut screen| {
        std::thread::spawn(move || {
            while crossterm::event::read()
                .is_ok_and(|input| sender.send(Event::Input(input)).is_ok())
            {}
        });
        while !app.shared.is_leaving && !screen.is_told_to_stop() {
            for effect in app.shared.effects.drain(..) {
                workers.carry_out(effect);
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
    });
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
