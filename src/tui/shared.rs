//! What every screen may read and change.

use ratatui::style::Style;

use super::message::{Chore, Effect, Question};
use super::theme;
use crate::qualify::RunId;
use crate::report::fleet::Fleet;
use crate::station::Station;
use crate::station::preview::Preview;
use crate::station::sender::Backlog;
use crate::station::watcher::Order;
use crate::store::Shift;

pub enum Signal {
    Awaited,
    Live(Box<Preview>),
    Lost(String),
}

/// What a line of text is being asked for.
pub enum Purpose {
    Operator,
    Firmware,
    Void(RunId),
    /// With the unit's serial.
    Note(String),
}

pub struct Prompt {
    pub purpose: Purpose,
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
    pub stop: Option<String>,
    pub fleet: Option<Box<Fleet>>,
    pub effects: Vec<Effect>,
    /// Shown above the keys until the next key.
    pub notice: Option<(String, Style)>,
    pub prompt: Option<Prompt>,
    pub is_leaving: bool,
}

impl Shared {
    pub fn ask(&mut self, question: Question) {
        self.effects.push(Effect::Ask(question));
    }

    pub fn order(&mut self, order: Order) {
        self.effects.push(Effect::Camera(order));
    }

    pub fn have_done(&mut self, chore: Chore) {
        self.effects.push(Effect::Do(chore));
    }

    pub fn shows_a_simulation(&self) -> bool {
        self.station.is_simulated()
            || matches!(&self.signal, Signal::Live(preview) if preview.measurement.simulated)
    }

    pub fn inform(&mut self, text: impl Into<String>) {
        self.notice = Some((text.into(), theme::GOOD));
    }

    pub fn warn(&mut self, message: impl ToString) {
        self.notice = Some((crate::text::sentence(&message.to_string()), theme::BAD));
    }

    pub fn request(
        &mut self,
        purpose: Purpose,
        question: impl Into<String>,
        text: impl Into<String>,
    ) {
        self.prompt = Some(Prompt {
            purpose,
            question: question.into(),
            text: text.into(),
        });
    }
}
