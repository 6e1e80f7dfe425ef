//! DNG and CinemaDNG: the sensor's own samples, and never a preview.

use super::directory::Directory;
use super::samples::{Compression, Samples};
use super::{PHOTOMETRIC, SUBFILE_KIND, significant_bits};
use crate::frame::{Cfa, Colour, Format, Frame, Range};

pub const VERSION: u16 = 50706;
const CFA_SIZE: u16 = 33421;
const CFA_PATTERN: u16 = 33422;
const LINEARISATION: u16 = 50712;
const WHITE_LEVEL: u16 = 50717;
const ACTIVE_AREA: u16 = 50829;
const FRAME_RATE: u16 = 51044;

/// The photometric kinds of a mosaic, and of raw samples that need no demosaic.
pub const MOSAIC: usize = 32803;
const LINEAR_RAW: usize = 34892;

pub fn read(directories: &[Directory]) -> Result<Frame, String> {
    let is_raw = |directory: &&Directory| {
        directory.number(SUBFILE_KIND).unwrap_or(0) == 0
            && matches!(directory.number(PHOTOMETRIC), Some(MOSAIC | LINEAR_RAW))
    };
    let raw = directories
        .iter()
        .find(is_raw)
        .ok_or("this DNG holds a preview and no raw picture")?;
    let samples = Samples::of(raw)?;
    if let Compression::Other(name) = samples.compression {
        let name = if name == "JPEG" {
            "lossless JPEG"
        } else {
            name
        };
        return Err(format!(
            "this DNG is compressed with {name}, which is not supported; record or export \
             uncompressed DNG"
        ));
    }
    if samples.is_float || !(8..=16).contains(&samples.bits) {
        return Err("a DNG is read with whole samples of 8 to 16 bits; export it so".into());
    }
    let colour = match (raw.number(PHOTOMETRIC), samples.channels) {
        (Some(MOSAIC), 1) => Colour::Mosaic(cfa(raw)?),
        (Some(LINEAR_RAW), 1) => Colour::Luma,
        (Some(LINEAR_RAW), 3) => Colour::Rgb,
        (_, channels) => return Err(format!("a DNG of {channels} channels is not supported")),
    };

    // Log-encoded raw comes with the table that makes it linear again.
    let table = raw.numbers(LINEARISATION);
    let linear = |code: u64| {
        table
            .get(code as usize)
            .or(table.last())
            .map_or(code as u16, |&linear| linear as u16)
    };
    let codes = samples.read(linear)?;
    let stored_bits = if table.is_empty() {
        samples.bits as u8
    } else {
        16
    };
    let depth = significant_bits(stored_bits, raw.number(WHITE_LEVEL), &codes);

    let format = Format {
        width: samples.width,
        height: samples.height,
        depth,
        colour,
        range: Range::Full,
    };
    let mut frame = Frame::from_samples(format, samples.channels, codes)?;
    frame.metadata.range_is_stated = true;
    let rate = directories
        .iter()
        .find_map(|directory| directory.fraction(FRAME_RATE));
    frame.metadata.frames_per_second = rate
        .filter(|rate| (1.0..=1000.0).contains(rate))
        .map(|rate| rate as f32);
    Ok(frame)
}

/// The pattern is given from the corner of the active area, and is wanted from that of the frame.
fn cfa(raw: &Directory) -> Result<Cfa, &'static str> {
    let red = match (
        raw.numbers(CFA_SIZE).as_slice(),
        raw.numbers(CFA_PATTERN).as_slice(),
    ) {
        ([2, 2], [0, 1, 1, 2]) => (0, 0),
        ([2, 2], [1, 0, 2, 1]) => (1, 0),
        ([2, 2], [1, 2, 0, 1]) => (0, 1),
        ([2, 2], [2, 1, 1, 0]) => (1, 1),
        _ => return Err("its colour filters are not a 2×2 Bayer pattern"),
    };
    let (top, left) = match raw.numbers(ACTIVE_AREA)[..] {
        [top, left, _, _] => (top % 2, left % 2),
        _ => (0, 0),
    };
    Ok(Cfa::with_red_at(red.0 + left, red.1 + top))
}
