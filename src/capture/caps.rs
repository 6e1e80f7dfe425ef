//! From GStreamer's description of a buffer to a frame, with no conversion of the samples.

use std::sync::Arc;

use gstreamer as gst;
use gstreamer_video::prelude::*;
use gstreamer_video::{
    VideoBufferFlags, VideoColorRange, VideoFormat, VideoFormatInfo, VideoInfo, VideoMeta,
    VideoTimeCodeMeta,
};

use crate::frame::{ByteOrder, Colour, Format, Frame, Lane, Layout, Matrix, Packing, Range};

/// The formats that are read, deepest first among those that a card gives.
const FORMATS: &str = "v210, r210, UYVP, I422_10LE, I422_10BE, Y444_10LE, Y444_10BE, I420_10LE, \
    I420_10BE, GBR_10LE, GBR_10BE, I422_12LE, I422_12BE, Y444_12LE, Y444_12BE, I420_12LE, \
    I420_12BE, GBR_12LE, GBR_12BE, Y210, P010_10LE, P010_10BE, A444_10LE, A444_10BE, A422_10LE, \
    A422_10BE, GBRA_10LE, GBRA_10BE, GBRA_12LE, GBRA_12BE, Y444_16LE, Y444_16BE, ARGB64, AYUV64, \
    GRAY16_LE, GRAY16_BE, UYVY, YUY2, Y42B, Y444, I420, YV12, NV12, NV21, NV16, AYUV, GBR, GBRA, \
    RGB, BGR, RGBx, BGRx, xRGB, xBGR, RGBA, BGRA, ARGB, ABGR, GRAY8";

const BAYER: &str = "video/x-bayer";
const NOT_VIDEO: &str = "its caps do not describe video";

pub fn readable() -> gst::Caps {
    format!("video/x-raw, format={{ {FORMATS} }}; {BAYER}")
        .parse()
        .expect("the caps are valid")
}

pub fn frame(sample: &gst::Sample) -> Result<Frame, String> {
    let caps = sample.caps().ok_or(NOT_VIDEO)?;
    let kind = caps.structure(0).ok_or(NOT_VIDEO)?;
    let buffer = sample.buffer_owned().ok_or("it gave an empty sample")?;
    let (format, layout) = if kind.name() == BAYER {
        mosaic(kind, buffer.size()).ok_or("its caps do not describe a Bayer mosaic")?
    } else {
        let info = VideoInfo::from_caps(caps).map_err(|_| NOT_VIDEO)?;
        let format = format(&info);
        Format::check_size(format.width, format.height)?;
        (format, layout(&info, &planes(&info, &buffer)?))
    };
    let time_code = buffer.meta::<VideoTimeCodeMeta>().map(|meta| {
        let code = meta.tc();
        super::quicktime::packed([code.hours(), code.minutes(), code.seconds(), code.frames()])
    });
    let is_drop_frame = buffer.meta::<VideoTimeCodeMeta>().is_some_and(|meta| {
        meta.tc()
            .flags()
            .contains(gstreamer_video::VideoTimeCodeFlags::DROP_FRAME)
    });
    let bottom_field_first = is_bottom_field_first(kind, &buffer);
    let bytes = buffer
        .into_mapped_buffer_readable()
        .map_err(|_| "its buffers cannot be read")?;
    let mut frame = Frame::new(format, layout, Arc::new(bytes))?;
    frame.is_borrowed = true;
    frame.metadata.time_code = time_code;
    frame.metadata.is_drop_frame = is_drop_frame;
    frame.metadata.bottom_field_first = bottom_field_first;
    if let Ok(rate) = kind.get::<gst::Fraction>("framerate")
        && rate.numer() > 0
    {
        frame.metadata.frames_per_second = Some(rate.numer() as f32 / rate.denom() as f32);
    }
    Ok(frame)
}

/// The caps say so, or else each interlaced buffer does.
fn is_bottom_field_first(kind: &gst::StructureRef, buffer: &gst::Buffer) -> bool {
    let flags = buffer.video_flags();
    match kind.get::<&str>("field-order") {
        Ok(order) => order == "bottom-field-first",
        Err(_) => {
            flags.contains(VideoBufferFlags::INTERLACED) && !flags.contains(VideoBufferFlags::TFF)
        }
    }
}

