//! What passes between the app and its workers.

use std::path::PathBuf;
use std::sync::Arc;

use crate::convert::{Job, Progress, Report};
use crate::error::Result;
use crate::qualify::{Run, RunId};
use crate::report::Kind;
use crate::report::fleet::Fleet;
use crate::station::watcher::{News, Order};
use crate::store::{Filter, Listing};

pub enum Event {
    Input(crossterm::event::Event),
    Camera(News),
    Saved(Result<()>),
    Answer(Result<Answer>),
    Converted(Result<Report>),
}

#[derive(Debug)]
pub enum Effect {
    Camera(Order),
    Save(Box<Run>),
    Ask(Question),
    Convert(Job, Arc<Progress>),
}

#[derive(Debug)]
pub enum Question {
    /// The first page of history, or the one after a run.
    Page(Box<Filter>, Option<Box<Listing>>),
    Open(RunId),
    /// The run, the reason, and who gives it.
    Void(RunId, String, String),
    Export(RunId, Kind),
    /// Of the simulated runs, or of the real ones.
    Fleet(bool),
}

pub enum Answer {
    /// With the filter that it answers, and whether it continues the list.
    Page(Box<Filter>, bool, Vec<Listing>),
    Opened(Box<Run>),
    Voided(Box<Run>),
    /// With anything that the user should be warned of.
    Exported(PathBuf, Option<String>),
    Fleet(Box<Fleet>),
}
