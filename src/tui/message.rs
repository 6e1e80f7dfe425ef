//! What passes between the app and its workers.

use std::path::PathBuf;
use std::sync::Arc;

use super::scanner::Input;
use crate::convert::{Job, Progress, Report};
use crate::error::Result;
use crate::measure::Measurement;
use crate::qualify::reference::Briefing;
use crate::qualify::{Run, RunId};
use crate::report::Form;
use crate::report::fleet::Fleet;
use crate::station::guide::{Outcome, Work};
use crate::station::sender::Backlog;
use crate::station::watcher::{News, Order};
use crate::store::{Filter, Listing, Shift};

pub enum Event {
    Input(Input),
    Resized,
    Camera(News),
    /// With the number of the chore.
    Briefed(u64, Result<Briefing>),
    Checked(u64, Box<Measurement>, Vec<u8>),
    /// With anything that the tester should be told.
    Saved(Result<Option<String>>),
    /// The runs that wait to be sent, just after a save.
    Waiting(usize),
    Sent(Backlog),
    Answer(Result<Answer>),
    Converted(Result<Report>),
    Guided(Result<Box<Outcome>>),
}

#[derive(Debug)]
pub enum Effect {
    Camera(Order),
    Do(Chore),
    Ask(Question),
    Convert(Job, Arc<Progress>),
}

/// What a run waits for the station's own database to do.
#[derive(Debug)]
pub enum Chore {
    /// With whether the picture is simulated.
    Brief(u64, Box<Run>, bool),
    /// Whether a unit's frames are its own. The overlay comes back with them.
    Check(u64, String, Box<Measurement>, Vec<u8>),
    Save(Box<Run>),
    KeepShift(Shift),
    Guide(Box<Work>),
}

#[derive(Debug)]
pub enum Question {
    /// The first page of history, or the one after a run.
    Page(Box<Filter>, Option<Box<Listing>>),
    Open(RunId),
    /// The run, the reason, and who gives it.
    Void(RunId, String, String),
    /// Of the unit with this serial.
    Story(String),
    Note {
        serial: String,
        text: String,
        operator: String,
    },
    Export(RunId, Form),
    BriefOfAPass(RunId),
    /// Of the simulated runs, or of the real ones.
    Fleet(bool),
}

pub enum Answer {
    /// With the filter that it answers, and whether it continues the list.
    Page(Box<Filter>, bool, Vec<Listing>),
    Opened(Box<Run>),
    Voided(Box<Run>),
    Story {
        serial: String,
        lines: Vec<String>,
    },
    /// With anything that the user should be warned of.
    Exported(PathBuf, Vec<String>),
    Fleet(Box<Fleet>),
    Notice(String),
}
