//! DPX headers (SMPTE ST 268), as real writers leave them.

use super::header::{
    Description, Draft, Header, Orientation, SIMULATED_CREATOR, creator, pixel_aspect,
};
use super::{
    ByteOrder, Colour, Format, Lane, Layout, Matrix, Metadata, OutputPicture, Packing, Range,
};

const DATA_OFFSET: usize = 4;
const FILE_SIZE: usize = 16;
const CREATOR: usize = 160;
const ORIENTATION: usize = 768;
const WIDTH: usize = 772;
const HEIGHT: usize = 776;
const SIGNED: usize = 780;
const LOW_CODE: usize = 784;
const HIGH_CODE: usize = 792;
const DESCRIPTOR: usize = 800;
const COLORIMETRY: usize = 802;
const DEPTH: usize = 803;
const PACKING: usize = 804;
const ENCODING: usize = 806;
const ELEMENT_OFFSET: usize = 808;
const LINE_PADDING: usize = 812;
const INPUT_DEVICE: usize = 1556;
const PIXEL_ASPECT: usize = 1628;
const GENERIC_LENGTH: usize = 1664;
const FRAME_POSITION: usize = 1712;
const FILM_RATE: usize = 1724;
const SHUTTER_ANGLE: usize = 1728;
const TIME_CODE: usize = 1920;
const VIDEO_RATE: usize = 1940;
const FULL_LENGTH: usize = 2048;

/// The bytes of the fields that are written as undefined, unless they are given a value.
const UNSET: [std::ops::Range<usize>; 9] = [
    660..664,
    788..792,
    796..800,
    852..1356,
    1408..1432,
    1620..1644,
    1712..1732,
    1920..1931,
    1932..1972,
];

const LUMA: u8 = 6;
const RGB: u8 = 50;
const RGBA: u8 = 51;
const ABGR: u8 = 52;
const CBYCRY: u8 = 100;
const CBYCR: u8 = 102;
const CBYCRA: u8 = 103;

pub(super) fn byte_order(magic: &[u8]) -> Option<ByteOrder> {
    match magic.first_chunk()? {
        b"SDPX" => Some(ByteOrder::Big),
        b"XPDS" => Some(ByteOrder::Little),
        _ => None,
    }
}

/// Reads the header of a file of `length` bytes. The header's own file size is often wrong, and is
/// ignored.
pub(super) fn describe(header: &Header, length: usize) -> Result<Description, String> {
    if length < GENERIC_LENGTH {
        return Err(format!(
            "the DPX header is cut short (truncated) at {length} bytes"
        ));
    }
    if header.u16(ENCODING) == 1 || header.u32(SIGNED) == Some(1) {
        return Err("run-length encoded and signed DPX are not supported; export plain DPX".into());
    }
    let width = header.size(WIDTH);
    let height = header.size(HEIGHT);
    let depth = header.u8(DEPTH);
    Format::check_size(width, height)?;
    let start = [ELEMENT_OFFSET, DATA_OFFSET]
        .map(|at| header.size(at))
        .into_iter()
        .find(|&at| at >= GENERIC_LENGTH);
    let start = start.ok_or("the DPX header does not say where the pixel data starts")?;

    let pixels = PixelData::from_header(header, start)?;
    let colour = pixels.colour;
    let (layout, rival) = pixels.layouts(header, length.saturating_sub(start))?;

    let stated_range = stated_range(header, depth);
    let usual_range = if matches!(colour, Colour::YCbCr(_)) {
        Range::Legal
    } else {
        Range::Full
    };
    Ok(Description {
        format: Format {
            width,
            height,
            depth,
            colour,
            range: stated_range.unwrap_or(usual_range),
        },
        layout,
        rival,
        orientation: orientation(header.u16(ORIENTATION)),
        metadata: Metadata {
            range_is_stated: stated_range.is_some(),
            ..metadata(header, start)
        },
    })
}

fn orientation(code: u16) -> Orientation {
    let code = if code < 8 { code } else { 0 };
    Orientation {
        right_to_left: code & 1 != 0,
        bottom_up: code & 2 != 0,
        transposed: code & 4 != 0,
    }
}

