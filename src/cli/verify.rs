//! `sensito verify`

use std::path::PathBuf;

use jiff::Timestamp;

use super::options::Global;
use super::{Status, print_lines};
use crate::error::Result;
use crate::qualify::{Rulings, Run, Standing};
use crate::store::Records;
use crate::{clock, files, text};

/// Far over a file of 500 certificates.
const MAX_BYTES: u64 = 1 << 30;

/// Say whether this very file was issued, and its run still stands
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sensito verify K1234.pdf\n\nExit status 0 means that it does, and 1 \
        that it \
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
        let mut records = Records::new(&mut store, global.config()?.central.as_ref());
        let issues = records.issues_of(&bytes)?;
        let mut status = Status::Done;
        if issues.is_empty() {
            print_lines(format!(
                "NOT KNOWN: there is no record of this file in {}. It was altered or saved anew, \
                 or was not issued from there.",
                records.names()
            ))?;
            status = Status::Failed;
        }
        for (id, issued_at) in issues {
            let run = records.load(&id)?;
            if !run.standing().is_some_and(Standing::holds) || run.plan.is_pilot {
                status = Status::Failed;
            }
            print_lines(text::printable(&describe(&run, issued_at)))?;
        }
        if let Some(caveat) = records.caveat() {
            print_lines(text::sentence(&caveat))?;
        }
        Ok(status)
    }
}

fn describe(run: &Run, issued_at: Timestamp) -> String {
    let mut word = String::from("GENUINE");
    let mut more = String::new();
    if run.plan.is_pilot {
        word = "NO CERTIFICATE".into();
        more += " A pilot run judges no unit.";
    }
    if let Some(Rulings {
        run: of_run, unit, ..
    }) = &run.rulings
    {
        if !of_run.standing.holds() {
            word = of_run.standing.word();
            more += &format!(" {}", text::sentence(&of_run.reason));
        }
        if unit.standing != of_run.standing {
            more += &format!(" The unit stands as {}.", unit.standing.word());
        }
    }
    let mark = if run.is_simulated() {
        ", simulated"
    } else {
        ""
    };
    format!(
        "{word}: issued on {} UTC for {}, run {}, {}{mark}.{more}",
        clock::to_minute(issued_at),
        run.unit.serial,
        run.id.short(),
        run.word()
    )
}
