//! `sensito verify`

use std::path::PathBuf;

use super::options::Global;
use super::{Status, say};
use crate::error::Result;
use crate::{clock, files};

/// Far over a file of 500 certificates.
const MAX_BYTES: u64 = 1 << 30;

/// Say whether this very file was issued here, and its run still stands
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sensito verify K1234.pdf\n\nExit status 0 means that it does, and 1 that it \
         does not."
)]
pub struct Verify {
    /// A certificate or an export
    file: PathBuf,
}

impl Verify {
    pub fn run(self, global: &Global) -> Result<Status> {
        let bytes = files::read_within(&self.file, MAX_BYTES)?;
        let mut store = global.existing_store()?;
        let issues = store.issues_of(&bytes)?;
        if issues.is_empty() {
            say(format!(
                "NOT KNOWN: {} has no record of this file. It was altered or saved anew, or was \
                 not issued from there.",
                store.place()
            ))?;
            return Ok(Status::Failed);
        }

        let mut status = Status::Done;
        for (id, issued_at) in issues {
            let run = store.load(&id)?;
            let (word, why) = match (&run.void, &run.superseded_by) {
                (Some(void), _) => (
                    "VOID",
                    format!(
                        " It was voided on {} UTC: {}",
                        clock::to_minute(void.voided_at),
                        void.reason
                    ),
                ),
                (None, Some(later)) => (
                    "SUPERSEDED",
                    format!(
                        " The unit was tested again in run {}: {}",
                        later.short(),
                        store.load(later)?.verdict().word()
                    ),
                ),
                (None, None) => ("GENUINE", String::new()),
            };
            if !why.is_empty() {
                status = Status::Failed;
            }
            let mark = if run.is_simulated() {
                ", simulated"
            } else {
                ""
            };
            say(format!(
                "{word}: issued on {} UTC for {}, run {}, {}{mark}.{why}",
                clock::to_minute(issued_at),
                run.unit.serial,
                id.short(),
                run.verdict().word()
            ))?;
        }
        Ok(status)
    }
}
