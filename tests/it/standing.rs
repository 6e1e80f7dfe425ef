//! A camera that has failed cannot ship: each way in which it might, with a camera that is bad.

use crate::central::factory;
use crate::line::{LIMITS, NOISY, SOUND, plan};
use crate::postgres::Postgres;
use crate::support::{Output, SENSITO, SMALL, Scratch, Terminal, until};

const DEAD_COLUMN: &str = "--dead-column 355";

fn one_station() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("plan.toml", plan(LIMITS));
    scratch.station("a", "");
    scratch
}

pub fn two_stations(more: &str) -> (Postgres, Scratch) {
    let (server, scratch) = factory();
    scratch.write("plan.toml", plan(LIMITS));
    for name in ["a", "b"] {
        scratch.station(
            name,
            &format!("central = '{}'\n{more}", server.url("station")),
        );
    }
    (server, scratch)
}

fn with_a_clock(scratch: &Scratch, error: &str, words: &str) -> Output {
    scratch.tool("faketime", &format!("-f {error} {SENSITO} {words}"), &[])
}

#[track_caller]
pub fn assert_all_is_sent(scratch: &Scratch, station: &str) {
    let count = ["SELECT count(*) FROM outbox"];
    let waiting = scratch.tool("sqlite3", &format!("{station}.db"), &count);
    assert_eq!(waiting.stdout.trim(), "0");
}

#[test]
fn a_failed_step_counts_though_its_run_is_cut_short() {
    let scratch = one_station();
    scratch.test("a", "K1", SOUND).expect(0);
    assert_eq!(scratch.briefs_in("a"), 1);
    scratch.write("two.toml", plan(LIMITS) + "[[step]]\nei = 400");
    scratch.write(
        "short.mov",
        &scratch.read(&scratch.film("--ei 400"))[..9000],
    );
    let captures = format!("{} 400=short.mov", scratch.film(NOISY));
    scratch
        .test_clip("a", "K1 --plan two.toml", &captures)
        .expect(2);
    assert_eq!(scratch.unit_standing("--config a.toml"), "failed");
    scratch.cannot_ship("a", "K1");
}

#[test]
fn a_failed_step_counts_though_the_tester_presses_esc() {
    let scratch = Scratch::new();
    scratch.write("plan.toml", plan(LIMITS) + "[[step]]\nei = 400");
    scratch.station("a", "");
    let source = "sim:width=960,height=540";
    scratch.ok(&format!(
        "qualify --config a.toml --serial K1 --source {source}"
    ));
    let noisy = format!("{source},read-noise=9");
    let mut terminal =
        Terminal::start(&scratch, &["--config", "a.toml", "--source", &noisy], false);
    terminal.shows("● signal").send("K1\r").shows("Set EI 800");
    terminal
        .write("\r")
        .shows("Set EI 400")
        .write("\x1b")
        .shows("Stop this test");
    terminal.write("y").shows("ABORTED: K1");
    scratch.cannot_ship("a", "K1");
    terminal
        .send("K1\r")
        .shows("failed before: Sensitivity S at EI 800");
    terminal
        .write("\x0e")
        .shows("What was repaired")
        .write("fan\r")
        .shows("note is stored");
    assert!(
        scratch
            .ok("history --serial K1 --config a.toml")
            .stdout
            .contains(": fan")
    );
}

#[test]
fn a_pass_on_a_copy_whose_clock_is_ahead_clears_nothing() {
    let scratch = one_station();
    scratch.station("b", "");
    scratch.test("a", "K0", SOUND).expect(0);
    scratch.ok("db backup b.db --config a.toml");
    let pass = format!(
        "qualify --config b.toml --serial K1 --capture 800={}",
        scratch.film(SOUND)
    );
    with_a_clock(&scratch, "+1h", &pass).expect(0);
    scratch.test("a", "K1", NOISY).expect(1);
    scratch
        .ok("db merge a.db --config b.toml")
        .says("was moved to");
    scratch.cannot_ship("b", "K1");
    scratch.test("b", "K1", SOUND).expect(0);
}

