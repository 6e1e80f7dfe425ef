//! Reading the keyboard.

use crossterm::event::{Event as Input, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};

pub fn is_control(key: KeyEvent, letter: char) -> bool {
    key.code == KeyCode::Char(letter) && key.modifiers.contains(KeyModifiers::CONTROL)
}

/// A key that was pressed. Scanners end their codes with a return, a line feed or both.
pub fn pressed(input: &Input) -> Option<KeyEvent> {
    let key = input
        .as_key_event()
        .filter(|key| key.kind != KeyEventKind::Release)?;
    Some(if is_control(key, 'j') {
        KeyCode::Enter.into()
    } else {
        key
    })
}
