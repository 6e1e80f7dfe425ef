//! The thread that owns the camera: it watches the signal, previews it, measures on request and
//! reconnects.

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

use super::connection::{CameraError, CameraSetting, Connection, ENDED};
use super::evidence::Footage;
use super::intake::Ending;
use super::preview::{Preview, Previewer};
use super::teaching;
use crate::capture::Poll;
use crate::chart::teach::Exposures;
use crate::error::{Error, Result};
use crate::measure::{Analyser, Measurement, Request};

/// The rest after a source has failed, and after a recording has been previewed.
const RETRY_EVERY: Duration = Duration::from_millis(400);
const REREAD_EVERY: Duration = Duration::from_secs(6);
/// In a run, one command follows another within this time. A preview between them would delay it.
const NEXT_COMMAND_DUE: Duration = Duration::from_millis(50);
const LATE: &str = "no picture is coming";

/// A command's number comes back with its event, so that a cancelled one's is known as such.
#[derive(Debug)]
pub enum CameraCommand {
    AskFirmware {
        number: u64,
    },
    Set {
        number: u64,
        setting: CameraSetting,
    },
    /// The tester has been asked to set it.
    LeaveToTester(CameraSetting),
    Measure {
        number: u64,
        request: Box<Request>,
    },
    /// Add some frames to these, for teaching a chart.
    Expose(Box<Exposures>),
    /// Any command ends a measurement that is under way. This one does no more.
    Cancel,
}

#[derive(Debug)]
pub enum CameraEvent {
    Preview(Box<Preview>),
    Lost(String),
    Firmware {
        number: u64,
        firmware: Option<String>,
    },
    Set {
        number: u64,
        outcome: Result<(), CameraError>,
    },
    /// In frames.
    Progress {
        number: u64,
        taken: usize,
        wanted: Option<usize>,
    },
    Measured {
        number: u64,
        measurement: Box<Measurement>,
        overlay: Vec<u8>,
        footage: Footage,
    },
    Exposed(Result<Box<Exposures>>),
}

struct Watcher {
    connection: Connection,
    previewer: Previewer,
    mailbox: Mailbox,
}

/// The way to and from whoever sends the commands.
struct Mailbox {
    commands: Receiver<CameraCommand>,
    /// A command that came during a measurement.
    waiting: Option<CameraCommand>,
    send: Box<dyn Fn(CameraEvent) + Send>,
    /// What they were last told, while the signal is lost.
    cause_of_loss: Option<String>,
}

/// The thread ends when the sender is dropped. `trial` says how previews are analysed.
pub fn spawn(
    connection: Connection,
    trial: Request,
    send: impl Fn(CameraEvent) + Send + 'static,
) -> Sender<CameraCommand> {
    let (sender, commands) = channel();
    let watcher = Watcher {
        previewer: Previewer::new(trial, connection.spec.is_live()),
        connection,
        mailbox: Mailbox {
            commands,
            waiting: None,
            send: Box::new(send),
            cause_of_loss: None,
        },
    };
    std::thread::spawn(move || watcher.run());
    sender
}

impl Mailbox {
    fn next_command(&mut self, patience: Duration) -> Result<CameraCommand, RecvTimeoutError> {
        match self.waiting.take() {
            Some(command) => Ok(command),
            None => self.commands.recv_timeout(patience),
        }
    }

    fn has_new_command(&mut self) -> bool {
        self.waiting = self.next_command(Duration::ZERO).ok();
        self.waiting.is_some()
    }

    fn report_loss(&mut self, cause: &str) {
        // That frames are late says less than any cause that is known already.
        let is_new = |known: &str| known != cause && cause != LATE;
        if self.cause_of_loss.as_deref().is_none_or(is_new) {
            self.cause_of_loss = Some(cause.into());
            (self.send)(CameraEvent::Lost(cause.into()));
        }
    }
}

