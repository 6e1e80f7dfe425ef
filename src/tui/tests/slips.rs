//! Hands-free running, and the questions that catch a hurried hand.

use std::sync::Arc;

use crossterm::event::KeyCode;

use super::{App, CameraError, CameraEvent, Event, Plan, Rehearsal, Verdict, shift};
use crate::qualify::tests::PLAN;

fn hands_free() -> Rehearsal {
    Rehearsal::with(|station| station.hands_free = true)
}

fn plan(name: &str, pattern: &str) -> Arc<Plan> {
    let text = format!(
        "serial_pattern = '{pattern}'\n{}",
        PLAN.replace("'Test'", &format!("'{name}'"))
    );
    Plan::parse(&text).unwrap().into()
}

#[test]
fn one_scan_takes_a_unit_to_its_verdict_with_the_cameras_firmware() {
    let mut bench = hands_free();
    bench.scan("K1").shows("PASS: K1");
    assert_eq!(
        bench.store.history(&Default::default(), None, 1).unwrap()[0].firmware,
        "8.6"
    );
}

#[test]
fn a_camera_that_refuses_falls_back_to_the_tester_and_a_wrong_shutter_does_not() {
    let mut bench = hands_free();
    bench.troubles = vec![CameraError::NotSet(
        "the camera did not answer in time".into(),
    )];
    bench
        .scan("K1")
        .shows("Set EI 400, press Enter")
        .shows("did not answer");
    bench.write("\n").shows("PASS: K1");

    bench.troubles = vec![CameraError::Misadjusted("the shutter is at 90°".into()); 2];
    bench.scan("K2").write("\n").shows("The shutter is at 90°");
    bench.write("\n").shows("PASS: K2");
}

#[test]
fn hands_free_waits_for_the_signal_and_calls_the_tester_to_a_step_that_stays_invalid() {
    let mut bench = hands_free();
    bench
        .app
        .handle(Event::Camera(CameraEvent::Lost("the cable is out".into())));
    bench.scan("K1").shows("Waiting for a signal");
    bench.camera = "stuck-ei=400";
    bench.preview();
    bench
        .shows("Press Enter to go on with EI 800")
        .shows("left there");
    bench.camera = "";
    bench.write("\n").shows("PASS: K1");
}

#[test]
fn a_step_at_the_wrong_ei_is_asked_about_once() {
    let text =
        format!("{PLAN}[[step]]\nei = 200\nrating_offset_stops = {{ min = -0.3, max = 0.3 }}");
    let mut bench =
        Rehearsal::with(|station| station.plans = vec![Plan::parse(&text).unwrap().into()]);
    for (serial, second_try, verdict) in
        [("K1", "", "PASS: K1"), ("K2", "stuck-ei=320", "FAIL: K2")]
    {
        bench.camera = "";
        bench.scan(serial).write("\n\n").camera = "stuck-ei=320";
        bench
            .write("\n")
            .shows("check that the camera was at EI 200")
            .camera = second_try;
        bench.write("\n").shows(verdict);
    }
}

#[test]
fn an_unchanged_picture_under_a_new_serial_is_asked_about() {
    let mut bench = hands_free();
    bench.app.shared.station.config.swap_check = true;
    bench.scan("K1").preview();
    bench
        .scan("K2")
        .shows("Is this another camera?")
        .write("\nn");
    bench.scan("k1").shows("PASS: k1");
    bench.scan("K2").write("y").shows("PASS: K2");

    bench.camera = "roll=2";
    bench.preview();
    bench.scan("K3").shows("PASS: K3");
    bench
        .app
        .handle(Event::Camera(CameraEvent::Lost("the cable is out".into())));
    bench.preview();
    bench.scan("K4").shows("PASS: K4");
}

