//! Files built byte by byte from the formats' definitions, and damaged at random.

use std::io::Cursor;
use std::sync::Arc;

use proptest::prelude::*;

use super::*;
use crate::testing::seeded;

fn read(bytes: &[u8]) -> Result<Frame, String> {
    Reader::default().read_from(Cursor::new(bytes), bytes.len())
}

fn channel(frame: &Frame, channel: usize) -> Vec<u16> {
    let mut samples = vec![0; frame.format.width * frame.format.height];
    for (y, row) in samples.chunks_mut(frame.format.width).enumerate() {
        frame.unpack(channel, 0, y, row);
        // Both ways of unpacking must agree.
        let mut planes = std::array::from_fn(|_| vec![0; row.len()]);
        frame.unpack_colour(0, y, &mut planes, 0..row.len());
        assert!(channel >= frame.format.colour.channels() || planes[channel] == row);
    }
    samples
}

#[derive(Debug, Clone, Copy)]
struct Dpx {
    big: bool,
    size: (usize, usize),
    descriptor: u8,
    depth: u8,
    packing: u16,
    padding: usize,
    orientation: u16,
}

impl Dpx {
    const PLAIN: Self = Self {
        big: true,
        size: (3, 2),
        descriptor: 6,
        depth: 8,
        packing: 0,
        padding: 0,
        orientation: 0,
    };

    fn ordered(&self, value: u32, length: usize) -> Vec<u8> {
        if self.big {
            value.to_be_bytes()[4 - length..].to_vec()
        } else {
            value.to_le_bytes()[..length].to_vec()
        }
    }

    fn row(&self, data: &[u16]) -> Vec<u8> {
        let data: Vec<u32> = data.iter().map(|&datum| datum.into()).collect();
        let depth = usize::from(self.depth);
        let mut row: Vec<u8> = match (depth, self.packing) {
            (8, _) => data.iter().map(|&datum| datum as u8).collect(),
            (16, _) | (12, 2) => data
                .iter()
                .flat_map(|&datum| self.ordered(datum, 2))
                .collect(),
            (12, 1) => data
                .iter()
                .flat_map(|&datum| self.ordered(datum << 4, 2))
                .collect(),
            (_, 0) => {
                let bits: Vec<u32> = data
                    .iter()
                    .flat_map(|datum| (0..depth).map(move |b| datum >> b & 1))
                    .collect();
                let word = |bits: &[u32]| bits.iter().rev().fold(0, |word, bit| word << 1 | bit);
                bits.chunks(32)
                    .flat_map(|bits| self.ordered(word(bits), 4))
                    .collect()
            }
            _ => {
                let place = |i: usize| 10 * if self.descriptor == 6 { i } else { 2 - i };
                let word = |three: &[u32]| {
                    three
                        .iter()
                        .enumerate()
                        .map(|(i, datum)| datum << place(i))
                        .sum::<u32>()
                };
                data.chunks(3)
                    .flat_map(|three| self.ordered(word(three) << (4 - 2 * self.packing), 4))
                    .collect()
            }
        };
        row.resize(row.len().next_multiple_of(4) + self.padding, 0);
        row
    }

    /// The file size and the element's offset are left at zero, as some writers leave them.
    fn file(&self, data: &[u16]) -> Vec<u8> {
        let mut file = vec![0; 2048];
        for (at, value, length) in [
            (0, 0x5344_5058, 4),
            (4, 2048, 4),
            (768, self.orientation.into(), 2),
            (772, self.size.0 as u32, 4),
            (776, self.size.1 as u32, 4),
            (800, self.descriptor.into(), 1),
            (803, self.depth.into(), 1),
            (804, self.packing.into(), 2),
            (812, self.padding as u32, 4),
        ] {
            file[at..at + length].copy_from_slice(&self.ordered(value, length));
        }
        file.extend(
            data.chunks(data.len() / self.size.1)
                .flat_map(|row| self.row(row)),
        );
        file
    }
}

