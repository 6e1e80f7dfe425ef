//! Issuing files, and keeping the station's folders free of those that are no longer true.

use std::path::{Path, PathBuf};

use super::Config;
use crate::error::{Error, InFile, Result};
use crate::files;
use crate::qualify::{Run, Standing, Verdict, normalised};
use crate::report::{self, Laboratory, ReportForm, ReportKind};
use crate::store::{Records, Store};

/// In each of the station's folders.
const ASIDE: &str = "withdrawn";
/// The forms that the station writes into its folders.
const FORMS: [ReportForm; 3] = [
    ReportForm::BRIEF,
    ReportForm::full(ReportKind::Pdf),
    ReportForm::full(ReportKind::Html),
];

/// Writes runs to one file, and records that it was issued. Returns what the user should be warned
/// of.
pub fn issue(
    records: &mut Records,
    runs: &[Run],
    form: ReportForm,
    laboratory: &Laboratory,
    path: &Path,
) -> Result<Vec<String>> {
    for run in runs {
        if let Some(contradiction) = run.contradiction() {
            return Err(Error::Usage(format!(
                "run {} {contradiction}, so nothing was written: the database is damaged",
                run.id.short()
            )));
        }
    }
    files::refuse_to_replace_data(path)?;
    let (bytes, mut warnings) = report::render(runs, form, laboratory, path)?;
    files::write(path, &bytes)?;
    let ids: Vec<_> = runs.iter().map(|run| &run.id).collect();
    if let Err(error) = records.record_issue(&bytes, &ids) {
        warnings.push(format!(
            "nothing was recorded, so `sensito verify` will not know the file: {error}"
        ));
    }
    warnings.extend(records.caveat());
    Ok(warnings)
}

/// None if a certificate of this run is true. One of passing is so only while the unit stands as
/// passed.
pub fn word_against(run: &Run) -> Option<String> {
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

/// None if a unit may ship with this run's certificate.
pub fn why_not_to_ship(run: &Run) -> Option<String> {
    match word_against(run) {
        Some(word) => Some(word),
        None if run.verdict() != Verdict::Pass => Some(run.word()),
        None if run.is_simulated() => Some("it is simulated".into()),
        None => (run.rulings.as_ref()?.are_local)
            .then(|| "the central database could not be asked".into()),
    }
}

/// Moves aside the certificates of these units whose runs no longer stand, and moves back those
/// whose runs stand again. Returns the new paths of the first kind.
pub fn sort_out(store: &mut Store, config: &Config, serials: &[String]) -> Result<Vec<PathBuf>> {
    let folders: Vec<_> = config.briefs.iter().chain(&config.exports).collect();
    let mut moved = Vec::new();
    if folders.is_empty() {
        return Ok(moved);
    }
    let serials: Vec<_> = serials.iter().map(|serial| normalised(serial)).collect();
    for story in store.stories(&serials)?.values() {
        for run in story.runs() {
            let holds = story.of_run(run).standing.holds();
            for folder in &folders {
                for name in FORMS.map(|form| form.file_name(&run.serial, &run.id)) {
                    let (ready, aside) = (folder.join(&name), folder.join(ASIDE).join(&name));
                    if holds && aside.exists() && !ready.exists() {
                        std::fs::rename(&aside, &ready).in_file(&aside)?;
                    } else if !holds && ready.exists() {
                        moved.push(move_aside(&ready, &aside)?);
                    }
                }
            }
        }
    }
    Ok(moved)
}

/// Sorts out every unit's files. This makes up for what was missed while the station was off.
pub fn sort_out_all(store: &mut Store, config: &Config) -> Result<Vec<PathBuf>> {
    if config.briefs.is_none() && config.exports.is_none() {
        return Ok(Vec::new());
    }
    let serials = store.units_with_files_at_risk()?;
    sort_out(store, config, &serials)
}

/// A file that lies there already is kept too.
fn move_aside(from: &Path, to: &Path) -> Result<PathBuf> {
    std::fs::create_dir_all(to.with_file_name("")).in_file(to)?;
    let mut free = to.to_owned();
    let mut copies = 1;
    while free.exists() {
        copies += 1;
        free = to.with_extension(format!("{copies}.{}", files::extension(to)));
    }
    std::fs::rename(from, &free).in_file(from)?;
    Ok(free)
}

/// What a tester is told of an attempt to sort out.
pub fn notice(outcome: Result<Vec<PathBuf>>) -> Option<String> {
    match outcome.as_deref() {
        Ok([]) => None,
        Ok([only]) => Some(format!(
            "an earlier certificate is no longer true, and was moved to {}",
            only.display()
        )),
        Ok(all) => Some(format!(
            "{} certificates are no longer true, and were moved to {}",
            all.len(),
            all[0].with_file_name("").display()
        )),
        Err(error) => Some(format!(
            "a certificate that is no longer true could not be moved: {error}"
        )),
    }
}
