//! Real pipelines, from GStreamer's own test source and from the simulated camera.

use std::time::Duration;

use super::*;
use crate::error::{Error, Result};
use crate::frame::{Frame, Range};
use crate::sim::Simulator;
use crate::testing::scene;

fn open(source: &str) -> Result<Source> {
    Source::open(&Spec::parse(source)?)
}

fn simulated() -> (Source, Simulator) {
    let simulator = Simulator::new(scene("width=96,height=64", 800), None);
    let spec = Spec::Generated(std::sync::Arc::new(simulator.clone()));
    (Source::open(&spec).unwrap(), simulator)
}

fn rgb_at(frame: &Frame, x: usize, y: usize) -> [f64; 3] {
    let mut planes = std::array::from_fn(|_| vec![0]);
    frame.unpack_colour(x, y, &mut planes, 0..1);
    frame.format.rgb(planes.map(|plane| plane[0].into()))
}

#[test]
fn colour_bars_read_alike_in_every_native_format() {
    let formats = "v210 UYVY UYVP r210 YUY2 I420 NV12 Y42B Y444 I422_10LE I422_10BE I420_10LE \
        Y444_12LE \
         I422_12BE Y210 P010_10LE P010_10BE GBR GBR_10LE GBR_12BE RGB BGRx ARGB ARGB64";
    for format in formats.split_whitespace() {
        for width in [1280, 1366] {
            let source = format!(
                "gst:videotestsrc pattern=smpte100 ! \
                 video/x-raw,format={format},width={width},height=720"
            );
            let frame = open(&source).unwrap().first_frame().unwrap();
            // Yellow and blue, in the last row so that a wrong stride shows.
            for (bar, expected) in [(1, [1.0, 1.0, 0.0]), (6, [0.0, 0.0, 1.0])] {
                let seen = rgb_at(&frame, width * (2 * bar + 1) / 14, 719);
                assert!(
                    (0..3).all(|c| (seen[c] - expected[c]).abs() < 0.02),
                    "{format} at {width}: {seen:?}"
                );
            }
        }
    }
}

#[test]
fn range_and_matrix_come_from_the_caps() {
    for (colorimetry, range) in [
        ("bt601", Range::Legal),
        ("bt709", Range::Legal),
        ("1:3:5:1", Range::Full),
    ] {
        let source = format!(
            "gst:videotestsrc pattern=red ! video/x-raw,format=RGB ! videoconvert ! \
             video/x-raw,format=Y444,colorimetry={colorimetry}"
        );
        let frame = open(&source).unwrap().first_frame().unwrap();
        let [red, green, _] = rgb_at(&frame, 5, 5);
        assert!(
            frame.format.range == range && (red - 1.0).abs() < 0.02 && green.abs() < 0.02,
            "{colorimetry}"
        );
        assert!(frame.metadata.converted);
    }
}

#[test]
fn gap_frames_are_a_lost_signal_and_never_a_picture() {
    let (mut source, simulator) = simulated();
    assert!(source.first_frame().unwrap().metadata.simulated);
    simulator.scene().rig.unplugged = true;
    source.discard_pending();
    assert!(matches!(source.next_frame(), Err(Error::NoSignal(_))));
    for _ in 0..4 {
        assert!(matches!(source.poll(), Ok(Poll::Waiting)));
    }
    simulator.scene().rig.unplugged = false;
    assert!(source.next_frame().unwrap().is_some());
}

#[test]
fn frames_from_before_a_step_are_discarded() {
    let (mut source, simulator) = simulated();
    source.first_frame().unwrap();
    std::thread::sleep(Duration::from_millis(200));
    simulator.scene().rig.width = 192;
    source.discard_pending();
    assert_eq!(source.first_frame().unwrap().format.width, 192);
}

