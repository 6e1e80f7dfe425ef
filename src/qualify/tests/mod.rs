mod blemishes;
mod findings;
mod health;
mod learned;
mod random_faults;

use std::sync::Arc;

use super::*;
use crate::exposure::Ei;
use crate::measure::{Code, Measurement, Quantity};
use crate::stage::Stage;
use crate::testing::{measure, scene};

pub const PLAN: &str = "name = 'Test'\nmodel = 'Example 35'\n\n[[step]]\nei = 400\nclip_stops = \
    { min = 6.2 }\n\n\
                    [[step]]\nei = 800\nsensitivity_stops = { min = 6.3 }\nrating_offset_stops = \
                    { min = -0.3, max = 0.3 }\n";

pub fn shot(settings: &str, ei: u32) -> Measurement {
    measure(&scene(&format!("width=960,height=540,{settings}"), ei), 1)
}

pub fn started(serial: &str, plan: &str) -> Run {
    let unit = Unit {
        serial: serial.into(),
        operator: "Tester".into(),
        station: "Line 1".into(),
        ..Unit::default()
    };
    Run::start(
        unit,
        scene("", 800).chart,
        Arc::new(Plan::parse(plan).unwrap()),
    )
    .unwrap()
}

/// A whole run of the two-step plan, on a camera with `sim:` settings.
pub fn finished(serial: &str, settings: &str) -> Run {
    let mut run = started(serial, PLAN);
    for ei in [400, 800] {
        run.record(shot(settings, ei), vec![1, 2, 3]);
    }
    run.finish();
    run
}

/// Another run with the same results, `minutes` later.
pub fn again(run: &Run, serial: &str, minutes: i64) -> Run {
    let mut run = run.clone();
    run.id = RunId(uuid::Uuid::new_v4().to_string());
    run.unit.serial = serial.into();
    run.started_at += jiff::SignedDuration::from_mins(minutes);
    run
}

#[test]
fn verdicts_follow_the_camera() {
    assert_eq!(finished("A1", "").verdict(), Verdict::Pass);
    assert_eq!(finished("A1", "misrating=5").verdict(), Verdict::Invalid);
    for (fault, cause) in [
        ("read-noise=9", "Sensitivity S"),
        ("full-well=40000", "Clip C"),
        ("misrating=0.5", "Rating offset"),
    ] {
        let run = finished("A1", fault);
        assert!(
            run.verdict() == Verdict::Fail && run.reason().contains(cause),
            "{fault}: {}",
            run.reason()
        );
    }
}

#[test]
fn nothing_incomplete_passes() {
    let mut run = started("A1", PLAN);
    run.record(shot("", 400), Vec::new());
    assert_eq!(run.verdict(), Verdict::Aborted);
    let mut with_null = run.clone();
    run.finish();
    assert_eq!(
        (run.verdict(), run.reason()),
        (Verdict::Invalid, "EI 800: not measured")
    );

    let mut measurement = shot("", 800);
    measurement.figures[Quantity::RatingOffset] = None;
    with_null.record(measurement, Vec::new());
    with_null.finish();
    assert_eq!(with_null.verdict(), Verdict::Invalid);
    for blank in ["", "  ", "\u{200b}", "A\x1b[2J"] {
        assert!(run.plan.accept_serial(blank).is_err());
    }
}

#[test]
fn the_rule_and_the_band_decide_close_cases() {
    let mut measurement = shot("", 400);
    measurement.figures[Quantity::Clip] = Some(6.25);
    measurement.uncertainty[Quantity::Clip] = Some(0.08);
    for (header, expected) in [
        ("", Compliance::Pass),
        ("marginal_stops = 0.1", Compliance::Marginal),
        ("decision_rule = 'guard-band'", Compliance::Fail),
    ] {
        let mut run = started("A1", &format!("{header}\n{PLAN}"));
        run.record(measurement.clone(), Vec::new());
        assert_eq!(run.steps[0].checks[0].outcome, expected);
    }
}

