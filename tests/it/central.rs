//! Stations and a real PostgreSQL server.

use std::process::Stdio;
use std::time::Duration;

use rand::{RngExt, SeedableRng};

use crate::postgres::{PASSWORD, Postgres};
use crate::support::{Background, SENSITO, Scratch, Terminal, until};

const RELEASED: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/tests/fixtures/0.1.0/results.db"
);

/// The server's tables, and a station with only the rights that the manual gives one.
pub fn factory() -> (Postgres, Scratch) {
    let server = Postgres::start();
    let scratch = Scratch::new().with_captures();
    scratch.ok(&format!("db sync --central {}", server.url("owner")));
    server.add_station_role();
    scratch.write(
        "station.toml",
        format!(
            "database = 'own.db'\nplan = 'plan.toml'\ncentral = '{}'",
            server.url("station")
        ),
    );
    (server, scratch)
}

fn qualify(scratch: &Scratch, serial: &str, at_800: &str) -> i32 {
    scratch.capture_anew();
    scratch
        .run(&format!(
            "qualify --config station.toml --serial {serial} --capture 400=400.dpx 800={at_800}"
        ))
        .status
}

#[test]
fn both_engines_give_the_same_answers_and_voids_travel_both_ways() {
    let (server, scratch) = factory();
    let central = server.url("station");
    assert_eq!(
        [
            qualify(&scratch, "Ж_1", "800.dpx"),
            qualify(&scratch, "K2", "noisy.dpx")
        ],
        [0, 1]
    );
    until(|| server.sql("SELECT count(*) FROM outcomes") == "2");
    server.crash();
    assert_eq!(qualify(&scratch, "k2", "800.dpx"), 0, "the line goes on");
    scratch
        .run("db sync --config station.toml")
        .expect(2)
        .says("cannot be reached");
    server.resume();
    scratch.ok("report K2 -o k2.pdf --config station.toml");
    scratch.ok("void Ж_1 --reason here --config station.toml");
    scratch.ok("db sync --config station.toml");
    scratch.ok(&format!("verify k2.pdf --db {central}"));

    for command in [
        "history --json",
        "history --csv --search ж_",
        "history --json --search _ --finding nominal-chart --plan-name test --hours 00:00-00:00",
        "history --json --verdict fail --operator=",
        "history --json --verdict aborted",
        "fleet --simulated --json",
        "fleet --simulated --json --reference k2 --since 2001",
        "plan try plan.toml --json",
    ] {
        let [own, theirs] =
            ["own.db", &central].map(|place| scratch.ok(&format!("{command} --db {place}")).stdout);
        assert_eq!(own, theirs, "{command}");
    }
    scratch.ok("report --all --include-void -o own.json --db own.db");
    scratch.ok(&format!(
        "report --all --include-void -o central.json --db {central}"
    ));
    assert_eq!(scratch.text("own.json"), scratch.text("central.json"));

    scratch.ok(&format!("void K2 --reason there --db {central}"));
    scratch.ok("db sync --config station.toml");
    assert!(
        scratch
            .run("verify k2.pdf --db own.db")
            .expect(1)
            .stdout
            .contains("there")
    );
    scratch.ok(&format!("db check --db {central}"));
}

#[test]
fn the_server_keeps_its_results_and_its_password_and_takes_an_old_database_untouched() {
    let (server, scratch) = factory();
    std::fs::copy(RELEASED, scratch.path("old.db")).unwrap();
    let sync = "db sync --config station.toml --db old.db";
    assert!(!scratch.ok(sync).stdout.contains("added 0 runs"));
    assert!(scratch.ok(sync).stdout.contains("added 0 runs"));
    assert!(scratch.read("old.db") == std::fs::read(RELEASED).unwrap());

    for change in [
        "UPDATE outcomes SET verdict = 'pass'",
        "DELETE FROM voids",
        "TRUNCATE steps",
    ] {
        let output = scratch.tool("psql", &format!("{} -c", server.url("owner")), &[change]);
        output.expect(1).says("never changed");
    }

    let bare = server.url("station").replace(&format!(":{PASSWORD}"), "");
    let wrong = scratch
        .run(&format!(
            "history --db {}",
            server.url("station").replace(PASSWORD, "mis-typed")
        ))
        .expect(2)
        .says("password was refused");
    assert!(!wrong.stderr.contains("mis-typed"));
    scratch.write(".pgpass", format!("*:*:*:station:{PASSWORD}\n"));
    scratch.tool("chmod", "600 .pgpass", &[]);
    scratch.ok(&format!("history --db {bare}"));
}

