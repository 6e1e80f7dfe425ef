//! Where each sample lies in a frame's bytes, and how to get it out.
//!
//! Every format is a row of data in some [`Packing`], from which each channel takes every n-th
//! datum.

use multiversion::multiversion;

use super::{Area, Format, v210};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ByteOrder {
    Big,
    Little,
}

impl ByteOrder {
    pub const NATIVE: Self = if cfg!(target_endian = "big") {
        Self::Big
    } else {
        Self::Little
    };

    /// The number in up to eight bytes.
    #[inline(always)]
    pub(crate) fn number(self, bytes: &[u8]) -> u64 {
        let append = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
        match self {
            Self::Big => bytes.iter().fold(0, append),
            Self::Little => bytes.iter().rev().fold(0, append),
        }
    }

    #[inline(always)]
    pub(super) fn u16(self, bytes: [u8; 2]) -> u16 {
        if self == Self::Big {
            u16::from_be_bytes(bytes)
        } else {
            u16::from_le_bytes(bytes)
        }
    }

    #[inline(always)]
    pub(super) fn u32(self, bytes: [u8; 4]) -> u32 {
        if self == Self::Big {
            u32::from_be_bytes(bytes)
        } else {
            u32::from_le_bytes(bytes)
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Packing {
    Bytes,
    /// One datum in 16 bits, `shift` bits above the lowest.
    Words {
        order: ByteOrder,
        shift: u8,
    },
    /// Three 10-bit data in 32 bits, with the position of each one's lowest bit.
    Filled {
        order: ByteOrder,
        shifts: [u8; 3],
    },
    /// Data back to back, filling 32-bit words from the lowest bit (packed DPX).
    LowBitsFirst {
        order: ByteOrder,
    },
    /// Data back to back, filling bytes from the highest bit (UYVP).
    HighBitsFirst,
}

impl Packing {
    pub const V210: Self = Self::Filled {
        order: ByteOrder::Little,
        shifts: [0, 10, 20],
    };
    pub const R210: Self = Self::Filled {
        order: ByteOrder::Big,
        shifts: [20, 10, 0],
    };

    /// The bytes that hold `data` data of `depth` bits.
    pub fn bytes_for(self, data: usize, depth: u8) -> usize {
        match self {
            Self::Bytes => data,
            Self::Words { .. } => data * 2,
            Self::Filled { .. } => data.div_ceil(3) * 4,
            Self::LowBitsFirst { .. } => (data * usize::from(depth)).div_ceil(32) * 4,
            Self::HighBitsFirst => (data * usize::from(depth)).div_ceil(8),
        }
    }
}

/// One channel's place in the bytes.
#[derive(Debug, Clone, Copy, Default)]
pub struct Lane {
    /// Bytes before the first row.
    pub start: usize,
    /// Bytes from row to row.
    pub stride: usize,
    /// Data from row to row, for files whose rows run on in the middle of a word.
    pub run_on: usize,
    /// Data before the row's first sample.
    pub first: usize,
    /// Data from sample to sample.
    pub step: usize,
    /// Subsampling across and down, as powers of two.
    pub sub: (u8, u8),
}

impl Lane {
    pub fn interleaved(start: usize, stride: usize, channels: usize) -> Vec<Self> {
        (0..channels)
            .map(|first| Self {
                start,
                stride,
                first,
                step: channels,
                ..Self::default()
            })
            .collect()
    }

    /// Y, Cb and Cr from data in the order Cb Y Cr Y.
    pub fn cbycry(start: usize, stride: usize) -> Vec<Self> {
        let lane = |first, step, across| Self {
            start,
            stride,
            run_on: 0,
            first,
            step,
            sub: (across, 0),
        };
        vec![lane(1, 2, 0), lane(0, 4, 1), lane(2, 4, 1)]
    }

    /// The byte at which row `y` starts, and the datum from there that holds pixel `x`.
    fn locate(&self, x: usize, y: usize) -> (usize, usize) {
        let row = y >> self.sub.1;
        (
            self.start + row * self.stride,
            row * self.run_on + self.first + (x >> self.sub.0) * self.step,
        )
    }
}

#[derive(Debug, Clone)]
pub struct Layout {
    pub packing: Packing,
    pub lanes: Vec<Lane>,
    pub bottom_up: bool,
    /// The stored columns and rows that a crop skips.
    pub(super) skipped: [usize; 2],
}

impl Layout {
    pub fn new(packing: Packing, lanes: Vec<Lane>) -> Self {
        Self {
            packing,
            lanes,
            bottom_up: false,
            skipped: [0, 0],
        }
    }

    /// Moves the first pixel to the corner of `area`. `format` is the one before the crop.
    pub(super) fn skip_to(&mut self, area: Area, format: &Format) {
        self.skipped[0] += area.x;
        self.skipped[1] += if self.bottom_up {
            format.height - area.span(1).end
        } else {
            area.y
        };
    }

    /// Checks that `length` bytes hold the whole picture, which is what keeps unpacking in bounds.
    pub(super) fn check(&self, format: &Format, length: usize) -> Result<(), String> {
        let end = |lane: &Lane| {
            let (row, datum) = lane.locate(format.width - 1, format.height - 1);
            row + self.packing.bytes_for(datum + 1, format.depth)
        };
        let needed = self.lanes.iter().map(end).max().unwrap_or(0);
        if needed > length {
            return Err(format!(
                "the pixel data is cut short (truncated): {}×{} at {} bits needs {needed} bytes, \
                 and there are {length}",
                format.width, format.height, format.depth
            ));
        }
        Ok(())
    }

    fn stored_row(&self, format: &Format, y: usize) -> usize {
        if self.bottom_up {
            self.skipped[1] + format.height - 1 - y
        } else {
            self.skipped[1] + y
        }
    }

    /// The bytes from the start of a row of the first channel on.
    pub(super) fn row<'a>(&self, bytes: &'a [u8], format: &Format, y: usize) -> &'a [u8] {
        &bytes[self.lanes[0].locate(0, self.stored_row(format, y)).0..]
    }

    pub(super) fn is_v210(&self) -> bool {
        let lane = &self.lanes[0];
        self.packing == Packing::V210 && (lane.run_on, lane.first, lane.step) == (0, 1, 2)
    }

    pub(super) fn has_a_word_a_pixel(&self) -> bool {
        let lane = &self.lanes[0];
        matches!(self.packing, Packing::Filled { .. })
            && (lane.run_on, lane.first, lane.step) == (0, 0, 3)
    }

    /// Whether each pixel is its three channels, in their order.
    fn has_three_data_a_pixel(&self) -> bool {
        let is_in_place = |(channel, lane): (usize, &Lane)| {
            (lane.start, lane.run_on, lane.first, lane.step) == (self.lanes[0].start, 0, channel, 3)
        };
        self.lanes.iter().enumerate().all(is_in_place)
    }

    /// Only for the commonest formats, which have three data in four bytes.
    pub(super) fn prefetch(
        &self,
        bytes: &[u8],
        format: &Format,
        xs: std::ops::Range<usize>,
        y: usize,
    ) {
        const CACHE_LINE: usize = 64;
        if matches!(self.packing, Packing::Filled { .. }) {
            let row = self.row(bytes, format, y);
            let byte_of = |x: usize| (self.skipped[0] + x) * self.lanes[0].step / 3 * 4;
            let [start, end] = [xs.start, xs.end].map(byte_of);
            for at in (start..end).step_by(CACHE_LINE).chain([end]) {
                std::hint::black_box(row.get(at).copied());
            }
        }
    }

    /// The commonest formats are unpacked in one pass.
    pub(super) fn unpack_colour(
        &self,
        bytes: &[u8],
        format: &Format,
        x: usize,
        y: usize,
        planes: [&mut [u16]; 3],
    ) {
        let row = self.row(bytes, format, y);
        let first = self.skipped[0] + x;
        if self.is_v210() && row.len() / 16 * 6 >= first + planes[0].len() {
            v210::unpack(row.as_chunks().0, first, planes);
        } else if let Packing::Filled { order, shifts } = self.packing
            && self.has_a_word_a_pixel()
        {
            split_words(&row.as_chunks().0[first..], order, shifts, planes);
        } else if let Packing::Words { order, shift } = self.packing
            && self.has_three_data_a_pixel()
            && format.colour.channels() == 3
        {
            let pixels = row.as_chunks().0[3 * first..].as_chunks().0;
            split_triples(pixels, order, shift, format.depth, planes);
        } else {
            let channels = planes.into_iter().take(format.colour.channels());
            for (channel, plane) in channels.enumerate() {
                self.unpack(bytes, format, channel, x, y, plane);
            }
        }
    }

    pub(super) fn unpack(
        &self,
        bytes: &[u8],
        format: &Format,
        channel: usize,
        x: usize,
        y: usize,
        out: &mut [u16],
    ) {
        let Some(last) = out.len().checked_sub(1) else {
            return;
        };
        let lane = &self.lanes[channel];
        let x = self.skipped[0] + x;
        let (row, datum) = lane.locate(x, self.stored_row(format, y));
        let across = lane.sub.0;
        let stored = ((x + last) >> across) - (x >> across) + 1;
        gather(
            self.packing,
            format.depth,
            &bytes[row..],
            datum,
            lane.step,
            &mut out[..stored],
        );
        if across > 0 {
            for i in (0..=last).rev() {
                out[i] = out[((x + i) >> across) - (x >> across)];
            }
        }
    }
}

/// One word a pixel, as in nearly all 10-bit RGB.
#[multiversion(targets("x86_64+avx2+bmi2"))]
fn split_words(words: &[[u8; 4]], order: ByteOrder, shifts: [u8; 3], planes: [&mut [u16]; 3]) {
    let [red, green, blue] = planes;
    for (((red, green), blue), &word) in red.iter_mut().zip(green).zip(blue).zip(words) {
        let word = order.u32(word);
        *red = (word >> shifts[0]) as u16 & 0x3ff;
        *green = (word >> shifts[1]) as u16 & 0x3ff;
        *blue = (word >> shifts[2]) as u16 & 0x3ff;
    }
}

/// Three 16-bit words a pixel, as in TIFF and PNG.
#[multiversion(targets("x86_64+avx2+bmi2"))]
fn split_triples(
    pixels: &[[[u8; 2]; 3]],
    order: ByteOrder,
    shift: u8,
    depth: u8,
    [red, green, blue]: [&mut [u16]; 3],
) {
    let mask = u16::MAX >> (16 - depth);
    for (((red, green), blue), &[a, b, c]) in red.iter_mut().zip(green).zip(blue).zip(pixels) {
        *red = (order.u16(a) >> shift) & mask;
        *green = (order.u16(b) >> shift) & mask;
        *blue = (order.u16(c) >> shift) & mask;
    }
}

/// Fills `out` with every `step`-th datum of `row`, starting at `first`.
#[multiversion(targets("x86_64+avx2+bmi2"))]
fn gather(packing: Packing, depth: u8, row: &[u8], first: usize, step: usize, out: &mut [u16]) {
    let mask = u16::MAX >> (16 - depth);
    let (words, _) = row.as_chunks::<4>();
    match packing {
        Packing::Bytes => each(out, first, step, |i| u16::from(row[i])),
        Packing::Words { order, shift } => {
            let (pairs, _) = row.as_chunks::<2>();
            each(out, first, step, |i| (order.u16(pairs[i]) >> shift) & mask);
        }
        Packing::Filled { order, shifts } => each(out, first, step, |i| {
            (order.u32(words[i / 3]) >> shifts[i % 3]) as u16 & mask
        }),
        Packing::LowBitsFirst { order } => each(out, first, step, |i| {
            let bit = i * usize::from(depth);
            let word = |n: usize| {
                words
                    .get(bit / 32 + n)
                    .map_or(0, |&w| u64::from(order.u32(w)))
            };
            ((word(0) | word(1) << 32) >> (bit % 32)) as u16 & mask
        }),
        Packing::HighBitsFirst => each(out, first, step, |i| {
            let bit = i * usize::from(depth);
            let byte = |n: usize| row.get(bit / 8 + n).map_or(0, |&b| u32::from(b));
            ((byte(0) << 16 | byte(1) << 8 | byte(2)) >> (24 - bit % 8 - usize::from(depth))) as u16
                & mask
        }),
    }
}

#[inline(always)]
fn each(out: &mut [u16], first: usize, step: usize, datum: impl Fn(usize) -> u16) {
    for (i, sample) in out.iter_mut().enumerate() {
        *sample = datum(first + i * step);
    }
}
