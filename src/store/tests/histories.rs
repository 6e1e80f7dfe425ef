//! Random histories of a careless operator at several stations, against a plain model of which
//! failures are open.

use std::collections::BTreeMap;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::postgres_server::Postgres;
use crate::measure::{Measurement, Quantity};
use crate::qualify::tests::{shot, started};
use crate::qualify::{Attendance, Procedure, Release, RunId, Standing, Story, Task, Verdict};
use crate::station::{Config, recording, sender};
use crate::store::{Filter, GroupKey, Place, Population, Records, Server, Store};

const HISTORIES: u64 = 12;
const EVENTS: usize = 60;
const STATIONS: usize = 3;
const UNITS: usize = 3;

/// A plan: the least S at EI 800, whether it limits lines at EI 400, and how it spells the model.
type Limits = (Option<f64>, bool, &'static str);

const STRICTEST: Limits = (Some(6.4), true, "Example 35");
const PLANS: [Limits; 6] = [
    STRICTEST,
    (Some(6.3), true, "Example 35"),
    (Some(6.3), true, "EXAMPLE  35"),
    (Some(5.0), true, "Example 35"),
    (Some(6.3), false, "Example 35"),
    (None, false, "Example 35"),
];

fn plan_text((least, limits_lines, model): Limits) -> String {
    let lines = if limits_lines {
        "defect_lines = { max = 0 }"
    } else {
        ""
    };
    let sensitivity = least.map(|least| format!("sensitivity_stops = {{ min = {least} }}"));
    format!(
        "name = 'Final'\nmodel = '{model}'\n[[step]]\nei = 400\n{lines}\n[[step]]\nei = 800\n{}",
        sensitivity.unwrap_or_default()
    )
}

/// What a camera showed at one moment.
#[derive(Clone, Copy, Default)]
struct Clip {
    number: usize,
    has_a_line: bool,
    is_noisy: bool,
}

/// One run, as the model knows it. The model knows the true order.
struct Test {
    id: RunId,
    unit: usize,
    limits: Limits,
    clip: Clip,
    failed_for_a_line: bool,
    failed_for_noise: bool,
    passed: bool,
}

struct Factory<'a> {
    seed: u64,
    stations: Vec<(Config, Store)>,
    /// An earlier state of each station's database.
    backups: [Option<Vec<u8>>; STATIONS],
    central: &'a mut Store,
    server_is_down: bool,
    /// A sound camera at each EI.
    sound: &'a [Measurement; 2],
    cameras: [Clip; UNITS],
    tests: Vec<Test>,
    random: Pcg64Mcg,
}

