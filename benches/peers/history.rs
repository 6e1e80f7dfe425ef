//! 100,000 runs, against the sqlite3 shell merely reading every run's row.

use crate::timing::{Bench, report};

/// Copies one real run. Only the newest thousand copies get its steps, which nothing timed here
/// reads for the rest.
const COPIES: &str = "
    WITH RECURSIVE n(i) AS (SELECT 2 UNION ALL SELECT i + 1 FROM n WHERE i < 100000)
    INSERT INTO runs SELECT i, lower(hex(randomblob(18))), 'K' || (i * 9 / 10), 'k' || (i * 9 / 10), model, firmware, 'Shift ' || (i % 3),
        'Line ' || (i % 4), strftime('%Y-%m-%dT%H:%M:%S.000000Z', 1600000000 + 900 * i, 'unixepoch'), software, source, simulated,
        planned_steps, chart, plan FROM n, runs WHERE key = 1;
    INSERT INTO outcomes SELECT key, iif(key % 20, 'pass', 'fail'), 1, finished_at, reason,
        replace(figures, '[[160,[', '[[160,[' || (key % 9 + 1)), iif(key % 20, causes, '[[800,\\\"Clip C low\\\"]]') FROM runs, outcomes WHERE key > 1 AND run = 1;
    INSERT INTO steps SELECT key, number, ei, taken_at, verdict, 1, checks, measurement, overlay FROM runs, steps WHERE key > 99000 AND run = 1;";

pub fn run(bench: &Bench) {
    bench.run(
        "$S qualify --db r.db --serial FIRST --capture 160=sim: 200=sim: 400=sim: 800=sim: \
         1600=sim:",
    );
    bench.run(&format!("sqlite3 r.db \"{COPIES}\""));
    let scan = "sqlite3 r.db 'SELECT * FROM runs JOIN outcomes ON run = key'";
    for (what, command, target) in [
        ("a page of history", "history", "50 ms"),
        ("one serial", "history --serial K4711", "50 ms"),
        (
            "a search that finds nothing",
            "history --search zzz",
            "50 ms",
        ),
        (
            "filters that find nothing",
            "history --verdict invalid --station 'Line 1'",
            "50 ms",
        ),
        (
            "a verdict that none has",
            "history --verdict invalid",
            "50 ms",
        ),
        ("the fleet view", "fleet --simulated", "1000 ms"),
        ("a certificate", "report K89990 -o c.pdf", "500 ms"),
    ] {
        let [ours, peer] = bench.race("", [&format!("$S {command} --db r.db"), scan]);
        report(what, ours, "a full scan", peer, target);
    }
}
