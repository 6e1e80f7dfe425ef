//! One answer to whether a unit stands: across stations, wrong clocks, references and voids.

use serde_json::Value;

use crate::central::factory;
use crate::support::{Output, PLAN, SENSITO, Scratch, until};

const PASS: &str = "--capture 400=400.dpx 800=800.dpx";
const FAIL: &str = "--capture 400=400.dpx 800=noisy.dpx";

/// Writes `NAME.toml`. Its briefs go into the folder `NAME`.
fn station(scratch: &Scratch, name: &str, more: &str) {
    let settings = format!(
        "station = '{name}'\ndatabase = '{name}.db'\nbriefs = '{name}'\nplan = 'plan.toml'\n{more}"
    );
    scratch.write(&format!("{name}.toml"), settings);
}

fn with_a_slow_clock(scratch: &Scratch, words: &str) -> Output {
    scratch.tool("faketime", &format!("-f -3h {SENSITO} {words}"), &[])
}

fn unit_standing(scratch: &Scratch, flags: &str) -> Value {
    scratch.ok(&format!("history --json {flags}")).json()[0]["unit_standing"].clone()
}

fn briefs_in(scratch: &Scratch, folder: &str) -> usize {
    scratch
        .names_in(folder)
        .iter()
        .filter(|name| name.ends_with(".pdf"))
        .count()
}

#[test]
fn a_failure_at_another_station_overturns_a_pass_whatever_its_clock_says() {
    let (server, scratch) = factory();
    let central = server.url("station");
    for name in ["a", "b"] {
        station(&scratch, name, &format!("central = '{central}'"));
    }
    let sent = |runs: &str| until(|| server.sql("SELECT count(*) FROM outcomes") == runs);
    scratch.ok(&format!("qualify --config a.toml --serial K1 {PASS}"));
    scratch.ok("report K1 -o k1.pdf --config a.toml");
    scratch.ok("db sync --config a.toml");
    scratch.ok("verify k1.pdf --config b.toml");

    with_a_slow_clock(
        &scratch,
        &format!("qualify --config b.toml --serial k1 {FAIL}"),
    )
    .expect(1);
    sent("2");
    with_a_slow_clock(&scratch, "db sync --config b.toml").says("3 h behind the server's");
    for asker in [
        "--config a.toml",
        "--config b.toml",
        &format!("--db {central}"),
    ] {
        let answer = scratch.run(&format!("verify k1.pdf {asker}")).expect(1);
        assert!(answer.stdout.contains("SUPERSEDED") && answer.stdout.contains("at b"));
        scratch.ok(&format!("report K1 -o now.json {asker}"));
        assert!(scratch.text("now.json").contains(r#""standing": "failed""#));
    }
    assert_eq!(
        unit_standing(&scratch, "--serial K1 --config a.toml"),
        "failed"
    );
    scratch
        .run("void K1 --reason slip --config a.toml")
        .expect(2)
        .says("not this station's");

    scratch.ok("db sync --config a.toml");
    assert_eq!(
        [briefs_in(&scratch, "a"), briefs_in(&scratch, "a/withdrawn")],
        [0, 1]
    );
    let fleet = scratch
        .ok("fleet --simulated --json --config a.toml")
        .json();
    assert_eq!(fleet["models"][0]["final_yield"], 0.0);

    // The unit is repaired while the server is away.
    server.crash();
    let answer = scratch.run("verify k1.pdf --config a.toml").expect(1);
    assert!(answer.stdout.contains("this station's alone"));
    let retest = scratch.ok(&format!(
        "qualify --config a.toml --serial K1 --json {PASS}"
    ));
    assert_eq!(
        retest.says("still waiting").json()["unit_standing"],
        "passed"
    );
    scratch
        .ok("report K1 -o alone.html --config a.toml")
        .says("this station's alone");
    assert!(scratch.text("alone.html").contains("records alone"));
    server.resume();
    scratch.ok(&format!("qualify --config a.toml --serial K2 {PASS}"));
    sent("4");
    assert_eq!(
        unit_standing(&scratch, "--serial k1 --config b.toml"),
        "passed"
    );
}

#[test]
fn a_clock_that_was_set_back_hides_no_failure_and_a_void_is_given_once() {
    let scratch = Scratch::new().with_captures();
    station(&scratch, "a", "");
    scratch.ok(&format!("qualify --config a.toml --serial K1 {PASS}"));
    scratch.ok("report K1 -o k1.pdf --config a.toml");
    with_a_slow_clock(
        &scratch,
        &format!("qualify --config a.toml --serial K1 {FAIL}"),
    )
    .expect(1)
    .says("3 h behind its own last run")
    .says("was moved to");
    scratch.run("verify k1.pdf --config a.toml").expect(1);
    assert_eq!(briefs_in(&scratch, "a"), 0);
    let model = &scratch
        .ok("fleet --simulated --json --config a.toml")
        .json()["models"][0];
    assert!(model["first_pass_yield"] == 1.0 && model["final_yield"] == 0.0);

    let void = "void K1 --reason slip --config a.toml";
    scratch.ok(void).says("stands as PASSED");
    scratch.run(void).expect(2).says("void already");
    scratch.ok("verify k1.pdf --config a.toml");
    assert_eq!(briefs_in(&scratch, "a"), 1);
}

#[test]
fn a_doubt_outlasts_the_references_next_pass_and_a_new_ei_does_not_excuse_it() {
    let scratch = Scratch::new();
    let plan = format!("{PLAN}[conditions]\nframes = 2\n");
    scratch.write("plan.toml", &plan);
    station(&scratch, "a", "references = ['REF']");
    let qualify = |serial: &str, camera: &str| {
        scratch.run(&format!(
            "qualify --config a.toml --serial {serial} --source sim:width=960,height=540,{camera}"
        ))
    };
    let in_doubt = || {
        let runs = scratch
            .ok("history --in-doubt --json --config a.toml")
            .json();
        Vec::from_iter(
            runs.as_array()
                .unwrap()
                .iter()
                .map(|run| run["serial"].clone()),
        )
    };
    for serial in ["K0", "REF", "K1", "K2", "K3"] {
        qualify(serial, "").expect(0);
    }
    scratch.ok("report K1 -o k1.pdf --config a.toml");

    scratch.write(
        "plan.toml",
        format!("{plan}[[step]]\nei = 1600\nclip_stops = {{ min = 8 }}"),
    );
    qualify("REF", "misrating=0.2,grey=350").expect(1);
    qualify("REF", "seed=2").expect(0);
    assert_eq!(in_doubt(), ["K3", "K2", "K1"]);
    assert_eq!(briefs_in(&scratch, "a"), 1);
    let answer = scratch.run("verify k1.pdf --config a.toml").expect(1);
    assert!(answer.stdout.contains("IN DOUBT"));
    let model = &scratch
        .ok("fleet --simulated --json --config a.toml")
        .json()["models"][0];
    assert!(model["units_in_doubt"] == 3 && model["final_yield"] == 0.25);

    qualify("K2", "").expect(0);
    qualify("K3", "misrating=5").expect(3);
    scratch
        .run("release K1 K9 --reason checked --config a.toml")
        .expect(2);
    assert_eq!(in_doubt(), ["K3", "K1"]);
    scratch
        .ok("release k1 K0 --reason checked --config a.toml")
        .says("K0 was not in doubt");
    assert_eq!(in_doubt(), ["K3"]);
    scratch.ok("verify k1.pdf --config a.toml");
}