impl Factory<'_> {
    fn serial(&self, unit: usize) -> String {
        format!("H{}-{unit}", self.seed)
    }

    fn capture(&mut self, unit: usize) -> Clip {
        Clip {
            number: self.tests.len(),
            ..self.cameras[unit]
        }
    }

    /// The operator gives up after `steps`. The station's clock is wrong by up to a day.
    fn test(&mut self, at: usize, unit: usize, limits: Limits, clip: Clip, steps: usize) {
        let spellings = ["H", "h", "Ｈ", "H\u{200b}"];
        let spelling = spellings.choose(&mut self.random).unwrap();
        let mut run = started(
            &self.serial(unit).replace('H', spelling),
            &plan_text(limits),
        );
        run.started_at += jiff::SignedDuration::from_mins(self.random.random_range(-1440..1440));
        let (config, store) = &mut self.stations[at];
        let briefing = recording::brief(store, config, &run, false).unwrap();
        let mut procedure = Procedure::new(run, Attendance::Script { attempts: 1 }, briefing);
        for sound in &self.sound[..steps] {
            let mut measurement = sound.clone();
            measurement.frame_digests = vec![format!("{} {} {}", self.seed, clip.number, sound.ei)];
            measurement.figures[Quantity::DefectLines] = Some(f64::from(clip.has_a_line));
            measurement.figures[Quantity::Sensitivity] =
                Some(if clip.is_noisy { 5.8 } else { 6.6 });
            procedure.measured(measurement, Vec::new());
            recording::save(store, config, procedure.run()).unwrap();
            procedure.go_on();
        }
        // Otherwise the power is cut.
        if procedure.task() != Task::Done && self.random.random() {
            procedure.abort("Esc");
            recording::save(store, config, procedure.run()).unwrap();
        }
        let run = procedure.run();
        let failed = |step: usize| {
            run.steps
                .get(step)
                .is_some_and(|own| own.verdict() == Verdict::Fail)
        };
        self.tests.push(Test {
            id: run.id.clone(),
            unit,
            limits,
            clip,
            failed_for_a_line: failed(0),
            failed_for_noise: failed(1),
            passed: run.verdict() == Verdict::Pass,
        });
    }

    fn repair_and_retest(&mut self, at: usize, unit: usize) {
        self.cameras[unit] = Clip::default();
        let clip = self.capture(unit);
        self.test(at, unit, STRICTEST, clip, 2);
        let serial = self.serial(unit);
        let ruling = self.stations[at]
            .1
            .story(&serial)
            .unwrap()
            .ruling()
            .unwrap();
        assert_eq!(
            ruling.standing,
            Standing::Passed,
            "{serial}: {}",
            ruling.reason
        );
    }

    fn exchange(&mut self, at: usize) {
        if !self.server_is_down {
            let (config, store) = &mut self.stations[at];
            sender::exchange(store, self.central, config, drop).unwrap();
        }
    }

    fn bytes_of(&mut self, at: usize) -> Vec<u8> {
        let (config, store) = &mut self.stations[at];
        let path = config.database.with_extension("backup");
        store.backup(&path).unwrap();
        std::fs::read(path).unwrap()
    }

    fn put_in_place(&mut self, at: usize, bytes: &[u8]) {
        let (config, store) = self.stations.remove(at);
        drop(store);
        std::fs::write(&config.database, bytes).unwrap();
        let store = Store::open(&config.database).unwrap();
        self.stations.insert(at, (config, store));
    }

    fn play(&mut self) {
        let [at, other] = [0; 2].map(|_| self.random.random_range(0..STATIONS));
        let unit = self.random.random_range(0..UNITS);
        let limits = *PLANS.choose(&mut self.random).unwrap();
        let serial = self.serial(unit);
        match self.random.random_range(0..32) {
            0..3 => self.cameras[unit].has_a_line = true,
            3..6 => self.cameras[unit].is_noisy = true,
            6..15 => {
                let (clip, steps) = (self.capture(unit), self.random.random_range(1..5).min(2));
                self.test(at, unit, limits, clip, steps);
            }
            15..18 => {
                let mut own = self.tests.iter().filter(|test| test.unit == unit);
                if let Some(clip) = own.rfind(|test| test.passed).map(|test| test.clip) {
                    self.test(at, unit, limits, clip, 2);
                }
            }
            18..20 => self.repair_and_retest(at, unit),
            // A station may know nothing of the unit, or the run may be another station's.
            20..22 => {
                drop(Records::new(&mut self.stations[at].1, None).void(&serial, "a slip", ""))
            }
            22 => {
                let release = Release {
                    reason: "concession".into(),
                    operator: "Quality".into(),
                    released_at: crate::clock::now(),
                };
                drop(Records::new(&mut self.stations[at].1, None).release(&serial, &release));
            }
            23 => self.backups[at] = Some(self.bytes_of(at)),
            24 => {
                let copy = self.bytes_of(other);
                let bytes = self.backups[at].take().unwrap_or(copy);
                self.put_in_place(at, &bytes);
            }
            25 => {
                let place = Place::File(self.stations[other].0.database.clone());
                let mut theirs = Store::read_sound(&place).unwrap();
                self.stations[at].1.merge(&mut theirs).unwrap();
            }
            26 => self.server_is_down = !self.server_is_down,
            _ => self.exchange(at),
        }
    }

    /// The model. It takes from `story` only which runs, voids and releases the database has.
    fn has_an_open_failure(&self, story: &Story) -> bool {
        let known = Vec::from_iter(
            self.tests
                .iter()
                .filter(|test| story.run(&test.id).is_some()),
        );
        (0..known.len()).any(|index| {
            let (failed, (so_far, later)) = (known[index], known.split_at(index + 1));
            let is_a_retest = |test: &&&Test| {
                test.passed
                    && story.run(&test.id).unwrap().void.is_none()
                    && !so_far.iter().any(|old| {
                        old.clip.number == test.clip.number && story.run(&old.id).is_some()
                    })
            };
            let retests = || later.iter().filter(is_a_retest);
            let line_is_open = failed.failed_for_a_line && !retests().any(|test| test.limits.1);
            let noise_is_open =
                failed.failed_for_noise && !retests().any(|test| test.limits.0 >= failed.limits.0);
            (line_is_open || noise_is_open) && story.run(&failed.id).unwrap().release.is_none()
        })
    }

    /// Every station and the server, by a unit's story and by the list. Returns what they say.
    fn check(&mut self) -> Vec<Standing> {
        let mut standings = Vec::new();
        for (unit, at) in (0..UNITS).flat_map(|unit| (0..=STATIONS).map(move |at| (unit, at))) {
            let serial = self.serial(unit);
            let store = self
                .stations
                .get_mut(at)
                .map_or(&mut *self.central, |(_, store)| store);
            let story = store.story(&serial).unwrap();
            let filter = Filter {
                units: Some(vec![serial.clone()]),
                ..Filter::default()
            };
            for run in store.history(&filter, None, usize::MAX).unwrap() {
                let facts = story.run(&run.id).unwrap();
                assert_eq!(
                    run.standing,
                    story.of_run(facts).standing,
                    "{serial} at {at}"
                );
                assert_eq!(run.unit_standing, story.of_unit(facts).standing);
                standings.push(run.standing);
                let passes = [run.standing, run.unit_standing].contains(&Standing::Passed);
                assert!(
                    !(passes && self.has_an_open_failure(&story)),
                    "{serial} at {at}"
                );
            }
        }
        standings
    }

    fn passed_on_the_server(&mut self) -> usize {
        let filter = Filter {
            search: Some(format!("H{}-", self.seed)),
            ..Filter::default()
        };
        let population = Population {
            filter: &filter,
            simulated: false,
            references: &[],
        };
        let yields = self.central.yields(&population, &GroupKey::Model).unwrap();
        let passed = yields.iter().map(|model| model.passed_last).sum();
        let rulings = (0..UNITS)
            .map(|unit| self.serial(unit))
            .collect::<Vec<_>>()
            .into_iter();
        let rulings = rulings.filter_map(|serial| self.central.story(&serial).unwrap().ruling());
        assert_eq!(
            rulings
                .filter(|own| own.standing == Standing::Passed)
                .count(),
            passed
        );
        passed
    }
}

