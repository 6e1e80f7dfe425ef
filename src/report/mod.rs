//! Plots, certificates, exports, and statistics of the fleet and of the gauge.

mod bars;
mod certificate;
pub mod curves;
pub mod document;
mod drawing;
pub mod export;
pub mod fleet;
pub mod gauge;
mod graph;
mod html;
mod laboratory;
pub mod lists;
mod openhtf;
mod pdf;
pub mod plots;
mod qr_code;
pub mod recorder;
mod sensor;
pub mod story;
mod tables;
pub mod trial;

use std::path::Path;

use strum::{Display, EnumMessage, EnumString, VariantArray};

use crate::error::{Error, InFile, Result};
use crate::qualify::{Run, RunId};
use crate::{files, text};
use certificate::Certificate;
use document::Document;
pub use laboratory::{Laboratory, Paper};
pub use tables::{comparison, health, ratings};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Display, EnumMessage, EnumString, VariantArray)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum ReportKind {
    Pdf,
    #[strum(to_string = "html", serialize = "htm")]
    Html,
    Json,
    Csv,
    /// JSON, as an OpenHTF test record
    OpenHtf,
}

impl ReportKind {
    pub fn from_path(path: &Path) -> Result<Self> {
        files::extension(path)
            .parse()
            .map_err(|_| Error::file(path, "name a .pdf, .html, .json or .csv file, or a folder"))
    }
}

/// What a file of runs is to be.
#[derive(Debug, Clone, Copy)]
pub struct ReportForm {
    pub kind: ReportKind,
    /// One page a run, for the box.
    pub is_brief: bool,
    /// In JSON it is an array, even of one run.
    pub is_batch: bool,
}

impl ReportForm {
    pub const BRIEF: Self = Self {
        is_brief: true,
        ..Self::full(ReportKind::Pdf)
    };

    pub const fn full(kind: ReportKind) -> Self {
        Self {
            kind,
            is_brief: false,
            is_batch: false,
        }
    }

    /// A name for one run's file that no serial can lead out of its folder.
    pub fn file_name(self, serial: &str, id: &RunId) -> String {
        let ending = match self.kind {
            ReportKind::OpenHtf => ".openhtf.json".into(),
            kind if self.is_brief => format!("-brief.{kind}"),
            kind => format!(".{kind}"),
        };
        format!(
            "{}-{}{ending}",
            text::file_name(serial),
            text::file_name(&id.short())
        )
    }

    fn json<T: serde::Serialize>(self, records: Vec<T>) -> Vec<u8> {
        match records.as_slice() {
            [only] if !self.is_batch => export::json(only).into_bytes(),
            all => export::json(&all).into_bytes(),
        }
    }
}

/// The file of some runs, and what the user should be warned of. `path` is only for messages.
pub fn render(
    runs: &[Run],
    form: ReportForm,
    laboratory: &Laboratory,
    path: &Path,
) -> Result<(Vec<u8>, Vec<String>)> {
    let certificates = || {
        runs.iter()
            .map(|run| Certificate::new(run, laboratory, form.is_brief))
            .collect::<Vec<_>>()
    };
    let mut warnings = Vec::new();
    let bytes = match form.kind {
        ReportKind::Pdf => {
            let logo = laboratory.read_logo()?;
            let (bytes, missing) =
                pdf::render(&certificates(), laboratory.paper, logo.as_ref()).in_file(path)?;
            warnings.extend(lacking_characters(&missing));
            bytes
        }
        ReportKind::Html => {
            let logo = laboratory.read_logo()?;
            html::render(&certificates(), laboratory.paper, logo.as_ref())
                .in_file(path)?
                .into_bytes()
        }
        ReportKind::Json => form.json(runs.iter().map(export::RunJson::new).collect()),
        ReportKind::OpenHtf => form.json(runs.iter().map(openhtf::record).collect()),
        ReportKind::Csv => export::fields_csv(runs)?,
    };
    Ok((bytes, warnings))
}

/// Writes a PDF or an HTML file, by its name. Returns what the user should be warned of.
pub fn write_document(document: &Document, paper: Paper, path: &Path) -> Result<Vec<String>> {
    let (bytes, missing) = match ReportKind::from_path(path) {
        Ok(ReportKind::Pdf) => pdf::render_document(document, paper).in_file(path)?,
        Ok(ReportKind::Html) => (
            html::render_document(document, paper)
                .in_file(path)?
                .into_bytes(),
            Vec::new(),
        ),
        _ => return Err(Error::file(path, "name a .pdf or an .html file")),
    };
    files::write(path, &bytes)?;
    Ok(lacking_characters(&missing).into_iter().collect())
}

fn lacking_characters(missing: &[char]) -> Option<String> {
    let named: Vec<String> = missing
        .iter()
        .map(|&c| format!("{c} (U+{:04X})", u32::from(c)))
        .collect();
    let names = named.join(", ");
    let remedy = "each is shown as its code until a font for it is installed";
    (!named.is_empty()).then(|| format!("the system's fonts lack {names}; {remedy}"))
}
