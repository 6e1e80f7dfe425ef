//! The one error type. A doubtful measurement is not an error but a finding.

use std::fmt::Display;
use std::path::{Path, PathBuf};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A file that cannot be read, written or understood.
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: String },
    /// A request that cannot be carried out as it stands.
    #[error("{0}")]
    Usage(String),
    /// A capture source that cannot be opened or understood.
    #[error("{0}")]
    Source(String),
    /// A live source that has lost its input or stalled.
    #[error("{0}")]
    NoSignal(String),
    #[error("database {name}: {cause}")]
    Store { name: String, cause: String },
    #[error("cannot write the output: {0}")]
    Output(#[from] std::io::Error),
}

impl Error {
    pub fn file(path: &Path, cause: impl Display) -> Self {
        Self::File {
            path: path.to_owned(),
            cause: cause.to_string(),
        }
    }

    pub fn usage(cause: impl Display) -> Self {
        Self::Usage(cause.to_string())
    }
}

/// Names the file that a failure concerns.
pub trait InFile<T> {
    fn in_file(self, path: &Path) -> Result<T>;
}

impl<T, E: Display> InFile<T> for Result<T, E> {
    fn in_file(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::file(path, cause))
    }
}

thread_local! {
    static IS_CONTAINING: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// Runs another crate's decoder, and turns a panic in it into a complaint about the file.
pub fn contained<T>(decode: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    IS_CONTAINING.set(true);
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode));
    IS_CONTAINING.set(false);
    outcome
        .unwrap_or_else(|_| Err("it is damaged, or of a kind that its decoder cannot read".into()))
}

/// Calls `report` for every panic that is not contained.
pub fn on_panic(report: impl Fn(&std::panic::PanicHookInfo) + Send + Sync + 'static) {
    std::panic::set_hook(Box::new(move |panic| {
        if !IS_CONTAINING.get() {
            report(panic);
        }
    }));
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_decoders_panic_is_a_complaint() {
        let outcome: Result<(), String> = super::contained(|| panic!("out of bounds"));
        assert!(outcome.unwrap_err().contains("damaged"));
    }
}
