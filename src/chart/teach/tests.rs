use std::sync::Arc;

use super::*;
use crate::chart::Cover;
use crate::measure::Quantity;
use crate::sim::Scene;
use crate::testing::{analyse, frames, measure, scene};

/// Teaches from one exposure for each of `lamps`, a factor on the lamp's usual luminance.
fn taught(scene: &Scene, lamps: &[f64]) -> Taught {
    let mut exposures = Exposures::default();
    for lamp in lamps {
        let mut scene = scene.clone();
        scene.conditions.luminance *= lamp;
        exposures.add(&frames(&scene, 1)[0]).unwrap();
    }
    exposures.teach("Taught", None).unwrap()
}

#[test]
fn a_taught_chart_measures_like_its_true_file() {
    for (settings, cover, shape, lamps) in [
        (
            "roll=3,tilt=2",
            Some(Cover::LowerHalf),
            Shape::Circle,
            &[1.0][..],
        ),
        (
            "roll=170,mirror,hot-pixels=50",
            Some(Cover::LowerHalf),
            Shape::Circle,
            &[0.2, 8.0],
        ),
        (
            "roll=-20,curve=rec709",
            Some(Cover::Full),
            Shape::Circle,
            &[0.015, 4.0],
        ),
        ("roll=6", None, Shape::Square, &[0.25, 4.0]),
    ] {
        let mut teaching = scene(settings, 800);
        let chart = Arc::make_mut(&mut teaching.chart);
        chart.raster = cover.map(|cover| Raster {
            cover,
            period: 0.55,
        });
        for field in &mut chart.fields {
            field.shape = shape;
        }
        let mut chart = taught(&teaching, lamps).chart;
        assert_eq!(
            (chart.fields.len(), chart.control_points.len()),
            (40, 2),
            "{settings}"
        );
        assert_eq!(
            (
                chart.raster.map(|raster| raster.cover),
                chart.fields[39].shape
            ),
            (cover, shape),
            "{settings}"
        );

        for (field, real) in chart.fields.iter_mut().zip(&teaching.chart.fields) {
            field.density = real.density;
        }
        let later = Scene {
            chart: teaching.chart.clone(),
            ..scene("roll=-2,fill=0.9,seed=5", 400)
        };
        let by_taught = analyse(Arc::new(chart), &later, &frames(&later, 1));
        let by_true = measure(&later, 1);
        for quantity in [
            Quantity::Sensitivity,
            Quantity::Clip,
            Quantity::DynamicRange,
            Quantity::RatingOffset,
        ] {
            assert!(
                (by_taught.figures[quantity].unwrap() - by_true.figures[quantity].unwrap()).abs()
                    < 0.05,
                "{settings}"
            );
        }
        assert!(
            by_taught
                .fields
                .iter()
                .zip(&by_true.fields)
                .all(|(a, b)| (a.x - b.x).hypot(a.y - b.y) < 4.0),
            "{settings}"
        );
    }
}

#[test]
fn what_could_not_be_seen_is_said() {
    let scene = scene("width=1280,height=720", 800);
    let dark = taught(&scene, &[1.0 / 32.0]);
    assert!(
        dark.chart.fields.len() < 40 && dark.notes[0].contains("too dark"),
        "{:?}",
        dark.notes
    );
    let brighter: f64 = dark.notes[0]
        .split("exposure ")
        .nth(1)
        .unwrap()
        .split(' ')
        .next()
        .unwrap()
        .parse()
        .unwrap();
    assert_eq!(
        taught(&scene, &[1.0 / 32.0, brighter.exp2() / 32.0])
            .chart
            .fields
            .len(),
        40
    );
    assert!(taught(&scene, &[2.0]).notes[0].contains("clipped"));
}

#[test]
fn exposures_from_two_places_are_refused() {
    let mut exposures = Exposures::default();
    exposures
        .add(&frames(&scene("width=960,height=540", 800), 1)[0])
        .unwrap();
    assert!(
        exposures
            .add(&frames(&scene("width=960,height=540,shift=0.02", 800), 1)[0])
            .unwrap_err()
            .contains("moved")
    );
}

/// Bars a stop apart, which grow towards the dark end. They follow each other along `axis`.
fn wedge(axis: usize, bars: u32) -> Chart {
    let bar = |index: u32| {
        let index = f64::from(index);
        let mut centre = Point::zeros();
        let mut size = Point::repeat(18.0 + 2.2 * index);
        centre[axis] = 9.0 * index;
        size[axis] = 6.0;
        Field {
            id: index as u32 + 1,
            centre,
            shape: Shape::Rectangle,
            size,
            density: Density(0.301 * index),
        }
    };
    Chart {
        raster: None,
        control_points: Vec::new(),
        fields: (0..bars).map(bar).collect(),
        ..(*scene("", 800).chart).clone()
    }
}

#[test]
fn a_wedge_is_taught_lying_or_upright_and_into_the_dark() {
    for (axis, bars, settings, given) in [
        (0, 21, "roll=1.5,blur=0.6,glare=0.002", Some(21)),
        (1, 21, "roll=-3", Some(21)),
        (0, 18, "roll=181,bayer,blur=0.5", None),
    ] {
        let mut teaching = scene(settings, 800);
        teaching.chart = wedge(axis, bars).into();
        teaching.conditions.luminance = 2400.0;
        let mut exposures = Exposures::default();
        for frame in frames(&teaching, 2) {
            exposures.add(&frame).unwrap();
        }
        let mut chart = exposures.teach("Wedge", given).unwrap().chart;
        assert_eq!(chart.fields.len(), bars as usize, "{settings}");
        for (field, real) in chart.fields.iter_mut().zip(&teaching.chart.fields) {
            field.density = real.density;
        }
        chart.density_tolerance = None;
        let by_taught = analyse(Arc::new(chart), &teaching, &frames(&teaching, 2));
        let truth = teaching.truth(&teaching.rgb_format());
        let error =
            by_taught.figures[Quantity::Sensitivity].map(|stops| stops - truth.sensitivity_stops);
        assert!(
            error.is_some_and(|error| error.abs() < 0.1),
            "{settings}: {error:?} {:?}",
            by_taught.findings
        );
    }
}
