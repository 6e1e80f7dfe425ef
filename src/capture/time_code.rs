//! The time code track of a QuickTime file, which GStreamer's demuxer does not pass on.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

/// More atoms side by side than this is no index of a clip.
const MAX_ATOMS: usize = 1000;
/// Each table starts with a version and a count, before its first entry.
const FIRST_ENTRY: u64 = 8;
/// Places in the entry that describes a time code track.
const ENTRY_KIND: u64 = 4;
const ENTRY_FLAGS: u64 = 20;
const ENTRY_RATE: u64 = 32;
const DROP_FRAME: u64 = 1;

#[derive(Debug, Clone, Copy)]
pub struct TimeCodes {
    /// Frames from midnight to the first one.
    start: u64,
    /// Frames counted to the second.
    rate: u64,
    drops_frames: bool,
}

/// Hours, minutes, seconds and frames in binary-coded decimal.
pub fn packed(parts: [u32; 4]) -> u32 {
    parts.iter().fold(0, |bcd, part| {
        bcd << 8 | (part / 10 % 10) << 4 | (part % 10)
    })
}

impl TimeCodes {
    /// None if the file is not QuickTime, or has no such track.
    pub fn read(path: &Path) -> Option<Self> {
        let file = &mut File::open(path).ok()?;
        let whole = 0..file.metadata().ok()?.len();
        let movie = atoms(file, whole, b"moov").pop()?;
        let tracks = atoms(file, movie, b"trak");
        tracks
            .into_iter()
            .find_map(|track| Self::of_track(file, track))
    }

    fn of_track(file: &mut File, track: Range<u64>) -> Option<Self> {
        let mut table = track;
        for name in [b"mdia", b"minf", b"stbl"] {
            table = atoms(file, table, name).pop()?;
        }
        let entry = atoms(file, table.clone(), b"stsd").pop()?.start + FIRST_ENTRY;
        if number(file, entry + ENTRY_KIND, 4)? != kind_of(b"tmcd") {
            return None;
        }

        // The track's one sample is the count at its first frame.
        let sample = if let Some(offsets) = atoms(file, table.clone(), b"stco").pop() {
            number(file, offsets.start + FIRST_ENTRY, 4)?
        } else {
            let offsets = atoms(file, table, b"co64").pop()?;
            number(file, offsets.start + FIRST_ENTRY, 8)?
        };
        Some(Self {
            start: number(file, sample, 4)?,
            rate: number(file, entry + ENTRY_RATE, 1).filter(|&rate| rate > 0)?,
            drops_frames: number(file, entry + ENTRY_FLAGS, 4)? & DROP_FRAME != 0,
        })
    }

    pub fn of_frame(self, index: u64) -> u32 {
        let mut count = self.start + index;
        let rate = self.rate;
        if self.drops_frames && rate.is_multiple_of(30) {
            // Two numbers in thirty are skipped at each minute but every tenth.
            let skipped = rate / 15;
            let minute = 60 * rate - rate / 15;
            let tens = count / (10 * minute + skipped);
            let rest = count % (10 * minute + skipped);
            count += skipped * (9 * tens + rest.saturating_sub(skipped) / minute);
        }
        packed(
            [
                count / rate / 3600 % 24,
                count / rate / 60 % 60,
                count / rate % 60,
                count % rate,
            ]
            .map(|part| part as u32),
        )
    }
}

fn kind_of(name: &[u8; 4]) -> u64 {
    u32::from_be_bytes(*name).into()
}

/// A big-endian number of so many bytes.
fn number(file: &mut File, at: u64, width: usize) -> Option<u64> {
    let mut bytes = [0; 8];
    file.seek(SeekFrom::Start(at))
        .and_then(|_| file.read_exact(&mut bytes[8 - width..]))
        .ok()?;
    Some(u64::from_be_bytes(bytes))
}

/// The contents of each atom of a name among those that fill `within`.
fn atoms(file: &mut File, mut within: Range<u64>, name: &[u8; 4]) -> Vec<Range<u64>> {
    let next = || {
        let at = within.start;
        let kind = number(file, within.start + 4, 4)?;
        let (length, head) = match number(file, at, 4)? {
            1 => (number(file, at + 8, 8)?, 16),
            length => (length, 8),
        };
        within.start = at
            .checked_add(length)
            .filter(|&end| length >= head && end <= within.end)?;
        Some((kind, at + head..within.start))
    };
    std::iter::from_fn(next)
        .take(MAX_ATOMS)
        .filter(|(kind, _)| *kind == kind_of(name))
        .map(|(_, content)| content)
        .collect()
}
