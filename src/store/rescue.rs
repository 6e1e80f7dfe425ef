//! Keeping a run that its database would not take, in a file of its own, until it can be merged.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::{Place, Store};
use crate::error::{InFile, Result};
use crate::qualify::Run;
use crate::{files, text};

/// Hexadecimal digits.
const ORIGIN_LENGTH: usize = 16;

/// What names a station, whatever is typed: its machine, and the path of its database. A restored
/// backup has the same origin, and a copy elsewhere has another.
pub fn origin(database: &Path) -> String {
    let machine = std::fs::read("/etc/machine-id").unwrap_or_default();
    let path = database.canonicalize().or(std::path::absolute(database));
    let path = path.unwrap_or_default().into_os_string();
    text::sha256(&[&machine, path.as_encoded_bytes()].concat())[..ORIGIN_LENGTH].into()
}

fn name_prefix(database: &Path) -> String {
    format!("sensito-unsaved-{}-", origin(database))
}

/// Those that outlast a restart come first.
fn folders(database: &Path) -> [PathBuf; 4] {
    let beside = std::path::absolute(database).unwrap_or_default();
    [
        files::data_folder(),
        beside.with_file_name(""),
        std::env::temp_dir(),
        "/dev/shm".into(),
    ]
}

/// Saves the run wherever there is room. Returns the file.
pub fn keep(run: &Run, database: &Path) -> Option<PathBuf> {
    let name = format!("{}{}.db", name_prefix(database), run.id.short());
    let save_as = |path: &PathBuf| {
        let draft = files::draft(path)?;
        Store::open(draft.path())?.save(run)?;
        files::publish(draft, path)
    };
    let paths = folders(database).map(|folder| folder.join(&name));
    paths.into_iter().find(|path| save_as(path).is_ok())
}

/// The files that this user has kept for a database.
pub fn kept_for(database: &Path) -> Vec<PathBuf> {
    let prefix = name_prefix(database);
    let is_ours = |entry: &std::fs::DirEntry| {
        let name = entry.file_name().to_string_lossy().into_owned();
        let owner = || entry.metadata().map(|metadata| metadata.uid()).ok();
        name.starts_with(&prefix)
            && name.ends_with(".db")
            && owner() == Some(rustix::process::geteuid().as_raw())
    };
    let entries = folders(database).into_iter().flat_map(std::fs::read_dir);
    let mut paths = Vec::from_iter(
        entries
            .flatten()
            .flatten()
            .filter(is_ours)
            .map(|own| own.path()),
    );
    paths.sort();
    paths.dedup();
    paths
}

/// Merges those files into their database, and deletes them. Returns whether there were any.
pub fn merge_into(database: &Path) -> Result<bool> {
    let paths = kept_for(database);
    for path in &paths {
        let mut kept = Store::read_sound(&Place::File(path.clone()))?;
        Store::open(database)?.merge(&mut kept)?;
        drop(kept);
        std::fs::remove_file(path).in_file(path)?;
    }
    Ok(!paths.is_empty())
}
