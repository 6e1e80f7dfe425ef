//! The whole flow as screen snapshots, with the workers' jobs done in line so that nothing depends
//! on timing.

mod languages;
mod scans;
mod slips;

use std::sync::Arc;

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use ratatui::Terminal;
use ratatui::backend::TestBackend;

use super::app::{App, Tab};
use super::message::{AppCommand, Event, StoreJob};
use super::scanner::{KeyOrScan, Scan};
use super::{chrome, workers};
use crate::exposure::Ei;
use crate::measure::{Analyser, Analysis, Request};
use crate::qualify::{Plan, RunId, Verdict};
use crate::sim::Rig;
use crate::station::preview::Preview;
use crate::station::watcher::{CameraCommand, CameraEvent};
use crate::station::{CameraError, Config, Station, advice, shift};
use crate::store::{Filter, Store};
use crate::testing::{frames, scene};

struct Rehearsal {
    app: App,
    store: Store,
    /// `sim:` settings of the camera on the bench.
    camera: &'static str,
    /// What it says to the next orders to set it, the last first.
    troubles: Vec<CameraError>,
    folder: tempfile::TempDir,
    runs: Vec<RunId>,
}

impl Rehearsal {
    fn new() -> Self {
        Self::with(|_| {})
    }

    fn with(change: impl FnOnce(&mut Station)) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let database = folder.path().join("test.db");
        let exports = Some(folder.path().to_owned());
        let config = Config {
            station: "Line 1".into(),
            operator: "Tester".into(),
            source: "sim:".into(),
            database,
            exports,
            swap_check: false,
            ..Config::default()
        };
        let plan = Arc::new(Plan::parse(crate::qualify::tests::PLAN).unwrap());
        let mut station = Station {
            chart: scene("", 800).chart,
            plans: vec![plan],
            ..Station::new(config).unwrap()
        };
        change(&mut station);
        let mut store = Store::open(&station.config.database).unwrap();
        let resumed = shift::resume(&mut store, &station.config).unwrap();
        let mut rehearsal = Self {
            store,
            app: App::new(station, resumed, None),
            troubles: Vec::new(),
            camera: "",
            folder,
            runs: Vec::new(),
        };
        rehearsal.preview();
        rehearsal
    }

    fn analyse(&self, request: Request) -> Analysis {
        let rig = Rig::parse(&format!("width=960,height=540,{}", self.camera)).unwrap();
        let scene = crate::station::scene_for(&request, rig);
        let mut analyser = Analyser::new(request, false);
        analyser.push(frames(&scene, 1).remove(0)).unwrap();
        analyser.finish()
    }

    fn preview(&mut self) {
        let station = &self.app.shared.station;
        let analysis =
            self.analyse(station.request(&station.plans[0], crate::stage::Stage::chart(Ei(800))));
        let advice = advice::advise(&analysis);
        let measurement = analysis.measurement;
        let view = analysis.view.unwrap();
        let preview = Preview {
            format: measurement.format.clone().unwrap(),
            stated_fps: Some(24.0),
            seen_fps: Some(24.0),
            view,
            measurement,
            advice,
        };
        self.app
            .handle(Event::Camera(CameraEvent::Preview(preview.into())));
        self.work();
    }

    fn press(&mut self, key: impl Into<KeyEvent>) -> &mut Self {
        self.app.handle(Event::Input(KeyOrScan::Key(key.into())));
        self.work()
    }

    fn scan(&mut self, serial: &str) -> &mut Self {
        self.app.handle(Event::Input(KeyOrScan::Scan(Scan {
            text: serial.into(),
            is_framed: true,
        })));
        self.work()
    }

    #[track_caller]
    fn shows(&mut self, text: &str) -> &mut Self {
        let screen = self.sized(200, 40);
        assert!(screen.contains(text), "{screen}");
        self
    }

    fn work(&mut self) -> &mut Self {
        while !self.app.shared.commands.is_empty() {
            let event = match self.app.shared.commands.remove(0) {
                AppCommand::Camera(CameraCommand::Measure { number, request }) => {
                    Event::Camera(CameraEvent::Measured {
                        number,
                        measurement: self.analyse(*request).measurement.into(),
                        overlay: Vec::new(),
                        footage: crate::station::evidence::Footage::Live(Vec::new()),
                    })
                }
                AppCommand::Camera(CameraCommand::AskFirmware { number }) => {
                    Event::Camera(CameraEvent::Firmware {
                        number,
                        firmware: Some("8.6".into()),
                    })
                }
                AppCommand::Camera(CameraCommand::Set { number, .. }) => {
                    Event::Camera(CameraEvent::Set {
                        number,
                        outcome: self.troubles.pop().map_or(Ok(()), Err),
                    })
                }
                AppCommand::Camera(_) | AppCommand::KeepFrames(..) => continue,
                AppCommand::Do(StoreJob::Save(mut run)) => {
                    // Ids and times that are the same in every snapshot.
                    self.runs
                        .extend((!self.runs.contains(&run.id)).then(|| run.id.clone()));
                    run.id = RunId(format!("{:08}", self.runs.len()));
                    run.started_at =
                        jiff::Timestamp::from_second(1_772_000_000 + 600 * self.runs.len() as i64)
                            .unwrap();
                    Event::Saved(
                        crate::station::recording::save(
                            &mut self.store,
                            &self.app.shared.station.config,
                            &run,
                        )
                        .map(Box::new),
                    )
                }
                AppCommand::Do(store_job) => {
                    match workers::do_chore(
                        &mut self.store,
                        &self.app.shared.station.config,
                        store_job,
                    ) {
                        Some(event) => event,
                        None => continue,
                    }
                }
                AppCommand::Ask(query) => Event::Answer(workers::answer(
                    &mut self.store,
                    &self.app.shared.station.config,
                    query,
                )),
                AppCommand::Convert(job, progress) => Event::Converted(job.run(&progress)),
            };
            self.app.handle(event);
        }
        self
    }

    fn control(&mut self, letter: char) -> &mut Self {
        self.press(KeyEvent::new(KeyCode::Char(letter), KeyModifiers::CONTROL))
    }

    /// `\n` is Enter.
    fn write(&mut self, text: &str) -> &mut Self {
        for c in text.chars() {
            self.press(if c == '\n' {
                KeyCode::Enter
            } else {
                KeyCode::Char(c)
            });
        }
        self
    }

    fn unit(&mut self, serial: &str, camera: &'static str) -> &mut Self {
        self.camera = camera;
        self.write(serial).write("\n\n\n")
    }

    fn sized(&self, width: u16, height: u16) -> String {
        let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
        terminal
            .draw(|frame| chrome::draw(frame, &self.app))
            .unwrap();
        let rows = terminal
            .backend()
            .buffer()
            .content
            .chunks(usize::from(width).max(1));
        // The picture is drawn in colours or in shades, as NO_COLOR says.
        let shown = |symbol: &str| {
            if self.app.tab == Tab::Rig && "▀·░▒▓█".contains(symbol) {
                " ".into()
            } else {
                symbol.to_owned()
            }
        };
        rows.map(|row| {
            row.iter()
                .map(|cell| shown(cell.symbol()))
                .collect::<String>()
                .trim_end()
                .to_owned()
                + "\n"
        })
        .collect()
    }

    fn screen(&self) -> String {
        self.sized(80, 24)
    }

    fn verdicts(&mut self) -> Vec<Verdict> {
        self.store
            .history(&Filter::default(), None, 9)
            .unwrap()
            .iter()
            .map(|run| run.verdict)
            .collect()
    }
}

