//! Picture files in order, each read on another core while the one before is analysed.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::Poll;
use crate::error::{Error, Result};
use crate::frame::sequence::Sequence;
use crate::frame::{Format, Frame, Reader};

type Rows = OnceLock<Vec<Range<usize>>>;

pub struct Stills {
    frames: Receiver<Result<Frame>>,
    pub length: u64,
    /// Once this is set, other rows are no longer read.
    pub only: Arc<Rows>,
}

impl Stills {
    pub fn open(sequence: &Sequence) -> Self {
        let (sender, frames) = sync_channel(1);
        let paths: Vec<PathBuf> = sequence
            .frames
            .iter()
            .map(|(_, path)| path.clone())
            .collect();
        let only = Arc::new(OnceLock::new());
        let rows = only.clone();
        std::thread::spawn(move || read_in_order(&paths, &rows, &sender));
        Self {
            frames,
            length: sequence.frames.len() as u64,
            only,
        }
    }

    pub fn poll(&mut self, patience: Duration) -> Result<Poll> {
        match self.frames.recv_timeout(patience) {
            Ok(frame) => frame.map(Poll::Frame),
            Err(RecvTimeoutError::Timeout) => Ok(Poll::Waiting),
            Err(RecvTimeoutError::Disconnected) => Ok(Poll::End),
        }
    }
}

fn read_in_order(paths: &[PathBuf], rows: &Rows, sender: &SyncSender<Result<Frame>>) {
    let reader = Reader::default();
    let mut first: Option<Format> = None;
    for path in paths {
        let mut read = reader.read(path, rows.get().map(Vec::as_slice));
        if let Ok(frame) = &read {
            let first = *first.get_or_insert(frame.format);
            if frame.format != first {
                let cause = format!("it is {}, but the first frame is {first}", frame.format);
                read = Err(Error::file(path, cause));
            }
        }
        // Sending fails once the receiver has all that it wants.
        if sender.send(read).is_err() {
            return;
        }
    }
}
