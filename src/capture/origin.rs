//! Looking through a running pipeline for what has made, altered or described the samples.

use std::io::Read;
use std::path::Path;

use gstreamer as gst;
use gstreamer::prelude::*;
use gstreamer_app::AppSink;

use super::bitstream::Codec;
use super::tags::ClipTags;
use crate::frame::{Metadata, Range, SIMULATED_CREATOR};

const RAW: &str = "video/x-raw";
/// Parts of the names of the encoded formats that keep every sample.
const LOSSLESS: [&str; 17] = [
    "ffv",
    "huffyuv",
    "utvideo",
    "magicyuv",
    "lagarith",
    "x-rle",
    "zlib",
    "v210",
    "v410",
    "r210",
    "r10k",
    "png",
    "tiff",
    "bmp",
    "x-portable",
    "x-tga",
    "x-sgi",
];
/// The elements that change a picture's size, and leave each of its pixels as it was.
const KEEP_PIXELS: [&str; 4] = ["videocrop", "videobox", "videoflip", "capssetter"];
/// Parts of the names of formats, and what people call them.
const CODECS: [(&str, &str); 13] = [
    ("prores", "ProRes"),
    ("dnxhd", "DNxHD"),
    ("AVdh", "DNxHR"),
    ("aprn", "ProRes RAW"),
    ("aprh", "ProRes RAW HQ"),
    ("fourcc-br", "Blackmagic RAW"),
    ("h264", "H.264"),
    ("h265", "HEVC"),
    ("av1", "AV1"),
    ("vp9", "VP9"),
    ("jpeg", "JPEG"),
    ("cineform", "CineForm"),
    ("CFHD", "CineForm"),
];
/// The bytes at a stream's start that are searched for its parameters.
const STREAM_HEAD: u64 = 1 << 20;

#[derive(Clone, Copy)]
pub struct Origin {
    pub metadata: Metadata,
    /// The tags in the encoded stream's bitstream, and in its caps.
    pub in_bitstream: ClipTags,
    pub in_caps: ClipTags,
    /// A decoder of floating point has cut the samples off at 1.
    pub is_clamped: bool,
}

pub fn inspect(pipeline: &gst::Pipeline, sink: &AppSink, file: Option<&Path>) -> Origin {
    let mut origin = Origin {
        metadata: Metadata {
            simulated: is_tagged_simulated(sink),
            ..Metadata::default()
        },
        in_bitstream: ClipTags::default(),
        in_caps: ClipTags::default(),
        is_clamped: false,
    };
    let stream_of = |pads: Vec<gst::Pad>| pads.first()?.stream_id();
    for element in pipeline.iterate_recurse().into_iter().flatten() {
        // A file's other tracks are decoded too.
        if file.is_some() && stream_of(element.src_pads()) != stream_of(sink.sink_pads()) {
            continue;
        }
        let caps = |pads: Vec<gst::Pad>| pads.first()?.current_caps();
        let (Some(factory), Some(before), Some(after)) = (
            element.factory(),
            caps(element.sink_pads()),
            caps(element.src_pads()),
        ) else {
            continue;
        };
        let (Some(input), Some(output)) = (before.structure(0), after.structure(0)) else {
            continue;
        };
        let name = input.name().as_str();
        if name == RAW {
            origin.metadata.converted |= before != after && factory.klass().contains("Filter");
            origin.metadata.scaled |= !element.is::<gst::Bin>()
                && output.name() == RAW
                && mixes_pixels(&factory, input, output);
        } else if output.name() == RAW && factory.klass().contains("Decoder") {
            if !LOSSLESS.iter().any(|part| name.contains(part)) {
                origin.metadata.lossy_codec = Some(codec_name(name).unwrap_or("a lossy codec"));
            }
            origin.is_clamped |= name == "image/x-exr";
            origin.in_bitstream = in_bitstream(input, file).unwrap_or_default();
            origin.in_caps = ClipTags::from_caps(input);
        }
    }
    origin
}

/// Whether an element of raw video scales or deinterlaces it.
fn mixes_pixels(
    factory: &gst::ElementFactory,
    input: &gst::StructureRef,
    output: &gst::StructureRef,
) -> bool {
    let size = |caps: &gst::StructureRef| ["width", "height"].map(|key| caps.get::<i32>(key).ok());
    let is_interlaced = |caps: &gst::StructureRef| {
        caps.get::<&str>("interlace-mode")
            .is_ok_and(|mode| mode != "progressive")
    };
    let resizes = size(input) != size(output) && !KEEP_PIXELS.contains(&factory.name().as_str());
    let deinterlaces =
        factory.klass().contains("Deinterlace") && is_interlaced(input) && !is_interlaced(output);
    resizes || deinterlaces
}

/// What a sample's own caps say. In a file, legal range is what demuxers and decoders make up.
pub fn in_sample(sample: &gst::Sample, is_file: bool) -> ClipTags {
    let mut tags = sample
        .caps()
        .and_then(|caps| caps.structure(0))
        .map(ClipTags::from_caps)
        .unwrap_or_default();
    tags.range
        .take_if(|range| is_file && *range == Range::Legal);
    tags
}

fn in_bitstream(encoded: &gst::StructureRef, file: Option<&Path>) -> Option<ClipTags> {
    let codec = Codec::from_media_type(encoded.name())?;
    let record = encoded.get::<gst::Buffer>("codec_data").ok();
    if let Some(tags) = record.and_then(|record| codec.tags_in_record(&record.map_readable().ok()?))
    {
        return Some(tags);
    }
    let mut head = Vec::new();
    std::fs::File::open(file?)
        .ok()?
        .take(STREAM_HEAD)
        .read_to_end(&mut head)
        .ok()?;
    codec.tags_in_stream(&head)
}

pub fn codec_name(media_type: &str) -> Option<&'static str> {
    CODECS
        .iter()
        .find(|(part, _)| media_type.contains(part))
        .map(|(_, name)| *name)
}

fn is_tagged_simulated(sink: &AppSink) -> bool {
    let Some(pad) = sink.static_pad("sink") else {
        return false;
    };
    let mut tags = (0..).map_while(|index| pad.sticky_event::<gst::event::Tag>(index));
    // As text, a tag's spaces are escaped.
    tags.any(|event| {
        event
            .tag()
            .to_string()
            .replace('\\', "")
            .contains(SIMULATED_CREATOR)
    })
}