#[test]
fn no_unit_passes_with_an_open_failure_and_an_honest_retest_always_passes() {
    let server = Postgres::start();
    let url = Server::try_from(server.url("owner")).unwrap();
    let mut central = Store::set_up_server(&url).unwrap();
    let sound = [400, 800].map(|ei| shot("", ei));
    let mut seen = BTreeMap::<String, usize>::new();
    for seed in 0..HISTORIES {
        let folder = tempfile::tempdir().unwrap();
        let station = |at: usize| {
            let database = folder.path().join(format!("{at}.db"));
            let store = Store::open(&database).unwrap();
            let config = Config {
                database,
                ..Config::default()
            };
            (config, store)
        };
        let mut factory = Factory {
            seed,
            stations: (0..STATIONS).map(station).collect(),
            backups: Default::default(),
            central: &mut central,
            server_is_down: false,
            sound: &sound,
            cameras: Default::default(),
            tests: Vec::new(),
            random: Pcg64Mcg::seed_from_u64(seed),
        };
        for event in 1..=EVENTS {
            factory.play();
            if event % 5 == 0 {
                for standing in factory.check() {
                    *seen.entry(standing.key()).or_default() += 1;
                }
            }
        }

        factory.server_is_down = false;
        for at in (0..STATIONS).chain(0..STATIONS) {
            factory.exchange(at);
        }
        factory.check();
        factory.passed_on_the_server();
        for unit in 0..UNITS {
            let at = factory.random.random_range(0..STATIONS);
            factory.repair_and_retest(at, unit);
            factory.exchange(at);
        }
        assert_eq!(factory.passed_on_the_server(), UNITS, "history {seed}");
    }
    for standing in [
        "passed",
        "failed",
        "held",
        "released",
        "superseded",
        "untested",
        "void",
    ] {
        assert!(seen.get(standing) >= Some(&5), "{standing}: {seen:?}");
    }
}
