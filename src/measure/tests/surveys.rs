//! Hundreds of sound cameras on ordinary rigs: the figures are true, the intervals honest, and the
//! screen quiet.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;

use super::{JUDGED, errors_over, has, over_seeds};
use crate::chart::{Cover, Density};
use crate::measure::{Code, LIVE_FRAMES, Measurement};
use crate::numeric;
use crate::sim::{Scene, SimulatedCamera, makes};
use crate::testing::{Link, analyse};

/// How well the chart and the rig's settings are known.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum RigKind {
    /// They are exact, and said to be so.
    Exact,
    /// They are as wrong as a certificate and the stated tolerances allow.
    Certified,
    /// The same, but the densities were never measured, and are three times as wrong.
    Nominal,
}

impl RigKind {
    const ALL: [Self; 3] = [Self::Exact, Self::Certified, Self::Nominal];

    fn of(seed: u64) -> Self {
        [Self::Exact, Self::Nominal, Self::Certified, Self::Nominal][seed as usize % 4]
    }
}

#[derive(Clone)]
struct Trial {
    seed: u64,
    /// The camera sharpens after its curve, and the raster covers the fields. That moves every
    /// exposure by up to 0.1 stop, which the intervals must hold but no fit can take out.
    has_sharpened_raster: bool,
    /// The errors of S, C and the offset.
    errors: [Option<f64>; 3],
    measurement: Measurement,
}

/// The rig as it really is: the stated one, with errors drawn from its tolerances.
pub fn as_built(stated: &Scene, seed: u64) -> Scene {
    let mut random = Pcg64Mcg::seed_from_u64(!seed);
    let mut off = |tolerance: f64| tolerance / 1.96 * random.sample::<f64, _>(StandardNormal);
    let mut real = stated.clone();
    let conditions = &mut real.conditions;
    conditions.luminance *= 1.0 + off(conditions.luminance_tolerance_percent / 100.0);
    conditions.t_stop *= off(conditions.t_stop_tolerance_stops.unwrap_or(0.0) / 2.0).exp2();
    conditions.shutter *= 1.0 + off(conditions.shutter_tolerance_percent.unwrap_or(0.0) / 100.0);
    for field in &mut Arc::make_mut(&mut real.chart).fields {
        field.density.0 += off(stated.chart.tolerance().0);
    }
    real
}

/// Measures one to three frames, or as many as a live source gives, in RGB or over SDI.
fn trial(mut stated: Scene, seed: u64) -> Trial {
    let chart = Arc::make_mut(&mut stated.chart);
    chart.calibrated = RigKind::of(seed) != RigKind::Nominal;
    if RigKind::of(seed) == RigKind::Exact {
        stated.conditions.luminance_tolerance_percent = 0.0;
        chart.density_tolerance = Some(Density(0.0));
    } else {
        stated.conditions.t_stop_tolerance_stops = Some(0.05);
        stated.conditions.shutter_tolerance_percent = Some(1.0);
    }
    let real = as_built(&stated, seed);
    let link = Link::drawn(&real, seed);
    let count = [1, 2, 3, 1, 2, 3, LIVE_FRAMES][seed as usize % 7];
    let shots = link.shoot(&mut SimulatedCamera::new(real.clone()), count);
    let measurement = analyse(stated.chart.clone(), &stated, &shots);
    Trial {
        seed,
        has_sharpened_raster: real.rig.late_sharpening > 0.0 && real.chart.has_raster(Cover::Full),
        errors: errors_over(link, &real, &measurement),
        measurement,
    }
}

fn survey(count: u64, make: fn(u64) -> Scene) -> Vec<Trial> {
    over_seeds(count, |seed| trial(make(seed), seed))
}

/// Counts the cameras with any finding but these, which come from the set-up.
fn doubted(trials: &[Trial], expected: &[Code]) -> usize {
    let mut doubted = 0;
    for trial in trials {
        let mut findings = trial.measurement.findings.iter();
        if let Some(finding) =
            findings.find(|finding| finding.is_error() || !expected.contains(&finding.code))
        {
            println!("seed {}: {finding}", trial.seed);
            doubted += 1;
        }
    }
    println!("{doubted} of {} drew a finding", trials.len());
    doubted
}

struct Accuracy {
    rms: f64,
    /// The share of the 95% intervals that hold the truth.
    covered: f64,
}

/// The accuracy of one figure, on some kinds of rig.
fn accuracy(trials: &[Trial], figure: usize, kinds: &[RigKind]) -> Accuracy {
    let quantity = JUDGED[figure];
    let pairs = trials
        .iter()
        .filter(|trial| kinds.contains(&RigKind::of(trial.seed)))
        .filter_map(|trial| trial.errors[figure].zip(trial.measurement.uncertainty[quantity]));
    let (errors, margins): (Vec<f64>, Vec<f64>) = pairs.unzip();
    let is_covered = |(error, margin): (&f64, &f64)| f64::from(error.abs() <= *margin);
    let covered = numeric::mean(errors.iter().zip(&margins).map(is_covered));
    let rms = numeric::mean(errors.iter().map(|error| error * error)).sqrt();
    println!(
        "{quantity}, {kinds:?}: bias {:+.3}, rms {rms:.3}, worst {:.3}, mean interval ±{:.3}, \
         covered {covered:.3}",
        numeric::mean(errors.iter().copied()),
        numeric::greatest(errors.iter().map(|error| error.abs())),
        numeric::mean(margins),
    );
    Accuracy { rms, covered }
}

