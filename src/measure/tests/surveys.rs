//! Hundreds of sound cameras on ordinary rigs: the figures are true, the intervals honest, and the
//! screen quiet.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;

use super::{JUDGED, errors_over, has, most_wrong, over_seeds};
use crate::chart::{Cover, Density, Raster};
use crate::measure::{Code, LIVE_FRAMES, Measurement};
use crate::numeric;
use crate::sim::{Scene, SimulatedCamera, makes};
use crate::testing::{Link, analyse, scene};

/// What users need. Three sound cameras in a thousand may draw a false finding.
const FALSE_FINDINGS: f64 = 0.003;
/// The analysis errs no more than a certified chart and photometer do, in stops RMS.
const CERTIFIED_RMS: f64 = 0.035;
/// On a rig or a curve that the manual advises against, one camera in twenty may get a warning or
/// no S.
const SECOND_CHOICE: f64 = 0.05;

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

    fn from_seed(seed: u64) -> Self {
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
    chart.calibrated = RigKind::from_seed(seed) != RigKind::Nominal;
    if RigKind::from_seed(seed) == RigKind::Exact {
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
    count: usize,
    rms: f64,
    /// The 95% intervals that miss the truth.
    missed: usize,
}

impl Accuracy {
    fn is_honest(&self) -> bool {
        self.missed <= most_wrong(0.05, self.count)
    }

    /// An RMS of n values has a relative standard error of 1 / √(2n). Three of those are allowed.
    fn is_within(&self, rms: f64) -> bool {
        self.rms <= rms * (1.0 + 3.0 / (2.0 * self.count as f64).sqrt())
    }
}

/// The accuracy of one figure, on some kinds of rig.
fn accuracy(trials: &[Trial], figure: usize, kinds: &[RigKind]) -> Accuracy {
    let quantity = JUDGED[figure];
    let pairs = trials
        .iter()
        .filter(|trial| kinds.contains(&RigKind::from_seed(trial.seed)))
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
    Accuracy {
        count: errors.len(),
        rms,
        missed: ((1.0 - covered) * errors.len() as f64).round() as usize,
    }
}

fn assert_true_and_honest(trials: &[Trial]) {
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
        assert!(exact.is_within(CERTIFIED_RMS), "{}", JUDGED[figure]);
        assert!(overall.is_honest(), "{}", JUDGED[figure]);
        // Intervals that cover over 98% are too wide to be of use.
        let covered = overall.count - overall.missed;
        assert!(
            covered <= most_wrong(0.98, overall.count),
            "{}",
            JUDGED[figure]
        );
    }
}

#[test]
fn a_few_real_cameras_are_quiet_and_true() {
    let trials = survey(60, makes::real);
    assert!(doubted(&trials, &[Code::NominalChart]) <= most_wrong(FALSE_FINDINGS, 60));
    for figure in 0..3 {
        assert!(accuracy(&trials, figure, &RigKind::ALL).is_honest());
    }
}

/// A camera on an exact rig, with full wells that move its clip across one field's step of light.
/// The trials differ in their link and their number of frames too.
fn across_a_step(settings: &str, cover: Cover) -> Vec<Trial> {
    let at = |index: u64| {
        let mut scene = scene(&format!("width=960,height=540,roll=4,{settings}"), 800);
        scene.rig.full_well = 40_000.0 * (0.06 * index as f64).exp2();
        Arc::make_mut(&mut scene.chart).raster = Some(Raster { cover, period: 0.9 });
        trial(scene, 4 * index)
    };
    (0..8).map(at).collect()
}

#[test]
fn faint_glare_and_noisy_channels_draw_no_finding() {
    // The fit must keep the halo above zero. Noise in blue must not count as a cut at black.
    for settings in [
        "glare=0.0001",
        "bayer,red-response=0.5,blue-response=0.5,saturation=1.4,read-noise=6,glare=0.003",
    ] {
        let trials = across_a_step(settings, Cover::LowerHalf);
        assert_eq!(doubted(&trials, &[]), 0, "{settings}");
        let is_true = |trial: &Trial| trial.errors[0].unwrap().abs() < 0.15;
        assert!(trials.iter().all(is_true), "{settings}");
    }
}

#[test]
fn a_full_raster_whose_peaks_clip_does_not_bend_the_curve() {
    // A demosaic hides that the peaks clip, and sharpening hides the demosaic.
    for (settings, tolerance) in [
        ("glare=0.003", 0.015),
        ("bayer,demosaic=bilinear", 0.1),
        ("bayer,demosaic=gradient,sharpening=0.3", 0.1),
        ("bayer,curve=linear", 0.1),
    ] {
        for trial in across_a_step(settings, Cover::Full) {
            let error = trial.errors[1].unwrap();
            assert!(error.abs() < tolerance, "{settings}: {error}");
        }
    }
}

#[test]
#[ignore = "takes some minutes; .ci/run runs it"]
fn survey_sound_cameras_are_quiet_and_the_intervals_cover_the_truth() {
    let ideal = survey(500, makes::ideal);
    let real = survey(500, makes::real);
    let doubted = [&ideal, &real].map(|trials| doubted(trials, &[Code::NominalChart]));
    assert_true_and_honest(&ideal);
    assert_true_and_honest(&real);
    assert!(doubted[0] + doubted[1] <= most_wrong(FALSE_FINDINGS, 1000));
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
    assert!(doubted.max(200 - given) <= most_wrong(SECOND_CHOICE, 200));
    // S must be within 0.15 stop, which is two standard deviations of this.
    assert!(exact.is_within(0.075) && sensitivity.is_honest());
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
    assert!(200 - given <= most_wrong(SECOND_CHOICE, 200));
    assert!(trials.iter().filter(is_blamed_on_dirt).count() <= most_wrong(FALSE_FINDINGS, 200));
    assert!(accuracy(&trials, 0, &RigKind::ALL).is_honest());
}
