//! What a tester is told. It is a [`Message`] until the moment that a [`Catalogue`] shows it.

mod catalogue;
mod phrase;

use crate::stage::{SceneKind, Stage};
pub use catalogue::{Catalogue, ENGLISH};
pub use phrase::Phrase;

#[derive(Debug, Clone, PartialEq)]
pub enum Message {
    /// The same in every language: a name, a number, or English for an engineer.
    Text(String),
    /// An entry of the catalogue, and what fills its `{names}`.
    Entry(String, Vec<(&'static str, Self)>),
    List(Vec<Self>),
    Lines(Vec<Self>),
}

impl Message {
    /// An entry of the table `finding` or `fault`.
    pub fn in_table(table: &str, key: impl std::fmt::Display) -> Self {
        Self::Entry(format!("{table}.{key}"), Vec::new())
    }

    pub fn with(mut self, name: &'static str, value: impl Into<Self>) -> Self {
        if let Self::Entry(_, values) = &mut self {
            values.push((name, value.into()));
        }
        self
    }
}

impl Phrase {
    pub fn with(self, name: &'static str, value: impl Into<Message>) -> Message {
        Message::from(self).with(name, value)
    }
}

impl SceneKind {
    /// What the tester puts on the lens.
    pub fn cap(self) -> Option<Phrase> {
        match self {
            Self::Chart => None,
            Self::Dark => Some(Phrase::BlackCap),
            Self::Flat => Some(Phrase::WhiteCap),
        }
    }
}

impl From<Phrase> for Message {
    fn from(phrase: Phrase) -> Self {
        Self::Entry(<&str>::from(phrase).into(), Vec::new())
    }
}

impl From<Stage> for Message {
    fn from(stage: Stage) -> Self {
        let phrase = match stage.scene {
            SceneKind::Chart if stage.mode.is_named() => Phrase::StepInAMode,
            SceneKind::Chart => Phrase::StepAtAnEi,
            SceneKind::Dark => Phrase::DarkScene,
            SceneKind::Flat => Phrase::FlatScene,
        };
        phrase.with("ei", stage.ei).with("mode", stage.mode.name())
    }
}

macro_rules! as_text {
    ($($kind:ty),+) => {$(
        impl From<$kind> for Message {
            fn from(value: $kind) -> Self {
                Self::Text(value.to_string())
            }
        }
    )+};
}
as_text!(String, &String, &str, usize, f64, crate::exposure::Ei);

/// In English.
impl std::fmt::Display for Message {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&ENGLISH.say(self.clone()))
    }
}

impl std::fmt::Display for Phrase {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        Message::from(*self).fmt(f)
    }
}
