//! Keeping a run that its database would not take.

use std::path::PathBuf;

use super::Config;
use crate::error::Error;
use crate::qualify::Run;
use crate::store::Store;

/// Saves the run in a database of its own wherever there is room, and adds to `cause` how to get it
/// back.
pub fn rescue(run: &Run, cause: &Error) -> Error {
    let name = format!("sensito-unsaved-{}.db", run.id.short());
    let places = [
        Config::data_folder(),
        std::env::temp_dir(),
        PathBuf::from("."),
        PathBuf::from("/dev/shm"),
    ];
    let takes_it = |path: &PathBuf| {
        let is_saved = Store::open(path)
            .and_then(|mut store| store.save(run))
            .is_ok();
        if !is_saved {
            for ending in ["db", "db-wal", "db-shm"] {
                let _ = std::fs::remove_file(path.with_extension(ending));
            }
        }
        is_saved
    };
    Error::Usage(
        match places
            .into_iter()
            .map(|folder| folder.join(&name))
            .find(takes_it)
        {
            Some(path) => format!(
                "{cause}. The run of {} was kept: add it later with `sensito db merge {}`",
                run.unit.serial,
                path.display()
            ),
            None => format!(
                "{cause}. The run of {} could not be kept anywhere: test the unit again",
                run.unit.serial
            ),
        },
    )
}
