//! Plans that are learned from good units, against faulty and further good ones.

use std::sync::Arc;

use crate::exposure::Ei;
use crate::measure::tests::over_seeds;
use crate::measure::{Code, Quantity};
use crate::qualify::learn::learn;
use crate::qualify::trial::{Judgement, Trial};
use crate::qualify::{Plan, Run, Unit, Verdict};
use crate::settings::SettingsTable;
use crate::sim::{Scene, makes};
use crate::testing::{measure, scene};

const RECORD: &str = "name = 'Record'\nmodel = 'M'\n[[step]]\nei = 800\n";

/// A make whose good units have usual banding, a usual gain pattern and a usual lens.
fn make() -> Scene {
    let settings = "width=960,height=540,fill=0.9,bayer,oversampling=1.5,blur=0.4,fall-off=0.5,glare=0.005,full-well=45000,read-noise=4.5,row-noise=0.1,column-noise=0.1,gain-pattern=0.004,telegraph=0.001,saturation=1.2";
    scene(settings, 800)
}

/// A run of the make's unit with this seed, and with some `sim:` settings changed.
fn run_of(seed: u64, fault: &str, plan: &Arc<Plan>) -> Run {
    let mut scene = makes::unit_of(&make(), seed);
    for setting in fault.split_terminator(',') {
        let (name, value) = setting.split_once('=').unwrap();
        scene.rig.set(name, Some(value)).unwrap();
    }
    let unit = Unit {
        serial: format!("U{seed}"),
        ..Unit::default()
    };
    let mut run = Run::start(unit, scene.chart.clone(), plan.clone()).unwrap();
    run.record(measure(&scene, 3), Vec::new());
    run.finish();
    run
}

fn good_units(count: u64) -> Vec<Run> {
    let record = Arc::new(Plan::parse(RECORD).unwrap());
    over_seeds(count, |seed| run_of(1_000_000 + seed, "", &record))
}

fn learned_from_ten() -> Arc<Plan> {
    let learned = learn(&good_units(10), Default::default()).unwrap();
    assert!(learned.outliers.is_empty());
    Arc::new(Plan::parse(&learned.text).unwrap())
}

#[test]
fn each_fault_fails_for_its_own_cause() {
    let plan = learned_from_ten();
    let faults = [
        ("red-balance=0.3", Quantity::RedBalance),
        ("red-balance=-0.3", Quantity::RedBalance),
        ("blue-balance=0.3", Quantity::BlueBalance),
        ("blue-balance=-0.3", Quantity::BlueBalance),
        ("blue-balance=-1", Quantity::BlueBalance),
        ("black-lift=0.015", Quantity::Black),
        ("black-lift=-0.015", Quantity::Black),
        ("curve=slog3", Quantity::CurveError),
        ("denoise=0.17", Quantity::NoiseCorrelation),
        ("denoise=1,read-noise=8", Quantity::NoiseCorrelation),
        ("row-noise=0.5", Quantity::RowNoise),
        ("column-noise=0.5", Quantity::ColumnNoise),
        ("gain-pattern=0.02", Quantity::GainPattern),
        ("gain-step=0.08", Quantity::GainStep),
        ("gain-step=0.3", Quantity::GainStep),
        ("stuck=1000", Quantity::Defects),
        ("stuck=1000,stuck-level=0", Quantity::Defects),
        ("dead-column=430", Quantity::DefectLines),
        ("dead-row=155", Quantity::DefectLines),
        ("stuck-bit=0", Quantity::MissingCodes),
        ("stuck-bit=1", Quantity::MissingCodes),
        ("read-noise=7", Quantity::Sensitivity),
    ];
    let wrong = over_seeds(2 * faults.len() as u64, |seed| {
        let (fault, quantity) = faults[seed as usize % faults.len()];
        let run = run_of(seed, fault, &plan);
        let cause = match quantity {
            Quantity::DefectLines => "1 dead line".into(),
            other => other.fault().to_string(),
        };
        let is_right = run.verdict() == Verdict::Fail && run.reason().starts_with(&cause);
        println!("{fault}: {}", run.reason());
        (!is_right).then(|| format!("{fault}: {}: {}", run.verdict(), run.reason()))
    });
    assert_eq!(wrong.into_iter().flatten().collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn an_odd_unit_is_named_and_set_aside_and_too_few_are_refused() {
    let mut runs = good_units(5);
    assert!(
        learn(&runs[..4], Default::default())
            .err()
            .unwrap()
            .contains("at least 5 good units, and there are 4")
    );

    let usual = learn(&runs, Default::default()).unwrap();
    runs.push(run_of(7, "blue-balance=-0.7", &runs[0].plan));
    let learned = learn(&runs, Default::default()).unwrap();
    assert!(
        learned.outliers[0]
            .to_string()
            .starts_with("U7 (Blue balance −0.")
    );
    let limit = |text: &str| {
        Plan::parse(text)
            .unwrap()
            .limit(crate::stage::Stage::chart(Ei(800)), Quantity::BlueBalance)
    };
    assert_eq!(limit(&learned.text), limit(&usual.text));
    assert!(
        learn(&runs[1..], Default::default())
            .err()
            .unwrap()
            .contains("after setting aside U7")
    );
}

#[test]
fn a_filter_makes_a_step_invalid_unless_the_plan_says_otherwise() {
    let verdicts = [
        ("", Verdict::Invalid),
        ("noise-filtered = 'warning'", Verdict::Pass),
        ("noise-filtered = 'fail'", Verdict::Fail),
    ];
    for (findings, verdict) in verdicts {
        let text = format!("{RECORD}clip_stops = {{ min = 6 }}\n[findings]\n{findings}");
        let run = run_of(1, "denoise=0.8", &Arc::new(Plan::parse(&text).unwrap()));
        assert_eq!(run.verdict(), verdict);
        assert!(!run.is_clean_pass());
        let measurement = &run.steps[0].measurement;
        assert_eq!(measurement.findings[0].code, Code::NoiseFiltered);
        assert_eq!(
            measurement.figures[Quantity::Sensitivity].is_none(),
            verdict == Verdict::Invalid
        );
    }
}

#[test]
fn a_trial_never_takes_what_is_missing_as_met() {
    let mut runs = good_units(3);
    runs[1] = run_of(1, "black-lift=0.02", &runs[0].plan);
    runs[2].steps[0].measurement.figures[Quantity::Black] = None;
    let plan = Arc::new(
        Plan::parse(&format!("{RECORD}[limits]\nblack_percent = {{ max = 10 }}")).unwrap(),
    );
    let mut trial = Trial::new(&plan, true);
    for run in &runs {
        trial.add(run, &plan);
    }
    let changes: Vec<_> = trial.changes.iter().map(|change| change.after).collect();
    assert_eq!(changes, [Judgement::Fail, Judgement::Missing]);
    assert_eq!(
        (
            trial.before.pass,
            trial.after.pass,
            trial.missing["black_percent"]
        ),
        (3, 1, 1)
    );
}
