//! Plans: their conditions, and `plan learn` and `plan try`.

use crate::support::{SMALL, Scratch, codes, number};

const RECORD: &str = "name = 'Record'\nmodel = 'M'\n[conditions]\nframes = 2\n[[step]]\nei = 800\n";

fn qualify(plan: &str, serial: &str, camera: &str) -> String {
    format!(
        "qualify --plan {plan} --serial {serial} --capture 800=sim:width=960,height=540,{camera}"
    )
}

#[test]
fn a_learned_plan_fails_a_faulty_unit_and_can_be_tried_on_stored_runs() {
    let scratch = Scratch::new();
    scratch.write("record.toml", RECORD);
    for unit in 1..=6 {
        scratch.run("plan learn -o final.toml").expect(2);
        let fault = if unit == 3 { "black-lift=0.03" } else { "" };
        scratch.ok(&qualify(
            "record.toml",
            &format!("U{unit}"),
            &format!("seed={unit},{fault}"),
        ));
    }
    scratch
        .ok("plan learn -o final.toml")
        .says("set aside as an outlier: U3 (Black level");

    scratch.ok(&qualify("final.toml", "U7", "seed=7"));
    let failed = scratch
        .run(&qualify("final.toml", "U8", "seed=8,dead-column=430"))
        .expect(1);
    assert!(
        failed.stdout.contains("1 dead line at EI 800") && failed.stdout.contains("column 430")
    );

    let before = scratch.ok("history --json").stdout;
    let trial = scratch.ok("plan try final.toml --json").json();
    assert_eq!(trial["changes"].as_array().unwrap().len(), 1);
    assert!(trial["changes"][0]["serial"] == "U3" && trial["changes"][0]["after"] == "fail");
    assert_eq!(scratch.ok("history --json").stdout, before);
}

#[test]
fn what_a_released_run_lacks_is_missing_and_never_met() {
    let scratch = Scratch::new();
    let released = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/fixtures/0.1.0/results.db"
    );
    std::fs::copy(released, scratch.path("old.db")).unwrap();
    scratch.write(
        "plan.toml",
        format!("{RECORD}[limits]\ndefect_lines = {{ max = 0 }}"),
    );
    let trial = scratch.ok("plan try plan.toml --db old.db --json").json();
    assert!(trial["after"]["pass"] == 0 && trial["missing"]["defect_lines"] == trial["runs"]);
}

#[test]
fn a_clip_at_another_rate_is_named() {
    let scratch = Scratch::new();
    scratch.ok(&format!("simulate {SMALL} --fps 30 -o clip.mov"));
    let wrong = scratch.ok("measure clip.mov --ei 800 --json").json();
    assert!(codes(&wrong).contains(&"frame-rate") && wrong["frames_per_second"] == 30.0);
    let right = scratch
        .ok("measure clip.mov --ei 800 --fps 30 --json")
        .json();
    assert_eq!(codes(&right), ["nominal-chart"]);
}

#[test]
fn the_tolerances_of_the_iris_and_the_shutter_widen_the_intervals_and_are_certified() {
    let scratch = Scratch::new().with_captures();
    let interval = |flags: &str| {
        let measurement = scratch
            .ok(&format!("measure 800.dpx --ei 800 --json {flags}"))
            .json();
        number(&measurement["uncertainty"]["clip_stops"])
    };
    // 7% of the exposure time is 0.1 stop.
    let expected = interval("").hypot(0.2).hypot(0.1);
    assert!((interval("--t-stop-tolerance 0.2 --shutter-tolerance 7") - expected).abs() < 0.005);

    for (serial, flags, words) in [
        (
            "A1",
            "",
            "T-stop tolerance not stated, shutter tolerance not stated",
        ),
        (
            "A2",
            "--t-stop-tolerance 0.2",
            "T-stop ± 0.2 stop, shutter tolerance not stated",
        ),
    ] {
        scratch.capture_anew();
        scratch.ok(&format!(
            "qualify --serial {serial} --plan plan.toml {flags} --capture 400=400.dpx 800=800.dpx"
        ));
        scratch.ok(&format!("report {serial} -o out.html"));
        assert!(scratch.text("out.html").contains(words));
    }
}

#[test]
fn a_certificate_states_what_is_expected_and_what_one_frame_cannot_show() {
    let scratch = Scratch::new();
    let plan = "name = 'P'\nmodel = 'M'\n[[step]]\nei = 800\nclip_stops = { min = 4 }\n\
                [findings]\nblack-crushed = 'expected'";
    scratch.write("plan.toml", plan);
    for (serial, frames) in [("A1", 1), ("A3", 3)] {
        let command = qualify("plan.toml", serial, "curve=hlg");
        let run = scratch
            .ok(&format!("{command} --frames {frames} --json"))
            .json();
        assert_eq!(run["warnings"], serde_json::json!(["nominal-chart"]));
        for brief in ["", "--brief"] {
            scratch.ok(&format!("report {serial} {brief} -o out.html"));
            let page = scratch.text("out.html");
            assert!(page.contains("cut off at black. That is expected of this model."));
            let unchecked = "Not checked, with only 1 frame in a step: noise reduction between";
            assert_eq!(page.contains(unchecked), frames == 1);
        }
    }
}

