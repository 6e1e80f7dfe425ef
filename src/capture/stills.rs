//! Frames that are read without GStreamer: picture files in order, and v210 in QuickTime. Each is
//! read on another core while the one before is analysed.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::Poll;
use super::quicktime::{Movie, TimeCodes};
use crate::error::{Error, InFile, Result};
use crate::frame::sequence::Sequence;
use crate::frame::{self, Colour, Format, Frame, Lane, Layout, Matrix, Packing, Reader};

/// Untagged video of up to so many lines is taken to be in BT.601.
const STANDARD_DEFINITION: usize = 576;

type Rows = OnceLock<Vec<Range<usize>>>;
/// Reads the frame of an index: all of it, or only some rows.
type Read = dyn Fn(usize, Option<&[Range<usize>]>) -> Result<Frame> + Send + Sync;

pub struct Stills {
    frames: Receiver<Result<Frame>>,
    pub length: u64,
    /// Once this is set, other rows are no longer read.
    pub only: Arc<Rows>,
}

impl Stills {
    pub fn of_sequence(sequence: &Sequence) -> Self {
        let paths: Vec<PathBuf> = sequence
            .frames
            .iter()
            .map(|(_, path)| path.clone())
            .collect();
        let reader = Reader::default();
        let first = OnceLock::new();
        Self::start(
            paths.len(),
            Arc::new(move |index, rows| {
                let frame = reader.read(&paths[index], rows)?;
                let first: &Format = first.get_or_init(|| frame.format);
                if frame.format != *first {
                    return Err(Error::file(
                        &paths[index],
                        format!("it is {}, but the first frame is {first}", frame.format),
                    ));
                }
                Ok(frame)
            }),
        )
    }

    /// None unless it is a plain QuickTime file of v210.
    pub fn of_clip(path: &Path) -> Option<Self> {
        let movie = Movie::open(path)?;
        let track = movie.v210_track()?;
        let tags = movie.tags();
        let time_codes = TimeCodes::of(&movie);
        let simulated = movie.is_simulated();
        let matrix = if track.height > STANDARD_DEFINITION {
            Matrix::BT709
        } else {
            Matrix::BT601
        };
        let format = Format {
            width: track.width,
            height: track.height,
            depth: 10,
            colour: Colour::YCbCr(matrix),
            range: frame::Range::Legal,
        };
        let path = path.to_owned();
        let reader = Reader::default();
        Some(Self::start(
            track.starts.len(),
            Arc::new(move |index, rows| {
                let stored_rows = rows.filter(|_| tags.orientation.is_none());
                let bytes = reader
                    .read_rows(
                        &movie.file,
                        track.starts[index],
                        track.stride,
                        track.height,
                        stored_rows,
                    )
                    .in_file(&path)?;
                let layout = Layout::new(Packing::V210, Lane::cbycry(0, track.stride));
                let mut frame = Frame::new(format, layout, bytes).in_file(&path)?;
                frame.metadata.time_code = time_codes.map(|codes| codes.of_frame(index as u64));
                frame.metadata.frames_per_second = track.frames_per_second;
                frame.metadata.simulated = simulated;
                tags.apply(frame).in_file(&path)
            }),
        ))
    }

    fn start(length: usize, read: Arc<Read>) -> Self {
        let (sender, frames) = sync_channel(1);
        let only = Arc::new(OnceLock::new());
        let rows = only.clone();
        std::thread::spawn(move || read_in_order(length, &read, &rows, &sender));
        Self {
            frames,
            length: length as u64,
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

fn read_in_order(length: usize, read: &Arc<Read>, rows: &Rows, sender: &SyncSender<Result<Frame>>) {
    for index in 0..length {
        let rows = rows.get().map(Vec::as_slice);
        let mut frame = read(index, rows);
        if let (Ok(frame), Some(_)) = (&mut frame, rows) {
            let read = read.clone();
            frame.read_whole = Some(Arc::new(move || read(index, None).ok()));
        }
        // Sending fails once the receiver has all that it wants.
        if sender.send(frame).is_err() {
            return;
        }
    }
}
