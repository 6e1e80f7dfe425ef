//! `measure` on every kind of source, and on what is no chart at all.

use serde_json::Value;

use crate::support::{SMALL, Scratch, codes, number, until};

/// The simulator's defaults: 67,560 electrons over a grey of 400 clip at 7.40 stops, and S is where
/// e = 0.753 · √(5² + 1² + 0.1 + e), at 4.14 electrons or 6.59 stops.
#[track_caller]
fn assert_default_camera(measurement: &Value) {
    for (key, truth) in [
        ("clip_stops", 7.40),
        ("sensitivity_stops", 6.59),
        ("rating_offset_stops", 0.12),
    ] {
        assert!(
            (number(&measurement[key]) - truth).abs() < 0.05,
            "{key}: {}",
            measurement[key]
        );
    }
}

#[test]
fn the_simulated_camera_is_measured_and_marked() {
    let scratch = Scratch::new();
    let output = scratch
        .ok("measure sim: --ei 800 --overlay check.png")
        .says("nominal-chart");
    assert!(
        output.stdout.starts_with("EI800 +7.4/−6.6  (simulated)")
            && output.stdout.contains("800 cd/m², T2, 24 fps, 180°")
    );
    assert_eq!(
        image::image_dimensions(scratch.path("check.png")).unwrap(),
        (1920, 1080)
    );
}

#[test]
fn every_kind_of_file_gives_the_same_camera() {
    let scratch = Scratch::new();
    for name in [
        "one.dpx", "one.cin", "one.tif", "one.png", "shot", "clip.mov",
    ] {
        scratch.ok(&format!("simulate --width 1280 --height 720 -o {name}"));
        let measurement = scratch
            .ok(&format!("measure {name} --ei 800 --json"))
            .json();
        assert_default_camera(&measurement);
        assert!(
            measurement["simulated"] == true && codes(&measurement) == ["nominal-chart"],
            "{name}"
        );
    }
    for (encoding, name, finding) in [
        ("-i clip.mov -c:v ffv1", "a ! b.mkv", None),
        (
            "-i clip.mov -f lavfi -i sine -shortest -c:v copy",
            "sound.mov",
            None,
        ),
        (
            "-i shot/simulated.%04d.dpx -c:v ffv1 -pix_fmt gbrp12le",
            "rgb.mkv",
            None,
        ),
        (
            "-i clip.mov -c:v prores_ks -profile:v 3",
            "prores.mov",
            Some("lossy-input"),
        ),
        (
            "-i clip.mov -c:v dnxhd -b:v 90M",
            "dnx.mov",
            Some("lossy-input"),
        ),
        (
            "-i clip.mov -c:v rawvideo -pix_fmt uyvy422 -vtag 2vuy",
            "uyvy.mov",
            Some("low-bit-depth"),
        ),
    ] {
        scratch
            .tool("ffmpeg", &format!("-v error {encoding}"), &[name])
            .expect(0);
        let measurement = scratch
            .run_with("measure --ei 800 --json", &[name])
            .expect(0)
            .json();
        assert_eq!(measurement["frames"], 4, "{name}");
        match finding {
            Some(finding) => assert!(codes(&measurement).contains(&finding), "{name}"),
            None => assert_default_camera(&measurement),
        }
    }
}

#[test]
fn reading_only_the_sampled_rows_changes_no_result() {
    let scratch = Scratch::new();
    scratch.ok(&format!("simulate {SMALL} --roll 9 --frames 12 -o shot"));
    // The same samples in a lossless clip, whose frames come whole.
    scratch.ffmpeg("-i shot/simulated.%04d.dpx -c:v ffv1 clip.mkv");
    let [files, clip] = ["shot", "clip.mkv"].map(|name| {
        scratch
            .ok(&format!("measure {name} --ei 800 --json"))
            .json()
    });
    assert!(files["frames"] == 12 && files["fields"] == clip["fields"]);
}

#[test]
fn live_v210_comes_from_a_second_process() {
    let scratch = Scratch::new();
    scratch.ok("simulate --width 1280 --height 720 --frames 6 -o clip.mov");
    scratch.ffmpeg("-i clip.mov -c:v copy -f image2 %d.raw");
    let caps = "video/x-raw,format=v210,width=1280,height=720,framerate=24/1";
    let sender = format!(
        "multifilesrc location=%d.raw start-index=1 loop=true caps={caps} ! identity \
         sleep-time=20000 ! shmsink socket-path=sdi sync=false"
    );
    let _card = scratch.background("gst-launch-1.0", &sender);
    until(|| scratch.path("sdi").exists());
    let source = format!("gst:shmsrc socket-path=sdi is-live=true do-timestamp=true ! {caps}");
    let measurement = scratch
        .run_with("measure --ei 800 --frames 5 --json", &[&source])
        .expect(0)
        .json();
    assert_default_camera(&measurement);
    assert_eq!(measurement["frames"], 5);
}

#[test]
fn what_cannot_be_measured_gives_a_finding_and_no_number() {
    let scratch = Scratch::new();
    for (source, code) in [
        (
            "gst:videotestsrc pattern=black ! video/x-raw,width=1280,height=720",
            "chart-not-found",
        ),
        (
            "gst:videotestsrc pattern=smpte ! video/x-raw,width=1280,height=720",
            "chart-not-found",
        ),
        (
            "gst:videotestsrc pattern=snow ! video/x-raw,width=1280,height=720",
            "chart-not-found",
        ),
        (
            "gst:videotestsrc ! video/x-raw,width=2,height=2",
            "chart-not-found",
        ),
        ("sim:width=960,height=540,cover=0.5", "chart-not-found"),
        ("sim:width=960,height=540,frozen", "frozen-frames"),
        ("sim:width=96,height=64,unplugged", "no-signal"),
        ("gst:videotestsrc num-buffers=0", "no-signal"),
    ] {
        let measurement = scratch
            .run_with("measure --ei 800 --json", &[source])
            .expect(3)
            .says(code)
            .json();
        assert!(
            measurement["valid"] == false && codes(&measurement)[0] == code,
            "{source}"
        );
        assert!(
            [
                "sensitivity_stops",
                "clip_stops",
                "dynamic_range_stops",
                "rating_offset_stops"
            ]
            .iter()
            .all(|key| measurement[key].is_null())
        );
    }
}

#[test]
fn what_cannot_be_opened_names_its_cause() {
    let scratch = Scratch::new();
    scratch.write("notes.txt", "not a picture");
    scratch.write("empty.dpx", "");
    for (source, cause) in [
        ("gst:nosuchsrc", "`nosuchsrc` is missing"),
        ("gst:audiotestsrc", "no video"),
        ("decklink:99", "DeckLink card 99"),
        ("absent.dpx", "absent.dpx"),
        ("empty.dpx", "empty"),
        ("notes.txt", "notes.txt"),
        ("sim:colour=red", "colour"),
    ] {
        assert!(
            scratch
                .run_with("measure --ei 800", &[source])
                .expect(2)
                .says(cause)
                .stdout
                .is_empty()
        );
    }
    scratch
        .run("measure sim: --ei 800 --shutter 400")
        .expect(2)
        .says("360");
}

#[test]
fn the_doctor_tells_can_measure_from_can_certify() {
    let scratch = Scratch::new();
    let said = scratch.ok("doctor --source sim:").stdout;
    assert!(said.contains("Can measure: yes\nCan certify: no"), "{said}");
    assert!(said.contains("Next: `sensito setup`"), "{said}");
    assert!(
        scratch
            .run("doctor --source decklink:99")
            .expect(2)
            .stdout
            .contains("DeckLink card 99")
    );
}
