//! PostgreSQL as factories have it: its certificates, a pooler, its owner, and an older schema.

use serde_json::Value;

use crate::central::factory;
use crate::postgres::{PASSWORD, Postgres};
use crate::released::is_kept;
use crate::support::{SENSITO, Scratch, until};

const RELEASED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/0.2.0");
const QUALIFY: &str = "qualify --config station.toml --serial K1 --capture 400=400.dpx 800=800.dpx";
const NEW_KEY: &str = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout data/server.key";
const TABLES: &str = "SELECT count(*) FROM pg_tables WHERE schemaname = 'public'";

fn restart_with(server: &Postgres, script: &str) {
    server.crash();
    server.shell(script);
    server.resume();
}

#[test]
fn certificates_are_taken_as_psql_takes_them_or_the_remedy_is_named() {
    let (server, scratch) = factory();
    let history =
        |keys: &str| scratch.run(&format!("history --db {}?{keys}", server.url("station")));
    let checked = format!(
        "sslmode=verify-full&sslrootcert={}",
        server.path("data/server.crt").display()
    );
    history(&checked).expect(2).says("CA:FALSE");
    history("sslmod=verify-full")
        .expect(2)
        .says("`sslmod` is not known");

    // As the manual makes it.
    restart_with(
        &server,
        &format!(
            "openssl req -x509 {NEW_KEY} -subj /CN=qa -addext subjectAltName=IP:127.0.0.1 -addext \
             basicConstraints=CA:FALSE -out data/server.crt"
        ),
    );
    history(&checked).expect(0);
    history("sslmode=verify-full").expect(2).says("not trusted");
    let root = scratch.path(".postgresql/root.crt");
    std::fs::create_dir(scratch.path(".postgresql")).unwrap();
    std::fs::copy(server.path("data/server.crt"), &root).unwrap();
    history("sslmode=verify-full").expect(0);
    // The certificate has no such name.
    let by_name = server.url("station").replace("127.0.0.1", "localhost");
    for mode in ["require", "verify-ca"] {
        let line = format!("history --db {by_name}?sslmode={mode}");
        scratch.run(&line).expect(2).says("not trusted");
    }
    history("sslrootcert=gone.crt")
        .expect(2)
        .says("gone.crt cannot be read");
    let misspelt = format!("PGSSLMODE=verify_full {SENSITO} history --db {by_name}");
    scratch
        .tool("env", &misspelt, &[])
        .expect(2)
        .says("PGSSLMODE");

    // Version 1, on a server that takes nothing but TLS.
    restart_with(
        &server,
        &format!(
            "openssl req -new {NEW_KEY} -subj /CN=qa -out request
        openssl x509 -req -in request -signkey data/server.key -out data/server.crt
        printf 'local all all trust\\nhostssl all all all scram-sha-256\\n' > data/pg_hba.conf"
        ),
    );
    history("sslmode=require").expect(2).says("not trusted");
    std::fs::remove_file(root).unwrap();
    history("").expect(0);
    history("sslmode=require").expect(0);
    for (name, file) in [
        ("own.crt", "data/server.crt"),
        ("own.key", "data/server.key"),
    ] {
        std::fs::copy(server.path(file), scratch.path(name)).unwrap();
    }
    history("sslcert=own.crt&sslkey=own.key")
        .expect(2)
        .says("version 3");
}

#[test]
fn no_password_goes_to_another_address_unverified_unless_the_url_says_so() {
    let (server, scratch) = factory();
    let elsewhere = server.url("station").replace("127.0.0.1", "127.0.0.2");
    let history = |keys: &str| scratch.run(&format!("history --db {elsewhere}{keys}"));
    history("").expect(2).says("not trusted");
    history("?sslmode=require").expect(0);

    server.crash();
    server.resume_with("-c ssl=off");
    history("").expect(2).says("no password was sent");
    history("?sslmode=prefer").expect(0);
    scratch.write("far.toml", format!("central = '{elsewhere}'"));
    let doctor = scratch.run("doctor --config far.toml --source sim:");
    assert!(doctor.stdout.contains("no password was sent"));
}

