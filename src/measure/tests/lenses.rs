//! Glare, ghosts, sharpening, display curves and steps in gain, one case at a time.

use std::sync::Arc;

use super::surveys::as_built;
use super::{errors, has, over_seeds};
use crate::measure::{Code, Measurement, Quantity};
use crate::testing::{analyse, frames, measure, scene};

const BAYER: &str = "width=1280,height=720,bayer,blur=0.5,read-noise=4,full-well=45000";

fn codes(measurement: &Measurement) -> Vec<Code> {
    let findings = measurement.findings.iter();
    findings.map(|finding| finding.code).collect()
}

#[test]
fn glare_a_ghost_and_sharpening_draw_no_finding_and_leave_the_figures_true() {
    for settings in [
        "glare=0.003",
        "glare=0.02,fall-off=0.5",
        // A halo that is nearly a Gaussian, and no power law at all.
        "glare=0.01,glare-radius=0.5,glare-power=16",
        "ghost=1.5e-5",
        "stray=1.5e-5",
        "sharpening=1",
        "late-sharpening=1.5",
    ] {
        let scene = scene(&format!("{BAYER},{settings}"), 800);
        let measurement = measure(&scene, 3);
        assert_eq!(codes(&measurement), [], "{settings}");
        let errors = errors(&scene, &measurement);
        assert!(
            errors.iter().all(|error| error.unwrap().abs() < 0.05),
            "{settings}: {errors:?}"
        );
    }
}

#[test]
fn glare_is_a_figure() {
    // The halo's flat middle is twice a field's radius, so nearly all of it lies beyond the field.
    let scene = scene(
        &format!("{BAYER},glare=0.01,glare-radius=0.08,glare-power=3.5"),
        800,
    );
    let glare = measure(&scene, 2).figures[Quantity::Glare].unwrap();
    assert!((0.75..1.1).contains(&glare), "{glare}");
}

#[test]
fn a_ghost_too_strong_to_correct_for_is_refused_with_its_remedy() {
    let measurement = measure(
        &scene(&format!("{BAYER},ghost=2e-3,ghost-scale=0.9"), 800),
        2,
    );
    assert_eq!(measurement.figures[Quantity::Sensitivity], None);
    let error = measurement.first_error().unwrap();
    assert!(error.code == Code::StrayLight && error.message.contains("off the lens's axis"));
}

#[test]
fn a_display_curve_gives_its_s_with_a_warning() {
    for curve in ["hlg", "pq", "aces", "rec709,crush,glare=0"] {
        let scene = scene(&format!("{BAYER},glare=0.003,curve={curve}"), 800);
        let measurement = measure(&scene, 3);
        assert!(
            measurement.valid && codes(&measurement) == [Code::BlackCrushed],
            "{curve}"
        );
        let error = errors(&scene, &measurement)[0].unwrap();
        assert!(error.abs() < 0.15, "{curve}: {error}");
    }
}

#[test]
fn a_step_between_rows_of_a_nominal_chart_is_within_its_interval() {
    let holds_the_truth = over_seeds(16, |seed| {
        let step = if seed % 2 == 0 { 0.15 } else { 0.0 };
        let settings = format!("{BAYER},seed={seed},gain-step={step},gain-step-row=300");
        let mut stated = scene(&settings, 800);
        Arc::make_mut(&mut stated.chart).calibrated = false;
        let shots = frames(&as_built(&stated, seed), 1);
        let measurement = analyse(stated.chart.clone(), &stated, &shots);
        assert!(!has(&measurement, Code::FieldOutlier));
        let miss = measurement.figures[Quantity::GainStep].unwrap() - 100.0 * step;
        let margin = measurement.uncertainty[Quantity::GainStep].unwrap();
        miss.abs() < margin && margin < 20.0
    });
    assert!(holds_the_truth.iter().filter(|&&holds| holds).count() >= 14);
}