#[test]
fn a_clock_that_was_set_back_hides_no_failure_and_a_void_brings_no_pass_back() {
    let scratch = one_station();
    scratch.test("a", "K1", SOUND).expect(0);
    let fail = format!(
        "qualify --config a.toml --serial K1 --capture 800={}",
        scratch.film(NOISY)
    );
    with_a_clock(&scratch, "-3h", &fail)
        .expect(1)
        .says("3 h behind its own last run")
        .says("was moved to");
    scratch.cannot_ship("a", "K1");
    let model = &scratch.ok("fleet --json --config a.toml").json()["models"][0];
    assert!(model["first_pass_yield"] == 1.0 && model["final_yield"] == 0.0);

    let void = "void K1 --reason slip --config a.toml";
    scratch.ok(void).says("void, but not cleared");
    scratch.run(void).expect(2).says("void already");
    scratch.write("lax.toml", plan("defect_lines = { max = 0 }"));
    scratch.test("a", "K1 --plan lax.toml", NOISY).expect(1);
    scratch.cannot_ship("a", "K1");
    scratch.test("a", "K1", SOUND).expect(0);
}

#[test]
fn a_failure_that_cannot_be_saved_is_printed_named_and_merged_by_itself() {
    let scratch = one_station();
    scratch.test("a", "K1", SOUND).expect(0);
    scratch.ok("report K1 -o k1.html --config a.toml");
    let clip = scratch.film(NOISY);
    let hold = [
        "a.db",
        "BEGIN IMMEDIATE",
        ".shell touch locked; until [ -e done ]; do sleep 0.1; done",
    ];
    let mut lock = scratch.command("sqlite3", "", &hold).spawn().unwrap();
    until(|| scratch.path("locked").exists());
    let failed = scratch.test_clip("a", "K1", &clip).expect(1).says("locked");
    assert!(failed.stdout.starts_with("FAIL"));
    scratch
        .run("verify k1.html --config a.toml")
        .expect(1)
        .says("could not be merged yet");
    scratch.write("done", "");
    lock.wait().unwrap();

    let names_it = || {
        scratch
            .run("doctor --config a.toml --source sim:")
            .stdout
            .contains("sensito-unsaved")
    };
    assert!(names_it());
    scratch.cannot_ship("a", "K1");
    assert!(!names_it());
}

#[test]
fn a_restored_server_gets_again_what_it_has_lost() {
    let (server, scratch) = two_stations("");
    scratch.test("b", "K1", SOUND).expect(0);
    assert_all_is_sent(&scratch, "b");
    let backup = server.backup();
    scratch.test("a", "K1", NOISY).expect(1);
    assert_all_is_sent(&scratch, "a");
    server.restore(&backup);

    // The other station makes more changes than were lost.
    for serial in ["N1", "N2"] {
        scratch.test("b", serial, NOISY).expect(1);
    }
    scratch.test("a", "N3", NOISY).expect(1);
    assert_all_is_sent(&scratch, "a");
    scratch.test("b", "N4", NOISY).expect(1);
    assert_all_is_sent(&scratch, "b");
    scratch.cannot_ship("b", "K1");
}

#[test]
fn another_plan_clears_only_what_it_tests_and_a_release_shows_on_the_certificate() {
    let scratch = one_station();
    scratch.test("a", "K1", DEAD_COLUMN).expect(1);
    scratch.write(
        "lax.toml",
        plan("sensitivity_stops = { min = 6 }") + "[findings]\nblemish = 'warning'",
    );
    let held = scratch
        .test("a", "K1 --plan lax.toml", DEAD_COLUMN)
        .expect(1);
    assert!(held.stdout.starts_with("HELD") && held.stdout.contains("Defect lines at EI 800"));
    scratch.cannot_ship("a", "K1");

    scratch.ok("release K1 --config a.toml --operator Quality --reason concession-17");
    scratch.ok("report K1 -o k1.html --config a.toml");
    let certificate = scratch.text("k1.html");
    assert!(
        ["RELEASED", "Quality", "concession-17"]
            .iter()
            .all(|word| certificate.contains(word))
    );
    assert!(
        scratch
            .ok("verify k1.html --config a.toml")
            .stdout
            .contains("concession-17")
    );

    scratch.test("a", "K2", NOISY).expect(1);
    scratch.write("tight.toml", plan("sensitivity_stops = { min = 6.4 }"));
    scratch.test("a", "K2 --plan tight.toml", SOUND).expect(0);
}

