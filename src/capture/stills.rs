//! Picture files in order, each read on another core while the one before is analysed.

use std::ops::Range;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::Poll;
use crate::error::{Error, Result};
use crate::frame::sequence::Sequence;
use crate::frame::{Format, Frame, Reader};

pub struct Stills {
    frames: Receiver<Result<Frame>>,
    pub length: u64,
    /// Once this is set, other rows are no longer read.
    pub only: Arc<OnceLock<Vec<Range<usize>>>>,
}

impl Stills {
    pub fn open(sequence: &Sequence) -> Self {
        let (sender, frames) = sync_channel(1);
        let (paths, reader) = (sequence.frames.clone(), Reader::default());
        let only = Arc::new(OnceLock::<Vec<_>>::new());
        let rows = only.clone();
        std::thread::spawn(move || {
            let mut first: Option<Format> = None;
            let read = paths.iter().map(|(_, path)| {
                let frame = reader.read(path, rows.get().map(Vec::as_slice))?;
                match *first.get_or_insert(frame.format) {
                    first if first == frame.format => Ok(frame),
                    first => Err(Error::file(path, format!("it is {}, but the first frame is {first}", frame.format))),
                }
            });
            // Sending fails once the receiver has all that it wants.
            let _ = read.into_iter().try_for_each(|frame| sender.send(frame).map_err(drop));
        });
        Self { frames, length: sequence.frames.len() as u64, only }
    }

    pub fn poll(&mut self, patience: Duration) -> Result<Poll> {
        match self.frames.recv_timeout(patience) {
            Ok(frame) => frame.map(Poll::Frame),
            Err(RecvTimeoutError::Timeout) => Ok(Poll::Waiting),
            Err(RecvTimeoutError::Disconnected) => Ok(Poll::End),
        }
    }
}
