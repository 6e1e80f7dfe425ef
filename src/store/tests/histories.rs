//! Random histories at several stations, against a plain model of what stands.

use jiff::Timestamp;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::postgres_server::Postgres;
use crate::clock::{Moment, Uptime};
use crate::qualify::order::ClockComparison;
use crate::qualify::tests::{PLAN, again, started};
use crate::qualify::{Outcome, Run, RunId, Standing, Verdict};
use crate::store::{Added, Filter, GroupKey, Population, Records, References, Server, Store};

const HISTORIES: u64 = 25;
const EVENTS: usize = 50;
const STATIONS: usize = 3;
const UNITS: usize = 4;
const REFERENCE: usize = UNITS;
/// In microseconds: the time from one event to the next.
const TICK: i64 = 60_000_000;

/// One run, as the model knows it.
#[derive(Clone)]
struct Test {
    id: RunId,
    unit: usize,
    station: usize,
    verdict: Verdict,
    tick: i64,
    /// The ticks between which the server knows it to lie.
    known_from: i64,
    known_to: i64,
    is_sent: bool,
    is_void: bool,
    is_doubted: bool,
    is_released: bool,
}

impl Test {
    fn is_known_before(&self, other: &Self) -> bool {
        if self.station == other.station {
            self.tick < other.tick
        } else {
            self.known_to <= other.known_from
        }
    }
}

/// The model: a failure stands until a pass is known to follow it, and a pass until anything is.
fn expected(tests: &[Test], unit: usize) -> Standing {
    use Verdict::{Fail, Pass};
    let runs = || {
        tests
            .iter()
            .filter(|test| test.unit == unit && !test.is_void)
    };
    let is_followed = |test: &Test, by: &[Verdict]| {
        runs().any(|other| by.contains(&other.verdict) && test.is_known_before(other))
    };
    let last_passes = || {
        let failures = || runs().filter(|test| test.verdict == Fail);
        let passes = runs().filter(|test| test.verdict == Pass && !is_followed(test, &[Pass]));
        passes.filter(move |pass| failures().all(|failure| failure.is_known_before(pass)))
    };
    if runs().any(|test| test.verdict == Fail && !is_followed(test, &[Pass, Fail])) {
        Standing::Failed
    } else if last_passes().any(|pass| pass.is_doubted && !pass.is_released) {
        Standing::InDoubt
    } else if last_passes().any(|pass| !is_followed(pass, &[Verdict::Invalid])) {
        Standing::Passed
    } else if runs().count() > 0 {
        Standing::Untested
    } else {
        Standing::Void
    }
}

struct Station {
    store: Store,
    /// Its clock is out by so many ticks, since it was last started.
    error: i64,
    started: i64,
    last_contact: i64,
}

struct Factory<'a> {
    seed: u64,
    stations: Vec<Station>,
    central: &'a mut Store,
    blank: Run,
    tests: Vec<Test>,
    tick: i64,
}

