//! What a plan makes of blemishes, of the rig's own features, of the set-up and of capped scenes.

use std::sync::Arc;

use rayon::prelude::*;

use super::started;
use crate::chart::Point;
use crate::frame::Area;
use crate::frame::Frame;
use crate::measure::{Analyser, Code, Quantity, Request};
use crate::qualify::learn::learn;
use crate::qualify::{Plan, Run, Verdict};
use crate::settings::SettingsTable;
use crate::sim::{Scene, SimulatedCamera, makes};
use crate::stage::SceneKind;
use crate::testing::{analyse, scene};

pub(super) const RECORD: &str = "name = 'Record'\nmodel = 'M'\n[[step]]\nei = 800\n";
pub(super) const CAPS: &str = "[dark]\n[flat]\n";
const MAKE: &str = "width=960,height=540,roll=2,bayer,blur=0.4,fall-off=0.5,glare=0.005,full-well=45000,read-noise=4.5";
const BLOCK: Area = Area {
    x: 30,
    y: 470,
    width: 30,
    height: 15,
};

pub(super) fn unit(seed: u64, settings: &str) -> Scene {
    let mut scene = makes::unit_of(&scene(MAKE, 800), seed);
    for setting in settings.split_terminator(',') {
        let (name, value) = setting
            .split_once('=')
            .map_or((setting, None), |(name, value)| (name, Some(value)));
        scene.rig.set(name, value).unwrap();
    }
    scene
}

/// `white` is stuck at white in every frame.
pub(super) fn run_of(unit: &Scene, plan: &str, white: Option<Area>) -> Run {
    let mut run = started(&format!("U{}", unit.rig.seed), plan);
    for stage in Vec::from_iter(run.plan.stages()) {
        let mut scene = unit.clone();
        scene.rig.scene.get_or_insert(stage.scene);
        let request = Request::new(scene.chart.clone(), scene.conditions, stage.ei);
        let mut analyser = Analyser::new(run.asking_for(stage, request), false);
        let format = scene.rgb_format();
        let mut camera = SimulatedCamera::new(scene);
        for _ in 0..3 {
            let mut codes = camera.shoot_rgb(&format);
            for [x, y] in white.iter().flat_map(|area| area.places()) {
                codes[3 * (y * format.width + x)..][..3].fill(format.max_code());
            }
            analyser
                .push(Frame::from_samples(format, 3, codes).unwrap())
                .unwrap();
        }
        run.record(analyser.finish().measurement, Vec::new());
    }
    run.finish();
    run
}

pub(super) fn learned(record: &str, settings: &str) -> String {
    let pilot = |seed: u64| run_of(&unit(100 + seed, settings), record, None);
    learn(
        &Vec::from_par_iter((0..6).into_par_iter().map(pilot)),
        Default::default(),
    )
    .unwrap()
    .text
}

#[test]
fn a_block_is_boxed_and_is_the_cameras_once_a_cap_shows_it() {
    let unlimited = run_of(&unit(1, ""), RECORD, Some(BLOCK));
    assert_eq!(unlimited.warnings(), [Code::Blemish]);
    let blemishes = &unlimited.steps[0]
        .measurement
        .sensor
        .as_ref()
        .unwrap()
        .blemishes;
    assert_eq!((blemishes.len(), blemishes[0].area), (1, BLOCK));
    assert_eq!(
        blemishes[0].description,
        "bright block, 30 × 15, lower left"
    );
    assert!(image::load_from_memory(&blemishes[0].crop).is_ok());

    for (more, verdict) in [
        ("blemishes = { max = 0 }", Verdict::Invalid),
        ("blemishes = { max = 1 }", Verdict::Pass),
        ("clip_stops = { min = 9 }", Verdict::Fail),
        ("[findings]\nblemish = 'invalid'", Verdict::Invalid),
    ] {
        let plan = Plan::parse(&format!("{RECORD}{more}")).unwrap();
        assert_eq!(
            unlimited.judged_by(Arc::new(plan)).verdict(),
            verdict,
            "{more}"
        );
    }
    let with_caps = format!("{RECORD}{CAPS}[limits]\nblemishes = {{ max = 0 }}");
    let run = run_of(&unit(1, ""), &with_caps, Some(BLOCK));
    assert_eq!(run.verdict(), Verdict::Fail);
}

