//! Kodak Cineon headers (version 4.5).

use super::header::{Description, Draft, Header, Orientation, SIMULATED_CREATOR, creator};
use super::{
    ByteOrder, Colour, Format, Lane, Layout, Metadata, OutputPicture, Packing, Range, Transfer,
};

const MAGIC: u32 = 0x802a_5fd7;
const DATA_OFFSET: usize = 4;
const ORIENTATION: usize = 192;
const CHANNELS: usize = 193;
/// The first channel's record: designator, depth at +2, width at +4, height at +8, then its code
/// range.
const CHANNEL: usize = 196;
const CHANNEL_LENGTH: usize = 28;
const LABEL: usize = 452;
const INTERLEAVE: usize = 680;
const PACKING: usize = 681;
const LINE_PADDING: usize = 684;
const GENERIC_LENGTH: usize = 1024;
const FRAME_POSITION: usize = 1068;
const FRAME_RATE: usize = 1072;
const FULL_LENGTH: usize = 2048;

/// Packings: as many data as fit, at the top or the bottom of 16 or 32 bits.
const WORD_LEFT: u8 = 3;
const WORD_RIGHT: u8 = 4;
const LONG_LEFT: u8 = 5;
const LONG_RIGHT: u8 = 6;
/// The density that one 10-bit code value stands for.
const DENSITY_PER_CODE: f32 = 0.002;

pub(super) fn byte_order(magic: &[u8]) -> Option<ByteOrder> {
    let magic = *magic.first_chunk()?;
    [ByteOrder::Big, ByteOrder::Little]
        .into_iter()
        .find(|order| order.u32(magic) == MAGIC)
}

pub(super) fn describe(header: &Header, length: usize) -> Result<Description, String> {
    if length < GENERIC_LENGTH {
        return Err(format!(
            "the Cineon header is cut short (truncated) at {length} bytes"
        ));
    }
    let channels = usize::from(header.u8(CHANNELS));
    let start = header.size(DATA_OFFSET);
    let (depth, width, height) = shape_of_the_channels(header)?;
    if start < GENERIC_LENGTH {
        return Err("the Cineon header does not say where the pixel data starts".into());
    }
    let order = header.order;
    let packing = packing(header, depth)?;
    let stride = packing
        .bytes_for(width * channels, depth)
        .next_multiple_of(4)
        + header.size(LINE_PADDING);
    let header = Header {
        bytes: &header.bytes[..start.min(header.bytes.len())],
        order,
    };
    let colour = if channels == 1 {
        Colour::Luma
    } else {
        Colour::Rgb
    };
    Ok(Description {
        rival: None,
        format: Format {
            width,
            height,
            depth,
            colour,
            range: Range::Full,
        },
        layout: Layout::new(packing, Lane::interleaved(start, stride, channels)),
        orientation: orientation(header.u8(ORIENTATION)),
        metadata: Metadata {
            frame_position: header.u32(FRAME_POSITION),
            frames_per_second: header.frame_rate(FRAME_RATE),
            simulated: header.says(LABEL, SIMULATED_CREATOR),
            ..Metadata::default()
        },
    })
}

/// Returns the depth, the width and the height that all channels share.
fn shape_of_the_channels(header: &Header) -> Result<(u8, usize, usize), String> {
    let shape = |channel: usize| {
        let at = CHANNEL + channel * CHANNEL_LENGTH;
        (header.u8(at + 2), header.size(at + 4), header.size(at + 8))
    };
    let (_, width, height) = shape(0);
    Format::check_size(width, height)?;
    let channels = usize::from(header.u8(CHANNELS));
    if !matches!(channels, 1 | 3) || (1..channels).any(|channel| shape(channel) != shape(0)) {
        return Err("only Cineon files with one channel, or three alike, are supported".into());
    }
    if channels > 1 && header.u8(INTERLEAVE) != 0 {
        return Err("only pixel-interleaved Cineon files are supported".into());
    }
    Ok(shape(0))
}

fn packing(header: &Header, depth: u8) -> Result<Packing, String> {
    let order = header.order;
    Ok(match (depth, header.u8(PACKING) & 0x7f) {
        (8, _) => Packing::Bytes,
        (10, LONG_LEFT) => Packing::Filled {
            order,
            shifts: [22, 12, 2],
        },
        (10, LONG_RIGHT) => Packing::Filled {
            order,
            shifts: [20, 10, 0],
        },
        (10 | 12, WORD_LEFT) => Packing::Words {
            order,
            shift: 16 - depth,
        },
        (16, _) | (10 | 12, WORD_RIGHT) => Packing::Words { order, shift: 0 },
        (depth, packing) => {
            return Err(format!(
                "{depth}-bit Cineon with packing {packing} is not supported"
            ));
        }
    })
}

/// Unlike in DPX, the lowest bit turns the direction of the page, and the next that of the line.
fn orientation(code: u8) -> Orientation {
    let code = if code < 8 { code } else { 0 };
    let page = code & 1 != 0;
    let line = code & 2 != 0;
    let transposed = code & 4 != 0;
    Orientation {
        right_to_left: if transposed { page } else { line },
        bottom_up: if transposed { line } else { page },
        transposed,
    }
}

/// The header for big-endian RGB, followed by `data_length` bytes.
pub(super) fn header(picture: &OutputPicture, data_length: usize) -> Vec<u8> {
    let format = &picture.format;
    let mut draft = Draft::new(
        FULL_LENGTH,
        &[280..452, 712..720, 972..984, 1024..1036, 1068..1076],
    );
    draft.put(0, MAGIC.to_be_bytes());
    for (at, value) in [
        (DATA_OFFSET, FULL_LENGTH),
        (8, GENERIC_LENGTH),
        (12, FULL_LENGTH - GENERIC_LENGTH),
    ] {
        draft.put_u32(at, value);
    }
    draft.put_u32(20, FULL_LENGTH + data_length);
    draft.put(24, "V4.5");
    draft.put(CHANNELS, [3]);
    let top = f32::from(format.max_code());
    let top_quantity = if picture.transfer == Transfer::PrintingDensity {
        top * DENSITY_PER_CODE
    } else {
        1.0
    };
    for channel in 0..3u8 {
        let at = CHANNEL + usize::from(channel) * CHANNEL_LENGTH;
        draft.put(at, [0, channel + 1, format.depth]);
        draft.put_u32(at + 4, format.width);
        draft.put_u32(at + 8, format.height);
        draft.put(at + 20, top.to_be_bytes());
        draft.put(at + 24, top_quantity.to_be_bytes());
    }
    draft.put(LABEL, creator(&picture.metadata));
    draft.put(PACKING, [LONG_LEFT]);
    draft.put_optional(FRAME_POSITION, picture.metadata.frame_position);
    draft.put_optional(
        FRAME_RATE,
        picture.metadata.frames_per_second.map(f32::to_bits),
    );
    draft.0
}
