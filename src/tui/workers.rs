//! The threads behind the screen: one for the camera, one that saves, one that answers questions.

use std::sync::mpsc::{Sender, channel};

use super::message::{Answer, Effect, Event, Question};
use crate::error::Result;
use crate::qualify::Run;
use crate::report::{self, fleet::Fleet};
use crate::station::watcher::{self, Order};
use crate::station::{Config, Station};
use crate::store::{Filter, Store};

/// Runs fetched at a time as the list is scrolled.
pub const PAGE: usize = 100;

/// The threads end when this is dropped.
pub struct Workers {
    camera: Sender<Order>,
    saves: Sender<Box<Run>>,
    questions: Sender<Question>,
    events: Sender<Event>,
}

impl Workers {
    pub fn start(station: &Station, events: &Sender<Event>) -> Result<Self> {
        // Two connections, so that a long question never delays a save.
        let [mut writer, mut reader] = [
            Store::open(&station.config.database)?,
            Store::open(&station.config.database)?,
        ];
        let tell = events.clone();
        let camera = watcher::spawn(station.connect()?, station.first_request(), move |news| {
            drop(tell.send(Event::Camera(news)));
        });

        let (saves, to_save) = channel::<Box<Run>>();
        let tell = events.clone();
        std::thread::spawn(move || {
            for run in to_save {
                drop(tell.send(Event::Saved(writer.save(&run))));
            }
        });

        let (questions, asked) = channel();
        let tell = events.clone();
        let config = station.config.clone();
        std::thread::spawn(move || {
            while let Ok(first) = asked.recv() {
                let mut waiting = std::iter::once(first).chain(asked.try_iter()).peekable();
                while let Some(question) = waiting.next() {
                    // A search that has been typed over is not worth answering.
                    if !matches!(
                        (&question, waiting.peek()),
                        (Question::Page(..), Some(Question::Page(_, None)))
                    ) {
                        drop(tell.send(Event::Answer(answer(&mut reader, &config, question))));
                    }
                }
            }
        });
        Ok(Self {
            camera,
            saves,
            questions,
            events: events.clone(),
        })
    }

    /// A worker can only be gone if it panicked, which ends the process.
    pub fn carry_out(&self, effect: Effect) {
        match effect {
            Effect::Camera(order) => drop(self.camera.send(order)),
            Effect::Save(run) => drop(self.saves.send(run)),
            Effect::Ask(question) => drop(self.questions.send(question)),
            Effect::Convert(job, progress) => {
                let tell = self.events.clone();
                std::thread::spawn(move || drop(tell.send(Event::Converted(job.run(&progress)))));
            }
        }
    }
}

pub fn answer(store: &mut Store, config: &Config, question: Question) -> Result<Answer> {
    Ok(match question {
        Question::Page(filter, after) => {
            let page = store.history(&filter, after.as_deref(), PAGE)?;
            Answer::Page(filter, after.is_some(), page)
        }
        Question::Open(id) => Answer::Opened(store.load(&id)?.into()),
        Question::Void(id, reason, operator) => {
            store.void(&id, &reason, &operator)?;
            Answer::Voided(store.load(&id)?.into())
        }
        Question::Export(id, kind) => {
            let run = store.load(&id)?;
            let path = config
                .exports
                .clone()
                .unwrap_or_default()
                .join(kind.file_name(&run));
            let warning = report::write(&[run], false, &config.laboratory, &path)?;
            Answer::Exported(path, warning)
        }
        Question::Fleet(simulated) => Answer::Fleet(
            Fleet::survey(store, &Filter::default(), simulated, &config.references)?.into(),
        ),
    })
}
