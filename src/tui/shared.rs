//! What every screen may read and change.

use ratatui::style::Style;

use super::message::{AppCommand, Query, StoreJob};
use super::theme;
use crate::language::{Message, Phrase};
use crate::measure::Finding;
use crate::qualify::RunId;
use crate::report::fleet::Fleet;
use crate::station::Station;
use crate::station::preview::Preview;
use crate::station::sender::Backlog;
use crate::station::watcher::CameraCommand;
use crate::store::Shift;
use crate::text;

pub enum Signal {
    Awaited,
    Live(Box<Preview>),
    Lost(String),
}

/// What a line of text is being asked for.
pub enum PromptKind {
    Operator,
    Firmware,
    Void(RunId),
    /// A note for the unit with this serial.
    Note(String),
    /// The same, while it is tested again.
    Repair(String),
}

pub struct Prompt {
    pub purpose: PromptKind,
    pub question: String,
    pub text: String,
}

pub struct Shared {
    pub station: Station,
    pub signal: Signal,
    pub shift: Shift,
    /// None without a central database.
    pub backlog: Option<Backlog>,
    /// Why no unit can be tested, until a reference camera passes.
    pub stop: Option<Finding>,
    pub fleet: Option<Box<Fleet>>,
    pub commands: Vec<AppCommand>,
    /// Shown above the keys until the next key.
    pub notice: Option<(String, Style)>,
    pub prompt: Option<Prompt>,
    pub is_leaving: bool,
}

impl Shared {
    pub fn ask(&mut self, query: Query) {
        self.commands.push(AppCommand::Ask(query));
    }

    pub fn tell_the_camera(&mut self, order: CameraCommand) {
        self.commands.push(AppCommand::Camera(order));
    }

    pub fn start_job(&mut self, store_job: StoreJob) {
        self.commands.push(AppCommand::Do(store_job));
    }

    pub fn shows_a_simulation(&self) -> bool {
        self.station.is_simulated()
            || matches!(&self.signal, Signal::Live(preview) if preview.measurement.simulated)
    }

    /// In the tester's language.
    pub fn say(&self, message: impl Into<Message>) -> String {
        text::without_secrets(&self.station.language.say(message))
    }

    /// What the tester must do about a stopped line.
    pub fn why_it_is_stopped(&self) -> Option<Message> {
        let stop = self.stop.as_ref()?;
        let phrase = if stop.is_error() {
            Phrase::ReferenceWasBad
        } else {
            Phrase::ReferenceIsDue
        };
        let serials = self.station.config.references.iter().map(Message::from);
        let message = phrase.with("serial", Message::List(serials.collect()));
        Some(message.with("detail", text::sentence(&stop.message)))
    }

    pub fn inform(&mut self, message: impl Into<Message>) {
        self.notice = Some((self.say(message), theme::GOOD));
    }

    pub fn warn_the_tester(&mut self, message: impl Into<Message>) {
        self.notice = Some((self.say(message), theme::BAD));
    }

    /// In English, for an engineer.
    pub fn warn(&mut self, message: impl ToString) {
        self.notice = Some((
            text::sentence(&text::without_secrets(&message.to_string())),
            theme::BAD,
        ));
    }

    pub fn request(
        &mut self,
        purpose: PromptKind,
        question: impl Into<Message>,
        text: impl Into<String>,
    ) {
        self.prompt = Some(Prompt {
            purpose,
            question: self.say(question),
            text: text.into(),
        });
    }
}
