//! The time code track of a QuickTime file, which GStreamer's demuxer does not pass on.

use std::os::unix::fs::FileExt;

use super::{Atom, Movie};

/// Places in the entry that describes a time code track.
const ENTRY_FLAGS: usize = 20;
const ENTRY_RATE: usize = 32;
const DROP_FRAME: u64 = 1;

#[derive(Debug, Clone, Copy)]
pub struct TimeCodes {
    /// Frames from midnight to the first one.
    start: u64,
    /// Frames counted to the second.
    rate: u64,
    pub is_drop_frame: bool,
}

/// Hours, minutes, seconds and frames in binary-coded decimal.
pub fn packed(parts: [u32; 4]) -> u32 {
    parts.iter().fold(0, |bcd, part| {
        bcd << 8 | (part / 10 % 10) << 4 | (part % 10)
    })
}

pub fn unpacked(bcd: u32) -> [u32; 4] {
    bcd.to_be_bytes()
        .map(|part| u32::from(part / 16 * 10 + part % 16))
}

impl TimeCodes {
    /// None if the file has no such track.
    pub fn read(movie: &Movie) -> Option<Self> {
        movie
            .tracks()
            .find_map(|track| Self::from_track(movie, track))
    }

    fn from_track(movie: &Movie, track: Atom) -> Option<Self> {
        let (_, entry) = track.description().filter(|(name, _)| name == b"tmcd")?;
        // The track's one sample is the count at its first frame.
        let mut count = [0; 4];
        movie
            .file
            .read_exact_at(&mut count, *track.chunk_starts()?.first()?)
            .ok()?;
        Some(Self {
            start: u32::from_be_bytes(count).into(),
            rate: entry.number(ENTRY_RATE, 1).filter(|&rate| rate > 0)?,
            is_drop_frame: entry.number(ENTRY_FLAGS, 4)? & DROP_FRAME != 0,
        })
    }

    pub fn of_frame(self, index: u64) -> u32 {
        let mut count = self.start + index;
        let rate = self.rate;
        if self.is_drop_frame && rate.is_multiple_of(30) {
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
