//! What passes between the app and its workers.

use std::path::PathBuf;
use std::sync::Arc;

use super::scanner::KeyOrScan;
use crate::convert::{Job, JobProgress, JobReport};
use crate::error::Result;
use crate::measure::Measurement;
use crate::qualify::Briefing;
use crate::qualify::{Run, RunId};
use crate::report::ReportForm;
use crate::report::fleet::Fleet;
use crate::station::evidence::Footage;
use crate::station::guide::{GuideJob, GuideOutcome};
use crate::station::recording::Saved;
use crate::station::sender::Backlog;
use crate::station::watcher::{CameraCommand, CameraEvent};
use crate::store::{Filter, Listing, Shift};

pub enum Event {
    Input(KeyOrScan),
    Resized,
    Camera(CameraEvent),
    /// `job` is the number of the [`StoreJob`] that it answers.
    Briefed {
        job: u64,
        rules: Result<Box<Briefing>>,
    },
    Checked {
        job: u64,
        measurement: Box<Measurement>,
        overlay: Vec<u8>,
    },
    Saved(Result<Box<Saved>>),
    /// The runs that wait to be sent, just after a save.
    Waiting(usize),
    Sent(Backlog),
    Answer(Result<QueryResult>),
    Converted(Result<JobReport>),
    Guided(Result<Box<GuideOutcome>>),
}

#[derive(Debug)]
pub enum AppCommand {
    Camera(CameraCommand),
    Do(StoreJob),
    Ask(Query),
    /// A run that was just saved, and the frames of its new step with that step's number.
    KeepFrames(Box<Run>, Option<(usize, Footage)>),
    Convert(Job, Arc<JobProgress>),
}

/// What a run waits for the station's own database to do.
#[derive(Debug)]
pub enum StoreJob {
    /// Find what the unit's story and the reference cameras mean for this run.
    Brief {
        job: u64,
        run: Box<Run>,
        simulated: bool,
    },
    /// Check that no other unit was measured on these frames.
    Check {
        job: u64,
        serial: String,
        measurement: Box<Measurement>,
        overlay: Vec<u8>,
    },
    Save(Box<Run>),
    KeepShift(Shift),
    Guide(Box<GuideJob>),
}

#[derive(Debug)]
pub enum Query {
    /// The first page of history, or the one after a run.
    Page {
        filter: Box<Filter>,
        after: Option<Box<Listing>>,
    },
    Open(RunId),
    /// The run of a scanned certificate, by all that the factory knows.
    Certificate(RunId),
    Void {
        id: RunId,
        reason: String,
        operator: String,
    },
    /// The story of the unit with this serial.
    Story(String),
    Note {
        serial: String,
        text: String,
        operator: String,
    },
    NoteOnARepair {
        serial: String,
        text: String,
        operator: String,
    },
    Export(RunId, ReportForm),
    /// Save the curves of two runs together.
    Compare([RunId; 2]),
    BriefOfAPass(RunId),
    Fleet {
        simulated: bool,
    },
}

pub enum QueryResult {
    /// `is_more` is set if the rows continue the list.
    Page {
        filter: Box<Filter>,
        is_more: bool,
        rows: Vec<Listing>,
    },
    Opened(Box<Run>),
    Certificate(Result<Box<Run>>),
    Voided(Box<Run>),
    Story {
        serial: String,
        lines: Vec<String>,
    },
    Exported {
        path: PathBuf,
        warnings: Vec<String>,
    },
    Fleet(Box<Fleet>),
    Noted,
    Notice(String),
}