#[test]
fn rows_that_slip_in_one_later_frame_are_the_cameras_fault() {
    let scene = unit(1, "");
    let format = scene.rgb_format();
    let row = 3 * format.width;
    let field = &scene.chart.fields[11];
    let top_edge = field.centre - Point::new(0.0, field.size.y / 2.0);
    let top = scene.pose(0).unwrap().to_pixel(top_edge).y as usize - 8;

    let mut camera = SimulatedCamera::new(scene.clone());
    let mut shots = [0, 1, 2].map(|_| camera.shoot_rgb(&format));
    shots[2].copy_within(top * row..(top + 24) * row, (top + 8) * row);
    let frames = shots.map(|codes| Frame::from_samples(format, 3, codes).unwrap());
    let map = analyse(scene.chart.clone(), &scene, &frames)
        .sensor
        .unwrap();
    assert!(!map.blemishes.is_empty());
    for blemish in map.blemishes {
        assert!(
            blemish.in_camera && blemish.area.y.abs_diff(top) < 32,
            "{blemish}"
        );
    }
}

#[test]
fn a_blemish_on_the_fields_is_kept_out_of_the_figures() {
    let over_fields = Area::new(300..420, 200..330);
    let [sound, blemished] = [None, Some(over_fields)].map(|white| {
        run_of(&unit(2, ""), RECORD, white)
            .steps
            .remove(0)
            .measurement
    });
    let codes: Vec<Code> = blemished
        .findings
        .iter()
        .map(|finding| finding.code)
        .collect();
    assert_eq!(codes, [Code::Blemish]);
    assert!(blemished.fields.iter().any(|field| field.outlier));
    for quantity in [
        Quantity::Sensitivity,
        Quantity::Clip,
        Quantity::RatingOffset,
    ] {
        let change = blemished.figures[quantity].unwrap() - sound.figures[quantity].unwrap();
        let margin = blemished.uncertainty[quantity].unwrap();
        assert!(change.abs() < margin, "{quantity}: {change} ± {margin}");
    }
}

#[test]
fn a_learned_plan_knows_its_own_rig_and_fails_no_good_unit_on_another() {
    let with_crack = learned(RECORD, "crack");
    assert!(with_crack.contains("rig_features") && with_crack.contains("blemishes = { max = 0 }"));
    assert!(run_of(&unit(1, "crack,shift=0.03"), &with_crack, None).is_clean_pass());
    assert!(run_of(&unit(1, ""), &with_crack, None).is_clean_pass());
    assert_eq!(
        run_of(&unit(1, "crack"), &with_crack, Some(BLOCK)).verdict(),
        Verdict::Invalid
    );

    let without = learned(RECORD, "");
    let run = run_of(&unit(1, "crack"), &without, None);
    assert_eq!(run.verdict(), Verdict::Invalid);
    assert!(run.reason().contains("may be the rig") && run.reason().contains("another station"));
    assert!(run.reason().contains("test the reference camera"));

    for (setting, advice) in [
        ("blur=1.5", "focus on the chart"),
        ("mirror", "flip setting"),
        ("roll=182", "flip setting"),
        ("width=1024", "output format"),
    ] {
        let run = run_of(&unit(3, setting), &without, None);
        let says_what_to_try = run.verdict() == Verdict::Invalid && run.reason().contains(advice);
        assert!(says_what_to_try, "{setting}: {}", run.reason());
    }
}

#[test]
fn a_second_crack_beside_the_learned_one_is_not_taken_for_it() {
    let plan = learned(RECORD, "crack");
    let mut run = run_of(&unit(1, "crack"), &plan, None);
    assert!(run.is_clean_pass());

    // It lies as far off as the known one may, so either would pass by itself.
    let plan = Arc::new(Plan::parse(&plan).unwrap());
    let known = plan.steps[0].rig_features[0];
    let map = run.steps[0].measurement.sensor.as_mut().unwrap();
    let mut second = map.rig_features[0].clone();
    let [left, top, right, bottom] = second.on_chart.unwrap();
    let across = 0.99 * (known.within[2] - right);
    let down = 0.99 * (known.within[3] - bottom);
    second.on_chart = Some([left + across, top + down, right + across, bottom + down]);
    map.rig_features.push(second);
    assert_eq!(run.judged_by(plan.clone()).verdict(), Verdict::Invalid);

    let map = run.steps[0].measurement.sensor.as_mut().unwrap();
    map.rig_features.remove(0);
    assert_eq!(run.judged_by(plan).verdict(), Verdict::Pass);
}