/// The samples of one row.
struct PixelData {
    colour: Colour,
    lanes: Vec<Lane>,
    samples_a_row: usize,
}

impl PixelData {
    fn from_header(header: &Header, start: usize) -> Result<Self, String> {
        let width = header.size(WIDTH);
        let video = Colour::YCbCr(match header.u8(COLORIMETRY) {
            7..=10 => Matrix::BT601,
            _ => Matrix::BT709,
        });
        // `order` gives the place of each channel in a pixel.
        let interleaved = |colour, order: &[usize]| {
            let lanes = Lane::interleaved(start, 0, order.len());
            Self {
                colour,
                lanes: order.iter().map(|&place| lanes[place]).collect(),
                samples_a_row: width * order.len(),
            }
        };
        Ok(match header.u8(DESCRIPTOR) {
            LUMA => interleaved(Colour::Luma, &[0]),
            RGB => interleaved(Colour::Rgb, &[0, 1, 2]),
            RGBA => interleaved(Colour::Rgb, &[0, 1, 2, 3]),
            ABGR => interleaved(Colour::Rgb, &[3, 2, 1, 0]),
            CBYCR => interleaved(video, &[1, 0, 2]),
            CBYCRA => interleaved(video, &[1, 0, 2, 3]),
            CBYCRY => Self {
                colour: video,
                lanes: Lane::cbycry(start, 0),
                samples_a_row: width.next_multiple_of(2) * 2,
            },
            other => {
                return Err(format!(
                    "DPX descriptor {other} is not supported; export RGB, RGBA, luma or CbYCrY"
                ));
            }
        })
    }

    /// How the rows lie in the `available` bytes, and any other way that they might.
    ///
    /// Rows should be padded to 32 bits. Some writers leave that out, which the file's length
    /// shows, unless more follows the pixels.
    fn layouts(
        &self,
        header: &Header,
        available: usize,
    ) -> Result<(Layout, Option<Layout>), String> {
        let height = header.size(HEIGHT);
        let depth = header.u8(DEPTH);
        let packing = packing(header, depth, self.colour)?;
        let more_padding = header.size(LINE_PADDING);
        let stride = packing
            .bytes_for(self.samples_a_row, depth)
            .next_multiple_of(4)
            + more_padding;
        let layout = |stride, run_on| {
            let lanes = self.lanes.iter().map(|&lane| Lane {
                stride,
                run_on,
                ..lane
            });
            Layout::new(packing, lanes.collect())
        };
        let padded = layout(stride, 0);
        let unpadded = layout(0, self.samples_a_row);

        let padded_bytes = stride * height;
        let unpadded_bytes = packing.bytes_for(self.samples_a_row * height, depth);
        let is_luma = self.colour == Colour::Luma;
        let only_fits_unpadded = available < padded_bytes
            && (unpadded_bytes..=unpadded_bytes.next_multiple_of(4)).contains(&available);
        let is_never_padded = is_luma && depth == 10 && header.says(INPUT_DEVICE, "Scanity");
        if only_fits_unpadded || is_never_padded {
            return Ok((unpadded, None));
        }
        let pads_whole_samples =
            more_padding == 0 && !matches!(packing, Packing::LowBitsFirst { .. });
        let both_fit = unpadded_bytes < padded_bytes && unpadded_bytes <= available;
        Ok((
            padded,
            (is_luma && pads_whole_samples && both_fit).then_some(unpadded),
        ))
    }
}

fn packing(header: &Header, depth: u8, colour: Colour) -> Result<Packing, String> {
    let order = header.order;
    // Luma fills a word from the bottom, and colour from the top.
    let filled = |pad: u8| Packing::Filled {
        order,
        shifts: if colour == Colour::Luma {
            [pad, pad + 10, pad + 20]
        } else {
            [pad + 20, pad + 10, pad]
        },
    };
    Ok(match (depth, header.u16(PACKING)) {
        (8, _) => Packing::Bytes,
        (16, _) | (12, 2) => Packing::Words { order, shift: 0 },
        (12, 1) => Packing::Words { order, shift: 4 },
        (10 | 12, 0) => Packing::LowBitsFirst { order },
        (10, 1) => filled(2),
        (10, 2) => filled(0),
        (10 | 12, other) => {
            return Err(format!(
                "DPX packing {other} is not defined; the header is damaged"
            ));
        }
        _ => {
            return Err(format!(
                "{depth}-bit DPX is not supported; export 8, 10, 12 or 16 bits"
            ));
        }
    })
}