#[test]
fn a_scaler_makes_a_step_invalid_unless_the_plan_allows_it_and_a_crop_does_not() {
    let scratch = Scratch::new();
    scratch.ok("simulate --width 1280 --height 720 --frames 1 -o clip.mov");
    let scaler = "videoscale ! video/x-raw,width=1024,height=576";
    for (element, findings, status) in [
        (scaler, "", 3),
        (scaler, "lossy-input = 'warning'", 0),
        (scaler, "converted-input = 'warning'", 0),
        ("videocrop left=8 right=8", "", 0),
    ] {
        let plan =
            "name = 'P'\nmodel = 'M'\n[[step]]\nei = 800\n[findings]\nnoise-filtered = 'warning'";
        scratch.write("plan.toml", format!("{plan}\n{findings}"));
        let capture = format!("800=gst:filesrc location=clip.mov ! qtdemux ! {element}");
        let run = scratch
            .run_with(
                "qualify --serial A1 --plan plan.toml --frames 1 --json --capture",
                &[&capture],
            )
            .expect(status)
            .json();
        let step = &run["measurements"][0];
        assert!(codes(step).contains(&"converted-input"));
        assert_eq!(step["sensitivity_stops"].is_null(), status == 3);
    }
}

#[test]
fn a_run_with_both_caps_is_stored_exported_and_certified() {
    let scratch = Scratch::new();
    let caps = "[dark]\nblemishes = { max = 0 }\n[flat]\nblemishes = { max = 0 }\n";
    scratch.write("caps.toml", format!("{RECORD}{caps}"));
    let chart_alone = qualify("caps.toml", "U1", "");
    scratch
        .run(&chart_alone)
        .expect(2)
        .says("add --capture dark=SOURCE");

    let with_caps = |dark: &str, flat: &str| {
        let camera = "sim:width=960,height=540";
        format!(
            "{chart_alone} --capture dark={camera},{dark} --capture FLAT={camera},{flat} --json"
        )
    };
    let good = scratch.ok(&with_caps("", "")).json();
    assert_eq!(good["measurements"].as_array().unwrap().len(), 1);
    assert!(good["dark"]["blemishes"] == 0.0 && number(&good["flat"]["prnu_percent"]) > 0.1);
    let uncapped = scratch.run(&with_caps("scene=chart", "")).expect(3).json();
    assert_eq!(codes(&uncapped["dark"]), ["wrong-scene"]);

    let dusty = scratch
        .run(&with_caps("", "sensor-dust=0.1"))
        .expect(1)
        .json();
    scratch.ok("report U1 -o run.json");
    let stored: serde_json::Value = serde_json::from_str(&scratch.text("run.json")).unwrap();
    assert_eq!(stored["flat"], dusty["flat"]);
    scratch.ok("report U1 -o run.html");
    let page = scratch.text("run.html");
    assert!(page.contains("<h2>Blemishes</h2>") && page.contains("seen in the flat scene"));
    scratch.ok("report U1 -o run.csv");
    let table = scratch.text("run.csv");
    let mut table = csv::Reader::from_reader(table.as_bytes());
    let rows = table.deserialize::<std::collections::HashMap<String, String>>();
    let flat = Vec::from_iter(rows.flatten().filter(|row| row["scene"] == "flat"));
    assert!(
        flat.len() == 1 && flat[0]["blemishes"] == "1.000000",
        "{flat:?}"
    );
    scratch.ok("db check");
}

#[test]
fn pilot_runs_are_no_yield_and_an_expected_finding_is_no_warning() {
    let scratch = Scratch::new().with_captures();
    let expects = "[findings]\nnominal-chart = 'expected'";
    scratch.write("plan.toml", scratch.text("plan.toml") + expects);
    scratch
        .run_with(
            "plan new --ei 400,800 -o pilot.toml --model",
            &["Example 35"],
        )
        .expect(0);
    scratch.ok("qualify --serial P1 --plan pilot.toml --capture 400=400.dpx 800=800.dpx");
    scratch.capture_anew();
    scratch
        .run("qualify --serial K1 --plan plan.toml --capture 400=400.dpx 800=noisy.dpx")
        .expect(1);
    let trial = scratch.ok("plan try plan.toml --json").json();
    assert!(trial["runs"] == 1 && trial["before"]["yield"] == 0.0);
    let runs = scratch.ok("history --json").json();
    assert!(runs[0]["warnings"][0].is_null() && runs[1]["warnings"][0] == "nominal-chart");
}