/// `exact_rms` is the most that S, C and the offset may be out on an exact rig.
fn assert_true_and_honest(trials: &[Trial], exact_rms: [f64; 3]) {
    let (sharpened, others): (Vec<Trial>, Vec<Trial>) = trials
        .iter()
        .cloned()
        .partition(|trial| trial.has_sharpened_raster);
    let by_kind =
        [0, 1, 2].map(|figure| RigKind::ALL.map(|kind| accuracy(&others, figure, &[kind])));
    println!(
        "the {} that sharpen a full raster, and then all",
        sharpened.len()
    );
    for figure in 0..3 {
        accuracy(&sharpened, figure, &[RigKind::Exact]);
        let overall = accuracy(trials, figure, &RigKind::ALL);
        let [exact, ..] = &by_kind[figure];
        assert!(exact.rms <= exact_rms[figure], "{}", JUDGED[figure]);
        assert!(
            (0.93..=0.99).contains(&overall.covered),
            "{}",
            JUDGED[figure]
        );
    }
}

#[test]
fn a_few_real_cameras_are_quiet_and_true() {
    let trials = survey(60, makes::real);
    assert!(doubted(&trials, &[Code::NominalChart]) <= 1);
    // 95% of 180 intervals is 171, and chance moves that by about 4.
    let covered = [0, 1, 2].map(|figure| accuracy(&trials, figure, &RigKind::ALL).covered);
    assert!(numeric::mean(covered) >= 0.91);
}

#[test]
fn faint_glare_and_the_noisiest_links_draw_no_finding() {
    // A fit that lets the halo go below zero loses these, and so does a test for a cut at black
    // that counts blue as much as green.
    let ideal = [1_600_205, 1_600_431].map(|seed| trial(makes::ideal(seed), seed));
    // In the last, some photosites clip in a field that is five times its noise below the top.
    let real = [1_600_175, 1_600_279, 1_600_459, 4_200_071];
    let real = real.map(|seed| trial(makes::real(seed), seed));
    let trials = [&ideal[..], &real[..]].concat();
    assert_eq!(doubted(&trials, &[Code::NominalChart]), 0);
    assert!(
        trials
            .iter()
            .all(|trial| trial.errors[0].unwrap().abs() < 0.15)
    );
}

#[test]
fn a_full_raster_whose_peaks_clip_does_not_bend_the_curve() {
    // The first camera's demosaic hides that the peaks clip. The second one's sharpening hides its
    // demosaic. The last two are linear, with peaks just short of the top. All the rigs are exact.
    for seed in [4_000_348, 4_000_668, 4_400_692, 4_401_404] {
        let error = trial(makes::real(seed), seed).errors[1].unwrap();
        assert!(error.abs() < 0.1, "seed {seed}: {error}");
    }
}

#[test]
fn the_clipped_peaks_of_a_full_raster_are_seen_over_sdi() {
    for seed in [4_400_056, 4_403_232] {
        let error = trial(makes::ideal(seed), seed).errors[1].unwrap();
        assert!(error.abs() < 0.015, "seed {seed}: {error}");
    }
}

#[test]
#[ignore = "takes some minutes; .ci/run runs it"]
fn survey_sound_cameras_are_quiet_and_the_intervals_cover_the_truth() {
    let ideal = survey(500, makes::ideal);
    let real = survey(500, makes::real);
    let doubted = [&ideal, &real].map(|trials| doubted(trials, &[Code::NominalChart]));
    assert_true_and_honest(&ideal, [0.018, 0.005, 0.003]);
    assert_true_and_honest(&real, [0.029, 0.025, 0.014]);
    assert!(doubted[0] + doubted[1] <= 3);
}

#[test]
#[ignore = "takes a minute; .ci/run runs it"]
fn survey_display_curves_give_their_s() {
    let trials = survey(200, makes::display);
    let doubted = doubted(&trials, &[Code::NominalChart, Code::BlackCrushed]);
    let [sensitivity, ..] = [0, 1, 2].map(|figure| accuracy(&trials, figure, &RigKind::ALL));
    let exact = accuracy(&trials, 0, &[RigKind::Exact]);
    let given = trials
        .iter()
        .filter(|trial| trial.errors[0].is_some())
        .count();
    println!("S was given for {given} of {}", trials.len());
    // Strong glare can lift the whole chart above the toe, and S is then refused.
    assert!(given >= 190 && doubted <= 10);
    // S must be within 0.15 stop, which is two standard deviations of this.
    assert!(exact.rms < 0.075 && sensitivity.covered >= 0.9);
}

#[test]
#[ignore = "takes a minute; .ci/run runs it"]
fn survey_a_ghost_is_corrected_for_or_named() {
    let with_ghost = |seed: u64| {
        let mut scene = makes::real(seed);
        let mut random = Pcg64Mcg::seed_from_u64(seed.rotate_left(8));
        // From 2 to 100 parts in a million, sharp or soft, and half of them of another size.
        scene.rig.ghost = 2e-6 * 50f64.powf(random.random());
        scene.rig.ghost_blur = 0.002 * 10f64.powf(random.random());
        if random.random() {
            scene.rig.ghost_scale = random.random_range(0.7..1.3);
        }
        scene
    };
    let trials = survey(200, with_ghost);
    let given = trials
        .iter()
        .filter(|trial| trial.errors[0].is_some())
        .count();
    println!("S was given for {given} of {}", trials.len());
    doubted(&trials, &[Code::NominalChart]);
    let is_blamed_on_dirt = |trial: &&Trial| has(&trial.measurement, Code::FieldOutlier);
    assert!(given >= 180 && trials.iter().filter(is_blamed_on_dirt).count() <= 1);
    assert!(accuracy(&trials, 0, &RigKind::ALL).covered >= 0.92);
}
