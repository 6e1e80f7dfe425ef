//! The threads behind the screen: for the camera, for the run's own database jobs, for queries, and
//! for the central database.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};

use super::message::{AppCommand, Event, Query, QueryResult, StoreJob};
use crate::error::Result;
use crate::qualify::RunId;
use crate::report::curves::{self, Subject};
use crate::report::fleet::Fleet;
use crate::report::{ReportForm, story};
use crate::station::evidence::Keeper;
use crate::station::watcher::{self, CameraCommand};
use crate::station::{Config, Station, certificates, recording, sender};
use crate::store::{Filter, Place, Population, Records, Store};
use crate::text;

/// Runs fetched at a time as the list is scrolled.
pub const PAGE: usize = 100;

/// The threads end when this is dropped.
pub struct Workers {
    camera: Sender<CameraCommand>,
    store_jobs: Sender<StoreJob>,
    queries: Sender<Query>,
    events: Sender<Event>,
    is_stopped: Arc<AtomicBool>,
    pub keeper: Arc<Keeper>,
}

impl Drop for Workers {
    fn drop(&mut self) {
        self.is_stopped.store(true, Ordering::Relaxed);
    }
}

impl Workers {
    /// A run's own jobs have a separate connection, so that a long query never delays a save.
    pub fn start(station: &Station, mut store: Store, events: &Sender<Event>) -> Result<Self> {
        let sender = events.clone();
        let is_stopped = Arc::new(AtomicBool::new(false));
        let is_too_late = is_stopped.clone();
        let camera = watcher::spawn(station.connect()?, station.first_request(), move |event| {
            // The app may have gone on to another source.
            if !is_too_late.load(Ordering::Relaxed) {
                let _ = sender.send(Event::Camera(event));
            }
        });

        let config = station.config.clone();
        let mut wake_sender = None;
        if let Some(server) = config.central.clone() {
            let sender = events.clone();
            wake_sender = Some(sender::spawn(config.clone(), server, move |backlog| {
                drop(sender.send(Event::Sent(backlog)))
            })?);
        }

        let (store_jobs, to_do) = channel();
        let sender = events.clone();
        std::thread::spawn(move || {
            for store_job in to_do {
                let event = do_chore(&mut store, &config, store_job);
                let was_saved = matches!(event, Some(Event::Saved(Ok(_))));
                if let Some(event) = event {
                    let _ = sender.send(event);
                }
                if was_saved && let Some(wake) = &wake_sender {
                    let _ = sender.send(Event::Waiting(store.waiting().unwrap_or(0)));
                    let _ = wake.send(());
                }
            }
        });

        let (queries, asked) = channel();
        let sender = events.clone();
        let config = station.config.clone();
        let own = Store::open(&config.database)?;
        std::thread::spawn(move || answer_all(own, &config, &asked, &sender));
        let sender = events.clone();
        let keeper = Keeper::spawn(station.config.clone(), move |complaint| {
            drop(sender.send(Event::Answer(Ok(QueryResult::Notice(complaint)))))
        });
        Ok(Self {
            keeper: keeper.into(),
            camera,
            store_jobs,
            queries,
            events: events.clone(),
            is_stopped,
        })
    }

    /// A worker can only be gone if it panicked, which ends the process.
    pub fn carry_out(&self, command: AppCommand) {
        match command {
            AppCommand::Camera(order) => drop(self.camera.send(order)),
            AppCommand::Do(store_job) => drop(self.store_jobs.send(store_job)),
            AppCommand::Ask(query) => drop(self.queries.send(query)),
            AppCommand::KeepFrames(run, step) => self.keeper.update(&run, step),
            AppCommand::Convert(job, progress) => {
                let sender = self.events.clone();
                std::thread::spawn(move || drop(sender.send(Event::Converted(job.run(&progress)))));
            }
        }
    }
}

pub fn do_chore(store: &mut Store, config: &Config, store_job: StoreJob) -> Option<Event> {
    Some(match store_job {
        StoreJob::Brief {
            job: number,
            run,
            simulated,
        } => Event::Briefed {
            job: number,
            rules: recording::brief(store, config, &run, simulated).map(Box::new),
        },
        StoreJob::Check {
            job: number,
            serial,
            mut measurement,
            overlay,
        } => {
            recording::check_for_repeats(store, &serial, &mut measurement);
            Event::Checked {
                job: number,
                measurement,
                overlay,
            }
        }
        StoreJob::Save(run) => Event::Saved(recording::save(store, config, &run).map(Box::new)),
        StoreJob::Guide(work) => Event::Guided(work.run(store).map(Box::new)),
        StoreJob::KeepShift(shift) => Event::Answer(Err(store.keep_shift(&shift).err()?)),
    })
}