#[test]
fn the_card_is_asked_for_its_input_over_sdi_in_all_its_bits() {
    use gstreamer::prelude::*;
    for (settings, expected) in [
        ("2,mode=1080p24", ["2", "-1", "sdi", "10bit-yuv", "1080p24"]),
        ("id=0x1f,range=full", ["0", "31", "sdi", "auto", "auto"]),
    ] {
        let start = decklink::Card::parse(settings)
            .unwrap()
            .pipeline_start()
            .unwrap();
        let built = elements::parse(&format!("{start} name=card ! fakesink")).unwrap();
        let card = built.by_name("card").unwrap();
        let setting = |name| card.property_value(name).serialize().unwrap().to_string();
        assert_eq!(
            [
                "device-number",
                "persistent-id",
                "connection",
                "video-format",
                "mode"
            ]
            .map(setting),
            expected
        );
    }
}

#[test]
fn a_wrong_mode_or_property_is_not_called_a_missing_plug_in() {
    for (source, cause) in [
        ("decklink:0,mode=1080psf24", "no mode `1080psf24`"),
        ("gst:decklinkvideosrc moed=auto", "moed"),
        ("gst:nosuchsrc", "is missing"),
    ] {
        let message = open(source).err().unwrap().to_string();
        assert!(
            message.contains(cause) && !message.contains("plugins-bad"),
            "{message}"
        );
    }
}

/// With no card here, a test source stands in for it, and its words are put into the real log.
#[test]
fn what_the_card_tells_only_its_log_is_the_cause_and_its_rgb_is_legal() {
    let card = |description: &str| {
        let mut pipeline = pipeline::Pipeline::launch(description, "the card").unwrap();
        pipeline.has_card = true;
        pipeline
    };
    let mut silent = card("appsrc is-live=true");
    card_log::take_complaint();
    let log = gstreamer::DebugCategory::new(
        "decklink-stand-in",
        gstreamer::DebugColorFlags::empty(),
        None,
    );
    for (words, cause) in [
        (
            "Video input format does not match the user-set format",
            "4:4:4 or 8-bit",
        ),
        ("Not implemented depth", "GStreamer 1.24"),
        ("Input device 0 (audio: 0) in use already", "in use"),
        (
            "Failed to set configuration (input source): 0x80000008",
            "no SDI connector",
        ),
        ("Failed to activate auto-detection", "name the mode"),
    ] {
        gstreamer::error!(log, "{words}");
        let message = silent.poll(Duration::ZERO).err().unwrap().to_string();
        assert!(message.contains(cause), "{message}");
    }
    let mut rgb = card("videotestsrc ! video/x-raw,format=r210");
    assert!(
        matches!(rgb.poll(Duration::from_secs(60)), Ok(Poll::Frame(frame)) if frame.format.range == Range::Legal)
    );
}

#[test]
fn frames_that_videorate_repeats_are_no_lost_signal() {
    let mut source = open(
        "gst:videotestsrc num-buffers=4 ! video/x-raw,framerate=12/1 ! videorate ! \
         video/x-raw,framerate=24/1",
    )
    .unwrap();
    let mut frames = 0;
    while source.next_frame().unwrap().is_some() {
        frames += 1;
    }
    assert!(frames >= 7);
}

#[test]
fn a_loss_from_before_a_step_is_forgotten() {
    use gstreamer::prelude::*;
    let mut card =
        pipeline::Pipeline::launch("videotestsrc name=card is-live=true", "the card").unwrap();
    let element: gstreamer::Element = card.element("card").unwrap();
    let warn = || {
        let warning =
            gstreamer::message::Warning::new(gstreamer::ResourceError::Read, "Signal lost");
        element.post_message(warning).unwrap();
    };
    let patience = Duration::from_secs(60);
    assert!(matches!(card.poll(patience), Ok(Poll::Frame(_))));
    warn();
    card.discard_pending();
    assert!(matches!(card.poll(patience), Ok(Poll::Frame(_))));
    warn();
    assert!(matches!(card.poll(patience), Err(Error::NoSignal(_))));
}
