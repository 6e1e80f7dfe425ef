//! Lines of text to type, alone or in a form.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::Paragraph;
use unicode_width::UnicodeWidthChar;

use crate::text::printable;
use crate::tui::keys::is_control;
use crate::tui::theme;

/// Longer than any serial, name or path, so that a stuck key does no harm.
const MAX_BYTES: usize = 2048;

/// Applies a key to text. Returns whether it was one that edits.
pub fn edit(text: &mut String, key: KeyEvent) -> bool {
    match key.code {
        _ if is_control(key, 'u') => text.clear(),
        _ if key.code == KeyCode::Backspace || is_control(key, 'h') => drop(text.pop()),
        KeyCode::Char(c)
            if !key.modifiers.contains(KeyModifiers::CONTROL) && text.len() < MAX_BYTES =>
        {
            text.push(c);
        }
        _ => return false,
    }
    true
}

/// The end of the text, as much as fits, and a cursor if it has the focus.
pub fn input(text: &str, width: usize, has_focus: bool) -> Line<'static> {
    let text = printable(text);
    let mut used = 1;
    let start = text.char_indices().rev().take_while(|(_, c)| {
        used += c.width().unwrap_or(0);
        used <= width
    });
    let shown = text[start.last().map_or(text.len(), |(at, _)| at)..].to_owned();
    Line::from(vec![
        Span::styled(shown, theme::STRONG),
        Span::styled(
            " ",
            if has_focus {
                Style::new().reversed()
            } else {
                Style::new()
            },
        ),
    ])
}

pub struct FormField {
    label: &'static str,
    hint: &'static str,
    /// The text, or the choices with the chosen one first.
    values: Vec<String>,
}

impl FormField {
    pub fn text(label: &'static str, value: &str, hint: &'static str) -> Self {
        Self {
            label,
            hint,
            values: vec![value.into()],
        }
    }

    pub fn choice(label: &'static str, choices: &[impl ToString], hint: &'static str) -> Self {
        Self {
            label,
            hint,
            values: choices.iter().map(ToString::to_string).collect(),
        }
    }
}

pub struct Form {
    entries: Vec<FormField>,
    focus: usize,
}

impl Form {
    pub fn new(entries: Vec<FormField>) -> Self {
        Self { entries, focus: 0 }
    }

    pub fn value(&self, index: usize) -> &str {
        self.entries[index].values[0].trim()
    }

    pub fn values<const N: usize>(&self) -> [&str; N] {
        std::array::from_fn(|index| self.value(index))
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn is_on_last(&self) -> bool {
        self.focus + 1 >= self.entries.len()
    }

    pub fn key(&mut self, key: KeyEvent) {
        if self.is_empty() {
            return;
        }
        self.focus = super::moved(self.focus, key.code, self.entries.len());
        match (self.entries[self.focus].values.as_mut_slice(), key.code) {
            ([text], _) => drop(edit(text, key)),
            (choices, KeyCode::Right | KeyCode::Char(' ')) => choices.rotate_left(1),
            (choices, KeyCode::Left) => choices.rotate_right(1),
            _ => {}
        }
    }

    pub fn height(&self) -> u16 {
        self.entries.len() as u16 + 3
    }

    pub fn draw(&self, frame: &mut Frame, area: Rect, title: &str) {
        let labels = self.entries.iter().map(|entry| entry.label.chars().count());
        let label_width = labels.max().unwrap_or(0) + 2;
        let room = usize::from(area.width).saturating_sub(label_width + 6);
        let line = |(index, entry): (usize, &FormField)| {
            let has_focus = index == self.focus;
            let mut line = match entry.values.as_slice() {
                [text] => input(text, room, has_focus),
                choices => Line::from(Span::styled(format!("‹ {} ›", choices[0]), theme::STRONG)),
            };
            let label = format!(
                " {} {:<label_width$}",
                if has_focus { '›' } else { ' ' },
                entry.label
            );
            line.spans.insert(
                0,
                Span::styled(label, if has_focus { theme::ACCENT } else { theme::DIM }),
            );
            line
        };
        let hint = [Line::styled(
            format!(" {}", self.entries[self.focus].hint),
            theme::DIM,
        )];
        let lines: Vec<Line> = self
            .entries
            .iter()
            .enumerate()
            .map(line)
            .chain(hint)
            .collect();
        frame.render_widget(Paragraph::new(lines).block(theme::boxed(title)), area);
    }
}
