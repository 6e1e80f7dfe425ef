//! Faults that nobody listed, under plans that are learned from ten good units.

use std::sync::Arc;

use rayon::prelude::*;

use crate::frame::{Format, Frame};
use crate::measure::tests::over_seeds;
use crate::qualify::learn::learn;
use crate::qualify::{Plan, Run, Unit, Verdict};
use crate::sim::{Fault, Scene, SimulatedCamera, makes, visible};
use crate::testing::{Link, analyse};

const MAKES: u64 = 5;
const FRAMES: usize = 3;
const FAULTS_A_UNIT: u64 = 8;

/// A make of camera on a rig of its own. Every second rig has a crack, and about half use SDI.
struct Line {
    make: Scene,
    link: Link,
    plan: Arc<Plan>,
}

impl Line {
    fn new(seed: u64) -> Self {
        let mut make = makes::real(seed);
        make.rig.crack = seed.is_multiple_of(2);
        let record = format!(
            "name = 'Record'\nmodel = 'M'\n[findings]\nblemish = 'warning'\n[[step]]\nei = {}",
            make.ei
        );
        let mut line = Self {
            link: Link::drawn(&make, seed),
            make,
            plan: Arc::new(Plan::parse(&record).unwrap()),
        };
        let pilot = |unit: u64| line.run_of_sound(1_000_000 * (1 + seed) + unit);
        let pilots: Vec<Run> = (0..10).into_par_iter().map(pilot).collect();
        line.plan = Arc::new(Plan::parse(&learn(&pilots, None).unwrap().text).unwrap());
        line
    }

    fn unit(&self, seed: u64) -> SimulatedCamera {
        SimulatedCamera::new(makes::unit_of(&self.make, seed))
    }

    fn run_of_sound(&self, seed: u64) -> Run {
        self.run_of(&self.link.shoot(&mut self.unit(seed), FRAMES))
    }

    fn run_of(&self, frames: &[Frame]) -> Run {
        let unit = Unit {
            serial: "U1".into(),
            ..Unit::default()
        };
        let chart = &self.make.chart;
        let mut run = Run::start(unit, chart.clone(), self.plan.clone()).unwrap();
        run.record(analyse(chart.clone(), &self.make, frames), Vec::new());
        run.finish();
        run
    }
}

fn lines() -> Vec<Line> {
    over_seeds(MAKES, Line::new)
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

/// The verdict on each of a unit's faults that a person would see.
fn verdicts(line: &Line, unit: u64) -> Vec<Verdict> {
    let link = line.link;
    let mut camera = line.unit(unit);
    let sound = Vec::from_iter(link.shoot(&mut camera, FRAMES).iter().map(signals));
    let rig = &camera.scene.rig;

    let mut verdicts = Vec::new();
    for seed in unit * FAULTS_A_UNIT..(unit + 1) * FAULTS_A_UNIT {
        let fault = Fault::drawn(seed, rig);
        let mut faulty = camera.with_fault(fault.clone());
        let struck = fault.frame.unwrap_or(0) as usize;
        let mut shots = link.shoot(&mut faulty, struck + 1);
        let changed = fault
            .as_a_sound_change()
            .map(|change| signals(&link.shoot(&mut camera.with_fault(change), 1)[0]));
        let mut all_sound = vec![sound[struck].as_slice()];
        all_sound.extend(changed.as_deref());
        let plainness = visible::plainness(&all_sound, &signals(&shots[struck]), rig.width);
        if plainness >= 1.0 {
            shots.extend(link.shoot(&mut faulty, FRAMES - shots.len()));
            let run = line.run_of(&shots);
            let verdict = run.verdict();
            if verdict == Verdict::Pass {
                println!(
                    "unit {unit}, fault {seed} passed, {plainness:.1} times as plain as need be: \
                     {fault:.2?}"
                );
            }
            verdicts.push(verdict);
        }
    }
    verdicts
}

#[test]
fn faults_in_awkward_places_are_stopped() {
    for (make, seed) in [
        // Blue dashes on the last rows, in steep glare
        (5_300_004, 42_400_554),
        // A narrow bite out of a sharpened edge
        (5_400_003, 43_202_231),
        // A block in a bright field, which is 4% darker in one frame
        (5_400_000, 43_201_886),
    ] {
        let line = Line::new(make);
        let unit = seed / FAULTS_A_UNIT;
        assert_eq!(line.run_of_sound(unit).verdict(), Verdict::Pass);

        let camera = line.unit(unit);
        let mut faulty = camera.with_fault(Fault::drawn(seed, &camera.scene.rig));
        let run = line.run_of(&line.link.shoot(&mut faulty, FRAMES));
        assert_ne!(run.verdict(), Verdict::Pass, "fault {seed}");
    }
}

#[test]
#[ignore = "takes some minutes; .ci/run runs it"]
fn survey_99_percent_of_visible_random_faults_are_stopped() {
    let lines = lines();
    let verdicts = over_seeds(units(100), |unit| {
        verdicts(&lines[(unit % MAKES) as usize], unit)
    })
    .concat();
    let count = |verdict: Verdict| verdicts.iter().filter(|&&own| own == verdict).count();
    let [passed, failed, invalid] = [Verdict::Pass, Verdict::Fail, Verdict::Invalid].map(count);
    println!(
        "of {} visible faults, {failed} failed, {invalid} were invalid and {passed} passed",
        verdicts.len()
    );
    // A blur, a spot or a blank picture may be the rig's, and about half of the faults are such.
    assert!(100 * passed <= verdicts.len() && 5 * failed > 2 * verdicts.len());
}

#[test]
#[ignore = "takes a minute; .ci/run runs it"]
fn survey_at_most_2_of_1000_good_units_are_stopped() {
    let lines = lines();
    let runs = over_seeds(units(500), |unit| {
        let line = &lines[(unit % MAKES) as usize];
        let run = line.run_of_sound(unit);
        if run.verdict() != Verdict::Pass {
            println!("unit {unit}: {}: {}", run.verdict(), run.reason());
        }
        run.verdict()
    });
    let stopped = runs
        .iter()
        .filter(|&&verdict| verdict != Verdict::Pass)
        .count();
    println!("{stopped} of {} good units were stopped", runs.len());
    assert!(500 * stopped <= runs.len());
}
