use std::sync::Arc;

use rand::{RngExt, SeedableRng};

use super::suspects::Factor;
use super::*;
use crate::measure::tests::{most_wrong, over_seeds};
use crate::qualify::Plan;
use crate::qualify::tests::{PLAN, again, finished, shot, started};
use crate::store::Filter;
use crate::store::{Population, Store};

fn survey(runs: impl IntoIterator<Item = crate::qualify::Run>) -> ModelStats {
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
    store
        .fleet(&population)
        .map(Fleet::new)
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
        (50..60)
            .map(|index| format!("U{index}"))
            .collect::<Vec<_>>()
    );
    // A shift widens the overall σ, and hardly that from unit to unit.
    assert!(series.cpk_within.unwrap().value > 2.0 * series.ppk.unwrap().value);

    let apart = |station: &StationStats| {
        station
            .differences
            .iter()
            .any(|difference| difference.stands_apart)
    };
    assert_eq!(
        model.stations.iter().map(apart).collect::<Vec<_>>(),
        [false, false, true]
    );
    assert!((model.stations[2].differences[1].stops - 0.1).abs() < 0.02);
}

/// 200 units over 20 days, with a yield of 95%. The yield of a group of 30 is halved, if a factor
/// is given. That group is called X.
fn suspects_among(seed: u64, planted: Option<&Factor>) -> Vec<Suspect> {
    let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(seed);
    let plan =
        |name: &str| Arc::new(Plan::parse(&PLAN.replace("'Test'", &format!("'{name}'"))).unwrap());
    let plans = ["A", "B", "X"].map(plan);
    let chosen = rand::seq::index::sample(&mut random, 200, 30).into_vec();
    let unit = |index: usize| {
        let is_chosen = match planted {
            Some(Factor::Date) => (120..150).contains(&index),
            _ => chosen.contains(&index),
        };
        let mut name = |factor, others: u32| match random.random_range(0..others) {
            _ if planted == Some(&factor) && is_chosen => "X".to_owned(),
            other => format!("{other}"),
        };
        let (firmware, station, operator) = (
            name(Factor::Firmware, 3),
            name(Factor::Station, 4),
            name(Factor::Operator, 6),
        );
        let plan = &plans[name(Factor::Plan, 2).parse().unwrap_or(2)];
        // Twelve tags, of 2 to 200 values each.
        let sizes = [8, 2, 3, 3, 4, 5, 6, 10, 20, 40, 100, 200];
        let tag = |(number, size)| {
            (
                format!("tag {number}"),
                name(Factor::Tag(format!("tag {number}")), size),
            )
        };
        let tags = (0..).zip(sizes).map(tag).collect();
        let share = if planted.is_some() && is_chosen {
            0.475
        } else {
            0.95
        };
        Decided {
            serial: index.to_string(),
            station,
            operator,
            firmware,
            tags,
            started_at: jiff::Timestamp::from_second(20_000 * 86_400 + 8640 * index as i64)
                .unwrap(),
            passed: random.random_bool(share),
            causes: vec![(
                Stage::chart(Ei(800)),
                FailureKind::Low(Quantity::Sensitivity),
            )],
            plan: plan.clone(),
            figures: Vec::new(),
        }
    };
    let runs: Vec<Decided> = (0..200).map(unit).collect();
    suspects::find(&Vec::from_iter(&runs), Period::Day)
}

#[test]
fn a_planted_cause_is_named_and_a_fleet_with_none_is_given_none() {
    use Factor::{Date, Firmware, Operator, Station};
    let named = over_seeds(1000, |seed| {
        let lot = Factor::Tag("tag 0".into());
        let factor =
            [Firmware, Station, Operator, Factor::Plan, Date, lot][seed as usize % 6].clone();
        let suspects = suspects_among(seed, Some(&factor));
        suspects
            .first()
            .is_some_and(|first| first.factor == factor && (factor == Date || first.name == "X"))
    });
    let accused = over_seeds(2000, |seed| !suspects_among(seed, None).is_empty());
    let [named, accused] =
        [named, accused].map(|all| all.into_iter().filter(|&is_so| is_so).count());
    println!(
        "{named} of 1,000 causes were named, and {accused} of 2,000 sound fleets were given one"
    );
    // The permutation test promises 1%, and users accept twice that.
    assert!(1000 - named <= most_wrong(0.03, 1000) && accused <= 2000 * 2 / 100);
}

#[test]
fn a_firmware_that_came_with_a_station_cannot_be_told_from_it() {
    let [good, bad] = ["", "read-noise=9"].map(|camera| finished("A", camera));
    let unit = |index: i64| {
        let is_new = index % 3 == 0;
        let mut run = again(
            if is_new { &bad } else { &good },
            &format!("U{index}"),
            index,
        );
        run.unit.firmware = if is_new { "7.31" } else { "7.30" }.into();
        run.unit.station = if is_new { "North" } else { "South" }.into();
        run
    };
    assert_eq!(
        survey((0..30).map(unit)).explanations(),
        [
            "Firmware 7.31: 0 of 10 pass, against 20 of 20; too noisy at EI 800. This cannot be \
             told apart from station North."
        ]
    );
}
