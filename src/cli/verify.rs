//! `sensito verify`

use std::path::PathBuf;

use jiff::Timestamp;

use super::options::Global;
use super::{Status, print_lines};
use crate::error::Result;
use crate::qualify::{Run, Standing, Verdict};
use crate::store::Records;
use crate::{clock, files, text};

/// Far over a file of 500 certificates.
const MAX_BYTES: u64 = 1 << 30;

/// Say whether this very file was issued, and its run still stands
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sensito verify K1234.pdf\n\nExit status 0 means that it does, 1 that it \
         does not, and 3 that the central database could not be asked."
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
            status = if records.caveat().is_some() {
                Status::Invalid
            } else {
                Status::Failed
            };
        }
        for (id, issued_at) in issues {
            let run = records.load(&id)?;
            if word_against(&run).is_none()
                && let Some(other) = records.other_unit_on_its_frames(&run)?
            {
                status = Status::Failed;
                print_lines(format!(
                    "NOT ITS OWN FRAMES: {} and {other} passed on the same frames. Void the wrong \
                     run, and test that unit again.",
                    run.unit.serial
                ))?;
                continue;
            }
            if word_against(&run).is_some() {
                status = Status::Failed;
            }
            print_lines(text::printable(&describe(
                &run,
                issued_at,
                records.caveat().is_some(),
            )))?;
        }
        if let Some(caveat) = records.caveat() {
            print_lines(text::sentence(&caveat))?;
            if status == Status::Done {
                status = Status::Invalid;
            }
        }
        Ok(status)
    }
}

/// None if a certificate of this run is true. One of passing is so only while the unit stands as
/// passed.
fn word_against(run: &Run) -> Option<String> {
    let Some(rulings) = run
        .rulings
        .as_ref()
        .filter(|_| run.contradiction().is_none())
    else {
        return Some("DAMAGED".into());
    };
    if !rulings.run.standing.holds() {
        Some(rulings.run.standing.word())
    } else if run.verdict() == Verdict::Pass && run.plan.has_no_limits() {
        Some("NO CERTIFICATE".into())
    } else if run.verdict() == Verdict::Pass && rulings.unit.standing != Standing::Passed {
        Some(rulings.unit.standing.word())
    } else {
        None
    }
}

fn describe(run: &Run, issued_at: Timestamp, is_unconfirmed: bool) -> String {
    let usual = if is_unconfirmed {
        "NOT CONFIRMED"
    } else {
        "GENUINE"
    };
    let word = word_against(run).unwrap_or(usual.into());
    let mut remarks = Vec::from_iter(run.contradiction().map(|what| format!("the run {what}")));
    if run.plan.is_pilot {
        remarks.push("a pilot run judges no unit".into());
    } else if run.plan.has_no_limits() {
        remarks.push("a plan with no limits judges no unit".into());
    }
    if let Some(rulings) = &run.rulings {
        if !rulings.run.standing.holds() {
            remarks.push(rulings.run.reason.clone());
        }
        remarks.extend(rulings.accepted.iter().map(ToString::to_string));
        if rulings.unit.standing != rulings.run.standing {
            remarks.push(format!(
                "the unit stands as {}",
                rulings.unit.standing.word()
            ));
        }
    }
    let more = String::from_iter(
        remarks
            .iter()
            .map(|remark| format!(" {}", text::sentence(remark))),
    );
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