#[test]
fn the_serial_chooses_the_plan_and_the_tester_where_it_does_not() {
    let mut bench = hands_free();
    bench.app.shared.station.plans = vec![plan("Small", "[AB].*"), plan("Large", "[BC].*")];
    bench
        .scan("A1")
        .scan("C1")
        .scan("D1")
        .shows("the pattern of no plan");
    bench
        .scan("B1")
        .shows("Choose the plan")
        .write("\n")
        .shows("Choose the plan")
        .press(KeyCode::Up)
        .write("\n");
    let runs = bench.store.history(&Default::default(), None, 9).unwrap();
    assert_eq!(
        runs.iter().map(|run| &run.plan).collect::<Vec<_>>(),
        ["Large", "Large", "Small"]
    );
}

#[test]
fn a_bad_reference_names_the_units_since_and_stops_the_line() {
    let mut bench = hands_free();
    bench.app.shared.station.config.references = vec!["REF-1".into()];
    bench.scan("K1").scan("ref-1").scan("K2").scan("K3");
    // A lamp that has lost 0.2 stop is well within the plan's limits.
    bench.camera = "misrating=0.2,grey=350";
    bench
        .scan("REF-1")
        .shows("differs from its earlier runs")
        .shows("in doubt: K2 and K3");
    bench.scan("K4").shows("LINE STOPPED");
    assert!(!bench.screen().contains('✓'));
    bench.camera = "seed=2";
    bench
        .scan("REF-1")
        .shows("PASS: REF-1")
        .scan("K4")
        .shows("PASS: K4");

    bench.app.shared.station.config.reference_every_hours = Some(8.0);
    bench.scan("K5").shows("in the last 8 h: test REF-1 first");
}

#[test]
fn a_failure_says_what_to_do_in_the_plans_own_words_and_takes_a_note() {
    let words = format!("{PLAN}[instructions]\nfail = 'В красный ящик'");
    let mut bench = Rehearsal::with(|station| {
        station.plans = vec![Plan::parse(&words).unwrap().into()];
    });
    bench.unit("K1", "read-noise=9").shows("▶ В красный ящик");
    bench
        .press(KeyCode::F(4))
        .write("\nn")
        .write("new sensor board\n");
    bench
        .write("s")
        .shows("FAIL in")
        .shows("Note by Tester: new sensor board");
}

#[test]
fn the_operator_and_the_tally_survive_a_restart_and_an_interrupted_unit_is_named() {
    let mut bench = Rehearsal::new();
    let as_started = bench.app.shared.station.clone();
    bench
        .press(KeyCode::F(2))
        .write("o")
        .control('u')
        .write("Late shift\n");
    let mut save = |mut run: crate::qualify::Run, serial: &str| {
        run.unit.serial = serial.into();
        bench.store.save(&run).unwrap();
    };
    save(crate::qualify::tests::finished("K", ""), "K1");
    save(crate::qualify::tests::started("K", PLAN), "K2");

    let resumed = shift::resume(&mut bench.store, &as_started.config).unwrap();
    bench.app = App::new(as_started, resumed, None);
    bench
        .shows("1 pass · 0 fail · 0 invalid · 1 aborted")
        .shows("K2 was interrupted");
    assert!(bench.sized(60, 18).contains("Late shift"));
    assert_eq!(bench.verdicts(), [Verdict::Aborted, Verdict::Pass]);
}

#[test]
fn the_caps_need_no_key_and_a_blemish_opens_the_map() {
    let with_caps = format!(
        "{}[dark]\n[flat]\nblemishes = {{ max = 0 }}",
        crate::qualify::tests::PLAN
    );
    let mut rehearsal = Rehearsal::with(|station| {
        station.plans = vec![crate::qualify::Plan::parse(&with_caps).unwrap().into()];
    });
    rehearsal.camera = "sensor-dust=0.1";
    // By hand, each of the two EIs takes a key.
    rehearsal.scan("K1").write("\n\n").shows("FAIL: K1");
    rehearsal
        .shows("Picture in the flat scene")
        .shows("Dark spot");
}
