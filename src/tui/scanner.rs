//! Telling a barcode scanner from a hand, before any screen sees a key.
//!
//! A scanner is a keyboard that types faster than anyone can, and may frame its code with control
//! characters. So keys are held back for a moment, and a burst of them becomes one [`Scan`].

use std::time::{Duration, Instant};

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::keys::is_control;

/// Keys this close together are one burst. A hand notices no such delay.
const GAP: Duration = Duration::from_millis(50);
/// No hand keeps up `MACHINE_PACE` over `MACHINE_CHARACTERS`. Once a burst is known to be a
/// scanner's, it may pause for up to `STUMBLE`.
const MACHINE_PACE: Duration = Duration::from_millis(20);
const MACHINE_CHARACTERS: usize = 3;
const STUMBLE: Duration = Duration::from_millis(250);
/// A hand can roll over fewer keys than this at once, while it is typing.
const ROLLED_KEYS: usize = 4;
const TYPING: Duration = Duration::from_millis(1500);
/// More keys than this with no character among them are a key that is held down.
const LONGEST_PREFIX: usize = 3;
/// Far over any serial. A burst is ended here, so that no stream of keys is held for ever.
const LONGEST_BURST: usize = 4096;

#[derive(Debug, Clone, PartialEq)]
pub enum KeyOrScan {
    Key(KeyEvent),
    Scan(Scan),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Scan {
    /// Without its frame. Control characters inside it are kept, for the serial to be refused by.
    pub text: String,
    /// It had a start or an end mark. One without might also have been pasted.
    pub is_framed: bool,
}

impl Scan {
    /// Whether it reads as pasted words or a path, and not as a serial.
    pub fn is_prose(&self) -> bool {
        !self.is_framed && (self.text.contains([' ', '/']) || !self.text.contains(char::is_numeric))
    }
}

#[derive(Default)]
pub struct Scanner {
    held: Vec<(KeyEvent, Instant)>,
    /// When the last scan ended, since more end marks may follow it.
    ended_at: Option<Instant>,
    /// When a character was last typed by hand.
    typed_at: Option<Instant>,
}

/// The character that a key types, if it is no control character.
fn printed(key: KeyEvent) -> Option<char> {
    key.code
        .as_char()
        .filter(|_| !key.modifiers.contains(KeyModifiers::CONTROL))
}

/// The terminal reports the separators FS to US as Ctrl-4 to Ctrl-7.
fn character(key: KeyEvent) -> char {
    match key.code {
        KeyCode::Char(c) if printed(key).is_some() => c,
        KeyCode::Char(c @ '4'..='7') => char::from(c as u8 - b'4' + 0x1c),
        KeyCode::Char(c) => char::from(c as u8 & 0x1f),
        KeyCode::Backspace => '\x7f',
        _ => '\x1b',
    }
}

/// CR, LF, Tab, ETX or EOT.
fn is_end_mark(key: KeyEvent) -> bool {
    matches!(key.code, KeyCode::Enter | KeyCode::Tab)
        || is_control(key, 'c')
        || is_control(key, 'd')
}

impl Scanner {
    pub fn key(&mut self, key: KeyEvent, now: Instant) -> Vec<KeyOrScan> {
        let mut inputs = self.wait_until(now);
        let is_mark = printed(key).is_none();
        let is_in_codes = matches!(
            key.code,
            KeyCode::Char(_) | KeyCode::Enter | KeyCode::Tab | KeyCode::Esc
        ) || (key.code == KeyCode::Backspace && self.is_machine());
        if !is_in_codes {
            inputs.extend(self.release(None));
            inputs.push(KeyOrScan::Key(key));
            return inputs;
        }
        if is_mark
            && self.held.is_empty()
            && self.ended_at.is_some_and(|ended| now < ended + GAP)
            && !is_control(key, 'b')
        {
            self.ended_at = Some(now);
            return inputs;
        }

        let characters = self.characters().count();
        if is_end_mark(key) && characters > 0 {
            inputs.extend(self.release(Some((key, now))));
            return inputs;
        }
        if (characters == 0 && is_mark && self.held.len() >= LONGEST_PREFIX)
            || self.held.len() >= LONGEST_BURST
        {
            inputs.extend(self.release(None));
        }
        self.held.push((key, now));
        inputs
    }

    /// When the keys that are held must be decided on.
    pub fn deadline(&self) -> Option<Instant> {
        let (_, last) = self.held.last()?;
        Some(
            *last
                + if self.has_start_mark() || self.is_machine() {
                    STUMBLE
                } else {
                    GAP
                },
        )
    }

    /// What follows from no key having come by this time.
    pub fn wait_until(&mut self, now: Instant) -> Vec<KeyOrScan> {
        if self.deadline().is_some_and(|deadline| now >= deadline) {
            self.release(None)
        } else {
            Vec::new()
        }
    }

    fn characters(&self) -> impl Iterator<Item = (char, Instant)> {
        self.held
            .iter()
            .filter_map(|&(key, at)| Some((printed(key)?, at)))
    }

    fn has_start_mark(&self) -> bool {
        self.held.iter().any(|&(key, _)| is_control(key, 'b'))
    }

    fn is_machine(&self) -> bool {
        let times: Vec<Instant> = self
            .characters()
            .map(|(_, at)| at)
            .take(MACHINE_CHARACTERS)
            .collect();
        times.len() == MACHINE_CHARACTERS
            && times
                .windows(2)
                .all(|pair| pair[1] - pair[0] < MACHINE_PACE)
    }

    fn is_scan(&self, has_end_mark: bool) -> bool {
        let Some((first, began)) = self.characters().next() else {
            return false;
        };
        let count = self.characters().count();
        let is_typing = self.typed_at.is_some_and(|typed| began < typed + TYPING);
        if self.has_start_mark() || self.is_machine() {
            true
        } else if has_end_mark {
            count >= if is_typing { ROLLED_KEYS } else { 2 }
        } else {
            let is_held_down = self.characters().all(|(c, _)| c == first);
            count >= ROLLED_KEYS && !is_held_down
        }
    }

    /// Decides on the keys that are held.
    fn release(&mut self, end_mark: Option<(KeyEvent, Instant)>) -> Vec<KeyOrScan> {
        if !self.is_scan(end_mark.is_some()) {
            self.typed_at = self.characters().last().map(|(_, at)| at).or(self.typed_at);
            let keys = self.held.drain(..).chain(end_mark);
            return keys.map(|(key, _)| KeyOrScan::Key(key)).collect();
        }
        self.ended_at = end_mark.map(|(_, at)| at);
        self.typed_at = None;
        let is_framed = end_mark.is_some() || self.has_start_mark();
        let all: String = self.held.drain(..).map(|(key, _)| character(key)).collect();
        let text = without_symbology(all.trim_matches(char::is_control)).into();
        vec![KeyOrScan::Scan(Scan { text, is_framed })]
    }
}

/// A scanner can put the kind of barcode first, as `]C1` (ISO/IEC 15424).
fn without_symbology(code: &str) -> &str {
    match code.as_bytes() {
        [b']', kind, option, _, ..]
            if kind.is_ascii_alphabetic() && option.is_ascii_alphanumeric() =>
        {
            &code[3..]
        }
        _ => code,
    }
}
