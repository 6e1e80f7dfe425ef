//! `qualify` and `doctor` with a camera that the station sets, and the guards of the line.

use serde_json::json;

use crate::postgres::free_port;
use crate::stand_in::{Mood, StandIn};
use crate::support::{PLAN, Scratch, codes};

const QUALIFY: &str = "qualify --config station.toml --serial K1 --json";

fn station(more: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("plan.toml", format!("{PLAN}[conditions]\nframes = 2"));
    scratch.write(
        "station.toml",
        format!("plan = 'plan.toml'\nsource = 'sim:width=960,height=540'\n{more}"),
    );
    scratch
}

#[test]
fn a_blackmagic_camera_is_set_and_any_trouble_is_neither_pass_nor_fail() {
    let camera = StandIn::start();
    let scratch = station(&format!(
        "[camera]\nblackmagic = '{}'\ntimeout_seconds = 2",
        camera.address
    ));
    let run = scratch.ok(QUALIFY).json();
    assert!(run["firmware"] == "8.6" && camera.state().iso == 800);
    assert!(
        scratch
            .ok("doctor --config station.toml")
            .stdout
            .contains("firmware 8.6")
    );

    let is_aborted_for = |cause: &str| {
        assert_eq!(
            scratch.run(QUALIFY).expect(3).says(cause).json()["verdict"],
            "aborted"
        );
    };
    camera.state().mood = |_| Mood::Refuses;
    is_aborted_for("refused EI 400");
    camera.state().mood = |_| Mood::Hangs;
    is_aborted_for("did not answer in time");
    camera.state().mood = |_| Mood::Ignores;
    is_aborted_for("reports EI 800");

    camera.state().mood = |_| Mood::Obeys;
    for right in [
        json!({ "shutterAngle": 180 }),
        json!({ "shutterSpeed": 48 }),
    ] {
        camera.state().shutter = right;
        scratch.ok(QUALIFY);
    }
    camera.state().shutter = json!({ "shutterAngle": 17280 });
    is_aborted_for("172.8°");
    scratch.run("doctor --config station.toml").expect(2);

    camera.state().shutter = json!({ "shutterAngle": 18000 });
    let off_speed = json!({ "frameRate": "24", "offSpeedEnabled": true, "offSpeedFrameRate": 30 });
    for (route, status, body, cause) in [
        ("/system/format", 200, off_speed, "off speed, at 30 fps"),
        (
            "/system/format",
            200,
            json!({ "frameRate": "25" }),
            "is 25 fps",
        ),
        ("/video/ndFilter", 200, json!({ "stop": 2.0 }), "ND filter"),
        (
            "/video/autoExposure",
            200,
            json!({ "mode": "Continuous" }),
            "automatic",
        ),
        (
            "/lens/iris",
            200,
            json!({ "continuousApertureAutoExposure": true }),
            "automatic",
        ),
        ("/video/shutter", 401, json!(null), "Web media manager"),
    ] {
        camera.state().answer = Some((route, status, body));
        is_aborted_for(cause);
    }
    let at_speed =
        json!({ "frameRate": "23.98", "offSpeedEnabled": false, "offSpeedFrameRate": 60 });
    for answer in [
        ("/system/format", 200, at_speed),
        ("/video/ndFilter", 204, json!(null)),
        ("/lens/iris", 200, json!({ "apertureStop": 1.8 })),
    ] {
        camera.state().answer = Some(answer);
        scratch.ok(QUALIFY);
    }

    let gone = station(&format!(
        "[camera]\nblackmagic = 'http://127.0.0.1:{}'",
        free_port()
    ));
    gone.run(QUALIFY).expect(3).says("cannot be reached");
}

