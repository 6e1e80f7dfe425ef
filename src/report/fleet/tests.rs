use super::*;
use crate::qualify::tests::{again, finished, shot, started};
use crate::store::Filter;

fn survey(runs: impl IntoIterator<Item = crate::qualify::Run>) -> Model {
    let folder = tempfile::tempdir().unwrap();
    let mut store = Store::open(&folder.path().join("fleet.db")).unwrap();
    for run in runs {
        store.save(&run).unwrap();
    }
    let population = Population {
        filter: &Filter::default(),
        simulated: false,
        references: &["ref".into()],
    };
    Fleet::survey(&mut store, &population)
        .unwrap()
        .models
        .remove(0)
}

#[test]
fn yield_counts_units_in_any_case_and_only_under_limits() {
    let good = finished("A", "");
    let bad = finished("A", "read-noise=9");
    let mut recorded = started(
        "A",
        "name = 'Record'\nmodel = 'Example 35'\n[[step]]\nei = 800",
    );
    recorded.record(shot("", 800), Vec::new());
    recorded.finish();
    // A and B pass; C fails and is mended; D fails twice; E passes, then fails; F is only recorded.
    let history = [
        ("A", &good),
        ("B", &good),
        ("C", &bad),
        ("D", &recorded),
        ("D", &bad),
        ("c", &good),
        ("d", &bad),
        ("E", &good),
        ("E", &bad),
        ("F", &recorded),
        ("REF", &bad),
    ];
    let model = survey(
        (0..)
            .zip(history)
            .map(|(minutes, (serial, run))| again(run, serial, minutes)),
    );
    assert_eq!((model.units, model.judged_units, model.runs), (6, 5, 10));
    assert_eq!(
        (model.first_pass_yield, model.final_yield),
        (Some(0.6), Some(0.6))
    );
    assert_eq!(model.failures[0].runs, 4);
    assert!(
        model
            .series
            .iter()
            .all(|series| series.ppk.is_none() && series.cpk_within.is_none())
    );
}

#[test]
fn a_shift_has_a_size_and_serials_and_a_biased_station_stands_apart() {
    let good = finished("A", "");
    let unit = |index: i64| {
        let mut run = again(&good, &format!("U{index}"), index);
        run.unit.station = format!("Line {}", index % 3);
        for step in &mut run.steps {
            let wobble = 0.02 * (2.4 * index as f64).sin();
            let figures = &mut step.measurement.figures;
            figures[Quantity::Sensitivity] = Some(6.6 + wobble - 0.2 * f64::from(index >= 50));
            figures[Quantity::Clip] = Some(7.4 + wobble + 0.1 * f64::from(index % 3 == 2));
        }
        run
    };
    let model = survey((0..60).map(unit));
    let series = model
        .series
        .iter()
        .find(|series| series.quantity == Quantity::Sensitivity && series.limit.is_some())
        .unwrap();
    assert!((series.control.as_ref().unwrap().drift.unwrap() + 0.2).abs() < 0.02);
    assert_eq!(
        series.flagged_serials,
        Vec::from_iter((50..60).map(|index| format!("U{index}")))
    );
    // A shift widens the overall σ, and hardly that from unit to unit.
    assert!(series.cpk_within.unwrap().value > 2.0 * series.ppk.unwrap().value);

    let apart = |station: &Station| {
        station
            .differences
            .iter()
            .any(|difference| difference.stands_apart)
    };
    assert_eq!(
        Vec::from_iter(model.stations.iter().map(apart)),
        [false, false, true]
    );
    assert!((model.stations[2].differences[1].stops - 0.1).abs() < 0.02);
}
