//! Keeping the frames of a run without loss, and measuring them again.

mod footage;
mod keeper;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::chart::Chart;
use crate::error::{Error, Result};
use crate::measure::{Code, Measurement, Request};
use crate::qualify::{Plan, Run, Verdict};
use crate::store::frames_folder;
pub use footage::Footage;
pub use keeper::Keeper;

fn folder_of_a_step(of_the_run: &Path, number: usize) -> PathBuf {
    of_the_run.join(format!("step-{number}"))
}

/// The run as it would have gone with this chart and this plan. None if its frames are not here.
pub fn remeasure(
    stored: &Run,
    database: &Path,
    chart: Arc<Chart>,
    plan: Arc<Plan>,
) -> Result<Option<Run>> {
    let folder = frames_folder(database, &stored.id);
    if stored.kept_frames.is_empty() || !folder.exists() {
        return Ok(None);
    }
    let mut run = Run {
        chart,
        plan,
        steps: Vec::new(),
        outcome: None,
        rulings: None,
        ..stored.clone()
    };
    for (number, step) in (1..).zip(&stored.steps) {
        let old = &step.measurement;
        match stored.kept_frames.get(&number) {
            _ if run.plan.step_of(old.stage()).is_none() => {}
            Some(hash) if !old.has_finding(Code::NoSignal) => {
                let folder = folder_of_a_step(&folder, number);
                if footage::hash_of(&folder)? != *hash {
                    return Err(Error::file(
                        &folder,
                        "these are not the frames that were kept",
                    ));
                }
                let new = measure_again(&run, old, &folder, run.chart == stored.chart)?;
                run.record(new, Vec::new());
            }
            // It only withdrew an earlier step, which `record` does anew.
            None if old.has_finding(Code::EiUnchanged) || old.has_finding(Code::ModeUnchanged) => {}
            _ if !old.valid => run.record(old.clone(), Vec::new()),
            _ => return Ok(None),
        }
    }
    if stored.verdict() == Verdict::Aborted {
        run.abort(stored.reason());
    }
    run.finish();
    Ok(Some(run))
}

/// What the frames cannot show is taken from the `old` measurement.
fn measure_again(
    run: &Run,
    old: &Measurement,
    folder: &Path,
    has_the_same_chart: bool,
) -> Result<Measurement> {
    let request = Request {
        source: old.source.clone(),
        ..Request::new(
            run.chart.clone(),
            run.plan.mode(old.mode).conditions,
            old.ei,
        )
    };
    let mut new = footage::measure(folder, run.asking_for(old.stage(), request))?.measurement;
    new.dropped_frames = old.dropped_frames;
    new.frame_digests.clone_from(&old.frame_digests);
    // Whether the chart was overdue is a matter of the day of the test.
    new.findings
        .retain(|finding| finding.code != Code::CalibrationDue);
    for finding in &old.findings {
        let is_of_that_day = match finding.code {
            Code::CalibrationDue => has_the_same_chart,
            code => matches!(code, Code::RepeatedCapture | Code::ReferenceDue),
        };
        if is_of_that_day {
            new.add_finding(finding.clone());
        }
    }
    Ok(new)
}