#[test]
fn the_app_counts_what_waits_and_browses_the_server_over_tls() {
    let (server, scratch) = factory();
    server.crash();
    let flags = [
        "--config",
        "station.toml",
        "--source",
        "sim:width=960,height=540",
        "--db",
        &server.url("station"),
    ];
    let mut terminal = Terminal::start(&scratch, &flags, false);
    terminal.shows("● signal").send("K77\r");
    terminal
        .shows("Set EI 400")
        .write("\r")
        .shows("Set EI 800")
        .write("\r");
    terminal.shows("PASS: K77").shows("1 waiting");
    server.resume();
    terminal
        .shows("all sent")
        .send("\t")
        .shows("Started (UTC)")
        .shows("K77");
    let encrypted = "SELECT bool_and(ssl) FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) \
        WHERE usename = \
         'station'";
    assert_eq!(server.sql(encrypted), "t");
}

/// Copies of the first run, each with its own id, and with steps that are small.
fn copies(station: usize, count: usize) -> String {
    format!(
        "
        WITH RECURSIVE n(i) AS (SELECT 2 UNION ALL SELECT i + 1 FROM n WHERE i <= {count})
        INSERT INTO runs SELECT i, 'run-{station}-' || i, 'K' || i, 'k' || i, model, firmware,
            operator, 'Line {station}', started_at, software, source, 1, 2, chart, plan
        FROM n, runs WHERE key = 1;
        INSERT INTO steps SELECT key, number, ei, taken_at, verdict, 1, checks, '{{}}', x'ffd8'
        FROM runs, steps WHERE key > 1 AND run = 1;
        INSERT INTO outcomes SELECT key, verdict, 1, finished_at, reason, figures, causes
        FROM runs, outcomes WHERE key > 1 AND run = 1"
    )
}

#[test]
#[ignore = "takes minutes; .ci/run runs it"]
fn soak_eight_stations_and_their_server_are_killed_at_random() {
    const STATIONS: usize = 8;
    const RUNS_EACH: usize = 1250;
    /// Ends the test if the stations make no progress.
    const MOST_KILLS: usize = 400;
    let (server, scratch) = factory();
    scratch
        .ok("qualify --db first.db --plan plan.toml --serial K1 --capture 400=400.dpx 800=800.dpx");
    for station in 0..STATIONS {
        scratch.ok(&format!("db backup --db first.db {station}.db"));
        scratch
            .tool(
                "sqlite3",
                &format!("{station}.db"),
                &[&copies(station, RUNS_EACH)],
            )
            .expect(0);
        // Makes it a station's database again, and no backup.
        scratch.ok(&format!("db merge first.db --db {station}.db"));
    }
    let send = |station: usize| -> Background {
        let sync = format!("db sync --config station.toml --db {station}.db");
        let errors = std::fs::File::create(scratch.path("errors.txt")).unwrap();
        let mut sender = scratch.command(SENSITO, &sync, &[]);
        Background(sender.stdout(Stdio::null()).stderr(errors).spawn().unwrap())
    };
    let waiting = |station: usize| {
        scratch
            .tool(
                "sqlite3",
                &format!("{station}.db"),
                &["PRAGMA busy_timeout = 9000; SELECT count(*) > 0 FROM outbox"],
            )
            .stdout
            .ends_with("1\n")
    };
    let partial = "SELECT count(*) FROM runs r WHERE (SELECT count(*) FROM steps WHERE run = \
        r.key) <> 2 \
         OR NOT EXISTS (SELECT 1 FROM outcomes WHERE run = r.key)";

    let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(1);
    let mut senders: Vec<Background> = (0..STATIONS).map(send).collect();
    let (mut kills, mut crashes) = (0, 0);
    while (0..STATIONS).any(waiting) {
        assert!(
            kills < MOST_KILLS,
            "runs are still waiting: {}",
            scratch.text("errors.txt")
        );
        // The pauses grow, so that the senders finish on a slow machine too.
        let pause_ms = random.random_range(20..400 + 10 * kills as u64);
        std::thread::sleep(Duration::from_millis(pause_ms));
        let victim = random.random_range(0..STATIONS);
        kills += 1;
        if kills % 8 == 0 {
            server.crash();
            crashes += 1;
            scratch.capture_anew();
            scratch.ok(&format!(
                "qualify --config station.toml --db {victim}.db --serial NEW{crashes} --capture \
                 400=400.dpx 800=800.dpx"
            ));
            server.resume();
            assert_eq!(server.sql(partial), "0");
        }
        for (station, sender) in senders.iter_mut().enumerate() {
            if station == victim || sender.0.try_wait().unwrap().is_some() {
                *sender = send(station);
            }
        }
    }
    println!("{kills} senders were killed, and the server {crashes} times");
    let expected = STATIONS * RUNS_EACH + 1 + crashes;
    assert_eq!(
        server.sql("SELECT count(*), count(DISTINCT id), (SELECT count(*) FROM judged) FROM runs"),
        format!("{expected}|{expected}|{expected}")
    );
    assert!(server.sql(partial) == "0" && crashes > 0);
}
