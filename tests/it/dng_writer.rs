//! Writes DNG files with any tags, from the TIFF and DNG specifications and from ITU-T T.81.

use std::collections::BTreeMap;

#[derive(Clone)]
pub enum Tag {
    Bytes(Vec<u8>),
    Shorts(Vec<u16>),
    Longs(Vec<u32>),
    /// Written in thousandths.
    Fractions(Vec<f64>),
    SignedFractions(Vec<f64>),
}

/// A big-endian RGGB mosaic.
#[derive(Clone)]
pub struct Dng {
    pub width: usize,
    pub bits: u16,
    pub samples: Vec<u16>,
    tags: BTreeMap<u16, Tag>,
}

/// How a tile is coded as lossless JPEG.
#[derive(Clone, Copy)]
pub struct Jpeg {
    pub components: usize,
    pub predictor: u8,
    /// In rows of the JPEG. 0 for none.
    pub restart_rows: usize,
}

impl Dng {
    pub fn new(width: usize, bits: u16, samples: Vec<u16>) -> Self {
        let tags = BTreeMap::from([
            (262, Tag::Shorts(vec![32803])),
            (277, Tag::Shorts(vec![1])),
            (33421, Tag::Shorts(vec![2, 2])),
            (33422, Tag::Bytes(vec![0, 1, 1, 2])),
            (50706, Tag::Bytes(vec![1, 4, 0, 0])),
        ]);
        Self {
            width,
            bits,
            samples,
            tags,
        }
    }

    pub fn with(mut self, number: u16, tag: Tag) -> Self {
        self.tags.insert(number, tag);
        self
    }

    /// One opcode in a list, with its parameters.
    pub fn with_opcode(self, list: u16, opcode: u32, is_optional: bool, words: &[u32]) -> Self {
        let head = [
            1,
            opcode,
            0x0103_0000,
            is_optional.into(),
            4 * words.len() as u32,
        ];
        let bytes = head.iter().chain(words).flat_map(|word| word.to_be_bytes());
        self.with(list, Tag::Bytes(bytes.collect()))
    }

    /// `change` is given each sample's x, y and code.
    pub fn changed(mut self, change: impl Fn(usize, usize, u16) -> u16) -> Self {
        for (index, code) in self.samples.iter_mut().enumerate() {
            *code = change(index % self.width, index / self.width, *code);
        }
        self
    }

    /// In one strip, tightly packed.
    pub fn plain(&self) -> Vec<u8> {
        let mut strip = Bits::default();
        for &sample in &self.samples {
            strip.put(sample.into(), self.bits.into());
        }
        self.in_one_strip(1, strip.bytes)
    }

    pub fn in_one_strip(&self, compression: u16, strip: Vec<u8>) -> Vec<u8> {
        let dng = self.clone().with(259, Tag::Shorts(vec![compression]));
        dng.file([273, 279], &[strip])
    }

    pub fn in_jpeg_tiles(&self, side: usize, jpeg: Jpeg) -> Vec<u8> {
        let height = self.samples.len() / self.width;
        let mut tiles = Vec::new();
        for top in (0..height).step_by(side) {
            for left in (0..self.width).step_by(side) {
                let at = |index: usize| {
                    let y = (top + index / side).min(height - 1);
                    self.samples[y * self.width + (left + index % side).min(self.width - 1)]
                };
                let tile = Vec::from_iter((0..side * side).map(at));
                tiles.push(jpeg.encode(&tile, side, self.bits));
            }
        }
        let side = Tag::Longs(vec![side as u32]);
        let dng = self.clone().with(259, Tag::Shorts(vec![7]));
        dng.with(322, side.clone())
            .with(323, side)
            .file([324, 325], &tiles)
    }

    /// The directory comes last.
    fn file(self, [offsets, lengths]: [u16; 2], pieces: &[Vec<u8>]) -> Vec<u8> {
        let mut file = b"MM\0*\0\0\0\0".to_vec();
        let mut starts = Vec::new();
        for piece in pieces {
            starts.push(file.len() as u32);
            file.extend(piece);
        }
        let mut tags = self.tags;
        tags.extend([
            (256, Tag::Longs(vec![self.width as u32])),
            (
                257,
                Tag::Longs(vec![(self.samples.len() / self.width) as u32]),
            ),
            (258, Tag::Shorts(vec![self.bits])),
            (offsets, Tag::Longs(starts)),
            (
                lengths,
                Tag::Longs(pieces.iter().map(|piece| piece.len() as u32).collect()),
            ),
        ]);
        let mut directory = (tags.len() as u16).to_be_bytes().to_vec();
        for (number, tag) in tags {
            let (kind, count, mut bytes) = tag.encoded();
            if bytes.len() > 4 {
                let at = file.len() as u32;
                file.append(&mut bytes);
                bytes.extend(at.to_be_bytes());
            }
            bytes.resize(4, 0);
            directory.extend([number.to_be_bytes(), kind.to_be_bytes()].concat());
            directory.extend((count as u32).to_be_bytes());
            directory.extend(bytes);
        }
        let at = (file.len() as u32).to_be_bytes();
        file[4..8].copy_from_slice(&at);
        [file, directory, vec![0; 4]].concat()
    }
}

