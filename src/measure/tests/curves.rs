//! Curves that the simulator does not have, as ideal field statistics.

use crate::chart::{Density, Point};
use crate::measure::sampling::{FieldStats, Rounding, Sampled};
use crate::measure::{Analyser, Quantity, Request, fitted};
use crate::testing::scene;

const QUANTUM: f64 = 1.0 / 1023.0;
const ROUNDING: Rounding = Rounding {
    quantum: QUANTUM,
    coarse_quantum: QUANTUM,
    variance: QUANTUM * QUANTUM / 12.0,
};

/// C of a shot-limited camera with the given curve, whose brightest field is at `top` stops.
fn clip_of(curve: impl Fn(f64) -> f64, top: f64) -> Option<f64> {
    let mut scene = scene("", 800);
    scene.conditions.luminance *= (top - scene.conditions.first_field_stops(scene.ei)).exp2();
    std::sync::Arc::make_mut(&mut scene.chart).density_tolerance = Some(Density(0.002));
    let pose = scene.pose(0).unwrap();
    let stats = |field| {
        let stops = top + scene.chart.stops_from_first(field);
        let slope = (curve(stops + 0.001) - curve(stops)) / 0.001 / std::f64::consts::LN_2;
        let mut noise = slope * (400.0 * stops.exp2() + 25.0).sqrt() / (400.0 * stops.exp2());
        if noise > 0.0 {
            noise = noise.hypot(ROUNDING.variance.sqrt());
        }
        FieldStats {
            centre: pose.to_pixel(field.centre),
            sampled_at: pose.to_pixel(field.centre),
            signal: curve(stops),
            rgb_signal: [curve(stops); 3],
            noise,
            least_noise: noise,
            signal_error: noise / 60.0,
            gradient_error: Point::repeat(noise / 1000.0),
            variance_error: noise * noise / 42.0,
            pixels: 3600,
            lines: [60.0; 2],
            ..FieldStats::default()
        }
    };
    let sampled = Sampled {
        fields: scene.chart.fields.iter().map(stats).collect(),
        rounding: ROUNDING,
        missing_share: 0.0,
        full_raster_period: None,
        format: scene.rgb_format(),
        pose,
    };
    let request = Request::new(scene.chart.clone(), scene.conditions, scene.ei);
    let mut measurement = Analyser::new(request, false).finish().measurement;
    fitted::Fitted::new(&measurement, &scene.chart, &sampled)
        .set_figures(&mut measurement, f64::INFINITY);
    assert!(
        measurement.fields.len() == 40,
        "top {top}: {:?}",
        measurement.findings
    );
    assert!(
        measurement.fields.iter().all(|field| !field.outlier),
        "top {top}"
    );
    measurement.figures[Quantity::Clip]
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