#[test]
fn a_password_file_that_others_can_read_is_named() {
    let (server, scratch) = factory();
    scratch.write(".pgpass", format!("*:*:*:station:{PASSWORD}\n"));
    scratch.tool("chmod", "644 .pgpass", &[]);
    let bare = server.url("station").replace(&format!(":{PASSWORD}"), "");
    scratch
        .run(&format!("history --db {bare}"))
        .expect(2)
        .says("chmod 600");
}

#[test]
fn stations_work_through_pgbouncer() {
    let (server, scratch) = factory();
    let pooled = server.start_pgbouncer();
    scratch.write(
        "station.toml",
        format!("database = 'own.db'\nplan = 'plan.toml'\ncentral = '{pooled}'"),
    );
    scratch.ok(QUALIFY);
    scratch.ok("db sync --config station.toml");
    std::thread::scope(|scope| {
        for command in ["history", "fleet --simulated", "history --serial K1"] {
            let line = format!("{command} --db {pooled}");
            let scratch = &scratch;
            scope.spawn(move || {
                for _ in 0..5 {
                    assert!(scratch.ok(&line).stdout.contains("Example 35"));
                }
            });
        }
    });
}

#[test]
fn only_db_sync_makes_tables_and_never_in_another_programs_database() {
    let server = Postgres::start();
    let scratch = Scratch::new().with_captures();
    let owner = server.url("owner");
    scratch.write(
        "station.toml",
        format!("database = 'own.db'\nplan = 'plan.toml'\ncentral = '{owner}'"),
    );
    until(|| {
        scratch
            .ok(QUALIFY)
            .says("still waiting")
            .stderr
            .contains("run `sensito db sync` as its owner")
    });
    scratch
        .run(&format!("db merge own.db --db {owner}"))
        .expect(2);
    assert_eq!(server.sql(TABLES), "0");

    server.sql("CREATE TABLE invoices (number int)");
    scratch
        .run("db sync --config station.toml")
        .expect(2)
        .says("another program");
    assert_eq!(server.sql(TABLES), "1");
}

#[test]
fn a_released_server_is_read_as_it_is_and_is_upgraded_with_nothing_lost() {
    let server = Postgres::start();
    let scratch = Scratch::new().with_captures();
    let owner = server.url("owner");
    let restore =
        format!("gunzip -c '{RELEASED}/central.sql.gz' | psql -Xq -v ON_ERROR_STOP=1 {owner}");
    scratch.tool("sh", "-c", &[&restore]).expect(0);
    server.add_station_role();
    let central = server.url("station");
    scratch.write(
        "station.toml",
        format!("database = 'own.db'\nplan = 'plan.toml'\ncentral = '{central}'"),
    );
    let then: Value =
        serde_json::from_slice(&std::fs::read(format!("{RELEASED}/runs.json")).unwrap()).unwrap();
    let opens_whole = || {
        scratch.ok(&format!("fleet --simulated --db {central}"));
        scratch.ok(&format!(
            "report --search SIM --include-void --db {central} -o now.json"
        ));
        assert!(is_kept(
            &then,
            &serde_json::from_str(&scratch.text("now.json")).unwrap()
        ));
    };

    // The station is upgraded first. It goes on testing, and may not upgrade the server.
    scratch.ok(QUALIFY).says("still waiting");
    scratch.ok("report K1 -o k1.pdf --config station.toml");
    scratch.run("verify k1.pdf --config station.toml").expect(3);
    assert!(
        scratch
            .run("doctor --config station.toml --source sim:")
            .stdout
            .contains("older version")
    );
    scratch
        .run("db sync --config station.toml")
        .expect(2)
        .says("only by its owner");

    scratch.ok(&format!("db sync --central {owner}"));
    scratch.ok(QUALIFY);
    until(|| server.sql("SELECT count(*) FROM runs WHERE serial = 'K1'") == "2");
    opens_whole();

    // The server is upgraded first.
    server.sql("INSERT INTO _sqlx_migrations VALUES (99, 'future', now(), true, '', 0)");
    scratch.ok(QUALIFY).says("still waiting");
    scratch
        .run("db sync --config station.toml")
        .expect(2)
        .says("update sensito on this machine");
}
