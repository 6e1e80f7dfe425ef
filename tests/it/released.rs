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
