//! Faults that nobody listed, in whole runs under plans that are learned from ten good units.

use std::sync::Arc;

use rayon::prelude::*;

use crate::frame::{Format, Frame};
use crate::measure::tests::{most_wrong, over_seeds};
use crate::measure::{Analyser, Request};
use crate::qualify::learn::learn;
use crate::qualify::{Plan, Run, Unit, Verdict};
use crate::sim::{Fault, Scene, SimulatedCamera, makes, visible};
use crate::stage::SceneKind;
use crate::testing::Link;

const MAKES: u64 = 10;
const FRAMES: usize = 3;
const FAULTS_A_UNIT: u64 = 8;
const SCENES: [SceneKind; 3] = [SceneKind::Chart, SceneKind::Dark, SceneKind::Flat];

/// A make of camera on a rig of its own. Every second rig has a crack, and about half use SDI.
/// Some sensors are 17:9 or 3:2, and some lenses have dark corners.
struct Line {
    make: Scene,
    link: Link,
    plan: Arc<Plan>,
}

/// What became of a fault that a person would see.
struct Trial {
    shows_on_the_chart: bool,
    /// It lies in the outermost pixels, which are not judged.
    is_at_the_border: bool,
    of_the_chart: Verdict,
    of_the_run: Verdict,
}

impl Line {
    fn new(seed: u64) -> Self {
        let mut make = makes::real(seed);
        make.rig.crack = seed.is_multiple_of(2);
        make.rig.sensor_aspect = [None, Some(17.0 / 9.0), None, Some(1.5), None][seed as usize % 5];
        make.rig.dark_corners = [0.0, 0.4, 0.8][seed as usize % 3];
        let record = format!(
            "name = 'Record'\nmodel = 'M'\n[findings]\nblemish = 'warning'\n[[step]]\nei = {}\n\
             [dark]\n[flat]",
            make.ei
        );
        let mut line = Self {
            link: Link::drawn(&make, seed),
            make,
            plan: Arc::new(Plan::parse(&record).unwrap()),
        };
        let pilot = |unit: u64| line.run_of_sound(1_000_000 * (1 + seed) + unit);
        let pilots: Vec<Run> = (0..10).into_par_iter().map(pilot).collect();
        let learned = learn(&pilots, Default::default()).unwrap();
        for outlier in &learned.outliers {
            println!("make {seed}: {outlier} was set aside");
        }
        line.plan = Arc::new(Plan::parse(&learned.text).unwrap());
        line
    }

    /// One unit, as it sees each scene.
    fn unit(&self, seed: u64) -> [SimulatedCamera; 3] {
        SCENES.map(|scene| {
            let mut unit = makes::unit_of(&self.make, seed);
            unit.rig.scene = Some(scene);
            SimulatedCamera::new(unit)
        })
    }

    fn run_of_sound(&self, seed: u64) -> Run {
        let cameras = self.unit(seed);
        self.run_of(cameras.map(|mut camera| self.link.shoot(&mut camera, FRAMES)))
    }

    fn run_of(&self, takes: [Vec<Frame>; 3]) -> Run {
        let unit = Unit {
            serial: "U1".into(),
            ..Unit::default()
        };
        let chart = &self.make.chart;
        let mut run = Run::start(unit, chart.clone(), self.plan.clone()).unwrap();
        for (stage, frames) in self.plan.stages().zip(takes) {
            let request = Request::new(chart.clone(), self.make.conditions, stage.ei);
            let mut analyser = Analyser::new(run.asking_for(stage, request), true);
            for frame in frames {
                analyser.push(frame).unwrap();
            }
            run.record(analyser.finish().measurement, Vec::new());
        }
        run.finish();
        run
    }

    /// The frames of one scene with a fault, and how many times as plain as need be it is there.
    /// `sound` are the same frames without it.
    fn shoot(&self, camera: &SimulatedCamera, fault: &Fault, sound: &[Frame]) -> (Vec<Frame>, f32) {
        let shots = self
            .link
            .shoot(&mut camera.with_fault(fault.clone()), FRAMES);
        let struck = fault.frame.unwrap_or(0) as usize;
        let mut all_sound = vec![signals(&sound[struck])];
        if let Some(change) = fault.as_a_sound_change() {
            all_sound.push(signals(
                &self.link.shoot(&mut camera.with_fault(change), 1)[0],
            ));
        }
        let all_sound = Vec::from_iter(all_sound.iter().map(Vec::as_slice));
        let width = camera.scene.rig.width;
        let plainness = visible::plainness(&all_sound, &signals(&shots[struck]), width);
        (shots, plainness)
    }

