//! Taking the terminal, and giving it back whatever happens.

use std::io::IsTerminal;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use ratatui::{DefaultTerminal, Frame};

use crate::error::{Error, Result};

pub fn need_terminal() -> Result<()> {
    let is_terminal = std::io::stdin().is_terminal() && std::io::stdout().is_terminal();
    if !is_terminal {
        return Err(Error::usage(
            "the station needs a terminal; `sensito --help` lists the commands for scripts",
        ));
    }
    Ok(())
}

pub struct Screen {
    /// Left undropped, since it would panic if it could not write to a terminal that has gone.
    terminal: std::mem::ManuallyDrop<DefaultTerminal>,
    stop: Arc<AtomicBool>,
}

fn give_back() {
    let _ = ratatui::try_restore();
    let _ = crossterm::execute!(std::io::stdout(), crossterm::cursor::Show);
}

impl Screen {
    pub fn open() -> Result<Self> {
        need_terminal()?;
        let stop = Arc::default();
        crate::signals::raise_on_termination(&stop)?;
        let report = std::panic::take_hook();
        let terminal = std::mem::ManuallyDrop::new(ratatui::try_init()?);
        // A station that has lost one of its threads must not go on looking alive.
        std::panic::set_hook(Box::new(move |panic| {
            give_back();
            report(panic);
            std::process::exit(101);
        }));
        Ok(Self { terminal, stop })
    }

    pub fn is_told_to_stop(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    pub fn draw(&mut self, draw: impl FnOnce(&mut Frame)) -> Result<()> {
        self.terminal.draw(|frame| {
            draw(frame);
            if !super::theme::has_colour() {
                super::theme::drain_colour(frame.buffer_mut());
            }
        })?;
        Ok(())
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        give_back();
    }
}