fn any_dpx() -> impl Strategy<Value = (Dpx, Vec<u16>)> {
    let kinds = prop::sample::select(vec![(6u8, 1usize), (50, 3), (51, 4), (100, 2)]);
    let depths = prop::sample::select(vec![8u8, 10, 12, 16]);
    (
        any::<bool>(),
        1..12usize,
        1..4usize,
        kinds,
        depths,
        0..3u16,
        0..3usize,
    )
        .prop_flat_map(
            |(big, width, height, (descriptor, count), depth, packing, padding)| {
                let size = (if descriptor == 100 { width * 2 } else { width }, height);
                let dpx = Dpx {
                    big,
                    size,
                    descriptor,
                    depth,
                    packing,
                    padding: padding * 4,
                    orientation: 0,
                };
                (
                    Just(dpx),
                    prop::collection::vec(0..=u16::MAX >> (16 - depth), size.0 * height * count),
                )
            },
        )
}

fn written(kind: FileKind, depth: u8, samples: &[u16]) -> Vec<u8> {
    let narrow: Vec<u8> = samples.iter().map(|&sample| sample as u8).collect();
    let picture = OutputPicture {
        format: Format {
            width: 5,
            height: samples.len() / 15,
            depth,
            colour: Colour::Rgb,
            range: Range::Full,
        },
        transfer: Transfer::Linear,
        metadata: Metadata {
            frame_position: Some(86_400),
            ..Metadata::default()
        },
    };
    let mut file = Cursor::new(Vec::new());
    match depth {
        8 => picture
            .encode(kind, &mut file, &mut picture.rows_of(&narrow))
            .unwrap(),
        _ => picture
            .encode(kind, &mut file, &mut picture.rows_of(samples))
            .unwrap(),
    }
    file.into_inner()
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn every_dpx_layout_reads_back((dpx, data) in any_dpx()) {
        let frame = read(&dpx.file(&data)).unwrap();
        let every = |first, step| data.iter().copied().skip(first).step_by(step).collect::<Vec<_>>();
        if dpx.descriptor == 100 {
            prop_assert_eq!(channel(&frame, 0), every(1, 2));
            prop_assert_eq!(channel(&frame, 2), every(2, 4).iter().flat_map(|&cr| [cr, cr]).collect::<Vec<_>>());
        } else {
            for c in 0..frame.channels() {
                prop_assert_eq!(channel(&frame, c), every(c, frame.channels()));
            }
        }
    }

    #[test]
    fn any_run_of_v210_unpacks(half in 1..60usize, from in any::<prop::sample::Index>(), seed in any::<u16>()) {
        let width = half * 2;
        let data: Vec<u16> = (0..width as u16 * 2).map(|i| (i * 37).wrapping_add(seed) % 1024).collect();
        let mut row = vec![0; v210::stride(width)];
        v210::pack(&data, &mut row);
        let format = Format { width, height: 1, depth: 10, colour: Colour::YCbCr(Matrix::BT709), range: Range::Legal };
        let frame = Frame::new(format, Layout::new(Packing::V210, Lane::cbycry(0, 0)), Arc::new(row)).unwrap();
        let x = from.index(width);
        let mut planes = std::array::from_fn(|_| vec![0; width - x]);
        frame.unpack_colour(x, 0, &mut planes, 0..width - x);
        for (i, x) in (x..width).enumerate() {
            let expected = [data[2 * x + 1], data[x / 2 * 4], data[x / 2 * 4 + 2]];
            prop_assert_eq!([planes[0][i], planes[1][i], planes[2][i]], expected);
        }
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn fuzzed_headers_are_read_or_refused(
        (dpx, data) in any_dpx(),
        cineon in any::<bool>(),
        damage in prop::collection::vec((prop_oneof![4..24usize, 192..270usize, 680..690usize, 768..820usize],
                                         prop_oneof![0..17u8, any::<u8>()]), 0..6),
        cut in prop_oneof![Just(0), 0..2200usize],
    ) {
        let mut file = if cineon { written(FileKind::Cineon, 10, &[512; 30]) } else { dpx.file(&data) };
        for (at, byte) in damage {
file[at] = byte;
}
        file.truncate(file.len().saturating_sub(cut));
        match read(&file) {
            Ok(frame) => prop_assert!(channel(&frame, 0).iter().all(|&code| code <= frame.format.max_code())),
            Err(cause) => prop_assert!(!cause.is_empty()),
        }
    }

    #[test]
    fn fuzzed_v210_is_read_or_refused(
        width in 0..100usize, height in 0..4usize, stride in 0..300usize,
        bytes in prop::collection::vec(any::<u8>(), 0..600),
    ) {
        let format = Format { width, height, depth: 10, colour: Colour::YCbCr(Matrix::BT709), range: Range::Legal };
        if let Ok(frame) = Frame::new(format, Layout::new(Packing::V210, Lane::cbycry(0, stride)), Arc::new(bytes)) {
            prop_assert!((0..3).flat_map(|c| channel(&frame, c)).all(|code| code < 1024));
        }
    }
}

#[test]
fn all_eight_orientations_come_upright() {
    let expected: [[u16; 6]; 8] = [
        [1, 2, 3, 4, 5, 6],
        [3, 2, 1, 6, 5, 4],
        [4, 5, 6, 1, 2, 3],
        [6, 5, 4, 3, 2, 1],
        [1, 4, 2, 5, 3, 6],
        [4, 1, 5, 2, 6, 3],
        [3, 6, 2, 5, 1, 4],
        [6, 3, 5, 2, 4, 1],
    ];
    for (orientation, expected) in (0..).zip(expected) {
        let frame = read(
            &Dpx {
                orientation,
                ..Dpx::PLAIN
            }
            .file(&[1, 2, 3, 4, 5, 6]),
        )
        .unwrap();
        assert_eq!(channel(&frame, 0), expected, "orientation {orientation}");
    }
}

#[test]
fn rows_that_run_on_are_recognised() {
    let mut file = Dpx {
        size: (3, 4),
        ..Dpx::PLAIN
    }
    .file(&[0; 12]);
    file.truncate(2048);
    file.extend(1..=12);
    assert_eq!(
        channel(&read(&file).unwrap(), 0),
        (1..=12).collect::<Vec<_>>()
    );
}

#[test]
fn luma_rows_that_run_on_are_told_from_padded_ones_whatever_follows() {
    let picture: Vec<u16> = (0..7 * 20).map(|at| 20 + 30 * (at % 7)).collect();
    let padded = Dpx {
        size: (7, 20),
        ..Dpx::PLAIN
    }
    .file(&picture);
    for trailer in [5, 20, 8000] {
        let mut run_on = padded[..2048].to_vec();
        run_on.extend(picture.iter().map(|&code| code as u8));
        for mut file in [run_on, padded.clone()] {
            file.resize(file.len() + trailer, 0);
            assert_eq!(channel(&read(&file).unwrap(), 0), picture, "{trailer}");
        }
    }
    assert!(
        read(&padded[..padded.len() - 9])
            .err()
            .unwrap()
            .contains("cut short")
    );
}

#[test]
fn short_and_oversized_files_are_refused_with_the_cause() {
    let mut file = Dpx {
        depth: 16,
        size: (4, 2),
        ..Dpx::PLAIN
    }
    .file(&[0; 8]);
    assert!(
        read(&file[..file.len() - 1])
            .err()
            .unwrap()
            .contains("cut short")
    );
    file[772..776].copy_from_slice(&100_000u32.to_be_bytes());
    assert!(read(&file).err().unwrap().contains("over the limit"));
}

#[test]
fn what_is_written_reads_back() {
    for (kind, depths) in [
        (FileKind::Dpx, &[8u8, 10, 12, 16][..]),
        (FileKind::Cineon, &[8, 10, 16]),
        (FileKind::Tiff, &[8, 16]),
        (FileKind::Png, &[8, 16]),
    ] {
        for &depth in depths {
            let samples: Vec<u16> = (0..30).map(|i| (i * 2203) >> (16 - depth)).collect();
            let frame = read(&written(kind, depth, &samples)).unwrap();
            assert_eq!(
                channel(&frame, 1),
                samples[1..].iter().copied().step_by(3).collect::<Vec<_>>()
            );
            assert_eq!(
                frame.metadata.frame_position,
                kind.is_film().then_some(86_400)
            );
        }
    }
}

#[test]
fn luminance_follows_the_method_through_any_matrix() {
    // Pure red in 10-bit legal range, from the tables of BT.709 and BT.601.
    for (matrix, codes) in [
        (Matrix::BT709, [250, 409, 960]),
        (Matrix::BT601, [326, 361, 960]),
    ] {
        let format = Format {
            width: 1,
            height: 1,
            depth: 10,
            colour: Colour::YCbCr(matrix),
            range: Range::Legal,
        };
        let weights = LumaWeights::for_format(&format);
        let mut luma = [0];
        weights.apply(&codes.map(|code| vec![code]), &mut luma);
        assert!((weights.signal(luma[0].into()) - 0.21).abs() < 1e-3);
    }
}
