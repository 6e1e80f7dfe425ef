//! Reading files within a limit, and writing them whole or not at all.

use std::cell::LazyCell;
use std::collections::HashSet;
use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use directories::ProjectDirs;
use tempfile::NamedTempFile;

use crate::error::{Error, InFile, Result};

const DRAFT_PREFIX: &str = ".sensito-";
const DRAFT_SUFFIX: &str = ".part";

/// The platform's folders for this program.
pub fn own_folders() -> Option<ProjectDirs> {
    ProjectDirs::from("", "", "sensito")
}

pub fn data_folder() -> PathBuf {
    own_folders()
        .map(|folders| folders.data_dir().to_owned())
        .unwrap_or_default()
}

/// Opens an ordinary file, refusing it at once if it is longer than `limit` bytes.
pub fn open_within(path: &Path, limit: u64) -> Result<(File, u64)> {
    let metadata = std::fs::metadata(path).in_file(path)?;
    if !metadata.is_file() {
        return Err(Error::file(path, "this is not an ordinary file"));
    }
    if metadata.len() > limit {
        let cause = format!(
            "its {} bytes are over the limit of {} MiB",
            metadata.len(),
            limit >> 20
        );
        return Err(Error::file(path, cause));
    }
    Ok((File::open(path).in_file(path)?, metadata.len()))
}

pub fn read_within(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    open_within(path, limit)?
        .0
        .take(limit)
        .read_to_end(&mut bytes)
        .in_file(path)?;
    Ok(bytes)
}

/// A hidden file beside `path`, to be given that name by [`publish`] once it is complete.
pub fn draft(path: &Path) -> Result<NamedTempFile> {
    let folder = path
        .parent()
        .filter(|p| !p.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    std::fs::create_dir_all(folder).in_file(folder)?;
    let mut builder = tempfile::Builder::new();
    // The default of 0600 would hide results from colleagues; the umask still applies.
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    builder
        .prefix(DRAFT_PREFIX)
        .suffix(DRAFT_SUFFIX)
        .tempfile_in(folder)
        .in_file(path)
}

/// Removes the drafts that a killed process has left beside `path`.
pub fn clear_drafts(path: &Path) {
    let folder = std::path::absolute(path)
        .unwrap_or_default()
        .with_file_name("");
    for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let name = name.to_string_lossy();
        if name.starts_with(DRAFT_PREFIX) && name.ends_with(DRAFT_SUFFIX) {
            let _ = std::fs::remove_file(entry.path());
        }
    }
}

pub fn publish(draft: NamedTempFile, path: &Path) -> Result<()> {
    draft
        .persist(path)
        .map(drop)
        .map_err(|failure| Error::file(path, failure.error))
}

pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut file = draft(path)?;
    file.write_all(bytes).in_file(path)?;
    publish(file, path)
}

/// Refuses to replace an existing file unless the user has asked for that.
pub fn guard(path: &Path, force: bool) -> Result<()> {
    if !force && path.symlink_metadata().is_ok() {
        return Err(Error::file(
            path,
            "it exists already; add --force to replace it",
        ));
    }
    Ok(())
}

/// Refuses to replace a database, or a plan, a chart or a configuration, whatever its name.
pub fn refuse_to_replace_data(path: &Path) -> Result<()> {
    const LOOKED_AT: u64 = 1 << 20;
    let mut start = Vec::new();
    if let Ok((file, _)) = open_within(path, u64::MAX) {
        file.take(LOOKED_AT).read_to_end(&mut start).in_file(path)?;
    }
    let settings = String::from_utf8_lossy(&start).parse::<toml::Table>();
    let name = path.to_string_lossy();
    let is_data = start.starts_with(b"SQLite format 3")
        || settings.is_ok_and(|table| !table.is_empty())
        || [".toml", "-wal", "-shm"]
            .iter()
            .any(|end| name.ends_with(end));
    if is_data {
        let cause = "this is a database or a file of settings, which is never overwritten";
        return Err(Error::file(path, cause));
    }
    Ok(())
}

/// `path`, or if that is taken, the first free one of `name-2.ext`, `name-3.ext` and so on.
pub fn free_name(path: &Path) -> PathBuf {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let mut name = path.to_owned();
    for number in 2.. {
        if name.symlink_metadata().is_err() {
            break;
        }
        name = path.with_file_name(format!("{stem}-{number}.{}", extension(path)));
    }
    name
}

/// A path that no shell has seen: `~/` is the home folder, and quotes around it are dropped.
pub fn typed_path(typed: &str) -> PathBuf {
    let typed = typed.trim_matches(['\'', '"']);
    match (typed.strip_prefix("~/"), std::env::home_dir()) {
        (Some(rest), Some(home)) => home.join(rest),
        _ => typed.into(),
    }
}

/// Refuses outputs that would replace a file being read, under whatever name.
pub fn refuse_to_overwrite(
    outputs: impl IntoIterator<Item = impl AsRef<Path>>,
    inputs: &[&Path],
) -> Result<()> {
    // Seldom needed, and slow for a long sequence.
    let real_inputs: LazyCell<HashSet<PathBuf>, _> = LazyCell::new(|| {
        inputs
            .iter()
            .flat_map(|input| input.canonicalize())
            .collect()
    });
    for output in outputs {
        let output = output.as_ref();
        if output
            .canonicalize()
            .is_ok_and(|real| real_inputs.contains(&real))
        {
            return Err(Error::file(
                output,
                "this is an input, which is never overwritten",
            ));
        }
    }
    Ok(())
}

/// The extension in lower case, or an empty string.
pub fn extension(path: &Path) -> String {
    path.extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase()
}
