//! What every screen may read and change.

use ratatui::style::Style;

use super::message::{Effect, Question};
use super::theme;
use crate::qualify::RunId;
use crate::report::fleet::Fleet;
use crate::station::Station;
use crate::station::preview::Preview;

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
}

pub struct Prompt {
    pub purpose: Purpose,
    pub question: String,
    pub text: String,
}

pub struct Shared {
    pub station: Station,
    pub signal: Signal,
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