#[test]
fn a_good_unit_and_a_noisy_one() {
    let mut bench = Rehearsal::new();
    insta::assert_snapshot!("rig", bench.press(KeyCode::F(2)).screen());
    insta::assert_snapshot!("first_step_taken", bench.write("\nK1001\n\n").screen());
    insta::assert_snapshot!("fields", bench.press(KeyCode::Left).screen());
    insta::assert_snapshot!("pass", bench.press(KeyCode::Right).write("\n").screen());
    insta::assert_snapshot!(
        "fail_large",
        bench.unit("K1002", "read-noise=9").sized(160, 50)
    );
    insta::assert_snapshot!("help", bench.write("?").screen());
    assert!(
        bench.write("xK10").screen().contains("FAIL: K1002"),
        "the verdict stays until the next scan"
    );
    assert_eq!(bench.verdicts(), [Verdict::Fail, Verdict::Pass]);
}

#[test]
fn a_forgotten_ei_is_asked_for_again() {
    let mut bench = Rehearsal::new();
    insta::assert_snapshot!("forgotten_ei", bench.unit("K1", "stuck-ei=400").screen());
    bench.camera = "";
    assert!(bench.write("\n").screen().contains("PASS: K1"));
}

#[test]
fn retake_abort_and_stray_scans() {
    let mut bench = Rehearsal::new();
    assert!(bench.write("\n").screen().contains("serial first"));
    assert!(
        bench
            .write("K1\n\nK2\n")
            .screen()
            .contains("scan was ignored")
    );
    assert!(
        bench
            .control('r')
            .screen()
            .contains("Set EI 400, press Enter to try again")
    );
    assert!(
        bench
            .write("\n")
            .press(KeyCode::Esc)
            .write("n")
            .screen()
            .contains("Set EI 800")
    );
    assert!(
        bench
            .press(KeyCode::Esc)
            .write("y")
            .screen()
            .contains("ABORTED: K1")
    );
    bench.camera = "misrating=5";
    assert!(
        bench
            .write("K3\n\n")
            .press(KeyCode::Esc)
            .write("y")
            .screen()
            .contains("INVALID: K3")
    );
    assert_eq!(bench.verdicts(), [Verdict::Invalid, Verdict::Aborted]);
    assert_eq!(
        bench
            .store
            .load(&RunId("00000001".into()))
            .unwrap()
            .steps
            .len(),
        2
    );
}