impl Watcher {
    fn run(mut self) {
        let mut rest = Duration::ZERO;
        loop {
            rest = match self.mailbox.next_command(rest) {
                Ok(command) => {
                    self.obey(command);
                    // Only a preview tells that a lost signal is back.
                    match self.mailbox.cause_of_loss {
                        Some(_) => Duration::ZERO,
                        None => NEXT_COMMAND_DUE,
                    }
                }
                Err(RecvTimeoutError::Timeout) => self.watch(),
                Err(RecvTimeoutError::Disconnected) => return,
            };
        }
    }

    fn obey(&mut self, command: CameraCommand) {
        match command {
            CameraCommand::AskFirmware { number } => {
                let firmware = self.connection.firmware();
                (self.mailbox.send)(CameraEvent::Firmware { number, firmware });
            }
            CameraCommand::Set { number, setting } => {
                let outcome = self.connection.set(&setting);
                (self.mailbox.send)(CameraEvent::Set { number, outcome });
            }
            CameraCommand::LeaveToTester(setting) => self.connection.leave_to_the_tester(&setting),
            CameraCommand::Measure { number, request } => self.measure(number, *request),
            CameraCommand::Expose(exposures) => {
                let outcome = self.expose(exposures);
                (self.mailbox.send)(CameraEvent::Exposed(outcome));
            }
            CameraCommand::Cancel => {}
        }
    }

    /// Looks at one frame at most. Returns how long nothing more need be done.
    fn watch(&mut self) -> Duration {
        self.try_watching().unwrap_or_else(|error| {
            self.mailbox.report_loss(&error.to_string());
            RETRY_EVERY
        })
    }

    fn try_watching(&mut self) -> Result<Duration> {
        let mut source = self.connection.take_source()?;
        match source.poll() {
            Ok(Poll::Frame(frame)) => {
                if let Some(preview) = self
                    .previewer
                    .see(frame, self.mailbox.cause_of_loss.is_some())?
                {
                    self.mailbox.cause_of_loss = None;
                    (self.mailbox.send)(CameraEvent::Preview(Box::new(preview)));
                }
                if !source.is_live() {
                    return Ok(REREAD_EVERY);
                }
            }
            Ok(Poll::Waiting) if source.is_late() => self.mailbox.report_loss(LATE),
            Ok(Poll::Waiting) => {}
            Ok(Poll::End) => return Err(Error::Source(ENDED.into())),
            // A card goes on running while its cable is out.
            Err(Error::NoSignal(cause)) if !source.is_past_waiting_for() => {
                self.mailbox.report_loss(&cause);
            }
            Err(error) => return Err(error),
        }
        self.connection.source = Some(source);
        Ok(Duration::ZERO)
    }

    fn expose(&mut self, mut exposures: Box<Exposures>) -> Result<Box<Exposures>> {
        let mut source = self.connection.take_source()?;
        source.discard_pending();
        teaching::add_exposure(&mut exposures, &mut source)?;
        self.connection.source = source.is_live().then_some(source);
        Ok(exposures)
    }

    fn measure(&mut self, number: u64, request: Request) {
        let mut analyser = Analyser::new(request, self.connection.spec.is_live());
        match self.take_frames(number, &mut analyser) {
            Ok(Ending::CalledOff) => return,
            Ok(_) => {}
            Err(error) => {
                self.mailbox.report_loss(&error.to_string());
                analyser.lose_signal(&error.to_string());
            }
        }
        let mut analysis = analyser.finish();
        let footage = Footage::taken(&self.connection.spec, &mut analysis);
        let overlay = analysis.thumbnail();
        (self.mailbox.send)(CameraEvent::Measured {
            number,
            measurement: Box::new(analysis.measurement),
            overlay,
            footage,
        });
    }

    fn take_frames(&mut self, number: u64, analyser: &mut Analyser) -> Result<Ending> {
        let mailbox = &mut self.mailbox;
        self.connection.take_frames(analyser, |source, analyser| {
            if source.is_late() {
                mailbox.report_loss(LATE);
            }
            (mailbox.send)(CameraEvent::Progress {
                number,
                taken: analyser.taken(),
                wanted: analyser.wanted(),
            });
            !mailbox.has_new_command()
        })
    }
}
