//! Taking the terminal for the app alone, and giving it back whatever happens.
//!
//! GStreamer and drivers print where they like. So the app keeps a copy of standard output for
//! itself, and points standard output and standard error at a log.

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal};
use std::mem::ManuallyDrop;
use std::os::fd::{AsFd, OwnedFd};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crossterm::terminal::{self, Clear, ClearType, EnterAlternateScreen, LeaveAlternateScreen};
use crossterm::{cursor, execute};
use ratatui::backend::CrosstermBackend;
use ratatui::{Frame, Terminal};
use rustix::stdio::{dup2_stderr, dup2_stdout};

use crate::error::{Error, Result};

/// The log starts afresh when it has grown to this.
const MOST_LOGGED: u64 = 4 << 20;

pub fn need_terminal() -> Result<()> {
    let is_terminal = io::stdin().is_terminal() && io::stdout().is_terminal();
    if !is_terminal {
        return Err(Error::usage(
            "the station needs a terminal; `sensito --help` lists the commands for scripts",
        ));
    }
    Ok(())
}

pub struct Screen {
    /// Left undropped, since it would panic if it could not write to a terminal that has gone.
    terminal: ManuallyDrop<Terminal<CrosstermBackend<BufWriter<File>>>>,
    streams: Arc<Streams>,
    log: File,
    stop: Arc<AtomicBool>,
}

/// Standard output and standard error, as they were.
struct Streams {
    output: OwnedFd,
    error: OwnedFd,
}

impl Streams {
    fn give_back(&self) {
        let _ = dup2_stdout(&self.output);
        let _ = dup2_stderr(&self.error);
        let _ = terminal::disable_raw_mode();
        let _ = execute!(io::stdout(), LeaveAlternateScreen, cursor::Show);
    }
}

impl Screen {
    /// With no log, or one that cannot be written, the libraries' messages are dropped.
    pub fn open(log: Option<&Path>) -> Result<Self> {
        need_terminal()?;
        let stop = Arc::default();
        crate::signals::raise_on_termination(&stop)?;
        let append = |path: &Path| File::options().create(true).append(true).open(path);
        let log = match log.map(append) {
            Some(Ok(file)) => file,
            _ => append(Path::new("/dev/null"))?,
        };
        let streams = Arc::new(Streams {
            output: io::stdout().as_fd().try_clone_to_owned()?,
            error: io::stderr().as_fd().try_clone_to_owned()?,
        });
        let backend =
            CrosstermBackend::new(BufWriter::new(File::from(streams.output.try_clone()?)));
        let screen = Self {
            terminal: ManuallyDrop::new(Terminal::new(backend)?),
            streams: streams.clone(),
            log,
            stop,
        };

        terminal::enable_raw_mode()?;
        execute!(io::stdout(), EnterAlternateScreen, Clear(ClearType::All))?;
        dup2_stdout(&screen.log)
            .and_then(|()| dup2_stderr(&screen.log))
            .map_err(io::Error::from)?;
        // A station that has lost one of its threads must not go on looking alive.
        let report = std::panic::take_hook();
        crate::error::on_panic(move |panic| {
            streams.give_back();
            report(panic);
            std::process::exit(101);
        });
        Ok(screen)
    }

    pub fn is_told_to_stop(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// Makes the next drawing start from a blank screen.
    pub fn wipe(&mut self) -> Result<()> {
        execute!(self.terminal.backend_mut(), Clear(ClearType::All))?;
        self.terminal.swap_buffers();
        Ok(())
    }

    pub fn draw(&mut self, draw: impl FnOnce(&mut Frame)) -> Result<()> {
        if self.log.metadata().is_ok_and(|log| log.len() > MOST_LOGGED) {
            let _ = self.log.set_len(0);
        }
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
        self.streams.give_back();
    }
}
