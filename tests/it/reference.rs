//! Only a good reference restarts the line.

use crate::line::{LIMITS, SOUND, plan};
use crate::standing::{assert_all_is_sent, two_stations};
use crate::support::Scratch;

const REFERENCES: &str = "references = ['REF']";
/// A third of a stop too little light, which the plan's own limits do not show.
const DIM_LAMP: &str = "--luminance 640";

/// K1 has passed since the last good reference run.
fn running() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("plan.toml", plan("sensitivity_stops = { min = 6 }"));
    scratch.station("a", REFERENCES);
    for serial in ["REF", "K1"] {
        scratch.test("a", serial, SOUND).expect(0);
    }
    scratch
}

fn stopped() -> Scratch {
    let scratch = running();
    scratch.test("a", "REF", DIM_LAMP).expect(1);
    scratch
}

#[track_caller]
fn stays_stopped_until_a_good_reference(scratch: &Scratch) {
    scratch
        .test("a", "K2", DIM_LAMP)
        .expect(3)
        .says("reference-due");
    scratch.run("reference --config a.toml").expect(1);
    scratch.test("a", "REF", SOUND).expect(0);
    scratch.test("a", "K2", SOUND).expect(0);
}

#[test]
fn a_void_restarts_nothing_and_starts_no_new_record() {
    let scratch = stopped();
    for run in scratch
        .ok("history --json --serial REF --config a.toml")
        .json()
        .as_array()
        .unwrap()
    {
        scratch.ok(&format!(
            "void {} --reason slip --config a.toml",
            run["id"].as_str().unwrap()
        ));
    }
    scratch.test("a", "REF", DIM_LAMP).expect(1);
    stays_stopped_until_a_good_reference(&scratch);
}

#[test]
fn another_plan_or_an_older_clip_restarts_nothing() {
    let scratch = stopped();
    scratch.ok("plan new --ei 400 -o pilot.toml --model M");
    scratch.write(
        "pilot.toml",
        scratch.text("pilot.toml").replace("\"M\"", "'Example 35'"),
    );
    let clip = scratch.film(&format!("{DIM_LAMP} --ei 400"));
    let pilot =
        format!("qualify --config a.toml --plan pilot.toml --serial REF --capture 400={clip}");
    scratch.run(&pilot).expect(1).says("fix the rig");
    scratch.write(
        "other.toml",
        scratch.text("plan.toml").replace("Example 35", "Mini"),
    );
    scratch
        .test("a", "REF --plan other.toml", DIM_LAMP)
        .expect(1)
        .says("fix the rig");
    scratch
        .test_clip("a", "REF", "1.mov")
        .expect(3)
        .says("repeated-capture");
    stays_stopped_until_a_good_reference(&scratch);
}

#[test]
fn another_name_is_the_same_station() {
    let scratch = stopped();
    for name in ["a ", "Line 2"] {
        let words = format!(
            "qualify --config a.toml --serial K2 --capture 800={}",
            scratch.film(DIM_LAMP)
        );
        scratch
            .run_with(&words, &["--station", name])
            .expect(3)
            .says("reference-due");
    }
}

#[test]
fn an_invalid_reference_stops_the_line_and_a_failed_step_in_it_raises_doubts() {
    let scratch = running();
    scratch.test("a", "REF", "--luminance 100").expect(3);
    assert_eq!(
        scratch.unit_standing("--serial K1 --config a.toml"),
        "passed"
    );
    stays_stopped_until_a_good_reference(&scratch);

    scratch.write(
        "plan.toml",
        scratch.text("plan.toml") + "[[step]]\nei = 400",
    );
    let clips =
        |at_800, at_400: &str| format!("{} 400={}", scratch.film(at_800), scratch.film(at_400));
    scratch
        .test_clip("a", "REF", &clips(DIM_LAMP, "--scene dark"))
        .expect(3);
    assert_eq!(
        scratch.unit_standing("--serial K2 --config a.toml"),
        "in-doubt"
    );
    scratch
        .test_clip("a", "K3", &clips(SOUND, "--ei 400"))
        .expect(3)
        .says("reference-due");
}