#[test]
fn a_camera_left_at_one_ei_has_the_wrong_step_taken_again() {
    for (stuck, wrong) in [(400, 800), (800, 400)] {
        let mut run = started("A1", PLAN);
        for ei in [400, 800] {
            run.record(shot(&format!("stuck-ei={stuck},seed={ei}"), ei), Vec::new());
        }
        assert_eq!(run.next_stage(), Some(Stage::chart(Ei(wrong))));
        assert_eq!(
            run.step_of(Stage::chart(Ei(wrong)))
                .unwrap()
                .measurement
                .findings[0]
                .code,
            Code::EiUnchanged
        );
        run.record(shot("", wrong), Vec::new());
        run.finish();
        assert_eq!(run.verdict(), Verdict::Pass);
    }
}

#[test]
fn a_mistake_in_a_plan_names_its_line() {
    for (from, to, line) in [
        ("clip_stops", "clip_stop", "line 6"),
        ("{ min = 6.2 }", "{ mn = 6.2 }", "line 6"),
        ("{ min = 6.2 }", "{}", "line 6"),
        ("6.2", "nan", "line 6"),
        ("6.2", "6,2", "line 6"),
        ("ei = 800", "ei = 400", "line 9"),
        ("max = 0.3", "max = -0.4", "line 11"),
        ("[[step]]", "[[steps]]", "line 4"),
    ] {
        let error = Plan::parse(&PLAN.replacen(from, to, 1)).unwrap_err();
        assert!(error.starts_with(line), "{to}: {error}");
    }
}

#[test]
fn the_serial_pattern_covers_the_whole_serial() {
    let plan = Plan::parse(&format!("serial_pattern = 'K\\d{{4}}|REF'\n{PLAN}")).unwrap();
    assert_eq!(plan.accept_serial(" K1234\t").unwrap(), "K1234");
    assert!(plan.accept_serial("K12345").is_err() && plan.accept_serial("XREF").is_err());
}

#[test]
fn of_two_close_eis_the_step_that_was_at_the_wrong_one_is_blamed() {
    let plan = "name = 'P'\nmodel = 'M'\n[[step]]\nei = 160\n[[step]]\nei = 200";
    for (left_at, wrong) in [(200, 160), (160, 200)] {
        let mut run = started("K", plan);
        for ei in [160, 200] {
            run.record(
                shot(&format!("stuck-ei={left_at},seed={ei}"), ei),
                Vec::new(),
            );
        }
        let invalid = run
            .results()
            .filter(|step| step.verdict() == Verdict::Invalid);
        assert_eq!(
            Vec::from_iter(invalid.map(|step| step.measurement.ei)),
            [Ei(wrong)]
        );
    }
}

#[test]
fn a_run_that_is_tried_under_its_own_plan_keeps_its_verdict() {
    for settings in [
        "",
        "read-noise=9",
        "misrating=5",
        "denoise=0.6",
        "read-noise=9,stuck-ei=400",
        "dead-column=355",
    ] {
        let whole = finished("A1", settings);
        let mut cut_short = started("A1", PLAN);
        cut_short.record(shot(settings, 800), Vec::new());
        cut_short.finish();
        for run in [whole, cut_short] {
            let mut trial = trial::Trial::new(&run.plan, true);
            trial.add(&run, &run.plan);
            let after = &trial.after;
            let counts = [after.pass, after.fail, after.invalid + after.missing];
            assert_eq!(counts[run.verdict() as usize], 1, "{settings}");
        }
    }
}

#[test]
fn of_three_offsets_the_one_that_stands_apart_is_blamed() {
    let mut run = started("K", &format!("{PLAN}[[step]]\nei = 1600"));
    for (ei, offset) in [(400, -0.2), (800, -0.2), (1600, 0.13)] {
        let mut measurement = shot("", ei);
        measurement.figures[Quantity::RatingOffset] = Some(offset);
        run.record(measurement, Vec::new());
    }
    assert_eq!(slip::odd_step(&run).unwrap().stage.ei, Ei(1600));
}