#[test]
fn the_caps_show_what_the_chart_cannot() {
    let plan = learned(&format!("{RECORD}{CAPS}"), "");
    assert!(plan.contains("dsnu_codes = ") && plan.contains("prnu_percent = "));
    let good = run_of(&unit(1, ""), &plan, None);
    assert!(
        good.is_clean_pass(),
        "{} {:?}",
        good.reason(),
        good.warnings()
    );

    let dusty = run_of(&unit(1, "sensor-dust=0.08"), &plan, None);
    assert_eq!(dusty.steps[0].verdict(), Verdict::Pass);
    assert!(
        dusty.reason().contains(" in the flat scene (dark spot"),
        "{}",
        dusty.reason()
    );
    let patterned = run_of(&unit(1, "dark-pattern=4"), &plan, None);
    let dark = patterned.scene(SceneKind::Dark).unwrap();
    assert!(dark.fails(Quantity::Dsnu), "{:?}", dark.checks);
}

#[test]
fn dsnu_and_prnu_are_those_of_the_sensor_through_any_curve_and_lens() {
    // The three sensors have patterns of their own, which the luminance averages.
    for curve in ["linear", "logc", "slog3"] {
        let settings = format!(
            "width=960,height=540,curve={curve},gain-pattern=0.02,dark-pattern=3,fall-off=0.7,\
             full-well=50000,hot-pixels=20"
        );
        let run = run_of(&scene(&settings, 800), &format!("{RECORD}{CAPS}"), None);
        let figure =
            |scene, quantity| run.scene(scene).unwrap().measurement.figures[quantity].unwrap();
        let of_luminance = crate::frame::LUMINANCE
            .iter()
            .map(|share| share * share)
            .sum::<f64>()
            .sqrt();
        let prnu = figure(SceneKind::Flat, Quantity::Prnu) / of_luminance;
        assert!((prnu / 2.0 - 1.0).abs() < 0.05, "{curve}: {prnu}");
        if curve == "linear" {
            let codes_an_electron = 0.96 * 65_535.0 / 50_000.0;
            let dsnu = figure(SceneKind::Dark, Quantity::Dsnu) / of_luminance / codes_an_electron;
            assert!((dsnu / 3.0 - 1.0).abs() < 0.03, "{dsnu}");
        }
    }
}

#[test]
fn the_wrong_scene_and_a_clipped_or_dim_flat_are_invalid() {
    let doubt = |unit: &Scene, scene| {
        let run = run_of(unit, &format!("{RECORD}{CAPS}"), None);
        run.scene(scene)
            .unwrap()
            .doubt()
            .map(|(_, message)| message)
            .unwrap_or_default()
    };
    let chart = unit(1, "scene=chart");
    assert!(doubt(&chart, SceneKind::Dark).contains("put the black cap on"));
    assert!(doubt(&chart, SceneKind::Flat).contains("put the white cap on"));
    assert!(doubt(&unit(1, "scene=flat"), SceneKind::Dark).contains("put the black cap on"));
    assert!(doubt(&unit(1, "scene=dark"), SceneKind::Flat).contains("too dark"));
    assert!(doubt(&unit(1, "full-well=300"), SceneKind::Flat).contains("clipped"));
}

#[test]
fn a_scene_takes_only_the_limits_that_it_can_measure() {
    let plan = Plan::parse(&format!(
        "{RECORD}{CAPS}[limits]\nclip_stops = {{ min = 6 }}\nblemishes = {{ max = 0 }}"
    ))
    .unwrap();
    assert_eq!(
        Vec::from_iter(plan.all_steps().map(|step| step.limits.len())),
        [2, 1, 1]
    );
    let error = Plan::parse(&format!("{RECORD}[dark]\nprnu_percent = {{ max = 1 }}")).unwrap_err();
    assert!(
        error.starts_with("line 6") && error.contains("cannot measure prnu_percent"),
        "{error}"
    );
    assert!(Plan::parse(&format!("{RECORD}[limits]\ndsnu_codes = {{ max = 1 }}")).is_err());
}