#[test]
fn a_restored_station_learns_of_its_failed_reference_from_the_server() {
    let (_server, scratch) = two_stations(REFERENCES);
    scratch.write("plan.toml", plan(&LIMITS.replace("6.3", "6")));
    scratch.test("a", "REF", SOUND).expect(0);
    scratch.ok("db backup monday.db --config a.toml");
    scratch.test("a", "K1", SOUND).expect(0);
    scratch.test("a", "REF", DIM_LAMP).expect(1);
    assert_all_is_sent(&scratch, "a");
    std::fs::copy(scratch.path("monday.db"), scratch.path("a.db")).unwrap();
    stays_stopped_until_a_good_reference(&scratch);
    assert_eq!(
        scratch.unit_standing("--search K1 --config a.toml"),
        "in-doubt"
    );
    scratch.test("b", "K3", SOUND).expect(0);
}

#[test]
fn an_engineer_starts_a_new_record_for_a_camera_that_has_changed() {
    const CHANGED: &str = "--misrating 0.25";
    let scratch = running();
    scratch.test("a", "REF", CHANGED).expect(1);
    scratch
        .run("reference --new-record REF --config a.toml")
        .expect(2);
    scratch
        .run("release REF --reason changed --operator E --config a.toml")
        .expect(2)
        .says("--new-record");
    scratch.ok("reference --new-record ref --reason new-board --config a.toml");
    scratch.test("a", "K2", SOUND).expect(3);
    for serial in ["REF", "REF", "K2"] {
        scratch.test("a", serial, CHANGED).expect(0);
    }
    scratch.test("a", "REF", SOUND).expect(1);
    assert!(
        scratch
            .ok("history --serial REF --config a.toml")
            .stdout
            .contains("new-board")
    );
}

#[test]
fn a_doubt_outlasts_the_references_next_pass_and_a_new_ei_does_not_excuse_it() {
    let scratch = running();
    let in_doubt = || {
        let runs = scratch
            .ok("history --in-doubt --json --config a.toml")
            .json();
        Vec::from_iter(
            runs.as_array()
                .unwrap()
                .iter()
                .map(|run| run["serial"].clone()),
        )
    };
    scratch.test("a", "K0", SOUND).expect(0);
    for serial in ["REF", "K1", "K2", "K3"] {
        scratch.test("a", serial, SOUND).expect(0);
    }
    scratch.ok("report K1 -o k1.pdf --config a.toml");

    let more = "[[step]]\nei = 1600\nclip_stops = { min = 8 }";
    scratch.write("more.toml", scratch.text("plan.toml") + more);
    for (lamp, status) in [(DIM_LAMP, 1), (SOUND, 0)] {
        let clips = [800, 1600].map(|ei| scratch.film(&format!("{lamp} --ei {ei}")));
        scratch
            .test_clip("a", "REF --plan more.toml", &clips.join(" 1600="))
            .expect(status);
    }
    assert_eq!(in_doubt(), ["K3", "K2", "K1"]);
    assert_eq!(scratch.briefs_in("a"), 1);
    let answer = scratch.run("verify k1.pdf --config a.toml").expect(1);
    assert!(answer.stdout.contains("IN DOUBT"));
    let model = &scratch.ok("fleet --json --config a.toml").json()["models"][0];
    assert!(model["units_in_doubt"] == 3 && model["final_yield"] == 0.25);

    scratch.test("a", "K2", SOUND).expect(0);
    scratch.test("a", "K3", "--misrating 5").expect(3);
    scratch
        .run("release K1 K9 --reason checked --config a.toml")
        .expect(2);
    assert_eq!(in_doubt(), ["K3", "K1"]);
    scratch
        .ok("release k1 K0 --reason checked --config a.toml")
        .says("K0 was not in doubt");
    assert_eq!(in_doubt(), ["K3"]);
    scratch.ok("verify k1.pdf --config a.toml");
}