/// The format is `rggb` for 8 bits, and for more is like `rggb12le`, in the low end of 16.
fn mosaic(kind: &gst::StructureRef, bytes: usize) -> Option<(Format, Layout)> {
    let (pattern, rest) = kind.get::<&str>("format").ok()?.split_at_checked(4)?;
    let (depth, packing) = if rest.is_empty() {
        (8, Packing::Bytes)
    } else {
        let (bits, order) = rest.split_at_checked(2)?;
        let order = if order == "le" {
            ByteOrder::Little
        } else {
            ByteOrder::Big
        };
        let depth = bits.parse().ok().filter(|depth| (9..=16).contains(depth))?;
        (depth, Packing::Words { order, shift: 0 })
    };
    let size = |name| usize::try_from(kind.get::<i32>(name).ok()?).ok();
    let width = size("width")?;
    let height = size("height")?;
    // Rows are padded to four samples, but a file source gives them as they are.
    let padded = packing.bytes_for(width.next_multiple_of(4), depth);
    let stride = if bytes >= padded * height {
        padded
    } else {
        packing.bytes_for(width, depth)
    };
    let format = Format {
        width,
        height,
        depth,
        colour: Colour::Mosaic(pattern.parse().ok()?),
        range: Range::Full,
    };
    Some((
        format,
        Layout::new(packing, Lane::interleaved(0, stride, 1)),
    ))
}

fn format(info: &VideoInfo) -> Format {
    let matrix = info
        .colorimetry()
        .matrix()
        .kr_kb()
        .map_or(Matrix::BT709, |(kr, kb)| Matrix { kr, kb });
    let (colour, usual) = if info.is_gray() {
        (Colour::Luma, Range::Full)
    } else if info.is_rgb() {
        (Colour::Rgb, Range::Full)
    } else {
        (Colour::YCbCr(matrix), Range::Legal)
    };
    let range = match info.colorimetry().range() {
        VideoColorRange::Range0_255 => Range::Full,
        VideoColorRange::Range16_235 => Range::Legal,
        _ => usual,
    };
    Format {
        width: info.width() as usize,
        height: info.height() as usize,
        depth: info.comp_depth(0) as u8,
        colour,
        range,
    }
}

/// The offset and stride of each plane.
fn planes(info: &VideoInfo, buffer: &gst::Buffer) -> Result<Vec<(usize, usize)>, String> {
    let meta = buffer.meta::<VideoMeta>();
    let (offsets, strides) = meta
        .as_ref()
        .map_or((info.offset(), info.stride()), |meta| {
            (meta.offset(), meta.stride())
        });
    let plane = |(&offset, &stride): (&usize, &i32)| Some((offset, usize::try_from(stride).ok()?));
    let mut planes: Vec<_> = offsets
        .iter()
        .zip(strides)
        .map(plane)
        .collect::<Option<_>>()
        .ok_or("its rows run upwards")?;
    // Files pad these rows in their own way (QuickTime's r210 to 64 pixels), and demuxers do not
    // say so.
    let width = info.width() as usize;
    let height = info.height() as usize;
    let others = match info.format() {
        VideoFormat::R210 => vec![width.next_multiple_of(64) * 4],
        VideoFormat::V210 => vec![width.div_ceil(24) * 64, width.div_ceil(6) * 16],
        _ => Vec::new(),
    };
    if let Some(stride) = others
        .into_iter()
        .find(|stride| meta.is_none() && stride * height == buffer.size())
    {
        planes[0].1 = stride;
    }
    Ok(planes)
}

fn layout(info: &VideoInfo, planes: &[(usize, usize)]) -> Layout {
    let (start, stride) = planes[0];
    match info.format() {
        VideoFormat::V210 => Layout::new(Packing::V210, Lane::cbycry(start, stride)),
        VideoFormat::Uyvp => Layout::new(Packing::HighBitsFirst, Lane::cbycry(start, stride)),
        // GStreamer's own table of formats lacks this one's order, Y Cb Y Cr, and its shift.
        _ if info.name() == "Y210" => {
            let mut lanes = Lane::cbycry(start, stride);
            for (lane, first) in lanes.iter_mut().zip([0, 1, 3]) {
                lane.first = first;
            }
            Layout::new(
                Packing::Words {
                    order: ByteOrder::Little,
                    shift: 6,
                },
                lanes,
            )
        }
        VideoFormat::R210 => Layout::new(Packing::R210, Lane::interleaved(start, stride, 3)),
        _ => by_components(&info.format_info(), planes),
    }
}

/// Any format whose samples fill whole bytes.
fn by_components(info: &VideoFormatInfo, planes: &[(usize, usize)]) -> Layout {
    let order = if info.is_le() {
        ByteOrder::Little
    } else {
        ByteOrder::Big
    };
    let (packing, width) = match info.depth()[0] {
        8 => (Packing::Bytes, 1),
        _ => (
            Packing::Words {
                order,
                shift: info.shift()[0] as u8,
            },
            2,
        ),
    };
    let lane = |component: usize| {
        let (start, stride) = planes[info.plane()[component] as usize];
        // For P010 the table counts in samples, and not in bytes.
        let first = (info.poffset()[component] as usize).div_ceil(width);
        let step = info.pixel_stride()[component] as usize / width;
        Lane {
            start,
            stride,
            run_on: 0,
            first,
            step,
            sub: (info.w_sub()[component] as u8, info.h_sub()[component] as u8),
        }
    };
    Layout::new(
        packing,
        (0..info.n_components() as usize).map(lane).collect(),
    )
}
