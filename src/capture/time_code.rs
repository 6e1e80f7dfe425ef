//! The time code track of a QuickTime file, which GStreamer's demuxer does not pass on.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

/// More atoms side by side than this is no index of a clip.
const MAX_ATOMS: usize = 1000;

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
    parts.iter().fold(0, |bcd, part| bcd << 8 | (part / 10 % 10) << 4 | (part % 10))
}

impl TimeCodes {
    /// None if the file is not QuickTime, or has no such track.
    pub fn read(path: &Path) -> Option<Self> {
        let file = &mut File::open(path).ok()?;
        let whole = 0..file.metadata().ok()?.len();
        let movie = atoms(file, whole, b"moov").pop()?;
        atoms(file, movie, b"trak").into_iter().find_map(|track| {
            let table = [b"mdia", b"minf", b"stbl"]
                .into_iter()
                .try_fold(track, |parent, name| atoms(file, parent, name).pop())?;
            // Each table starts with a version and a count, before its first entry.
            let entry = atoms(file, table.clone(), b"stsd").pop()?.start + 8;
            number(file, entry + 4, 4).filter(|&kind| kind == kind_of(b"tmcd"))?;
            let (chunks, width) = [(b"stco", 4), (b"co64", 8)]
                .into_iter()
                .find_map(|(name, width)| Some((atoms(file, table.clone(), name).pop()?, width)))?;
            let sample = number(file, chunks.start + 8, width)?;
            let rate = number(file, entry + 32, 1).filter(|&rate| rate > 0)?;
            Some(Self { start: number(file, sample, 4)?, rate, drops_frames: number(file, entry + 20, 4)? & 1 == 1 })
        })
    }

    pub fn of_frame(self, index: u64) -> u32 {
        let (mut count, rate) = (self.start + index, self.rate);
        if self.drops_frames && rate.is_multiple_of(30) {
            // Two numbers in thirty are skipped at each minute but every tenth.
            let (skipped, minute) = (rate / 15, 60 * rate - rate / 15);
            let (tens, rest) = (count / (10 * minute + skipped), count % (10 * minute + skipped));
            count += skipped * (9 * tens + rest.saturating_sub(skipped) / minute);
        }
        packed(
            [count / rate / 3600 % 24, count / rate / 60 % 60, count / rate % 60, count % rate].map(|part| part as u32),
        )
    }
}

fn kind_of(name: &[u8; 4]) -> u64 {
    u32::from_be_bytes(*name).into()
}

/// A big-endian number of so many bytes.
fn number(file: &mut File, at: u64, width: usize) -> Option<u64> {
    let mut bytes = [0; 8];
    file.seek(SeekFrom::Start(at)).and_then(|_| file.read_exact(&mut bytes[8 - width..])).ok()?;
    Some(u64::from_be_bytes(bytes))
}

/// The contents of each atom of a name among those that fill `within`.
fn atoms(file: &mut File, mut within: Range<u64>, name: &[u8; 4]) -> Vec<Range<u64>> {
    let next = || {
        let (at, kind) = (within.start, number(file, within.start + 4, 4)?);
        let (length, head) = match number(file, at, 4)? {
            1 => (number(file, at + 8, 8)?, 16),
            length => (length, 8),
        };
        within.start = at.checked_add(length).filter(|&end| length >= head && end <= within.end)?;
        Some((kind, at + head..within.start))
    };
    std::iter::from_fn(next)
        .take(MAX_ATOMS)
        .filter(|(kind, _)| *kind == kind_of(name))
        .map(|(_, content)| content)
        .collect()
}
