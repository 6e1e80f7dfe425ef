//! PNG, JPEG, PGM, PPM and the rarer kinds of TIFF, through `image`.

use std::io::Cursor;
use std::sync::Arc;

use image::{ColorType, ImageDecoder, ImageFormat, ImageReader, Limits};

use super::header::{Orientation, pixel_aspect};
use super::{ByteOrder, Colour, Format, Frame, Lane, Layout, Packing, Range};
use crate::error::contained;

/// What a decoder may allocate: enough for the largest picture in 16-bit RGBA.
const MAX_DECODER_BYTES: u64 = 2 << 30;

pub(super) fn read(file: &[u8], kind: ImageFormat) -> Result<Frame, String> {
    contained(|| decode(file, kind))
}

fn decode(file: &[u8], kind: ImageFormat) -> Result<Frame, String> {
    if kind == ImageFormat::Jpeg && !jpeg_is_whole(file) {
        return Err("the JPEG data is cut short (truncated)".into());
    }
    let mut reader = ImageReader::with_format(Cursor::new(file), kind);
    let mut limits = Limits::default();
    limits.max_alloc = Some(MAX_DECODER_BYTES);
    reader.limits(limits);
    let mut decoder = reader.into_decoder().map_err(damaged)?;
    let orientation = decoder.orientation().map_or(1, |turn| turn.to_exif());
    let (width, height) = decoder.dimensions();
    let width = width as usize;
    let height = height as usize;
    let stored = decoder.color_type();
    Format::check_size(width, height)?;
    let (depth, packing) = depth_and_packing(stored)?;
    let stride = width * usize::from(stored.bytes_per_pixel());
    let mut bytes = vec![0u8; stride * height];
    decoder.read_image(&mut bytes).map_err(damaged)?;
    let colour = if stored.has_color() {
        Colour::Rgb
    } else {
        Colour::Luma
    };
    let layout = Layout::new(
        packing,
        Lane::interleaved(0, stride, stored.channel_count().into()),
    );
    let mut frame = Frame::new(
        Format {
            width,
            height,
            depth,
            colour,
            range: Range::Full,
        },
        layout,
        Arc::new(bytes),
    )?;
    frame.metadata.lossy_codec = (kind == ImageFormat::Jpeg).then_some("JPEG");
    frame.metadata.range_is_stated = kind == ImageFormat::Jpeg;
    frame.metadata.pixel_aspect =
        densities(file, kind).and_then(|[across, down]| pixel_aspect(down, across));
    Orientation::from_exif(orientation.into()).upright(frame)
}

fn damaged(error: image::ImageError) -> String {
    match error {
        image::ImageError::Unsupported(_) => {
            format!("this kind of picture is not supported; export 8 or 16-bit RGB ({error})")
        }
        _ => format!("the picture is damaged or cut short: {error}"),
    }
}

fn depth_and_packing(stored: ColorType) -> Result<(u8, Packing), &'static str> {
    let order = ByteOrder::NATIVE;
    match stored.bytes_per_pixel() / stored.channel_count() {
        1 => Ok((8, Packing::Bytes)),
        2 => Ok((16, Packing::Words { order, shift: 0 })),
        _ => Err("floating-point pictures are not supported; export 16-bit integers"),
    }
}

/// The pixels to a unit of length, across and down: from PNG's `pHYs` chunk, or JPEG's JFIF
/// segment.
fn densities(file: &[u8], kind: ImageFormat) -> Option<[f64; 2]> {
    let number =
        |at: usize, length: usize| Some(ByteOrder::Big.number(file.get(at..at + length)?) as usize);
    let pair = |at, length| {
        Some([
            number(at, length)? as f64,
            number(at + length, length)? as f64,
        ])
    };
    match kind {
        ImageFormat::Jpeg if file.get(6..10)? == b"JFIF" => pair(14, 2),
        ImageFormat::Png => {
            // A chunk is its length, its name, its content and a checksum.
            let mut at = 8;
            while file.get(at + 4..at + 8)? != b"pHYs" {
                at += 12 + number(at, 4)?;
            }
            pair(at + 8, 4)
        }
        _ => None,
    }
}

/// Whether the last scan of a JPEG reaches its end marker. Decoders pad one that does not with
/// grey.
fn jpeg_is_whole(bytes: &[u8]) -> bool {
    const START_OF_SCAN: u8 = 0xda;
    // Step over the leading segments, whose thumbnails have end markers of their own.
    let mut at = 2;
    while let Some(&[0xff, marker, high, low]) = bytes.get(at..at + 4)
        && marker != START_OF_SCAN
    {
        at += if marker == 0xff {
            1
        } else {
            2 + usize::from(u16::from_be_bytes([high, low]))
        };
    }
    bytes
        .get(at..)
        .is_some_and(|scans| scans.windows(2).any(|pair| pair == [0xff, 0xd9]))
}
