//! The index of a QuickTime or MP4 file. GStreamer's demuxer passes on too little of it, and reads
//! all of every frame.

mod time_code;
mod video;

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use crate::frame::{ByteOrder, SIMULATED_CREATOR};
pub use time_code::{TimeCodes, packed, unpacked};

/// More atoms side by side than this, or a larger index, is no clip's.
const MAX_ATOMS: usize = 1000;
const MAX_INDEX_BYTES: u64 = 64 << 20;
/// Each table starts with a version and a count, before its first entry.
const FIRST_ENTRY: usize = 8;

pub struct Movie {
    pub file: File,
    /// The contents of its `moov` atom.
    index: Vec<u8>,
}

/// The contents of an atom.
#[derive(Clone, Copy)]
struct Atom<'a>(&'a [u8]);

impl Movie {
    /// None if the file is of another kind, or has no index.
    pub fn open(path: &Path) -> Option<Self> {
        let file = File::open(path).ok()?;
        let mut at = 0u64;
        for _ in 0..MAX_ATOMS {
            let mut head = [0; 16];
            file.read_exact_at(&mut head, at).ok()?;
            let (name, start, length) = Atom(&head).head()?;
            if name == b"moov" && length <= MAX_INDEX_BYTES {
                let mut index = vec![0; length as usize - start];
                file.read_exact_at(&mut index, at + start as u64).ok()?;
                return Some(Self { file, index });
            }
            at = at.checked_add(length)?;
        }
        None
    }

    fn tracks(&self) -> impl Iterator<Item = Atom<'_>> {
        Atom(&self.index).all(b"trak")
    }

    pub fn is_simulated(&self) -> bool {
        let mark = SIMULATED_CREATOR.as_bytes();
        let mut notes = Atom(&self.index)
            .all(b"udta")
            .chain(self.tracks().flat_map(|track| track.all(b"udta")));
        notes.any(|notes| notes.0.windows(mark.len()).any(|window| window == mark))
    }
}

impl<'a> Atom<'a> {
    /// A big-endian number of `width` bytes.
    fn number(self, at: usize, width: usize) -> Option<u64> {
        let bytes = self.0.get(at..at.checked_add(width)?)?;
        Some(ByteOrder::Big.number(bytes))
    }

    fn from(self, at: usize) -> Option<Self> {
        self.0.get(at..).map(Self)
    }

    /// The name of the first atom inside, where its contents start, and its whole length.
    fn head(self) -> Option<(&'a [u8], usize, u64)> {
        let (start, length) = match self.number(0, 4)? {
            1 => (16, self.number(8, 8)?),
            length => (8, length),
        };
        (length >= start as u64).then_some((self.0.get(4..8)?, start, length))
    }

    fn all(mut self, wanted: &'a [u8; 4]) -> impl Iterator<Item = Self> {
        let next = move || {
            let (name, start, length) = self.head()?;
            let contents = Self(self.0.get(start..length as usize)?);
            self = self.from(length as usize)?;
            Some((name, contents))
        };
        std::iter::from_fn(next)
            .filter(move |(name, _)| name == wanted)
            .map(|(_, contents)| contents)
    }

    /// The atom at the end of a path of names.
    fn find(self, path: &[&'a [u8; 4]]) -> Option<Self> {
        path.iter()
            .try_fold(self, |atom, name| atom.all(name).next())
    }

    /// One of the tables that describe this track's samples.
    fn table(self, name: &'a [u8; 4]) -> Option<Self> {
        self.find(&[b"mdia", b"minf", b"stbl", name])
    }

    /// This table's entries, each of `length` bytes.
    fn entries(self, length: usize) -> Option<Vec<Self>> {
        let all = self
            .0
            .get(FIRST_ENTRY..)?
            .get(..self.number(4, 4)? as usize * length)?;
        Some(all.chunks(length).map(Self).collect())
    }

    /// The name of this track's format, and its description.
    fn description(self) -> Option<(&'a [u8], Self)> {
        let entry = self.table(b"stsd")?.from(FIRST_ENTRY)?;
        let (name, _, length) = entry.head()?;
        Some((name, Self(entry.0.get(..length as usize)?)))
    }

    /// Where each of this track's chunks starts in the file.
    fn chunk_starts(self) -> Option<Vec<u64>> {
        let (table, width) = match self.table(b"stco") {
            Some(table) => (table, 4),
            None => (self.table(b"co64")?, 8),
        };
        table
            .entries(width)?
            .iter()
            .map(|entry| entry.number(0, width))
            .collect()
    }
}