    fn trials(&self, unit: u64) -> Vec<Trial> {
        let mut cameras = self.unit(unit);
        let sound = cameras
            .each_mut()
            .map(|camera| self.link.shoot(camera, FRAMES));
        let mut trials = Vec::new();
        for seed in unit * FAULTS_A_UNIT..(unit + 1) * FAULTS_A_UNIT {
            let fault = Fault::drawn(seed, &cameras[0].scene.rig);
            let takes = [0, 1, 2].map(|scene| self.shoot(&cameras[scene], &fault, &sound[scene]));
            let plainness = takes.each_ref().map(|(_, plainness)| *plainness);
            if plainness.iter().any(|&plainness| plainness >= 1.0) {
                let run = self.run_of(takes.map(|(frames, _)| frames));
                if run.verdict() == Verdict::Pass {
                    println!(
                        "fault {seed} passed, with a plainness of {plainness:.1?}: {fault:.2?}"
                    );
                }
                trials.push(Trial {
                    shows_on_the_chart: plainness[0] >= 1.0,
                    is_at_the_border: fault.is_within_the_border(4.0, &cameras[0].scene.rig),
                    of_the_chart: run.steps[0].verdict(),
                    of_the_run: run.verdict(),
                });
            }
        }
        trials
    }
}

/// The number of units. `SENSITO_UNITS` sets it, for a longer survey.
fn units(usually: u64) -> u64 {
    std::env::var("SENSITO_UNITS").map_or(usually, |units| units.parse().unwrap())
}

/// The red, green and blue of each pixel, as shares of nominal range.
fn signals(frame: &Frame) -> Vec<f32> {
    let Format { width, height, .. } = frame.format;
    let rows = frame.format.rgb_rows();
    let mut codes = std::array::from_fn(|_| vec![0; width]);
    let mut signals = Vec::with_capacity(3 * width * height);
    for y in 0..height {
        frame.unpack_colour(0, y, &mut codes, 0..width);
        for x in 0..width {
            let own = codes.each_ref().map(|codes| codes[x]);
            signals.extend(rows.map(|row| row.signal(own) as f32));
        }
    }
    signals
}

/// Prints the counts, and returns how many passed.
fn tally(title: &str, verdicts: impl Iterator<Item = Verdict>) -> usize {
    let verdicts = Vec::from_iter(verdicts);
    let count = |verdict: Verdict| verdicts.iter().filter(|&&own| own == verdict).count();
    let [passed, failed, invalid] = [Verdict::Pass, Verdict::Fail, Verdict::Invalid].map(count);
    let all = verdicts.len();
    println!("{title}: of {all}, {failed} failed, {invalid} were invalid and {passed} passed");
    passed
}

#[test]
#[ignore = "takes some minutes; .ci/run runs it"]
fn survey_97_percent_of_visible_faults_are_stopped_by_a_whole_run() {
    let lines = over_seeds(MAKES, Line::new);
    let trials = over_seeds(units(60), |unit| {
        lines[(unit % MAKES) as usize].trials(unit)
    });
    let trials = Vec::from_iter(trials.into_iter().flatten());
    let on_the_chart = trials.iter().filter(|trial| trial.shows_on_the_chart);
    tally(
        "faults that show on the chart, by the chart alone",
        on_the_chart.map(|trial| trial.of_the_chart),
    );
    let whole_runs = trials.iter().map(|trial| trial.of_the_run);
    tally("all visible faults, by a whole run", whole_runs);
    let judged = || trials.iter().filter(|trial| !trial.is_at_the_border);
    let passed = tally(
        "those beyond the outer four pixels, by a whole run",
        judged().map(|trial| trial.of_the_run),
    );
    assert!(passed <= most_wrong(0.03, judged().count()));
}

#[test]
#[ignore = "takes some minutes; .ci/run runs it"]
fn survey_at_most_3_of_1000_good_units_are_stopped() {
    let lines = over_seeds(MAKES, Line::new);
    let verdicts = over_seeds(units(400), |unit| {
        let run = lines[(unit % MAKES) as usize].run_of_sound(unit);
        if run.verdict() != Verdict::Pass {
            println!("unit {unit}: {}: {}", run.verdict(), run.reason());
        }
        run.verdict()
    });
    let stopped = verdicts.len() - tally("good units", verdicts.iter().copied());
    assert!(stopped <= most_wrong(0.003, verdicts.len()));
}
