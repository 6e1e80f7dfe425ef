//! Choosing a clip's main track. Recorders add thumbnails and proxies, and may put them first.

use gstreamer as gst;
use gstreamer::prelude::*;

/// Once the decoder has found all tracks, links the one of this number, or else the largest.
pub fn link_the_main_one(decoder: &gst::Element, next: gst::Element, number: Option<u64>) {
    decoder.connect_no_more_pads(move |decoder| {
        let is_wanted = |pad: &gst::Pad| number.is_none() || number_of(pad) == number;
        let size = |pad: &gst::Pad| pad.current_caps().map_or(0, |caps| pixels(&caps));
        // Of equal ones, `max_by_key` takes the last.
        let last_first = decoder.src_pads().into_iter().rev();
        let main = last_first.filter(is_wanted).max_by_key(size);
        if let (Some(main), Some(input)) = (main, next.static_pad("sink")) {
            // With no link the pipeline reports an error, which names the cause.
            let _ = main.link(&input);
        }
    });
}

/// 0 for sound.
pub fn pixels(caps: &gst::Caps) -> usize {
    let side = |name| usize::try_from(caps.structure(0)?.get::<i32>(name).ok()?).ok();
    side("width").unwrap_or(0) * side("height").unwrap_or(0)
}

/// QuickTime's demuxer ends a stream's name with the number of its track.
fn number_of(pad: &gst::Pad) -> Option<u64> {
    pad.stream_id()?.rsplit('/').next()?.parse().ok()
}