#[test]
fn an_edited_plan_clears_nothing_and_the_story_shows_the_edit() {
    let scratch = one_station();
    let clip = scratch.film(NOISY);
    let failed = scratch.test_clip("a", "K1 --json", &clip).expect(1).json();
    scratch.test("a", "K1 --luminance 400", NOISY).expect(1);
    scratch.write("plan.toml", format!("# A comment\n{}", plan(LIMITS)));
    let again = scratch.test("a", "K1 --json", NOISY).expect(1).json();
    assert_eq!(again["plan_revision"], failed["plan_revision"]);

    scratch.write("plan.toml", plan(&LIMITS.replace("6.3", "5")));
    scratch
        .test_clip("a", "K1", &clip)
        .expect(3)
        .says("repeated-capture");
    let held = scratch.test("a", "K1 --json", NOISY).expect(1).json();
    assert!(held["standing"] == "held" && held["plan_revision"] != failed["plan_revision"]);
    scratch.cannot_ship("a", "K1");
    let story = scratch.ok("history --serial K1 --config a.toml").stdout;
    assert!(
        story.contains("sensitivity_stops at EI 800: min 6.3 → min 5"),
        "{story}"
    );
    assert!(scratch.text("pass.html").contains("revision"));
}

#[test]
fn an_older_clip_clears_nothing_even_where_the_plan_allows_repeats() {
    for (findings, status) in [("", 3), ("[findings]\nrepeated-capture = 'warning'", 1)] {
        let scratch = one_station();
        scratch.write("plan.toml", plan(LIMITS) + findings);
        let older = scratch.film(SOUND);
        scratch.test_clip("a", "K1", &older).expect(0);
        scratch.test("a", "K1", NOISY).expect(1);
        scratch.test_clip("a", "K1", &older).expect(status);
        scratch.cannot_ship("a", "K1");
    }
}

#[test]
fn a_plan_without_limits_or_a_simulation_passes_nothing() {
    let scratch = one_station();
    scratch.write("none.toml", plan(""));
    let simulated = "sim:width=960,height=540";
    scratch.test("a", "K1", NOISY).expect(1);
    scratch.test("a", "K1 --plan none.toml", NOISY).expect(1);
    scratch.test_clip("a", "K1", simulated).expect(1);
    scratch.test("a", "K2 --plan none.toml", NOISY).expect(0);
    scratch.test_clip("a", "K3", simulated).expect(0);
    scratch.cannot_ship("a", "K1");
    scratch.cannot_ship("a", "K2");
}

#[test]
fn a_pass_needs_the_frames_the_rate_and_the_size_of_its_plan_and_frames_of_its_own() {
    let scratch = one_station();
    let conditions = "[conditions]\nframes = 8\nfps = 24";
    scratch.write("plan.toml", plan(LIMITS) + conditions);
    let filtered = scratch.film("--frames 8 --read-noise 9 --persistence 0.7");
    scratch.ffmpeg(&format!(
        "-i {filtered} -ss 0.28 -frames:v 1 -c copy last.mov"
    ));
    scratch
        .test_clip("a", "K1", "last.mov")
        .expect(3)
        .says("few-frames");
    scratch
        .test_clip("a", "K1 --frames 1", "last.mov")
        .expect(2)
        .says("asks for 8 frames");

    let slow = scratch.film("--frames 8 --fps 20 --read-noise 7");
    scratch
        .test_clip("a", "K2", &slow)
        .expect(3)
        .says("frame-rate");
    scratch
        .test_clip("a", "K2 --fps 20", &slow)
        .expect(2)
        .says("asks for 24 fps");
    assert_eq!(scratch.briefs_in("a"), 0);

    let sound = scratch.film("--frames 8");
    scratch.test_clip("a", "G1", &sound).expect(0);
    scratch
        .test_clip("a", "K3", &sound)
        .expect(3)
        .says("repeated-capture");

    let eis = [160, 200, 400, 800, 1600];
    let clips = eis.map(|ei| format!("{ei}={}", scratch.film(&format!("--frames 8 --ei {ei}"))));
    let small = scratch
        .run(&format!(
            "qualify --serial K40 --capture {}",
            clips.join(" ")
        ))
        .expect(3);
    assert!(
        small
            .stdout
            .contains("Frame width is 960, and must be 1920"),
        "{}",
        small.stdout
    );
}

