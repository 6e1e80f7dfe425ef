//! The image file directories (IFDs), which hold the tags of a TIFF, BigTIFF or DNG file.
//!
//! The `tiff` crate opens neither Bayer raw nor a picture in a SubIFD, so they are read here.

use std::collections::BTreeMap;

use crate::frame::ByteOrder;

const TIFF_MAGIC: u64 = 42;
const BIGTIFF_MAGIC: u64 = 43;
const SUB_IFDS_TAG: u16 = 330;
/// More than any camera or scanner writes, so that a damaged file cannot keep the reader busy.
const MAX_DIRECTORIES: usize = 32;
const MAX_PAGES: usize = 10_000;
const MAX_TAGS: u64 = 1000;
const EXIF_IFD_TAG: u16 = 34665;

/// Types of value. A rational is a fraction of two 32-bit numbers.
const SHORT: u64 = 3;
const LONG: u64 = 4;
const RATIONAL: u64 = 5;
const SIGNED_SHORT: u64 = 8;
const SIGNED_LONG: u64 = 9;
const SIGNED_RATIONAL: u64 = 10;
const FLOAT: u64 = 11;
const DOUBLE: u64 = 12;
const IFD: u64 = 13;
const LONG8: u64 = 16;
const IFD8: u64 = 18;

pub const DAMAGED: &str = "the TIFF directory is damaged or cut short (truncated)";

#[derive(Clone, Copy)]
pub struct File<'a> {
    pub bytes: &'a [u8],
    pub order: ByteOrder,
    /// The bytes in an offset: 4, or 8 in BigTIFF.
    offset_size: usize,
}

pub struct Directory<'a> {
    pub file: File<'a>,
    tags: BTreeMap<u16, Tag>,
    next: usize,
}

#[derive(Clone, Copy)]
struct Tag {
    kind: u64,
    count: usize,
    /// The byte at which its values start.
    at: usize,
}

impl<'a> File<'a> {
    /// None unless the bytes start as a TIFF file does.
    pub fn open(bytes: &'a [u8]) -> Option<Self> {
        let order = match bytes.first_chunk()? {
            b"II" => ByteOrder::Little,
            b"MM" => ByteOrder::Big,
            _ => return None,
        };
        let file = Self {
            bytes,
            order,
            offset_size: 4,
        };
        match file.read_uint(2, 2)? {
            TIFF_MAGIC => Some(file),
            BIGTIFF_MAGIC => Some(Self {
                offset_size: 8,
                ..file
            }),
            _ => None,
        }
    }

    /// The first directory first, and then all that can be reached from it.
    pub fn directories(self) -> Result<Vec<Directory<'a>>, &'static str> {
        let first = self
            .offset(self.offset_size)
            .and_then(|at| self.directory(at));
        let mut directories = vec![first.ok_or(DAMAGED)?];
        let mut done = 0;
        while done < directories.len() && directories.len() < MAX_DIRECTORIES {
            let mut places = directories[done].numbers(SUB_IFDS_TAG);
            places.truncate(MAX_DIRECTORIES);
            places.push(directories[done].next);
            places.extend(directories[done].number(EXIF_IFD_TAG));
            let further = places.into_iter().filter(|&at| at != 0);
            directories.extend(further.filter_map(|at| self.directory(at)));
            done += 1;
        }
        Ok(directories)
    }

    /// Where each directory of the main chain starts. A stack of frames has one for each.
    pub fn pages(self) -> Result<Vec<usize>, String> {
        let mut pages = Vec::new();
        let mut next = self.offset(self.offset_size).unwrap_or(0);
        while next != 0 && !pages.contains(&next) {
            match self.directory(next) {
                Some(directory) => pages.push(std::mem::replace(&mut next, directory.next)),
                // Some writers leave garbage in the offset of the next directory.
                None if pages.len() == 1 => break,
                None => return Err(DAMAGED.into()),
            }
            if pages.len() > MAX_PAGES {
                return Err(format!("it has more than {MAX_PAGES} pages"));
            }
        }
        Ok(pages)
    }

