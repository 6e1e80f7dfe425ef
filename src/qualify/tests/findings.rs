//! Findings that a plan expects, and limits that are too narrow to judge.

use super::{shot, started};
use crate::measure::{Code, Effect, Quantity};
use crate::qualify::learn::learn;
use crate::qualify::{Plan, Run, Verdict};
use crate::testing::{measure, scene};

const STEP: &str = "name = 'Test'\nmodel = 'M'\n[[step]]\nei = 800\n";

#[test]
fn a_limit_narrower_than_its_interval_is_not_judged() {
    let step = (Quantity::GainStep, "gain_step_percent = { max = 4 }");
    let offset = (
        Quantity::RatingOffset,
        "rating_offset_stops = { min = -0.1, max = 0.1 }",
    );
    let mut measurement = shot("", 800);
    for ((quantity, limit), value, margin, verdict) in [
        (step, 1.8, 7.7, Verdict::Invalid),
        (step, 9.0, 7.7, Verdict::Invalid),
        (step, 15.0, 7.7, Verdict::Fail),
        (step, 0.5, 3.0, Verdict::Pass),
        (step, 4.5, 1.0, Verdict::Fail),
        (offset, 0.0, 0.12, Verdict::Invalid),
        (offset, 0.3, 0.12, Verdict::Fail),
        (offset, 0.0, 0.05, Verdict::Pass),
    ] {
        measurement.figures[quantity] = Some(value);
        measurement.uncertainty[quantity] = Some(margin);
        for rule in ["plain", "guard-band"] {
            let mut run = started("A1", &format!("decision_rule = '{rule}'\n{STEP}{limit}"));
            run.record(measurement.clone(), Vec::new());
            run.finish();
            assert_eq!(run.verdict(), verdict, "{quantity} {value} ± {margin}");
            let says_why = run.reason().contains("too uncertain for its limit")
                && run.reason().ends_with("or widen the limit");
            assert_eq!(says_why, verdict == Verdict::Invalid, "{}", run.reason());
        }
    }
}

fn hlg_unit(seed: u64, frames: usize, plan: &str) -> Run {
    let mut run = started(&format!("U{seed}"), plan);
    let scene = scene(&format!("width=960,height=540,curve=hlg,seed={seed}"), 800);
    let mut measurement = measure(&scene, frames);
    if frames < run.plan.usual.conditions.frames.unwrap_or(0) {
        measurement.add_finding(Code::FewFrames.warning("too few"));
    }
    measurement.add_finding(Code::Flicker.warning("the lamp"));
    run.record(measurement, Vec::new());
    run.finish();
    run
}

#[test]
fn a_learned_plan_expects_what_the_model_does_and_asks_for_enough_frames() {
    let pilots: Vec<Run> = (1..=5).map(|seed| hlg_unit(seed, 3, STEP)).collect();
    assert_eq!(pilots[0].warnings(), [Code::BlackCrushed, Code::Flicker]);
    let learned = learn(&pilots, Default::default()).unwrap();
    let remarks = learned.remarks.join("; ");
    assert!(remarks.contains("black-crushed, so the plan takes it as expected"));
    assert!(remarks.contains("flicker, which comes from the rig"));

    let plan = Plan::parse(&learned.text).unwrap();
    assert_eq!(plan.usual.effects[&Code::BlackCrushed], Effect::Expected);
    assert_eq!(plan.usual.conditions.frames, Some(3));
    let good = hlg_unit(6, 3, &learned.text);
    assert_eq!(
        (good.verdict(), good.warnings()),
        (Verdict::Pass, vec![Code::Flicker])
    );
    assert_eq!(hlg_unit(6, 1, &learned.text).verdict(), Verdict::Invalid);
}

#[test]
fn an_error_stays_an_error_where_its_warning_is_expected() {
    let plan = format!("{STEP}clip_stops = {{ min = 4 }}\n[findings]\nblack-crushed = 'expected'");
    for (camera, is_clean) in [("curve=hlg", true), ("misrating=5", false)] {
        let mut run = started("A1", &plan);
        run.record(shot(camera, 800), Vec::new());
        run.finish();
        assert_eq!(run.is_clean_pass(), is_clean);
        assert_eq!(run.verdict() == Verdict::Invalid, !is_clean);
    }
}
