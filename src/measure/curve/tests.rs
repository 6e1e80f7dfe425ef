//! Curves that the simulator does not have, as ideal field statistics.

use super::*;
use crate::measure::sampling::{FieldStats, Rounding};

const QUANTUM: f64 = 1.0 / 1023.0;
const ROUNDING: Rounding = Rounding {
    quantum: QUANTUM,
    coarse_quantum: QUANTUM,
    variance: QUANTUM * QUANTUM / 12.0,
};

/// C of a shot-limited camera with the given curve, whose brightest field is at `top` stops.
fn clip_of(curve: impl Fn(f64) -> f64, top: f64) -> Option<f64> {
    let exposures: Vec<f64> = (0..40).map(|i| top - 0.43 * f64::from(i)).collect();
    let stats = |&stops: &f64| {
        let slope = (curve(stops + 0.001) - curve(stops)) / 0.001 / std::f64::consts::LN_2;
        let noise = slope * (400.0 * stops.exp2() + 25.0).sqrt() / (400.0 * stops.exp2());
        FieldStats {
            signal: curve(stops),
            rgb_signal: [curve(stops); 3],
            noise,
            signal_error: noise / 60.0,
            pixels: 3600,
            ..FieldStats::default()
        }
    };
    let stats: Vec<_> = exposures.iter().map(stats).collect();
    let levels = (1..)
        .zip(exposures.iter().zip(&stats))
        .map(|(id, (&stops, stats))| Level::new(id, stops, stats, ROUNDING));
    let oecf = Oecf::new(levels.collect(), QUANTUM);
    assert!(oecf.hidden().is_empty());
    assert!(oecf.levels.iter().all(|level| !level.outlier), "top {top}");
    oecf.clips().luminance.map(|estimate| estimate.stops)
}

fn video(stops: f64) -> f64 {
    let light = 0.18 * stops.exp2();
    if light < 0.018 {
        4.5 * light
    } else {
        1.099 * light.powf(0.45) - 0.099
    }
}

#[test]
fn a_knee_is_followed_to_the_plateau_wherever_the_fields_fall() {
    for (knee, slope) in [(0.8, 0.25), (0.9, 0.3), (0.7, 0.15)] {
        let kneed = |stops| video(stops).min(knee + slope * (video(stops) - knee));
        let truth = crate::numeric::root(|stops| kneed(stops) - 1.0, 0.0, 10.0).unwrap();
        for top in (0..20).map(|i| 6.0 + 0.0215 * f64::from(i)) {
            let found = clip_of(|stops| kneed(stops).min(1.0), top).unwrap();
            assert!(
                (found - truth).abs() < 0.05,
                "knee {knee}, top {top}: {found} for {truth}"
            );
        }
    }
}

#[test]
fn a_smooth_shoulder_is_followed_to_the_sensors_clip() {
    let shoulder = |stops: f64| 1.0 / (1.0 + 1.5 * (-0.85 * stops.min(5.0)).exp2());
    for top in (0..20).map(|i| 6.0 + 0.0215 * f64::from(i)) {
        assert!(
            (clip_of(shoulder, top).unwrap() - 5.0).abs() < 0.05,
            "top {top}"
        );
    }
    assert!(clip_of(shoulder, 4.9).is_none());
}
