//! The range, matrix and pixel aspect in an H.264 or HEVC stream, which GStreamer 1.22 loses.
//!
//! They are near the end of the sequence parameter set, so all before them is stepped over. The
//! sections are those of ITU-T H.264 and H.265.
//!
//! The `scuffle-h265` crate refuses a whole set for one value outside the standard, as in x265's
//! lossless streams. The range would then be lost.

use super::tags::ClipTags;
use crate::frame::{Range, pixel_aspect};

/// No parameter set is longer.
const MOST_BYTES: usize = 1024;
/// The aspects that have a number (table E-1), and the number that announces any other.
const ASPECTS: [(u8, u8); 16] = [
    (1, 1),
    (12, 11),
    (10, 11),
    (16, 11),
    (40, 33),
    (24, 11),
    (20, 11),
    (32, 11),
    (80, 33),
    (18, 11),
    (15, 11),
    (64, 33),
    (160, 99),
    (4, 3),
    (3, 2),
    (2, 1),
];
const OTHER_ASPECT: u32 = 255;
/// The H.264 profiles that state their chroma format and their depth.
const HIGH_PROFILES: [u32; 13] = [44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Codec {
    H264,
    Hevc,
}

impl Codec {
    pub fn from_media_type(media_type: &str) -> Option<Self> {
        match media_type {
            "video/x-h264" => Some(Self::H264),
            "video/x-h265" => Some(Self::Hevc),
            _ => None,
        }
    }

    /// Reads the record that a container keeps the parameter sets in (ISO/IEC 14496-15).
    pub fn tags_in_record(self, record: &[u8]) -> Option<ClipTags> {
        if self == Self::H264 {
            return self.tags(record.get(8..)?);
        }
        // Arrays of units, each array with a kind and a count, and each unit with a length.
        let length = |at: usize| {
            Some(usize::from(u16::from_be_bytes(
                *record.get(at..)?.first_chunk()?,
            )))
        };
        let mut at = 23;
        loop {
            let count = length(at + 1)?;
            at += 3;
            for _ in 0..count {
                if let Some(tags) = self.tags(record.get(at + 2..)?) {
                    return Some(tags);
                }
                at += 2 + length(at)?;
            }
        }
    }

    /// Reads the tags from a stream in which each unit follows a start code.
    pub fn tags_in_stream(self, bytes: &[u8]) -> Option<ClipTags> {
        let mut starts = (3..bytes.len()).filter(|&at| bytes[at - 3..at] == [0, 0, 1]);
        starts.find_map(|at| self.tags(&bytes[at..]))
    }

    /// None unless the unit is a sequence parameter set.
    fn tags(self, unit: &[u8]) -> Option<ClipTags> {
        let mut bits = BitReader::new(unit);
        match (self, bits.read(8)?) {
            (Self::H264, kind) if kind & 0x9f == 7 => skip_h264(&mut bits)?,
            (Self::Hevc, 66) => skip_hevc(&mut bits)?,
            _ => return None,
        }
        if bits.flag()? {
            usability(&mut bits)
        } else {
            Some(ClipTags::default())
        }
    }
}

struct BitReader {
    bytes: Vec<u8>,
    at: usize,
}

impl BitReader {
    /// A 3 after two zeros was put in only to keep them from looking like a start code.
    fn new(unit: &[u8]) -> Self {
        let is_data = |&at: &usize| at < 2 || unit[at - 2..=at] != [0, 0, 3];
        let kept = (0..unit.len().min(MOST_BYTES)).filter(is_data);
        Self {
            bytes: kept.map(|at| unit[at]).collect(),
            at: 0,
        }
    }

    fn flag(&mut self) -> Option<bool> {
        let byte = self.bytes.get(self.at / 8)?;
        self.at += 1;
        Some(byte << ((self.at - 1) % 8) >= 0x80)
    }

    fn read(&mut self, count: u32) -> Option<u32> {
        (0..count).try_fold(0, |number, _| Some(number << 1 | u32::from(self.flag()?)))
    }

    fn skip(&mut self, count: usize) {
        self.at += count;
    }

    /// An Exp-Golomb code (9.1).
    fn number(&mut self) -> Option<u32> {
        let mut zeros = 0;
        while !self.flag()? {
            zeros += 1;
        }
        (1u32.checked_shl(zeros)? - 1).checked_add(self.read(zeros)?)
    }

    fn skip_numbers(&mut self, count: u32) -> Option<()> {
        for _ in 0..count {
            self.number()?;
        }
        Some(())
    }

    fn skip_numbers_if_flagged(&mut self, count: u32) -> Option<()> {
        let is_flagged = self.flag()?;
        self.skip_numbers(if is_flagged { count } else { 0 })
    }
}

/// Annex E, which starts alike in both.
fn usability(bits: &mut BitReader) -> Option<ClipTags> {
    let mut tags = ClipTags::default();
    if bits.flag()? {
        tags.pixel_aspect = match bits.read(8)? {
            OTHER_ASPECT => pixel_aspect(bits.read(16)?.into(), bits.read(16)?.into()),
            number => ASPECTS
                .get((number as usize).wrapping_sub(1))
                .and_then(|&(width, height)| pixel_aspect(width.into(), height.into())),
        };
    }
    let has_overscan = bits.flag()?;
    bits.skip(has_overscan.into());
    if bits.flag()? {
        bits.skip(3); // the television system
        tags.range = Some(if bits.flag()? {
            Range::Full
        } else {
            Range::Legal
        });
        if bits.flag()? {
            bits.skip(16); // primaries and transfer
            tags.matrix = ClipTags::matrix_of(bits.read(8)?.into());
        }
    }
    Some(tags)
}

/// H.264, 7.3.2.1.1.
fn skip_h264(bits: &mut BitReader) -> Option<()> {
    let profile = bits.read(8)?;
    bits.skip(16); // constraints and level
    bits.number()?; // the set's id
    if HIGH_PROFILES.contains(&profile) {
        let is_444 = bits.number()? == 3;
        bits.skip(is_444.into());
        bits.skip_numbers(2)?; // depths
        bits.skip(1); // lossless
        if bits.flag()? {
            skip_h264_scaling(bits, if is_444 { 12 } else { 8 })?;
        }
    }
    bits.number()?; // frame numbers
    match bits.number()? {
        0 => bits.skip_numbers(1)?,
        1 => {
            bits.skip(1);
            bits.skip_numbers(2)?;
            let cycle = bits.number()?;
            bits.skip_numbers(cycle)?;
        }
        _ => {}
    }
    bits.number()?; // reference frames
    bits.skip(1);
    bits.skip_numbers(2)?; // size
    let has_fields = !bits.flag()?;
    bits.skip(usize::from(has_fields) + 1);
    bits.skip_numbers_if_flagged(4) // cropping
}

/// Each list is of differences, and ends early at a 0.
fn skip_h264_scaling(bits: &mut BitReader, lists: usize) -> Option<()> {
    for list in 0..lists {
        let mut left = if list < 6 { 16 } else { 64 };
        let mut scale = if bits.flag()? { 8 } else { 0 };
        while left > 0 && scale % 256 != 0 {
            let code = i64::from(bits.number()?);
            scale += if code % 2 == 1 {
                (code + 1) / 2
            } else {
                -code / 2
            };
            left -= 1;
        }
    }
    Some(())
}

/// H.265, 7.3.2.2.1.
fn skip_hevc(bits: &mut BitReader) -> Option<()> {
    bits.skip(12); // the rest of the header, and the video set's id
    let layers = bits.read(3)?;
    bits.skip(1 + 96); // nesting; profile, tier and level
    let mut of_layers = if layers > 0 { 2 * (8 - layers) } else { 0 };
    for _ in 0..layers {
        of_layers += 88 * bits.read(1)? + 8 * bits.read(1)?;
    }
    bits.skip(of_layers as usize);
    bits.number()?; // the set's id
    let is_444 = bits.number()? == 3;
    bits.skip(is_444.into());
    bits.skip_numbers(2)?; // size
    bits.skip_numbers_if_flagged(4)?; // cropping
    bits.skip_numbers(2)?; // depths
    let order_bits = bits.number()? as usize + 4;
    let ordered_layers = if bits.flag()? { layers + 1 } else { 1 };
    bits.skip_numbers(3 * ordered_layers + 6)?; // buffering, and block sizes
    if bits.flag()? && bits.flag()? {
        skip_hevc_scaling(bits)?;
    }
    bits.skip(2);
    if bits.flag()? {
        bits.skip(8); // uncoded blocks
        bits.skip_numbers(2)?;
        bits.skip(1);
    }
    skip_reference_sets(bits)?;
    if bits.flag()? {
        let long_term = bits.number()? as usize;
        bits.skip(
            long_term
                .checked_mul(order_bits + 1)
                .filter(|&count| count < 8 * MOST_BYTES)?,
        );
    }
    bits.skip(2);
    Some(())
}

/// H.265, 7.3.4.
fn skip_hevc_scaling(bits: &mut BitReader) -> Option<()> {
    for (lists, numbers) in [(6, 16), (6, 64), (6, 65), (2, 65)] {
        for _ in 0..lists {
            let is_given = bits.flag()?;
            bits.skip_numbers(if is_given { numbers } else { 1 })?;
        }
    }
    Some(())
}

/// H.265, 7.3.7. A set may be told by how it differs from the one before.
fn skip_reference_sets(bits: &mut BitReader) -> Option<()> {
    let mut pictures = 0;
    for set in 0..bits.number()? {
        if set > 0 && bits.flag()? {
            bits.skip(1);
            bits.number()?;
            for _ in 0..=std::mem::take(&mut pictures) {
                pictures += u32::from(bits.flag()? || bits.flag()?);
            }
        } else {
            pictures = bits.number()?.checked_add(bits.number()?)?;
            for _ in 0..pictures {
                bits.number()?;
                bits.skip(1);
            }
        }
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(3000))]

        #[test]
        fn fuzzed_parameter_sets_give_a_sane_aspect_or_nothing(
            rest in prop::collection::vec(prop_oneof![Just(0), Just(0xff), any::<u8>()], 0..80),
        ) {
            for (codec, kind) in [(Codec::H264, 0x67), (Codec::Hevc, 66)] {
                let unit = [&[0, 0, 1, kind], &rest[..]].concat();
                let found = [codec.tags_in_stream(&unit), codec.tags_in_record(&rest)];
                let mut aspects = found.iter().flatten().filter_map(|tags| tags.pixel_aspect);
                prop_assert!(aspects.all(|aspect| (0.25..=4.0).contains(&aspect)));
            }
        }
    }
}
