//! Looking through a running pipeline for what has altered or made the samples.

use gstreamer as gst;
use gstreamer::prelude::*;
use gstreamer_app::AppSink;

use crate::frame::{Metadata, SIMULATED_CREATOR};

const RAW: &str = "video/x-raw";
/// Encoded formats that keep every sample.
const LOSSLESS: [&str; 5] = [
    "video/x-ffv",
    "video/x-huffyuv",
    "video/x-utvideo",
    "image/png",
    "image/tiff",
];

pub fn of(pipeline: &gst::Pipeline, sink: &AppSink) -> Metadata {
    let mut origin = Metadata {
        simulated: is_tagged_simulated(sink),
        ..Metadata::default()
    };
    for element in pipeline.iterate_recurse().into_iter().flatten() {
        let caps = |pad| element.static_pad(pad)?.current_caps();
        let (Some(factory), Some(before), Some(after)) =
            (element.factory(), caps("sink"), caps("src"))
        else {
            continue;
        };
        let input = media_type(&before);
        if input == RAW {
            origin.converted |= before != after && factory.klass().contains("Filter");
        } else if media_type(&after) == RAW
            && factory.klass().contains("Decoder")
            && !LOSSLESS.contains(&input)
        {
            origin.lossy_codec = Some(codec_name(input));
        }
    }
    origin
}

fn media_type(caps: &gst::Caps) -> &str {
    caps.structure(0)
        .map_or("", |structure| structure.name().as_str())
}

fn codec_name(media_type: &str) -> &'static str {
    match media_type {
        "video/x-prores" => "ProRes",
        "video/x-dnxhd" => "DNxHD",
        _ => "a lossy codec",
    }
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
