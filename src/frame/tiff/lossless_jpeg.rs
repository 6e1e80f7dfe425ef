//! Lossless JPEG (ITU-T T.81, annex H), in which many cameras compress a DNG's tiles.
//!
//! Each sample is predicted from its neighbours, and the difference has a Huffman code. The crates
//! for it either lack pictures of two components, which DNG uses most, or are under the LGPL.

const START_OF_IMAGE: [u8; 2] = [0xff, 0xd8];
const LOSSLESS_FRAME: u8 = 0xc3;
const HUFFMAN_TABLES: u8 = 0xc4;
const START_OF_SCAN: u8 = 0xda;
const RESTART_INTERVAL: u8 = 0xdd;
const LONGEST_CODE: usize = 16;

const DAMAGED: &str = "its lossless JPEG data is damaged or cut short (truncated)";
const LOSSY: &str = "it is compressed with lossy JPEG, which alters the noise; record \
                     uncompressed or lossless DNG";
const UNSUPPORTED: &str = "its kind of lossless JPEG is not supported; record uncompressed DNG";

#[derive(Default)]
struct JpegHeader {
    bits: u8,
    /// In samples, with the components interleaved.
    row_length: usize,
    components: usize,
    tables: [Option<Huffman>; 4],
    /// In pixels. 0 for none.
    restart_interval: usize,
}

/// For each value of the next 16 bits: the length of the code that they start with, and the number
/// of bits in its difference. A length of 0 is no code.
struct Huffman(Vec<(u8, u8)>);

/// The first `wanted` samples, row after row. The JPEG's rows need not be those of its tile.
pub fn decode(bytes: &[u8], wanted: usize) -> Result<Vec<u16>, &'static str> {
    let mut rest = bytes.strip_prefix(&START_OF_IMAGE).ok_or(DAMAGED)?;
    let mut header = JpegHeader::default();
    loop {
        // Any number of 0xff may stand before a marker.
        while rest.starts_with(&[0xff, 0xff]) {
            rest = &rest[1..];
        }
        let &[0xff, marker, high, low, ..] = rest else {
            return Err(DAMAGED);
        };
        let end = 2 + usize::from(u16::from_be_bytes([high, low]));
        let segment = rest.get(4..end);
        match marker {
            LOSSLESS_FRAME => header.read_frame(segment.ok_or(DAMAGED)?)?,
            HUFFMAN_TABLES => header.read_tables(segment.ok_or(DAMAGED)?)?,
            0xc0..=0xcf => return Err(LOSSY),
            RESTART_INTERVAL => {
                let interval = segment.and_then(<[u8]>::first_chunk).ok_or(DAMAGED)?;
                header.restart_interval = u16::from_be_bytes(*interval).into();
            }
            START_OF_SCAN => return header.scan(segment.ok_or(DAMAGED)?, &rest[end..], wanted),
            _ => {}
        }
        rest = rest.get(end..).ok_or(DAMAGED)?;
    }
}

