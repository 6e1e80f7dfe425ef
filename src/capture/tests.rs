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
    let formats = "v210 UYVY UYVP r210 YUY2 I420 NV12 Y42B Y444 I422_10LE I422_10BE I420_10LE Y444_12LE I422_12BE \
                   GBR GBR_10LE GBR_12BE RGB BGRx ARGB ARGB64";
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
fn the_card_is_asked_for_ten_bits_over_sdi() {
    use gstreamer::prelude::*;
    let built = elements::parse(&format!(
        "{} name=card ! fakesink",
        pipeline::decklink(2, "1080p24")
    ))
    .unwrap();
    let setting = |name| {
        built
            .by_name("card")
            .unwrap()
            .property_value(name)
            .serialize()
            .unwrap()
            .to_string()
    };
    assert_eq!(
        ["device-number", "connection", "video-format", "mode"].map(setting),
        ["2", "sdi", "10bit-yuv", "1080p24"]
    );
}
