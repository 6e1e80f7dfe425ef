//! Frames that are read without GStreamer: picture files, TIFF stacks and v210 in QuickTime. Each is
//! read on another core while the one before is analysed. Through GStreamer, `measure` takes 1.7
//! times as long on v210.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

use super::Poll;
use super::quicktime::{Movie, TimeCodes};
use crate::error::{Error, InFile, Result};
use crate::frame::sequence::Sequence;
use crate::frame::{self, Colour, Format, Frame, Lane, Layout, Matrix, Packing, Reader, TiffStack};

/// The greatest height at which untagged video is taken to be in BT.601.
const STANDARD_DEFINITION: usize = 576;

pub struct Stills {
    frames: Receiver<Result<Frame>>,
    pub length: u64,
}

impl Stills {
    pub fn from_sequence(sequence: &Sequence) -> Self {
        let paths: Vec<PathBuf> = sequence
            .frames
            .iter()
            .map(|(_, path)| path.clone())
            .collect();
        let reader = Reader::default();
        let first = OnceLock::new();
        Self::start(paths.len(), move |index| {
            let frame = reader.read(&paths[index])?;
            let first: &Format = first.get_or_init(|| frame.format);
            if frame.format != *first {
                return Err(Error::file(
                    &paths[index],
                    format!("it is {}, but the first frame is {first}", frame.format),
                ));
            }
            Ok(frame)
        })
    }

    /// None unless it is a TIFF stack, or a plain QuickTime file of v210.
    pub fn from_clip(path: &Path) -> Result<Option<Self>> {
        let Some(stack) = TiffStack::open(path)? else {
            return Ok(Self::from_v210(path));
        };
        let path = path.to_owned();
        Ok(Some(Self::start(stack.frame_count(), move |index| {
            stack.frame(index).in_file(&path)
        })))
    }

    fn from_v210(path: &Path) -> Option<Self> {
        let movie = Movie::open(path)?;
        let track = movie.v210_track()?;
        let tags = movie.tags();
        let time_codes = TimeCodes::read(&movie);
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
        Some(Self::start(track.starts.len(), move |index| {
            let bytes = reader
                .read_part(
                    &movie.file,
                    track.starts[index],
                    track.stride * track.height,
                )
                .in_file(&path)?;
            let layout = Layout::new(Packing::V210, Lane::cbycry(0, track.stride));
            let mut frame = Frame::new(format, layout, bytes).in_file(&path)?;
            frame.metadata.time_code = time_codes.map(|codes| codes.of_frame(index as u64));
            frame.metadata.frames_per_second = track.frames_per_second;
            frame.metadata.is_drop_frame = time_codes.is_some_and(|codes| codes.is_drop_frame);
            frame.metadata.simulated = simulated;
            tags.apply(frame).in_file(&path)
        }))
    }

    /// `read` gives the frame of an index.
    fn start(length: usize, read: impl Fn(usize) -> Result<Frame> + Send + 'static) -> Self {
        // With no queue there are only two frames in use, which may stay in the processor's cache.
        let (sender, frames) = sync_channel(0);
        std::thread::spawn(move || {
            for index in 0..length {
                // Sending fails once the receiver has all that it wants.
                if sender.send(read(index)).is_err() {
                    return;
                }
            }
        });
        Self {
            frames,
            length: length as u64,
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
