//! Faulty units that a learned plan must stop, and sound ones that it must not.

use std::sync::Arc;

use super::blemishes::{CAPS, RECORD, learned, run_of, unit};
use crate::measure::{Code, Quantity};
use crate::qualify::learn::learn;
use crate::qualify::{Check, Compliance, Limit, Plan, Run, Verdict};
use crate::stage::SceneKind;

#[test]
fn a_unit_whose_noise_reaches_the_lowest_code_fails() {
    let plan = learned(RECORD, "");
    for read_noise in [18.0, 27.0] {
        let run = run_of(&unit(1, &format!("read-noise={read_noise}")), &plan, None);
        assert!(
            run.warnings().contains(&Code::BlackCrushed),
            "{}",
            run.reason()
        );
        assert_eq!(run.verdict(), Verdict::Fail, "{}", run.reason());
        assert!(run.reason().contains("Too noisy"));
    }
    // A sound camera that is set to cut off its black is not blamed.
    assert_eq!(
        run_of(&unit(1, "crush,glare=0"), &plan, None).verdict(),
        Verdict::Invalid
    );
}

#[test]
fn ten_times_the_glare_of_the_good_units_does_not_pass() {
    for glare in [0.001, 0.003] {
        let plan = learned(RECORD, &format!("glare={glare}"));
        assert!(run_of(&unit(1, &format!("glare={glare}")), &plan, None).is_clean_pass());
        let run = run_of(&unit(1, &format!("glare={}", 10.0 * glare)), &plan, None);
        assert!(
            run.steps[0].fails(Quantity::Glare),
            "{glare}: {}",
            run.reason()
        );
    }
}

#[test]
fn an_uncertain_glare_is_invalid_only_beyond_its_limit() {
    let plan = learned(RECORD, "");
    let mut measurement = run_of(&unit(1, ""), &plan, None)
        .steps
        .remove(0)
        .measurement;
    let plan = Plan::parse(&plan).unwrap();
    let limit = Limit {
        min: None,
        max: Some(0.2),
    };
    for (glare, outcome) in [
        (0.04, Compliance::Pass),
        (0.3, Compliance::Invalid),
        (1.0, Compliance::Fail),
    ] {
        measurement.figures[Quantity::Glare] = Some(glare);
        measurement.uncertainty[Quantity::Glare] = Some(0.19);
        let check = Check::new(Quantity::Glare, limit, &measurement, &plan);
        assert_eq!(check.outcome, outcome, "{glare}");
    }
}

#[test]
fn a_figure_that_is_zero_in_most_units_sets_no_sound_unit_aside() {
    let record = format!("{RECORD}[dark]");
    let with_dsnu = |(seed, dsnu): (u64, f64)| {
        let mut run = run_of(&unit(seed, ""), &record, None);
        run.steps[1].measurement.figures[Quantity::Dsnu] = Some(dsnu);
        run.steps[1].measurement.uncertainty[Quantity::Dsnu] = None;
        run
    };
    let runs: Vec<Run> = (0..)
        .zip([0.0, 0.0, 0.0, 0.0, 0.0, 0.3, 0.4])
        .map(with_dsnu)
        .collect();
    assert!(
        learn(&runs, Default::default())
            .unwrap()
            .outliers
            .is_empty()
    );
    let runs = [&runs[..6], &[with_dsnu((9, 3.0))]].concat();
    assert_eq!(learn(&runs, Default::default()).unwrap().outliers.len(), 1);
}

#[test]
fn a_learned_plan_fixes_the_active_area() {
    let plan = learned(&format!("{RECORD}{CAPS}"), "sensor-aspect=1.89");
    let good = run_of(&unit(1, "sensor-aspect=1.89"), &plan, None);
    assert!(good.is_clean_pass(), "{}", good.reason());
    let wider = run_of(&unit(1, "sensor-aspect=1.92"), &plan, None);
    assert_eq!(wider.verdict(), Verdict::Fail);
    assert!(wider.reason().contains("The bars are not the model's"));
}

#[test]
fn a_status_display_is_no_fault_of_the_camera() {
    let plan = learned(&format!("{RECORD}{CAPS}"), "");
    let run = run_of(&unit(1, "status-display"), &plan, None);
    assert_eq!(run.verdict(), Verdict::Invalid);
    for step in &run.steps {
        let (_, message) = step.doubt().unwrap();
        assert!(message.contains("use a clean output"), "{message}");
        assert!(
            step.what_to_do()
                .unwrap()
                .to_string()
                .contains("status display")
        );
    }
}

#[test]
fn an_older_learned_limit_on_the_dsnu_of_a_mosaic_was_one_of_its_cells() {
    let mut scene = unit(1, "raw,curve=linear,dark-pattern=4");
    scene.conditions.cfa = Some(crate::frame::Cfa::Rggb);
    let run = run_of(&scene, &format!("{RECORD}[dark]"), None);
    // 4 electrons are 5.6 codes in a photosite, and 3.1 in the luminance of a cell.
    let limits = "[dark]\nframe_width = { min = 960, max = 960 }\ndsnu_codes = { max = 3.4 }";
    for (version, verdict) in [("", Verdict::Pass), ("version = 2\n", Verdict::Fail)] {
        let plan = Plan::parse(&format!("{version}{RECORD}{limits}")).unwrap();
        let run = run.judged_by(Arc::new(plan));
        assert_eq!(run.scene(SceneKind::Dark).unwrap().verdict(), verdict);
    }
}

#[test]
fn a_dead_column_that_two_pilot_units_share_is_not_learned_as_the_rigs() {
    const FAULT: &str = "dead-column=355";
    let record = format!("{RECORD}{CAPS}[findings]\nblemish = 'warning'");
    let pilot = |seed: u64| {
        run_of(
            &unit(seed, if seed < 2 { FAULT } else { "" }),
            &record,
            None,
        )
    };
    let learned = learn(&Vec::from_iter((0..7).map(pilot)), Default::default()).unwrap();
    assert_eq!(learned.outliers.len(), 2);
    assert_eq!(
        run_of(&unit(9, FAULT), &learned.text, None).verdict(),
        Verdict::Fail
    );
}
