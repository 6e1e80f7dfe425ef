//! `sensito verify`

use std::path::PathBuf;

use jiff::Timestamp;

use super::options::Global;
use super::{Status, print_lines};
use crate::error::Result;
use crate::qualify::{Run, RunId};
use crate::report;
use crate::station::certificates::word_against;
use crate::store::Records;
use crate::{clock, files, text};

/// Far over a file of 500 certificates.
const MAX_BYTES: u64 = 1 << 30;

/// Say whether a certificate was issued, and its run still stands
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  sensito verify K1234.pdf\n  sensito verify 3f2a9c1e      A number, typed or scanned\n\nExit status 0 means that it does, 1 that it \
         does not, and 3 that the central database could not be asked."
)]
pub struct Verify {
    /// A certificate or an export. Or a certificate's number, which also gives its figures
    #[arg(value_name = "FILE-OR-NUMBER")]
    file: PathBuf,
}

impl Verify {
    pub fn run(self, global: &Global) -> Result<Status> {
        let name = self.file.to_string_lossy();
        let is_a_number = !self.file.exists()
            && name
                .trim()
                .chars()
                .all(|c| c.is_ascii_hexdigit() || c == '-');
        let bytes = (!is_a_number)
            .then(|| files::read_within(&self.file, MAX_BYTES))
            .transpose()?;
        let mut store = global.existing_store()?;
        let mut records = Records::new(&mut store, global.config()?.central.as_ref());
        let issues = match &bytes {
            Some(bytes) => Vec::from_iter(
                records
                    .issues_of(bytes)?
                    .into_iter()
                    .map(|(id, date)| (id, Some(date))),
            ),
            None => first_issues(&mut records, name.trim())?,
        };
        let mut status = Status::Done;
        if issues.is_empty() {
            print_lines(format!(
                "NOT KNOWN: there is no record of it in {}. It was altered or saved anew, \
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
            if is_a_number {
                print_lines(figures(&run))?;
            }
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

/// The runs with this number, and when each was first issued.
fn first_issues(records: &mut Records, number: &str) -> Result<Vec<(RunId, Option<Timestamp>)>> {
    let ids = records.ids_from(number)?.into_iter();
    ids.map(|id| Ok((id.clone(), records.dates_of_issue(&id)?.first().copied())))
        .collect()
}

fn figures(run: &Run) -> String {
    format!(
        "\nHold these against the paper: {}, serial {}, tested on {} UTC.\n{}",
        text::printable(&run.plan.model),
        run.unit.serial,
        clock::to_minute(run.started_at),
        report::ratings(run)
    )
}

fn describe(run: &Run, issued_at: Option<Timestamp>, is_unconfirmed: bool) -> String {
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
    let issued = issued_at.map_or("no file is recorded".into(), |date| {
        format!("issued on {} UTC", clock::to_minute(date))
    });
    format!(
        "{word}: {issued} for {}, run {}, {}{mark}.{more}",
        run.unit.serial,
        run.id.short(),
        run.word()
    )
}