fn answer_all(mut own: Store, config: &Config, asked: &Receiver<Query>, sender: &Sender<Event>) {
    let of_a_merge = recording::merge_rescued(config);
    let of_the_files = certificates::notice(certificates::sort_out_all(&mut own, config));
    if let Some(notice) = of_a_merge.or(of_the_files) {
        let _ = sender.send(Event::Answer(Ok(QueryResult::Notice(notice))));
    }
    while let Ok(first) = asked.recv() {
        let mut waiting = std::iter::once(first).chain(asked.try_iter()).peekable();
        while let Some(query) = waiting.next() {
            // A search that has been typed over is not worth answering.
            if matches!(
                (&query, waiting.peek()),
                (Query::Page { .. }, Some(Query::Page { after: None, .. }))
            ) {
                continue;
            }
            // The station's own runs can be issued before they have been sent.
            let is_own = match &query {
                Query::Export(id, _) | Query::BriefOfAPass(id) => own.holds(id).unwrap_or(false),
                Query::NoteOnARepair { .. } | Query::Certificate(_) => true,
                _ => false,
            };
            let answer = match config.results() {
                // A server is reached anew each time, so that its restart needs no care.
                place @ Place::Server(_) if !is_own => {
                    Store::read(&place).and_then(|mut central| answer(&mut central, config, query))
                }
                _ => answer(&mut own, config, query),
            };
            let _ = sender.send(Event::Answer(answer));
        }
    }
}

pub fn answer(store: &mut Store, config: &Config, query: Query) -> Result<QueryResult> {
    Ok(match query {
        Query::Page { filter, after } => {
            let page = store.history(&filter, after.as_deref(), PAGE)?;
            QueryResult::Page {
                filter,
                is_more: after.is_some(),
                rows: page,
            }
        }
        Query::Open(id) => QueryResult::Opened(store.load(&id)?.into()),
        Query::Certificate(id) => {
            let run = Records::new(store, config.central.as_ref()).load(&id);
            QueryResult::Certificate(run.map(Box::new))
        }
        Query::Void {
            id,
            reason,
            operator,
        } => {
            store.void(&id, &reason, &operator)?;
            let run = store.load(&id)?;
            certificates::sort_out(store, config, std::slice::from_ref(&run.unit.serial))?;
            QueryResult::Voided(run.into())
        }
        Query::Story(serial) => story_of(serial, store, config)?,
        Query::Note {
            serial,
            text,
            operator,
        } => {
            Records::new(store, None).note(&serial, &text, &operator)?;
            story_of(serial, store, config)?
        }
        // The line never waits for the network.
        Query::NoteOnARepair {
            serial,
            text,
            operator,
        } => {
            Records::new(store, None).note(&serial, &text, &operator)?;
            QueryResult::Noted
        }
        Query::Export(id, form) => export(
            Records::new(store, config.central.as_ref()),
            config,
            &id,
            form,
        )?,
        // The line never waits for the network.
        Query::BriefOfAPass(id) => {
            export(Records::new(store, None), config, &id, ReportForm::BRIEF)?
        }
        Query::Compare(ids) => {
            let subjects = ids.iter().map(|id| Ok(Subject::of_run(&store.load(id)?)));
            let subjects = subjects.collect::<Result<Vec<_>>>()?;
            let [first, second] = ids.map(|id| text::file_name(&id.short()));
            let folder = config.exports.clone().unwrap_or_default();
            let path = folder.join(format!("compared-{first}-{second}.pdf"));
            let warnings = curves::write(&subjects, &config.laboratory, &path)?;
            QueryResult::Exported { path, warnings }
        }
        Query::Fleet { simulated } => {
            let population = Population {
                filter: &Filter::default(),
                simulated,
                references: &config.references,
            };
            QueryResult::Fleet(Fleet::new(store.fleet(&population)?).into())
        }
    })
}

fn story_of(serial: String, store: &mut Store, config: &Config) -> Result<QueryResult> {
    let mut records = Records::new(store, config.central.as_ref());
    let mut lines = story::lines(&records.unit_history(&serial)?, &serial);
    if let Some(caveat) = records.caveat() {
        lines.insert(0, text::sentence(&caveat));
    }
    Ok(QueryResult::Story { serial, lines })
}

fn export(
    mut records: Records,
    config: &Config,
    id: &RunId,
    form: ReportForm,
) -> Result<QueryResult> {
    let run = records.load(id)?;
    let is_for_the_box = form.is_brief && config.wants_a_brief_of(&run);
    let briefs = config.briefs.clone().filter(|_| is_for_the_box);
    let folder = briefs.or(config.exports.clone()).unwrap_or_default();
    let path = folder.join(form.file_name(&run.unit.serial, id));
    let warnings = certificates::issue(&mut records, &[run], form, &config.laboratory, &path)?;
    Ok(QueryResult::Exported { path, warnings })
}