impl JpegHeader {
    fn read_frame(&mut self, segment: &[u8]) -> Result<(), &'static str> {
        let &[
            bits @ 2..=16,
            _,
            _,
            high,
            low,
            components @ 1..=4,
            ref each @ ..,
        ] = segment
        else {
            return Err(DAMAGED);
        };
        let is_subsampled = |component: &[u8]| component[1] != 0x11;
        if each.chunks_exact(3).any(is_subsampled) {
            return Err(UNSUPPORTED);
        }
        self.bits = bits;
        self.components = components.into();
        self.row_length = usize::from(u16::from_be_bytes([high, low])) * self.components;
        Ok(())
    }

    /// Each table is its number, how many codes there are of each length, and their values.
    fn read_tables(&mut self, mut segment: &[u8]) -> Result<(), &'static str> {
        while let Some(&number) = segment.split_off_first() {
            let counts = segment.split_off(..LONGEST_CODE).ok_or(DAMAGED)?;
            let mut entries = Vec::with_capacity(1 << LONGEST_CODE);
            for (length, &count) in (1..).zip(counts) {
                for &value in segment.split_off(..count.into()).ok_or(DAMAGED)? {
                    let end = entries.len() + (1 << (LONGEST_CODE as u8 - length));
                    if end > 1 << LONGEST_CODE {
                        return Err(DAMAGED);
                    }
                    entries.resize(end, (length, value));
                }
            }
            entries.resize(1 << LONGEST_CODE, (0, 0));
            self.tables[usize::from(number & 3)] = Some(Huffman(entries));
        }
        Ok(())
    }

    fn scan(&self, segment: &[u8], data: &[u8], wanted: usize) -> Result<Vec<u16>, &'static str> {
        let &[_, ref each @ .., predictor @ 1..=7, _, dropped_bits] = segment else {
            return Err(DAMAGED);
        };
        // Every sample takes at least one bit.
        if self.row_length == 0 || wanted / 8 > data.len() {
            return Err(DAMAGED);
        }
        if dropped_bits != 0 {
            return Err(LOSSY);
        }
        let table_of = |component: &[u8]| self.tables[usize::from(component[1] >> 4 & 3)].as_ref();
        let tables: Option<Vec<&Huffman>> = each.chunks_exact(2).map(table_of).collect();
        let tables = tables.ok_or(DAMAGED)?;
        let between_restarts = self.restart_interval * self.components;
        if tables.len() != self.components || !between_restarts.is_multiple_of(self.row_length) {
            return Err(UNSUPPORTED);
        }

        let mut bits = JpegBits::new(data);
        let mut samples = Vec::with_capacity(wanted + self.row_length);
        let mut is_first_row = true;
        while samples.len() < wanted {
            for (x, table) in (0..self.row_length).zip(tables.iter().cycle()) {
                let predicted = self.predict(&samples, x, is_first_row, predictor);
                samples.push((predicted + bits.difference(table)?) as u16);
            }
            if bits.has_run_out() {
                return Err(DAMAGED);
            }
            is_first_row = between_restarts > 0 && samples.len().is_multiple_of(between_restarts);
            if is_first_row {
                bits.restart();
            }
        }
        samples.truncate(wanted);
        Ok(samples)
    }

    /// The next sample, which is number `x` in its row (table H.1).
    fn predict(&self, samples: &[u16], x: usize, is_first_row: bool, predictor: u8) -> i32 {
        let before = |distance: usize| i32::from(samples[samples.len() - distance]);
        match (is_first_row, x < self.components) {
            (true, true) => return 1 << (self.bits - 1),
            (true, false) => return before(self.components),
            (false, true) => return before(self.row_length),
            (false, false) => {}
        }
        let left = before(self.components);
        let above = before(self.row_length);
        let corner = before(self.row_length + self.components);
        match predictor {
            1 => left,
            2 => above,
            3 => corner,
            4 => left + above - corner,
            5 => left + ((above - corner) >> 1),
            6 => above + ((left - corner) >> 1),
            _ => (left + above) >> 1,
        }
    }
}

/// The coded data, from the highest bit of each byte. It ends at a marker.
struct JpegBits<'a> {
    bytes: &'a [u8],
    /// The lowest `count` bits are still to be read.
    waiting: u64,
    count: u8,
    /// The zeros that were added after the end.
    added: usize,
}

impl<'a> JpegBits<'a> {
    fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            waiting: 0,
            count: 0,
            added: 0,
        }
    }

    fn peek(&mut self, count: u8) -> i32 {
        while self.count < count {
            // A data byte of 0xff is followed by 0.
            let (byte, length) = match *self.bytes {
                [0xff, 0, ..] => (0xff, 2),
                [] | [0xff, ..] => (0, 0),
                [byte, ..] => (byte, 1),
            };
            if length == 0 {
                self.added += 8;
            }
            self.bytes = &self.bytes[length..];
            self.waiting = self.waiting << 8 | u64::from(byte);
            self.count += 8;
        }
        (self.waiting >> (self.count - count) & ((1 << count) - 1)) as i32
    }

    /// A code gives the number of bits that follow. If the first is 0, the difference is negative.
    fn difference(&mut self, table: &Huffman) -> Result<i32, &'static str> {
        let (length, size) = table.0[self.peek(LONGEST_CODE as u8) as usize];
        self.count -= length;
        match size {
            _ if length == 0 || size > 16 => Err(DAMAGED),
            0 => Ok(0),
            16 => Ok(1 << 15),
            _ => {
                let bits = self.peek(size);
                self.count -= size;
                let is_negative = bits >> (size - 1) == 0;
                Ok(if is_negative {
                    bits + 1 - (1 << size)
                } else {
                    bits
                })
            }
        }
    }

    fn has_run_out(&self) -> bool {
        self.added > usize::from(self.count)
    }

    /// Goes on after the next restart marker.
    fn restart(&mut self) {
        let is_marker = |pair: &[u8]| matches!(pair, [0xff, 0xd0..=0xd7]);
        let marker = self.bytes.windows(2).position(is_marker);
        *self = Self::new(marker.map_or(&[], |at| &self.bytes[at + 2..]));
    }
}