    pub fn slice(self, at: usize, length: usize) -> Option<&'a [u8]> {
        self.bytes.get(at..)?.get(..length)
    }

    fn read_uint(self, at: usize, width: usize) -> Option<u64> {
        Some(self.order.number(self.slice(at, width)?))
    }

    fn offset(self, at: usize) -> Option<usize> {
        self.read_uint(at, self.offset_size)?.try_into().ok()
    }

    pub fn directory(self, at: usize) -> Option<Directory<'a>> {
        let count_width = if self.offset_size == 4 { 2 } else { 8 };
        let count = self
            .read_uint(at, count_width)
            .filter(|&count| count <= MAX_TAGS)?;
        let mut tags = BTreeMap::new();
        // An entry is a tag and a type of two bytes each, a count, and the values or their offset.
        let mut entry = at + count_width;
        for _ in 0..count {
            let kind = self.read_uint(entry + 2, 2)?;
            let count = self.offset(entry + 4)?;
            let field = entry + 4 + self.offset_size;
            let fits = count.saturating_mul(width_of(kind)) <= self.offset_size;
            let at = if fits { field } else { self.offset(field)? };
            tags.insert(self.read_uint(entry, 2)? as u16, Tag { kind, count, at });
            entry = field + self.offset_size;
        }
        Some(Directory {
            file: self,
            tags,
            next: self.offset(entry).unwrap_or(0),
        })
    }
}

/// The bytes in one value of a type.
fn width_of(kind: u64) -> usize {
    match kind {
        SHORT | SIGNED_SHORT => 2,
        LONG | SIGNED_LONG | FLOAT | IFD => 4,
        RATIONAL | SIGNED_RATIONAL | DOUBLE | LONG8..=IFD8 => 8,
        _ => 1,
    }
}

impl Directory<'_> {
    pub fn has(&self, tag: u16) -> bool {
        self.tags.contains_key(&tag)
    }

    /// The bytes of a tag's values. Empty if it is missing, or points outside the file.
    pub fn bytes(&self, tag: u16) -> &[u8] {
        let Some(&Tag { kind, count, at }) = self.tags.get(&tag) else {
            return &[];
        };
        let length = count.saturating_mul(width_of(kind));
        self.file.slice(at, length).unwrap_or_default()
    }

    /// The type of a tag's values, and the bytes of each.
    fn values(&self, tag: u16) -> (u64, impl Iterator<Item = &[u8]>) {
        let kind = self.tags.get(&tag).map_or(0, |tag| tag.kind);
        (kind, self.bytes(tag).chunks_exact(width_of(kind)))
    }

    /// The values of a tag that holds whole numbers with no sign.
    pub fn numbers(&self, tag: u16) -> Vec<usize> {
        let (_, values) = self.values(tag);
        values
            .map(|value| self.file.order.number(value) as usize)
            .collect()
    }

    pub fn number(&self, tag: u16) -> Option<usize> {
        self.numbers(tag).first().copied()
    }

    /// The values of a tag that holds numbers of any type.
    pub fn reals(&self, tag: u16) -> Vec<f64> {
        let (kind, values) = self.values(tag);
        let bits = |bytes: &[u8]| self.file.order.number(bytes);
        let signed = |bytes: &[u8]| f64::from((bits(bytes) as u32).cast_signed());
        let real = |value: &[u8]| match kind {
            RATIONAL => bits(&value[..4]) as f64 / bits(&value[4..]) as f64,
            SIGNED_RATIONAL => signed(&value[..4]) / signed(&value[4..]),
            SIGNED_SHORT => (bits(value) as u16).cast_signed().into(),
            SIGNED_LONG => signed(value),
            FLOAT => f32::from_bits(bits(value) as u32).into(),
            DOUBLE => f64::from_bits(bits(value)),
            _ => bits(value) as f64,
        };
        values.map(real).collect()
    }

    pub fn real(&self, tag: u16) -> Option<f64> {
        self.reals(tag).first().copied()
    }
}
