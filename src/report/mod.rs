//! Plots, certificates, exports and fleet statistics.

mod bars;
mod certificate;
mod drawing;
pub mod export;
pub mod fleet;
mod html;
mod laboratory;
mod pdf;
pub mod plots;
mod sensor;
mod tables;

use std::path::Path;

use strum::{Display, EnumMessage, EnumString, VariantArray};

use crate::error::{Error, InFile, Result};
use crate::qualify::Run;
use crate::{files, text};
use certificate::Certificate;
pub use laboratory::{Laboratory, Paper};
pub use tables::{comparison, health, ratings};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Display, EnumMessage, EnumString, VariantArray)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum Kind {
    Pdf,
    #[strum(to_string = "html", serialize = "htm")]
    Html,
    Json,
    Csv,
}

impl Kind {
    pub fn of(path: &Path) -> Result<Self> {
        files::extension(path)
            .parse()
            .map_err(|_| Error::file(path, "name a .pdf, .html, .json or .csv file, or a folder"))
    }

    /// A name for one run's file that no serial can lead out of its folder.
    pub fn file_name(self, run: &Run) -> String {
        format!(
            "{}-{}.{self}",
            text::file_name(&run.unit.serial),
            text::file_name(&run.id.short())
        )
    }
}

/// Writes runs to one file; a `batch` is an array in JSON even if it has one run. Returns what the
/// user should be told.
pub fn write(
    runs: &[Run],
    batch: bool,
    laboratory: &Laboratory,
    path: &Path,
) -> Result<Option<String>> {
    let certificates = || {
        runs.iter()
            .map(|run| Certificate::new(run, laboratory))
            .collect::<Vec<_>>()
    };
    let (bytes, missing) = match (Kind::of(path)?, runs) {
        (Kind::Pdf, _) => pdf::render(
            &certificates(),
            laboratory.paper,
            laboratory.read_logo()?.as_ref(),
        )
        .in_file(path)?,
        (Kind::Html, _) => (
            html::render(
                &certificates(),
                laboratory.paper,
                laboratory.read_logo()?.as_ref(),
            )
            .in_file(path)?
            .into_bytes(),
            Vec::new(),
        ),
        (Kind::Json, [run]) if !batch => (
            export::json(&export::RunJson::of(run)).into_bytes(),
            Vec::new(),
        ),
        (Kind::Json, _) => (
            export::json(&runs.iter().map(export::RunJson::of).collect::<Vec<_>>()).into_bytes(),
            Vec::new(),
        ),
        (Kind::Csv, _) => (export::fields_csv(runs)?, Vec::new()),
    };
    files::write(path, &bytes)?;
    let missing: Vec<String> = missing
        .into_iter()
        .map(|c| format!("{c} (U+{:04X})", u32::from(c)))
        .collect();
    Ok((!missing.is_empty()).then(|| {
        format!(
            "the PDF's fonts lack {}; each is shown as its code, and the HTML certificate can \
             show it",
            missing.join(", ")
        )
    }))
}
