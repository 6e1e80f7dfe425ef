//! The folder from which a factory's MES collects each finished run.

use super::Config;
use crate::error::Result;
use crate::files;
use crate::qualify::Run;
use crate::report::export::{self, RunJson};
use crate::report::{ReportForm, ReportKind};

/// The file gets its name only once it is whole.
pub fn export(run: &Run, config: &Config) -> Result<()> {
    let Some(folder) = &config.results_folder else {
        return Ok(());
    };
    let name = ReportForm::full(ReportKind::Json).file_name(&run.unit.serial, &run.id);
    files::write(
        &folder.join(name),
        export::json(&RunJson::new(run)).as_bytes(),
    )
}