impl Factory<'_> {
    fn serial(&self, unit: usize) -> String {
        format!("H{}-{unit}", self.seed)
    }

    fn time(&self, error: i64) -> Timestamp {
        Timestamp::from_microsecond((30_000_000 + self.tick + error) * TICK).unwrap()
    }

    fn now(&self, at: usize) -> Moment {
        let Station { error, started, .. } = self.stations[at];
        Moment {
            wall: self.time(error),
            uptime: Some(Uptime {
                boot: format!("{} {at} {started}", self.seed),
                microseconds: (self.tick - started) * TICK,
            }),
        }
    }

    fn test(&mut self, at: usize, unit: usize, verdict: Verdict) {
        let now = self.now(at);
        let mut run = again(&self.blank, &self.serial(unit), 0);
        run.unit.station = at.to_string();
        run.started_at = now.wall;
        run.outcome = Some(Outcome {
            verdict,
            reason: String::new(),
            finished_at: now.wall,
        });
        let references = References {
            station: &run.unit.station,
            serials: &[self.serial(REFERENCE)],
            simulated: false,
        };
        let station = &mut self.stations[at];
        station.store.save_at(&run, &now).unwrap();
        if unit == REFERENCE && verdict == Verdict::Fail {
            station.store.raise_doubts(references).unwrap();
            let here = self
                .tests
                .iter_mut()
                .rev()
                .filter(|test| test.station == at);
            let is_good_reference =
                |test: &Test| test.unit == REFERENCE && test.verdict == Verdict::Pass;
            for test in here.take_while(|test| !is_good_reference(test)) {
                test.is_doubted |= !test.is_void;
            }
        }
        self.tests.push(Test {
            id: run.id,
            unit,
            station: at,
            verdict,
            tick: self.tick,
            known_from: station.last_contact,
            known_to: i64::MAX,
            is_sent: false,
            is_void: false,
            is_doubted: false,
            is_released: false,
        });
    }

    fn exchange(&mut self, at: usize) {
        self.tick += 1;
        let clocks = ClockComparison {
            asked: self.now(at),
            server: self.time(0),
            answered: self.now(at),
        };
        let station = &mut self.stations[at];
        while station
            .store
            .send_some(self.central, &clocks, &mut Added::default())
            .unwrap()
        {}
        station.store.fetch_changes(self.central, &clocks).unwrap();
        station.last_contact = self.tick;
        for test in self
            .tests
            .iter_mut()
            .filter(|test| test.station == at && !test.is_sent)
        {
            test.is_sent = true;
            // A restart loses a run's age.
            (test.known_from, test.known_to) = if test.tick > station.started {
                (test.tick, test.tick)
            } else {
                (test.known_from, self.tick)
            };
        }
    }

    /// Voids a run at its own station, or on the server.
    fn void(&mut self, index: usize, centrally: bool) {
        let test = &mut self.tests[index];
        if test.is_void || test.unit == REFERENCE {
            return;
        }
        test.is_void = true;
        let own = &mut self.stations[test.station].store;
        let store = if centrally && test.is_sent {
            &mut *self.central
        } else {
            own
        };
        store.void(&test.id, "a slip", "").unwrap();
    }

    fn release(&mut self, at: usize, unit: usize) {
        let serial = self.serial(unit);
        let own = &mut self.stations[at].store;
        // With no server, a doubt at another station cannot be lifted.
        let Ok(released) = Records::new(own, None).release(&serial, "checked", "") else {
            return;
        };
        for test in self
            .tests
            .iter_mut()
            .filter(|test| released.contains(&test.id))
        {
            assert!(test.is_doubted && !test.is_released);
            test.is_released = true;
        }
    }

    fn play(&mut self, random: &mut Pcg64Mcg) {
        use Verdict::{Aborted, Fail, Invalid, Pass};
        self.tick += 1;
        let at = random.random_range(0..STATIONS);
        let unit = random.random_range(0..UNITS);
        match random.random_range(0..20) {
            0..9 => {
                let verdicts = [Pass, Pass, Pass, Pass, Fail, Fail, Invalid, Aborted];
                self.test(at, unit, verdicts[random.random_range(0..verdicts.len())]);
            }
            9..11 => self.test(at, REFERENCE, if random.random() { Pass } else { Fail }),
            11 if !self.tests.is_empty() => {
                self.void(random.random_range(0..self.tests.len()), random.random())
            }
            12..14 => self.release(at, unit),
            14..16 => {
                self.stations[at].started = self.tick;
                self.stations[at].error = random.random_range(-100..100);
            }
            _ => self.exchange(at),
        }
    }

    /// Returns each unit's standing.
    fn check(&mut self) -> Vec<Standing> {
        let mut standings = Vec::new();
        for unit in 0..UNITS {
            let Some(test) = self.tests.iter().find(|test| test.unit == unit) else {
                continue;
            };
            let expected = expected(&self.tests, unit);
            let filter = Filter {
                serial: Some(self.serial(unit)),
                ..Filter::default()
            };
            let stations = self.stations.iter_mut().map(|station| &mut station.store);
            for store in stations.chain([&mut *self.central]) {
                for run in store.history(&filter, None, usize::MAX).unwrap() {
                    assert_eq!(
                        run.unit_standing,
                        expected,
                        "{}, in {}",
                        run.serial,
                        store.place()
                    );
                }
            }
            let rulings = self.central.load(&test.id).unwrap().rulings.unwrap();
            assert_eq!(rulings.unit.standing, expected);
            standings.push(expected);
        }

        let filter = Filter {
            search: Some(format!("H{}-", self.seed)),
            ..Filter::default()
        };
        let population = Population {
            filter: &filter,
            simulated: false,
            references: &[self.serial(REFERENCE)],
        };
        let fleet = self.central.yields(&population).unwrap().remove(0);
        let count = |standing| standings.iter().filter(|&&own| own == standing).count();
        assert_eq!(
            [fleet.passed_last, fleet.in_doubt],
            [Standing::Passed, Standing::InDoubt].map(count)
        );
        let by_station = self.central.first_runs_by(&population, GroupKey::Station);
        let groups: Vec<[usize; 2]> = by_station.unwrap().into_values().collect();
        let total = |index: usize| groups.iter().map(|group| group[index]).sum::<usize>();
        assert_eq!([total(0), total(1)], [fleet.judged, fleet.passed_first]);
        standings
    }
}

#[test]
fn once_all_is_sent_every_station_and_the_server_agree_with_the_model() {
    let server = Postgres::start();
    let mut central =
        Store::set_up_server(&Server::try_from(server.url("owner")).unwrap()).unwrap();
    let blank = started("K", PLAN);
    let mut standings = Vec::new();
    for seed in 0..HISTORIES {
        let folder = tempfile::tempdir().unwrap();
        let station = |at: usize| Station {
            store: Store::open(&folder.path().join(format!("{at}.db"))).unwrap(),
            error: [0, -30, 70][at],
            started: 0,
            last_contact: i64::MIN,
        };
        let mut factory = Factory {
            seed,
            stations: (0..STATIONS).map(station).collect(),
            central: &mut central,
            blank: blank.clone(),
            tests: Vec::new(),
            tick: 0,
        };
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        for _ in 0..EVENTS {
            factory.play(&mut random);
        }
        for at in (0..STATIONS).chain(0..STATIONS) {
            factory.exchange(at);
        }
        standings.extend(factory.check());
    }
    for standing in [
        Standing::Passed,
        Standing::Failed,
        Standing::InDoubt,
        Standing::Untested,
    ] {
        assert!(
            standings.iter().filter(|&&own| own == standing).count() >= 3,
            "{standing}"
        );
    }
}
