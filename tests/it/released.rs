//! Files that released versions wrote, which every later version must open whole.
//!
//! Each release adds a folder to `tests/fixtures`. None is ever changed.

use serde_json::Value;

use crate::support::Scratch;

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
    for release in
        std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures")).unwrap()
    {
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
