//! A movie's video track: what it says of its pictures, and where they are if they are v210.

use super::{Atom, Movie};
use crate::capture::tags::ClipTags;
use crate::frame::{Format, Range, pixel_aspect};

/// Places in the entry that describes a video track.
const WIDTH: usize = 32;
const HEIGHT: usize = 34;
const EXTENSIONS: usize = 86;
/// A track's header ends with its matrix of nine numbers, and then its width and height.
const MATRIX_FROM_THE_END: usize = 44;
/// This is more than a day at 60 frames a second.
const MAX_FRAMES: u64 = 6_000_000;

pub struct V210Track {
    pub width: usize,
    pub height: usize,
    pub stride: usize,
    /// Where each frame starts in the file.
    pub starts: Vec<u64>,
    pub frames_per_second: Option<f32>,
}

impl Movie {
    fn video_tracks(&self) -> Vec<Atom<'_>> {
        let is_video = |track: &Atom| {
            track
                .find(&[b"mdia", b"hdlr"])
                .is_some_and(|handler| handler.0.get(8..12) == Some(b"vide"))
        };
        self.tracks().filter(is_video).collect()
    }

    /// The main track: one that moves before a still, and then the first of the largest.
    fn video(&self) -> Option<Atom<'_>> {
        let rank = |track: &Atom| {
            let (_, entry) = track.description()?;
            let frames = track.table(b"stsz")?.number(8, 4)?;
            Some((
                frames != 1,
                entry.number(WIDTH, 2)? * entry.number(HEIGHT, 2)?,
            ))
        };
        self.video_tracks().into_iter().rev().max_by_key(rank)
    }

    /// Whether a video track's tables can be read, and agree on the number of frames. With others
    /// GStreamer may wait for ever, or make up a length. A fragmented file has no such tables.
    pub fn has_a_sound_index(&self) -> bool {
        let is_sound = |track: &Atom| {
            track.description()?;
            track.chunk_starts()?;
            track.table(b"stsc")?.entries(12)?;
            let sizes = track.table(b"stsz").or(track.table(b"stz2"))?;
            let mut timed = 0;
            for run in track.table(b"stts")?.entries(8)? {
                timed += run.number(0, 4)?;
            }
            Some(timed >= sizes.number(8, 4)?)
        };
        let tracks = self.video_tracks();
        Atom(&self.index).find(&[b"mvex"]).is_some()
            || tracks.is_empty()
            || tracks.iter().any(|track| is_sound(track) == Some(true))
    }

    /// None if there is no choice.
    pub fn main_track_number(&self) -> Option<u64> {
        if self.video_tracks().len() < 2 {
            return None;
        }
        // The number follows two times, which have 64 bits in a header of version 1.
        let header = self.video()?.find(&[b"tkhd"])?;
        header.number(if header.number(0, 1)? == 1 { 20 } else { 12 }, 4)
    }

    pub fn tags(&self) -> ClipTags {
        let mut tags = ClipTags::default();
        let Some(track) = self.video() else {
            return tags;
        };
        tags.orientation = orientation(track);
        let extension = |name| track.description()?.1.from(EXTENSIONS)?.find(&[name]);
        if let Some(colour) = extension(b"colr").filter(|colour| colour.0.starts_with(b"ncl")) {
            tags.matrix = colour.number(8, 2).and_then(ClipTags::matrix_of);
            // Only the newer form, `nclx`, has a flag for the range.
            let flags = colour
                .number(10, 1)
                .filter(|_| colour.0.starts_with(b"nclx"));
            tags.range = flags.map(|flags| {
                if flags & 0x80 == 0 {
                    Range::Legal
                } else {
                    Range::Full
                }
            });
        }
        tags.pixel_aspect = extension(b"pasp")
            .and_then(|sides| pixel_aspect(sides.number(0, 4)? as f64, sides.number(4, 4)? as f64));
        tags
    }

    /// None for any other format, and for a file that is edited, fragmented or cut short. Those are
    /// left to GStreamer.
    pub fn v210_track(&self) -> Option<V210Track> {
        let track = self.video()?;
        let (_, entry) = track.description().filter(|(name, _)| name == b"v210")?;
        let width = entry.number(WIDTH, 2)? as usize;
        let height = entry.number(HEIGHT, 2)? as usize;
        Format::check_size(width, height).ok()?;

        let sizes = track.table(b"stsz")?;
        let count = sizes
            .number(8, 4)
            .filter(|count| (1..=MAX_FRAMES).contains(count))?;
        let size = frame_size(sizes, count)?;
        let strides = [
            width.div_ceil(48) * 128,
            width.div_ceil(24) * 64,
            width.div_ceil(6) * 16,
        ];
        let stride = strides
            .into_iter()
            .find(|stride| (stride * height) as u64 == size)?;

        let starts = frame_starts(track, size, count)?;
        let length = self.file.metadata().ok()?.len();
        let is_whole = starts
            .iter()
            .all(|&start| start <= length && size <= length - start);
        let seconds = seconds(track)?;
        let is_plain = Atom(&self.index).find(&[b"mvex"]).is_none()
            && self.plays_whole(track, seconds, count)?;
        let rate = count as f64 / seconds;
        let frames_per_second = (count > 1 && rate.is_finite()).then_some(rate as f32);
        (is_whole && is_plain).then_some(V210Track {
            width,
            height,
            stride,
            starts,
            frames_per_second,
        })
    }

    /// Whether its edit list, if it has one, leaves no frame out.
    fn plays_whole(&self, track: Atom, seconds: f64, count: u64) -> Option<bool> {
        let Some(list) = track.find(&[b"edts", b"elst"]) else {
            return Some(true);
        };
        let [edit] = list.entries(12).filter(|_| list.0[0] == 0)?[..] else {
            return Some(false);
        };
        let played = edit.number(0, 4)? as f64 / time_scale(Atom(&self.index).find(&[b"mvhd"])?)?;
        Some(edit.number(4, 4)? == 0 && played > seconds * (1.0 - 0.5 / count as f64))
    }
}

