//! Carrying on with a conversion that was interrupted.
//!
//! A frame gets its name only once it is whole, so any that exists is done.

use std::path::Path;

use crate::error::{Error, InFile, Result};
use crate::files;

/// What is done about an output that exists.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Existing {
    Refuse,
    Replace,
    Keep,
}

impl Existing {
    pub(super) fn guard(self, path: &Path) -> Result<()> {
        files::guard(path, self != Self::Refuse).map_err(|_| {
            Error::file(
                path,
                "it exists already; add --force to replace it, or --resume to carry on",
            )
        })
    }

    /// A power cut can leave a file with its name and nothing in it.
    pub(super) fn keeps(self, path: &Path) -> bool {
        self == Self::Keep && path.metadata().is_ok_and(|file| file.len() > 0)
    }
}

/// Makes a frame that exists once more, to be sure that the rest will match it.
pub(super) fn check(path: &Path, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let folder = tempfile::tempdir().in_file(path)?;
    let again = folder.path().join(path.file_name().unwrap_or_default());
    write(&again)?;
    if std::fs::read(&again).in_file(&again)? != std::fs::read(path).in_file(path)? {
        return Err(Error::file(
            path,
            "it was made from another input or with other settings, so this cannot carry on from \
             it; --force starts afresh",
        ));
    }
    Ok(())
}
