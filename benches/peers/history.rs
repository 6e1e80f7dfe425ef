//! A million runs on both engines, against each engine's own shell merely counting over them.

use crate::postgres::Postgres;
use crate::timing::{Bench, report};

/// Copies the one real run, for the numbers `n`. One unit in nine is tested twice, and half of
/// those fail at first. Only the newest thousand get its steps, which nothing timed here reads for the
/// rest.
const COPIES: &str = r#"
    INSERT INTO runs SELECT i, 'run-' || i, 'K' || (i * 9 / 10), 'k' || (i * 9 / 10), model,
        '1.' || (i / 100000), 'Shift ' || (i % 3), 'Line ' || (i % 8), STARTED, software, source,
        simulated, planned_steps, chart, plan FROM n, runs WHERE key = 1;
    INSERT INTO outcomes SELECT key, CASE WHEN key % 20 = 0 THEN 'fail' ELSE 'pass' END, 1,
        finished_at, reason, replace(figures, '[[160,[', '[[160,[' || (key % 9 + 1)),
        CASE WHEN key % 20 = 0 THEN '[[800,"Clip C low"]]' ELSE causes END
        FROM runs, outcomes WHERE key > 1 AND run = 1;
    INSERT INTO lineages SELECT key, 'station', CASE WHEN key % 10 = 1 THEN 'run-' || (key - 1) ELSE '' END
        FROM runs WHERE key > 1;
    INSERT INTO steps SELECT key, number, ei, taken_at, verdict, 1, checks, measurement, overlay
        FROM runs, steps WHERE key > 999000 AND run = 1;"#;
const SCAN: &str =
    "SELECT count(DISTINCT serial), max(reason) FROM runs JOIN outcomes ON run = key";

pub fn run(bench: &Bench) {
    let server = Postgres::start();
    let url = server.url("owner");
    bench.run("$S qualify --db r.db --serial FIRST --source sim:");
    bench.run(&format!("$S db sync --db r.db --central {url}"));

    let started = "strftime('%Y-%m-%dT%H:%M:%S.000000Z', 1600000000 + 90 * i, 'unixepoch')";
    let numbers =
        "WITH RECURSIVE n(i) AS (SELECT 2 UNION ALL SELECT i + 1 FROM n WHERE i < 1000000)";
    bench.write(
        "copies.sql",
        &format!(
            "PRAGMA cache_size = -500000; {numbers} {}",
            COPIES.replace("STARTED", started)
        ),
    );
    bench.run("sqlite3 r.db < copies.sql");
    time(bench, "SQLite", "r.db", &format!("sqlite3 r.db '{SCAN}'"));

    let started = r#"to_char(to_timestamp(1600000000 + 90 * i), 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')"#;
    let numbers = "WITH n(i) AS (SELECT generate_series(2, 1000000))";
    server.sql(&format!("{numbers} {}", COPIES.replace("STARTED", started)));
    // As the server does by itself within minutes.
    server.sql("VACUUM ANALYZE");
    time(
        bench,
        "PostgreSQL",
        &url,
        &format!("psql {url} -c '{SCAN}'"),
    );
}

fn time(bench: &Bench, engine: &str, database: &str, scan: &str) {
    let [peer] = bench.race("", [scan]);
    for (what, command, target) in [
        ("a page of history", "history", "50 ms"),
        ("one serial", "history --serial K4711", "50 ms"),
        ("a page of failures", "history --verdict fail", "50 ms"),
        (
            "a search that finds nothing",
            "history --search zzz",
            "200 ms",
        ),
        ("a firmware that none has", "history --firmware 9", "200 ms"),
        (
            "a finding that none has",
            "history --finding flicker",
            "200 ms",
        ),
        ("the fleet view", "fleet --simulated", "2000 ms, 150 MB"),
        ("a certificate", "report K899990 -o c.pdf", "500 ms"),
    ] {
        let [ours] = bench.race("", [&format!("$S {command} --db {database}")]);
        report(
            &format!("{engine}, {what}"),
            ours,
            "a full scan",
            peer,
            target,
        );
    }
}
