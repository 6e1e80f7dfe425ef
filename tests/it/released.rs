//! Files that released versions wrote, which every later version must open whole.
//!
//! Each release adds a folder to `tests/fixtures`. None is ever changed.

use serde_json::Value;

use crate::postgres::Postgres;
use crate::support::Scratch;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");

/// Whether every key and value of `old` is still in `new`, which may have gained keys.
pub fn is_kept(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Object(old), _) => old
            .iter()
            .all(|(key, old)| new.get(key).is_some_and(|new| is_kept(old, new))),
        (Value::Array(old), Value::Array(new)) => {
            old.len() == new.len() && old.iter().zip(new).all(|(old, new)| is_kept(old, new))
        }
        _ => old == new,
    }
}

#[test]
fn every_release_opens_whole() {
    for release in std::fs::read_dir(FIXTURES).unwrap() {
        let scratch = Scratch::new();
        for file in release
            .unwrap()
            .path()
            .read_dir()
            .unwrap()
            .map(Result::unwrap)
        {
            std::fs::copy(file.path(), scratch.path("").join(file.file_name())).unwrap();
        }
        scratch.ok("db merge results.db --db merged.db");
        for database in ["results.db", "merged.db"] {
            scratch.ok(&format!("db check --db {database}"));
            for output in ["now.json", "now.pdf"] {
                scratch.ok(&format!(
                    "report --all --include-void --config config.toml --db {database} -o {output}"
                ));
            }
            let [then, now] = ["runs.json", "now.json"]
                .map(|name| serde_json::from_str(&scratch.text(name)).unwrap());
            assert!(is_kept(&then, &now), "{database}");
        }
        let captures = "400=sim:width=960,height=540 800=sim:width=960,height=540";
        assert_eq!(
            scratch
                .ok(&format!(
                    "qualify --config config.toml --serial SIM-9 --json --capture {captures}"
                ))
                .json()["chart_serial"],
            "SIM"
        );
    }
}

#[test]
fn every_released_server_opens_whole() {
    let mut opened = 0;
    for release in std::fs::read_dir(FIXTURES).unwrap() {
        let folder = release.unwrap().path();
        let dump = folder.join("central.sql.gz");
        if !dump.exists() {
            continue;
        }
        let server = Postgres::start();
        let scratch = Scratch::new();
        let url = server.url("owner");
        let restore = format!(
            "gunzip -c '{}' | psql -Xq -v ON_ERROR_STOP=1 {url}",
            dump.display()
        );
        scratch.tool("sh", "-c", &[&restore]).expect(0);
        scratch.ok(&format!("db sync --central {url}"));
        scratch.ok(&format!(
            "report --all --include-void --db {url} -o now.json"
        ));
        let then = std::fs::read(folder.join("runs.json")).unwrap();
        let [then, now] =
            [then, scratch.read("now.json")].map(|json| serde_json::from_slice(&json).unwrap());
        assert!(is_kept(&then, &now), "{}", folder.display());
        opened += 1;
    }
    assert!(opened >= 2);
}

/// Adds a run as version 0.3.0 stored it: a copy of SIM-1's with that verdict. Its count at the
/// station is its key, and its date goes backwards.
fn older_run(key: u32, serial: &str, verdict: &str, plan: &str, digest: &str) -> String {
    let like = format!(
        "(SELECT key FROM runs JOIN outcomes ON run = key WHERE serial = 'SIM-1' AND verdict = \
         '{verdict}')"
    );
    let year = 3000 - key;
    format!(
        "INSERT INTO runs SELECT {key}, 'older-{key}', '{serial}', '{serial}', model, firmware,
            operator, station, '{year}-01-01T00:00:00.000000Z', software, source, simulated,
            planned_steps, chart, {plan} FROM runs WHERE key = {like};
        INSERT INTO steps SELECT {key}, number, ei, taken_at, verdict, simulated, checks, measurement,
            overlay FROM steps WHERE run = {like};
        INSERT INTO outcomes SELECT {key}, verdict, simulated, finished_at, reason, figures, causes
            FROM outcomes WHERE run = {like};
        INSERT INTO captures VALUES ({key}, '{digest}');
        INSERT INTO times VALUES ({key}, 'station x', 'saved', {key}, {key});"
    )
}

#[test]
fn older_runs_keep_their_order_and_are_held_to_the_same_rules() {
    let lax_plan = "INSERT INTO snapshots SELECT 99, 'name = \"Lax\"\nmodel = \"' || model ||
        '\"\n[[step]]\nei = 800\nclip_stops = { min = 1 }' FROM runs WHERE key = 1;";
    let runs = [
        older_run(101, "mended", "fail", "plan", "a"),
        older_run(102, "mended", "pass", "plan", "b"),
        older_run(103, "lax", "fail", "plan", "c"),
        older_run(104, "lax", "pass", "99", "d"),
        older_run(105, "replayed", "pass", "plan", "e"),
        older_run(106, "replayed", "fail", "plan", "f"),
        older_run(107, "replayed", "pass", "plan", "e"),
        older_run(108, "ｗide", "fail", "plan", "g"),
        older_run(109, "wide", "pass", "99", "h"),
    ];
    let sql = format!("{lax_plan}{}", runs.concat());
    let scratch = Scratch::new();
    let stand_rightly = |database: &str| {
        let standing =
            |serial| scratch.unit_standing(&format!("--serial {serial} --db {database}"));
        assert_eq!(
            ["mended", "lax", "replayed", "wide"].map(standing),
            ["passed", "failed", "failed", "failed"]
        );
    };

    std::fs::copy(
        format!("{FIXTURES}/0.3.0/results.db"),
        scratch.path("old.db"),
    )
    .unwrap();
    // What this station had heard of SIM-2.
    let heard = r#"INSERT INTO central_stories SELECT 'sim-2', json_object('runs', json_array(
        json_object('id', 'elsewhere', 'serial', serial, 'model', model, 'simulated', json('true'),
            'station', 'Line 2', 'verdict', 'fail', 'notes', json_array(),
            'timeline', json_object('started_at', started_at)))) FROM runs WHERE serial = 'SIM-2'"#;
    scratch.tool("sqlite3", "old.db", &[&sql, heard]).expect(0);
    for _as_it_is_and_migrated in 0..2 {
        stand_rightly("old.db");
        assert_eq!(
            scratch.unit_standing("--serial SIM-2 --db old.db"),
            "failed"
        );
        scratch.ok("note mended cleaned --db old.db");
    }

    let server = Postgres::start();
    let url = server.url("owner");
    let restore = format!("gunzip -c '{FIXTURES}/0.3.0/central.sql.gz' | psql -Xq {url}");
    scratch.tool("sh", "-c", &[&restore]).expect(0);
    server.sql(&sql);
    scratch.ok(&format!("db sync --central {url}"));
    stand_rightly(&url);
}