#[test]
fn a_lost_signal_shows_and_holds_the_step_until_it_is_back() {
    let mut bench = Rehearsal::new();
    bench
        .write("K1\n")
        .app
        .handle(Event::Camera(CameraEvent::Lost(
            "the card lost its signal".into(),
        )));
    insta::assert_snapshot!("no_signal", bench.write("\n").screen());
    bench.preview();
    assert!(bench.write("\n\n").screen().contains("PASS: K1"));
}

#[test]
fn a_full_disk_keeps_the_result_and_withholds_the_verdict() {
    let mut bench = Rehearsal::new();
    bench
        .write("K1\n\n")
        .store
        .execute("PRAGMA max_page_count = 1")
        .unwrap();
    let screen = bench.write("\n").screen();
    assert!(
        screen.contains("NOT SAVED")
            && screen.contains("disk is full")
            && !screen.contains("PASS: K1"),
        "{screen}"
    );
    bench
        .store
        .execute("PRAGMA max_page_count = 100000")
        .unwrap();
    assert!(bench.write("\n").screen().contains("PASS: K1"));
    assert_eq!(bench.verdicts(), [Verdict::Pass]);
}

#[test]
fn an_engineer_searches_compares_voids_and_exports() {
    let mut bench = Rehearsal::new();
    bench
        .unit("K1001", "")
        .unit("K1002", "read-noise=9")
        .unit("<b>\"x\"&=1+1/../y", "seed=2,read-noise=5.5");
    insta::assert_snapshot!("fleet_overview", bench.press(KeyCode::F(5)).screen());
    insta::assert_snapshot!("fleet", bench.write("d").screen());
    insta::assert_snapshot!("history", bench.press(KeyCode::F(4)).screen());
    insta::assert_snapshot!(
        "two_runs",
        bench
            .write("k1002\nm")
            .press(KeyCode::Backspace)
            .write("1\n")
            .screen()
    );
    insta::assert_snapshot!("against_the_fleet", bench.press(KeyCode::Left).screen());
    assert!(
        bench
            .write("v\nwrong lens\n")
            .screen()
            .contains("VOID: wrong lens")
    );
    let failures = bench
        .press(KeyCode::Esc)
        .press(KeyCode::Esc)
        .press(KeyCode::Right)
        .press(KeyCode::Right)
        .write("f")
        .screen();
    assert!(failures.contains("K1002") && !failures.contains("K1001"));
    bench.press(KeyCode::Esc).control('e');
    assert!(
        bench
            .folder
            .path()
            .join("_b__x___1_1____y-00000003.pdf")
            .exists()
    );
}

#[test]
fn a_folder_is_converted() {
    let mut bench = Rehearsal::new();
    let [from, to] = ["log", "video"].map(|name| bench.folder.path().join(name));
    crate::sim::record(scene("width=96,height=64", 800), &from, false).unwrap();
    bench
        .press(KeyCode::F(6))
        .write(&format!("{}\n{}\n", from.display(), to.display()));
    assert!(bench.screen().contains("wrote 4 frames") && to.join("simulated.0004.tif").exists());
    assert!(bench.write("\n").screen().contains("exists"));
}

#[test]
fn no_size_of_terminal_breaks_any_screen() {
    let mut bench = Rehearsal::new();
    bench.unit(&"Ж".repeat(200), "read-noise=9").unit("K2", "");
    let keys = [
        KeyCode::F(2),
        KeyCode::F(3),
        KeyCode::Right,
        KeyCode::F(4),
        KeyCode::Down,
        KeyCode::Enter,
        KeyCode::Char('v'),
        KeyCode::Esc,
        KeyCode::F(5),
        KeyCode::F(6),
        KeyCode::F(1),
    ];
    for key in keys {
        bench.press(key);
        for (width, height) in [
            (1, 1),
            (59, 40),
            (60, 18),
            (61, 19),
            (79, 23),
            (140, 18),
            (300, 100),
        ] {
            assert_eq!(
                bench.sized(width, height).lines().count(),
                usize::from(height)
            );
        }
    }
}