/// The ticks in a second, from a movie's or a medium's header.
fn time_scale(header: Atom) -> Option<f64> {
    let at = if header.number(0, 1)? == 0 { 12 } else { 20 };
    Some(header.number(at, 4)? as f64)
}

fn seconds(track: Atom) -> Option<f64> {
    let mut ticks = 0.0;
    for run in track.table(b"stts")?.entries(8)? {
        ticks += run.number(0, 4)? as f64 * run.number(4, 4)? as f64;
    }
    Some(ticks / time_scale(track.find(&[b"mdia", b"mdhd"])?)?)
}

/// It is given once, or else for each frame.
fn frame_size(sizes: Atom, count: u64) -> Option<u64> {
    if let Some(size) = sizes.number(4, 4).filter(|&size| size > 0) {
        return Some(size);
    }
    let size_of = |frame: u64| sizes.number(12 + 4 * frame as usize, 4);
    size_of(0).filter(|&first| (1..count).all(|frame| size_of(frame) == Some(first)))
}

/// Frames lie end to end in chunks. A table says how many each holds, from one chunk's number on.
fn frame_starts(track: Atom, size: u64, count: u64) -> Option<Vec<u64>> {
    let mut runs = track.table(b"stsc")?.entries(12)?.into_iter().peekable();
    let mut in_a_chunk = 0;
    let mut starts = Vec::new();
    for (number, start) in (1..).zip(track.chunk_starts()?) {
        if let Some(run) = runs.next_if(|run| run.number(0, 4) == Some(number)) {
            in_a_chunk = run.number(4, 4)?;
        }
        for frame in 0..in_a_chunk.min(count - starts.len() as u64) {
            starts.push(start.checked_add(frame * size)?);
        }
    }
    (starts.len() as u64 == count).then_some(starts)
}

/// The Exif number of the orientation, from the signs in the track's matrix.
fn orientation(track: Atom) -> Option<usize> {
    let header = track.find(&[b"tkhd"])?;
    let matrix = header.from(header.0.len().checked_sub(MATRIX_FROM_THE_END)?)?;
    let sign = |at| Some((matrix.number(at, 4)? as u32).cast_signed().signum());
    let turns = [
        [-1, 0, 0, 1],
        [-1, 0, 0, -1],
        [1, 0, 0, -1],
        [0, 1, 1, 0],
        [0, 1, -1, 0],
        [0, -1, -1, 0],
        [0, -1, 1, 0],
    ];
    let signs = [sign(0)?, sign(4)?, sign(12)?, sign(16)?];
    Some(2 + turns.iter().position(|turn| *turn == signs)?)
}
