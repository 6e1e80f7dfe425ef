mod histories;
#[path = "../../../tests/it/postgres.rs"]
#[allow(dead_code)]
mod postgres_server;

use super::*;
use crate::qualify::tests::{again, finished};
use crate::qualify::{Run, Verdict};

fn scratch() -> (tempfile::TempDir, Store) {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(&folder.path().join("a?b #1.db")).unwrap();
    (folder, store)
}

fn path_of(store: &Store) -> std::path::PathBuf {
    store.place.to_string().into()
}

fn merge(ours: &mut Store, other: &std::path::Path) -> Added {
    ours.merge(&mut Store::read_sound(&Place::from_name(other)).unwrap())
        .unwrap()
}

#[test]
fn a_run_is_saved_step_by_step_and_reads_back_whole() {
    let (_folder, mut store) = scratch();
    let run = finished("x'; DROP TABLE runs; --", "");
    store
        .save(&Run {
            steps: run.steps[..1].to_vec(),
            outcome: None,
            ..run.clone()
        })
        .unwrap();
    assert_eq!(store.load(&run.id).unwrap().verdict(), Verdict::Aborted);
    assert_eq!(
        store.history(&Filter::default(), None, 5).unwrap()[0].verdict,
        Verdict::Aborted
    );
    store.save(&run).unwrap();
    store.save(&run).unwrap();
    let loaded = store.load(&run.id).unwrap();
    assert_eq!(
        (&loaded.unit, &loaded.steps, &loaded.outcome, &loaded.chart),
        (&run.unit, &run.steps, &run.outcome, &run.chart)
    );
    assert!(store.problems().unwrap().is_empty());
    for tampering in [
        "UPDATE outcomes SET verdict = 'fail'",
        "DELETE FROM steps",
        "DELETE FROM runs",
    ] {
        assert!(
            store
                .execute(tampering)
                .unwrap_err()
                .to_string()
                .contains("never")
        );
    }
    store
        .execute("DROP TRIGGER steps_never_deleted; DELETE FROM steps WHERE number = 2")
        .unwrap();
    assert!(store.problems().unwrap()[0].contains("reads as a pass"));
}

#[test]
fn history_filters_and_pages() {
    let (_folder, mut store) = scratch();
    let good = finished("A", "");
    let bad = finished("A", "read-noise=9");
    for (minutes, serial) in (0..).zip(["Ж-1", "Ж-10", "B_2", "B%3", "Ж-1"]) {
        store
            .save(&again(
                if minutes == 0 { &bad } else { &good },
                serial,
                minutes,
            ))
            .unwrap();
    }
    let mut serials = |filter: Filter| {
        store
            .history(&filter, None, 9)
            .unwrap()
            .into_iter()
            .map(|run| run.serial)
            .collect::<Vec<_>>()
    };
    assert_eq!(
        serials(Filter {
            serial: Some("Ж-1".into()),
            ..Filter::default()
        }),
        ["Ж-1", "Ж-1"]
    );
    assert_eq!(
        serials(Filter {
            search: Some("ж-1".into()),
            ..Filter::default()
        }),
        ["Ж-1", "Ж-10", "Ж-1"]
    );
    assert_eq!(
        serials(Filter {
            search: Some("%".into()),
            ..Filter::default()
        }),
        ["B%3"]
    );
    assert_eq!(
        serials(Filter {
            verdict: Some(Verdict::Fail),
            operator: Some("tester".into()),
            ..Filter::default()
        }),
        ["Ж-1"]
    );
    assert!(
        serials(Filter {
            until: Some("2001".into()),
            ..Filter::default()
        })
        .is_empty()
    );
    assert_eq!(
        serials(Filter {
            since: Some("2001-02".into()),
            model: Some("35".into()),
            loose: true,
            ..Filter::default()
        })
        .len(),
        5
    );

    let first = store.history(&Filter::default(), None, 3).unwrap();
    let second = store.history(&Filter::default(), first.last(), 3).unwrap();
    assert_eq!(
        second
            .iter()
            .map(|run| run.serial.as_str())
            .collect::<Vec<_>>(),
        ["Ж-10", "Ж-1"]
    );
    let retest = &first[0].id;
    let original = &second[1].id;
    assert_eq!(store.load(original).unwrap().superseded_by(), Some(retest));
    store.void(retest, "wrong lens", "Engineer").unwrap();
    assert_eq!(store.load(original).unwrap().superseded_by(), None);
    assert_eq!(
        &Records::new(&mut store, None).find("Ж-1").unwrap(),
        original
    );
}

#[test]
fn merging_gathers_everything_and_repeats_harmlessly() {
    let (_here, mut ours) = scratch();
    let (there, mut theirs) = scratch();
    let run = finished("A1", "");
    let copy = there.path().join("backup.db");
    ours.save(&again(&run, "B1", 1)).unwrap();
    theirs
        .save(&Run {
            steps: run.steps[..1].to_vec(),
            outcome: None,
            ..run.clone()
        })
        .unwrap();
    theirs.backup(&copy).unwrap();
    assert_eq!(
        merge(&mut ours, &copy),
        Added {
            runs: 1,
            steps: 1,
            verdicts: 0,
            voids: 0
        }
    );
    theirs.save(&run).unwrap();
    theirs.void(&run.id, "dropped", "").unwrap();
    assert_eq!(
        merge(&mut ours, &path_of(&theirs)),
        Added {
            runs: 0,
            steps: 1,
            verdicts: 1,
            voids: 1
        }
    );
    assert_eq!(merge(&mut ours, &path_of(&theirs)), Added::default());
    let merged = ours.load(&run.id).unwrap();
    assert!(
        merged.steps == run.steps && merged.void.is_some() && ours.problems().unwrap().is_empty()
    );
}

#[test]
fn a_newer_or_foreign_database_is_refused_untouched() {
    for (change, cause) in [
        (
            "INSERT INTO _sqlx_migrations VALUES (99, 'future', 0, 1, x'00', 0); PRAGMA \
             journal_mode = DELETE",
            "newer version",
        ),
        (
            "PRAGMA application_id = 0; PRAGMA journal_mode = DELETE",
            "another program",
        ),
    ] {
        let (_folder, mut store) = scratch();
        store.execute(change).unwrap();
        let path = path_of(&store);
        drop(store);
        let before = std::fs::read(&path).unwrap();
        assert!(
            Store::open(&path)
                .err()
                .unwrap()
                .to_string()
                .contains(cause)
        );
        assert!(std::fs::read(&path).unwrap() == before);
    }
}

#[test]
fn a_full_disk_or_a_lock_is_named_and_the_save_can_be_repeated() {
    let (_folder, mut store) = scratch();
    let run = finished("A1", "");
    store
        .execute("PRAGMA max_page_count = 1; PRAGMA busy_timeout = 20")
        .unwrap();
    assert!(
        store
            .save(&run)
            .unwrap_err()
            .to_string()
            .contains("disk is full")
    );
    store.execute("PRAGMA max_page_count = 100000").unwrap();
    let mut other = Store::open(&path_of(&store)).unwrap();
    other.execute("BEGIN IMMEDIATE").unwrap();
    assert!(store.save(&run).unwrap_err().to_string().contains("locked"));
    other.execute("ROLLBACK").unwrap();
    store.save(&run).unwrap();
    assert_eq!(other.load(&run.id).unwrap().steps, run.steps);
}