#[test]
fn a_command_gets_the_serial_as_one_word_and_is_stopped_if_it_hangs() {
    let with = |script: &str| {
        station(&format!(
            "[camera]\ntimeout_seconds = 2\ncommand = ['sh', '-c', '{script}', '{{ei}}', \
             '{{serial}}']"
        ))
    };
    let scratch = with(r#"echo "$0 $1" >> told"#);
    scratch
        .run_with("qualify --config station.toml --serial", &["$(x); {ei}"])
        .expect(0);
    assert_eq!(scratch.text("told"), "400 $(x); {ei}\n800 $(x); {ei}\n");
    with("echo no such port >&2; false")
        .run(QUALIFY)
        .expect(3)
        .says("no such port");
    with("sleep 100")
        .run(QUALIFY)
        .expect(3)
        .says("did not end within 2 s");
}

/// The pictures come through a real pipeline, from files that the command swaps a moment later.
#[test]
fn the_picture_is_waited_for_until_it_has_followed_the_camera() {
    let scratch = Scratch::new();
    for ei in [200, 400, 800] {
        scratch.ok(&format!(
            "simulate --width 960 --height 540 --ei {ei} --frames 4 -o {ei}.mov"
        ));
        std::fs::create_dir(scratch.path(&ei.to_string())).unwrap();
        scratch.ffmpeg(&format!("-i {ei}.mov -c:v copy -f image2 {ei}/%d.raw"));
    }
    std::os::unix::fs::symlink("200", scratch.path("now")).unwrap();
    scratch.write("plan.toml", format!("{PLAN}[conditions]\nframes = 3"));
    let source = "gst:multifilesrc location=now/%d.raw start-index=1 loop=true \
         caps=video/x-raw,format=v210,width=960,height=540,framerate=24/1 ! identity \
         sleep-time=40000";
    let late = "(sleep 0.4; ln -s $0 next; mv -T next now) &";
    scratch.write(
        "station.toml",
        format!(
            "plan = 'plan.toml'\nsource = '{source}'\n[camera]\ncommand = ['sh', '-c', '{late}', \
         '{{ei}}']"
        ),
    );
    scratch.ok(QUALIFY);
}

#[test]
fn qualify_tries_an_invalid_step_once_more() {
    let scratch = station("");
    let run = scratch.run(&format!(
        "{QUALIFY} --source sim:width=960,height=540,misrating=5"
    ));
    let run = run.expect(3).json();
    assert_eq!(run["earlier_attempts"].as_array().unwrap().len(), 2);
    assert!(codes(&run["measurements"][1]).contains(&"black-crushed"));
}

#[test]
fn the_same_frames_under_another_serial_are_named_and_case_makes_no_other_unit() {
    let scratch = Scratch::new().with_captures();
    let qualify = |serial: &str| {
        scratch
            .run(&format!(
                "qualify --json --plan plan.toml --serial {serial} --capture \
            400=400.dpx 800=800.dpx"
            ))
            .json()
    };
    let first = qualify("k3002");
    assert_eq!(
        codes(&qualify("K3002")["measurements"][0]),
        ["nominal-chart"]
    );
    assert_eq!(
        scratch.ok("fleet --simulated --json").json()["models"][0]["units"],
        1
    );
    scratch.ok(&format!(
        "report {} -o first.json",
        first["id"].as_str().unwrap()
    ));
    assert!(
        !scratch
            .text("first.json")
            .contains(r#""superseded_by": null"#)
    );
    let other = qualify("K3003");
    assert!(first["verdict"] == "pass" && other["verdict"] == "invalid");
    assert!(codes(&other["measurements"][0]).contains(&"repeated-capture"));
}

#[test]
fn a_reference_that_is_due_or_sees_flare_makes_units_invalid() {
    let scratch = station("references = ['REF']\nreference_every_hours = 8");
    let reference = |settings: &str| {
        scratch.run(&format!(
            "qualify --config station.toml --serial REF --source \
             sim:width=960,height=540,{settings}"
        ))
    };
    scratch.run(QUALIFY).expect(3).says("reference-due");
    reference("seed=1").expect(0);
    reference("seed=2").expect(0);
    scratch.ok(QUALIFY);
    assert!(
        reference("flare=5e-5")
            .expect(1)
            .stdout
            .contains("in doubt: K1")
    );
    scratch.run(QUALIFY).expect(3).says("fix the rig");
    let standing = scratch
        .run("reference --config station.toml --json")
        .expect(1)
        .json();
    assert_eq!(standing["units_since"], json!(["K1"]));
}
