//! The database under crashes and company.

use std::io::{BufRead, BufReader, Read};
use std::time::Instant;

use rand::{RngExt, SeedableRng};

use crate::support::{ALLOW_REPEATS, PLAN, SENSITO, Scratch};

fn with_one_clip_for_all() -> Scratch {
    let scratch = Scratch::new().with_captures();
    scratch.write("plan.toml", format!("{PLAN}{ALLOW_REPEATS}"));
    scratch
}

fn qualify(serial: &str) -> String {
    format!(
        "qualify --plan plan.toml --capture 400=400.dpx 800=800.dpx --db r.db --serial {serial}"
    )
}

#[test]
fn a_hundred_kills_lose_no_saved_step() {
    let scratch = with_one_clip_for_all();
    let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(9);
    let began = Instant::now();
    scratch.ok(&qualify("timing").replace("r.db", "timing.db"));
    let length = began.elapsed();

    let mut reported = Vec::new();
    for unit in 0..100 {
        let mut process = scratch.background(SENSITO, &qualify(&format!("K{unit}")));
        let mut stderr = BufReader::new(process.0.stderr.take().unwrap());
        let mut said = String::new();
        // Every other kill waits for the first step, so that some land late however busy the
        // machine is.
        if unit % 2 == 1 {
            stderr.read_line(&mut said).unwrap();
        }
        std::thread::sleep(
            length.mul_f64(random.random::<f64>() * if unit % 2 == 1 { 0.5 } else { 1.0 }),
        );
        drop(process);
        stderr.read_to_string(&mut said).unwrap();
        reported.push(said.matches(": saved").count());
    }
    scratch.ok("db check --db r.db");
    scratch.ok("report --all --db r.db -o all.json");
    let runs: Vec<serde_json::Value> = serde_json::from_str(&scratch.text("all.json")).unwrap();
    for (unit, &saved) in reported.iter().enumerate() {
        let run = runs.iter().find(|run| run["serial"] == format!("K{unit}"));
        let steps = run.map_or(0, |run| run["measurements"].as_array().unwrap().len());
        assert!(
            steps >= saved,
            "K{unit} reported {saved} steps and has {steps}"
        );
        assert!(run.is_none_or(
            |run| run["verdict"] == "aborted" || (steps == 2 && run["finished_at"].is_string())
        ));
    }
    assert!(
        runs.iter().any(|run| run["verdict"] == "aborted"),
        "no kill landed within a run"
    );
}

#[test]
fn two_write_while_a_third_reads_and_backs_up() {
    let scratch = &with_one_clip_for_all();
    std::thread::scope(|scope| {
        let writers = ["A", "B"].map(|line| {
            scope.spawn(move || {
                for unit in 0..8 {
                    scratch.ok(&qualify(&format!("{line}{unit}")));
                }
            })
        });
        while !writers.iter().all(|writer| writer.is_finished()) {
            if scratch.ok("history --json --db r.db").json()[0].is_object() {
                scratch.ok("db backup copy.db --force --db r.db");
                scratch.ok("db check --db copy.db");
            }
        }
    });
    assert_eq!(
        scratch
            .ok("history --json --verdict pass --db r.db")
            .json()
            .as_array()
            .unwrap()
            .len(),
        16
    );
}

#[test]
fn a_run_that_the_database_refuses_is_rescued() {
    let scratch = with_one_clip_for_all();
    scratch.ok(&qualify("A1"));
    scratch
        .tool(
            "sqlite3",
            "r.db",
            &[
                "CREATE TRIGGER refuse BEFORE INSERT ON runs BEGIN SELECT RAISE(ABORT, 'no \
                 room'); END",
            ],
        )
        .expect(0);
    scratch.run(&qualify("A2")).expect(2).says("no room");
    scratch
        .tool("sqlite3", "r.db", &["DROP TRIGGER refuse"])
        .expect(0);
    assert_eq!(
        scratch.ok("history --json --serial A2 --db r.db").json()[0]["verdict"],
        "pass"
    );
}