impl Tag {
    /// Its type, its count and its bytes.
    fn encoded(&self) -> (u16, usize, Vec<u8>) {
        let fractions = |values: &[f64]| {
            let parts = values
                .iter()
                .flat_map(|value| [(1000.0 * value).round() as i32, 1000]);
            parts.flat_map(i32::to_be_bytes).collect()
        };
        match self {
            Self::Bytes(all) => (1, all.len(), all.clone()),
            Self::Shorts(all) => (
                3,
                all.len(),
                all.iter().flat_map(|one| one.to_be_bytes()).collect(),
            ),
            Self::Longs(all) => (
                4,
                all.len(),
                all.iter().flat_map(|one| one.to_be_bytes()).collect(),
            ),
            Self::Fractions(all) => (5, all.len(), fractions(all)),
            Self::SignedFractions(all) => (10, all.len(), fractions(all)),
        }
    }
}

#[derive(Default)]
struct Bits {
    bytes: Vec<u8>,
    waiting: u64,
    count: u32,
}

impl Bits {
    fn put(&mut self, value: u32, count: u32) {
        self.waiting = self.waiting << count | u64::from(value) & ((1 << count) - 1);
        self.count += count;
        while self.count >= 8 {
            self.count -= 8;
            self.bytes.push((self.waiting >> self.count) as u8);
        }
    }
}

impl Jpeg {
    pub fn encode(self, samples: &[u16], row: usize, bits: u16) -> Vec<u8> {
        let mut file = vec![0xff, 0xd8];
        let mut segment = |marker: u8, body: &[u8]| {
            file.extend([0xff, marker]);
            file.extend((body.len() as u16 + 2).to_be_bytes());
            file.extend(body);
        };
        let components = 0..self.components as u8;
        let pixels = row / self.components;
        let mut frame = vec![bits as u8];
        frame.extend(
            [samples.len() / row, pixels]
                .map(|side| (side as u16).to_be_bytes())
                .concat(),
        );
        frame.push(components.end);
        frame.extend(components.clone().flat_map(|number| [number, 0x11, 0]));
        segment(0xc3, &frame);
        // The code for a difference of n bits is n, in five bits.
        let mut table = vec![0; 17];
        table[5] = 17;
        table.extend(0..=16);
        segment(0xc4, &table);
        if self.restart_rows > 0 {
            segment(0xdd, &((self.restart_rows * pixels) as u16).to_be_bytes());
        }
        let mut scan = vec![components.end];
        scan.extend(components.flat_map(|number| [number, 0]));
        scan.extend([self.predictor, 0, 0]);
        segment(0xda, &scan);

        let interval = if self.restart_rows > 0 {
            self.restart_rows * row
        } else {
            samples.len()
        };
        for (number, rows) in samples.chunks(interval).enumerate() {
            if number > 0 {
                file.extend([0xff, 0xd0 + (number - 1) as u8 % 8]);
            }
            for byte in self.coded(rows, row, bits) {
                file.push(byte);
                file.extend((byte == 0xff).then_some(0));
            }
        }
        file.extend([0xff, 0xd9]);
        file
    }

    fn coded(self, samples: &[u16], row: usize, bits: u16) -> Vec<u8> {
        let mut coded = Bits::default();
        let step = self.components;
        for (index, &sample) in samples.iter().enumerate() {
            let back = |by: usize| i32::from(samples[index - by]);
            let predicted = if index < step {
                1 << (bits - 1)
            } else if index < row {
                back(step)
            } else if index % row < step {
                back(row)
            } else {
                let [a, b, c] = [step, row, row + step].map(back);
                let all = [
                    a,
                    b,
                    c,
                    a + b - c,
                    a + ((b - c) >> 1),
                    b + ((a - c) >> 1),
                    (a + b) / 2,
                ];
                all[usize::from(self.predictor) - 1]
            };
            let difference = i32::from((i32::from(sample) - predicted) as i16);
            let size = 32 - difference.unsigned_abs().leading_zeros();
            coded.put(size, 5);
            coded.put((difference - i32::from(difference < 0)) as u32, size % 16);
        }
        coded.put(0xff, (8 - coded.count) % 8);
        coded.bytes
    }
}