#[test]
fn verify_says_no_while_the_server_cannot_be_asked_and_a_retest_passes_anywhere() {
    let (server, scratch) = two_stations("");
    scratch.test("a", "K1", SOUND).expect(0);
    scratch.ok("report K1 -o k1.pdf --config a.toml");
    assert_all_is_sent(&scratch, "a");
    scratch.ok("verify k1.pdf --config b.toml");
    let fail = |serial: &str| {
        let clip = scratch.film(NOISY);
        with_a_clock(
            &scratch,
            "-3h",
            &format!("qualify --config b.toml --serial {serial} --capture 800={clip}"),
        )
        .expect(1)
    };
    fail("k1");
    fail("K2").says("3 h behind the server's");
    assert_all_is_sent(&scratch, "b");

    server.crash();
    let answer = scratch.run("verify k1.pdf --config a.toml").expect(3);
    assert!(answer.stdout.starts_with("NOT CONFIRMED"));
    server.resume();
    for asker in [
        "--config a.toml",
        "--config b.toml",
        &format!("--db {}", server.url("station")),
    ] {
        let answer = scratch.run(&format!("verify k1.pdf {asker}")).expect(1);
        assert!(answer.stdout.contains("SUPERSEDED") && answer.stdout.contains("at b"));
    }
    scratch
        .run("void K1 --reason slip --config a.toml")
        .expect(2)
        .says("not this station's");
    scratch.test("a", "N1", NOISY).expect(1);
    assert_all_is_sent(&scratch, "a");
    scratch.cannot_ship("a", "K1");
    assert_eq!(
        scratch.ok("fleet --json --config a.toml").json()["models"][0]["final_yield"],
        0.0
    );

    // This station never tested K2, but has heard of its failure.
    server.crash();
    scratch.write("lax.toml", plan("defect_lines = { max = 0 }"));
    scratch
        .test("a", "K2 --plan lax.toml", NOISY)
        .expect(1)
        .says("failed for Sensitivity S");
    scratch
        .test("a", "K2", SOUND)
        .expect(0)
        .says("still waiting");
    scratch
        .ok("report K2 -o alone.html --config a.toml")
        .says("this station's alone");
    assert!(scratch.text("alone.html").contains("records alone"));
    server.resume();
    scratch.test("a", "N2", NOISY).expect(1);
    assert_all_is_sent(&scratch, "a");
    assert_eq!(
        scratch.unit_standing("--serial K2 --config b.toml"),
        "passed"
    );
}

#[test]
fn one_clip_verifies_for_no_two_units_at_two_stations() {
    let (_server, scratch) = two_stations("");
    let clip = scratch.film(SOUND);
    for (station, serial) in [("a", "K1"), ("b", "K2")] {
        scratch.test_clip(station, serial, &clip);
        assert_all_is_sent(&scratch, station);
    }
    scratch.ok("report K2 -o K2.html --config b.toml");
    scratch.run("verify K2.html --config b.toml").expect(1);
}

