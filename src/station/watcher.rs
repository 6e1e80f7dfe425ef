//! The thread that owns the camera: it watches the signal, previews it, measures on request and
//! reconnects.

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

use super::connection::{Connection, ENDED, Setting, Trouble};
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
const LATE: &str = "no picture is coming";
/// An order's number comes back with the news of it, so that a cancelled one's is known as such.
#[derive(Debug)]
pub enum Order {
    AskFirmware(u64),
    Set(u64, Setting),
    /// The tester has been asked to set it.
    LeaveToTester(Setting),
    Measure(u64, Box<Request>),
    /// Add some frames to these, for teaching a chart.
    Expose(Box<Exposures>),
    /// Any order ends a measurement that is under way. This one does no more.
    Cancel,
}

#[derive(Debug)]
pub enum News {
    Preview(Box<Preview>),
    Lost(String),
    Firmware(u64, Option<String>),
    Set(u64, Result<(), Trouble>),
    /// The frames taken, and those wanted.
    Progress(u64, usize, Option<usize>),
    Measured(u64, Box<Measurement>, Vec<u8>),
    Exposed(Result<Box<Exposures>>),
}

struct Watcher {
    connection: Connection,
    previewer: Previewer,
    face: Face,
}

/// The way to and from whoever gives the orders.
struct Face {
    orders: Receiver<Order>,
    /// An order that came during a measurement.
    waiting: Option<Order>,
    tell: Box<dyn Fn(News) + Send>,
    /// What they were last told, while the signal is lost.
    cause_of_loss: Option<String>,
}

/// The thread ends when the sender is dropped. `trial` says how previews are analysed.
pub fn spawn(
    connection: Connection,
    trial: Request,
    tell: impl Fn(News) + Send + 'static,
) -> Sender<Order> {
    let (sender, orders) = channel();
    let watcher = Watcher {
        previewer: Previewer::new(trial, connection.spec.is_live()),
        connection,
        face: Face {
            orders,
            waiting: None,
            tell: Box::new(tell),
            cause_of_loss: None,
        },
    };
    std::thread::spawn(move || watcher.run());
    sender
}

impl Face {
    fn next_order(&mut self, patience: Duration) -> Result<Order, RecvTimeoutError> {
        match self.waiting.take() {
            Some(order) => Ok(order),
            None => self.orders.recv_timeout(patience),
        }
    }

    fn has_new_order(&mut self) -> bool {
        self.waiting = self.next_order(Duration::ZERO).ok();
        self.waiting.is_some()
    }

    fn tell_of_loss(&mut self, cause: &str) {
        // That frames are late says less than any cause that is known already.
        let is_news = |known: &str| known != cause && cause != LATE;
        if self.cause_of_loss.as_deref().is_none_or(is_news) {
            self.cause_of_loss = Some(cause.into());
            (self.tell)(News::Lost(cause.into()));
        }
    }
}

impl Watcher {
    fn run(mut self) {
        let mut rest = Duration::ZERO;
        loop {
            let order = self.face.next_order(rest);
            rest = Duration::ZERO;
            match order {
                Ok(Order::AskFirmware(number)) => {
                    (self.face.tell)(News::Firmware(number, self.connection.firmware()))
                }
                Ok(Order::Set(number, setting)) => {
                    (self.face.tell)(News::Set(number, self.connection.set(&setting)))
                }
                Ok(Order::LeaveToTester(setting)) => self.connection.leave_to_the_tester(&setting),
                Ok(Order::Measure(number, request)) => self.measure(number, *request),
                Ok(Order::Expose(exposures)) => {
                    let outcome = self.expose(exposures);
                    (self.face.tell)(News::Exposed(outcome));
                }
                Ok(Order::Cancel) => {}
                Err(RecvTimeoutError::Timeout) => rest = self.watch(),
                Err(RecvTimeoutError::Disconnected) => return,
            }
        }
    }

    /// Looks at one frame at most. Returns how long nothing more need be done.
    fn watch(&mut self) -> Duration {
        self.try_watching().unwrap_or_else(|error| {
            self.face.tell_of_loss(&error.to_string());
            RETRY_EVERY
        })
    }

    fn try_watching(&mut self) -> Result<Duration> {
        let mut source = self.connection.take_source()?;
        match source.poll() {
            Ok(Poll::Frame(frame)) => {
                if let Some(preview) = self
                    .previewer
                    .see(frame, self.face.cause_of_loss.is_some())?
                {
                    self.face.cause_of_loss = None;
                    (self.face.tell)(News::Preview(Box::new(preview)));
                }
                if !source.is_live() {
                    return Ok(REREAD_EVERY);
                }
            }
            Ok(Poll::Waiting) if source.is_late() => self.face.tell_of_loss(LATE),
            Ok(Poll::Waiting) => {}
            Ok(Poll::End) => return Err(Error::Source(ENDED.into())),
            // A card goes on running while its cable is out.
            Err(Error::NoSignal(cause)) if !source.is_past_waiting_for() => {
                self.face.tell_of_loss(&cause);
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
                self.face.tell_of_loss(&error.to_string());
                analyser.lose_signal(&error.to_string());
            }
        }
        let analysis = analyser.finish();
        let overlay = analysis.thumbnail();
        (self.face.tell)(News::Measured(
            number,
            Box::new(analysis.measurement),
            overlay,
        ));
    }

    fn take_frames(&mut self, number: u64, analyser: &mut Analyser) -> Result<Ending> {
        let face = &mut self.face;
        self.connection.take_frames(analyser, |source, analyser| {
            if source.is_late() {
                face.tell_of_loss(LATE);
            }
            (face.tell)(News::Progress(number, analyser.taken(), analyser.wanted()));
            !face.has_new_order()
        })
    }
}