fn stated_range(header: &Header, depth: u8) -> Option<Range> {
    match (header.size(LOW_CODE), header.size(HIGH_CODE)) {
        codes if codes == (16 << (depth - 8), 235 << (depth - 8)) => Some(Range::Legal),
        codes if codes == (0, (1 << depth) - 1) => Some(Range::Full),
        _ => None,
    }
}

fn metadata(header: &Header, start: usize) -> Metadata {
    // Without the film and television headers, pixels lie where their fields would be.
    let header = Header {
        bytes: &header.bytes[..start.min(header.bytes.len())],
        order: header.order,
    };
    let shutter = header
        .u32(SHUTTER_ANGLE)
        .map(|bits| f32::from_bits(bits).into());
    Metadata {
        time_code: header.u32(TIME_CODE),
        frame_position: header.u32(FRAME_POSITION),
        frames_per_second: header
            .frame_rate(FILM_RATE)
            .or(header.frame_rate(VIDEO_RATE)),
        pixel_aspect: pixel_aspect(
            header.size(PIXEL_ASPECT) as f64,
            header.size(PIXEL_ASPECT + 4) as f64,
        ),
        simulated: header.says(CREATOR, SIMULATED_CREATOR),
        camera: super::CameraTags {
            shutter_degrees: shutter.filter(|degrees| (0.1..=360.0).contains(degrees)),
            ..Default::default()
        },
        ..Metadata::default()
    }
}

/// The header for big-endian RGB, filled by method A, followed by `data_length` bytes.
pub(super) fn header(picture: &OutputPicture, data_length: usize) -> Vec<u8> {
    let format = &picture.format;
    let mut draft = Draft::new(FULL_LENGTH, &UNSET);
    draft.put(0, "SDPX");
    draft.put(8, "V2.0");
    draft.put(CREATOR, creator(&picture.metadata));
    draft.put(ORIENTATION, [0, 0, 0, 1]);
    let (black, span) = format.black_and_span();
    let pixel = picture
        .metadata
        .pixel_aspect
        .map_or((1, 1), |aspect| ((1000.0 * aspect).round() as usize, 1000));
    for (at, value) in [
        (DATA_OFFSET, FULL_LENGTH),
        (FILE_SIZE, FULL_LENGTH + data_length),
        (20, 1), // a new frame, not a repeat
        (24, GENERIC_LENGTH),
        (28, FULL_LENGTH - GENERIC_LENGTH),
        (WIDTH, format.width),
        (HEIGHT, format.height),
        (LOW_CODE, black as usize),
        (HIGH_CODE, (black + span) as usize),
        (ELEMENT_OFFSET, FULL_LENGTH),
        (PIXEL_ASPECT, pixel.0),
        (PIXEL_ASPECT + 4, pixel.1),
    ] {
        draft.put_u32(at, value);
    }
    // Linear and logarithmic are transfers only: as colorimetry they are not defined.
    let transfer = picture.transfer as u8;
    let colorimetry = if matches!(transfer, 2 | 3) {
        0
    } else {
        transfer
    };
    draft.put(DESCRIPTOR, [RGB, transfer, colorimetry, format.depth]);
    let is_filled = matches!(format.depth, 10 | 12);
    draft.put(PACKING, u16::from(is_filled).to_be_bytes());
    draft.put_optional(FRAME_POSITION, picture.metadata.frame_position);
    draft.put_optional(TIME_CODE, picture.metadata.time_code);
    for at in [FILM_RATE, VIDEO_RATE] {
        draft.put_optional(at, picture.metadata.frames_per_second.map(f32::to_bits));
    }
    draft.0
}