#[test]
fn another_spelling_is_the_same_unit() {
    let scratch = one_station();
    scratch.write(
        "loud.toml",
        plan(LIMITS).replace("Example 35", "EXAMPLE  35"),
    );
    let spellings = [
        ("A1", "A1 --plan loud.toml"),
        ("B1", "B\u{200b}1"),
        ("C\u{e9}", "Ce\u{301}"),
        ("D1", "Ｄ1"),
    ];
    for (passed, failed) in spellings {
        scratch.test("a", passed, SOUND).expect(0);
        scratch.test("a", failed, NOISY).expect(1);
        scratch.cannot_ship("a", passed);
    }
    let fleet = scratch.ok("fleet --json --config a.toml").json();
    assert!(fleet["models"][0]["units"] == 4 && fleet["models"][1].is_null());
}

#[test]
fn a_verdict_that_was_replaced_gives_no_certificate() {
    let scratch = one_station();
    scratch.test("a", "K1", NOISY).expect(1);
    let replace = "REPLACE INTO outcomes SELECT run, 'pass', simulated, finished_at, '', figures, '[]' FROM outcomes";
    scratch
        .tool("sqlite3", "a.db", &[replace])
        .says("never changed");
    scratch
        .tool(
            "sqlite3",
            "a.db",
            &["DROP TRIGGER outcomes_never_replaced", replace],
        )
        .expect(0);
    let steps = "UPDATE steps SET verdict = 'pass', checks = '[]'";
    for more in ["", &format!("DROP TRIGGER steps_never_changed; {steps}")] {
        scratch.tool("sqlite3", "a.db", &[more]).expect(0);
        assert!(
            scratch
                .run("db check --config a.toml")
                .expect(2)
                .stdout
                .contains("reads as a pass")
        );
        scratch
            .run("report K1 -o k1.pdf --config a.toml")
            .expect(2)
            .says("damaged");
    }
    assert!(!scratch.path("k1.pdf").exists());
}

#[test]
fn a_report_never_replaces_a_database_or_settings() {
    let scratch = one_station();
    scratch.test("a", "K1", SOUND).expect(0);
    scratch.ok("db backup other.json --config a.toml");
    scratch.write("plan", plan(LIMITS));
    std::fs::copy(scratch.path("plan"), scratch.path("plan.txt")).unwrap();
    for name in ["a.db", "other.json", "a.toml", "plan.toml", "plan.txt"] {
        let before = scratch.read(name);
        let report = format!("report K1 --format openhtf -o {name} --config a.toml");
        scratch.run(&report).expect(2).says("never overwritten");
        assert!(scratch.read(name) == before);
    }
    for _ in 0..2 {
        scratch.ok("report K1 --format openhtf -o k1.json --config a.toml");
    }
}

#[test]
fn a_password_in_a_source_or_a_cameras_url_is_never_stored_or_shown() {
    const SECRET: &str = "s3cr3t-4711";
    let scratch = Scratch::new();
    scratch.write("plan.toml", plan(LIMITS));
    scratch.ok(&format!("simulate {SMALL} --frames 8 -o clip.mov"));
    let tags = format!("taginject tags=\"comment=rtsp://qa:{SECRET}@127.0.0.1/1\"");
    let source = format!("gst:filesrc location=clip.mov ! qtdemux ! {tags}");
    scratch.station(
        "a",
        &format!("source = '{source}'\n[camera]\nblackmagic = 'http://qa:{SECRET}@127.0.0.1:1'"),
    );
    let capture = format!("800={source}");
    let broken = format!("gst:souphttpsrc location=http://127.0.0.1:1/ user-pw={SECRET} no-such=1");
    let outputs = [
        scratch
            .run_with(
                "qualify --config a.toml --json --serial K1 --capture",
                &[&capture],
            )
            .expect(0),
        scratch.run("qualify --config a.toml --json --serial K2"),
        scratch.run_with("measure --ei 800", &[&source]).expect(0),
        scratch.run_with("measure --ei 800", &[&broken]).expect(2),
        scratch.ok("config --config a.toml"),
        scratch.run("doctor --config a.toml"),
        scratch.tool("sqlite3", "a.db .dump", &[]),
    ];
    for output in &outputs {
        let all = format!("{}{}", output.stdout, output.stderr);
        assert!(!all.contains(SECRET), "{all}");
    }
    assert!(outputs[6].stdout.contains("qa:***@127.0.0.1"));
}
