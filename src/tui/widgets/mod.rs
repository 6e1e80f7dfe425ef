//! Pieces that several screens draw.

pub mod banner;
pub mod form;
pub mod panel;
pub mod picture;
pub mod plot;
mod sensor;

use std::cell::Cell;

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span, Text};
use ratatui::widgets::{Paragraph, Wrap};
use unicode_width::UnicodeWidthChar;

use super::theme;
use crate::language::{Catalogue, Message};
use crate::text::Table;

/// Keys and what they do, the most needed first.
pub type Keys<'a> = &'a [(&'a str, &'a str)];

/// The same, ready for any language.
pub type KeyList = Vec<(&'static str, Message)>;

pub fn key_list(keys: &[(&'static str, impl Copy + Into<Message>)]) -> KeyList {
    keys.iter()
        .map(|&(key, action)| (key, action.into()))
        .collect()
}

pub fn wrapped<'a>(text: impl Into<Text<'a>>) -> Paragraph<'a> {
    Paragraph::new(breakable(text)).wrap(Wrap { trim: true })
}

/// Japanese and Chinese have no spaces, and a line may break after almost any character. A space of
/// no width tells the paragraph so. It may put the last one a column too far, so leave one spare.
pub fn breakable<'a>(text: impl Into<Text<'a>>) -> Text<'a> {
    const NEVER_FIRST: &str = "。、，！？：）」ー";
    let mut text = text.into();
    for span in text.lines.iter_mut().flat_map(|line| &mut line.spans) {
        let mut content = String::new();
        let mut follows_a_wide_one = false;
        for character in span.content.chars() {
            if follows_a_wide_one && character.width() > Some(0) && !NEVER_FIRST.contains(character)
            {
                content.push('\u{200b}');
            }
            content.push(character);
            follows_a_wide_one = character.width() == Some(2);
        }
        span.content = content.into();
    }
    text
}

/// Shows as many of `keys` as fit before `always`.
pub fn key_line(
    keys: &KeyList,
    always: &KeyList,
    width: u16,
    language: &Catalogue,
) -> Line<'static> {
    let spans = |(key, action): &(&str, Message)| {
        [
            Span::styled(format!(" {key} "), theme::ACCENT),
            Span::raw(language.say(action.clone()) + " "),
        ]
    };
    let length = |key| spans(key).iter().map(Span::width).sum::<usize>();
    let mut used: usize = always.iter().map(length).sum();
    let fitting = keys.iter().take_while(|key| {
        used += length(key);
        used <= usize::from(width)
    });
    fitting.chain(always).flat_map(spans).collect()
}

/// A table's heading and rows, styled by what they say.
pub fn table_lines(table: &Table) -> Vec<Line<'static>> {
    let styles = std::iter::once(theme::DIM).chain(table.rows.iter().map(|row| theme::of_row(row)));
    table
        .lines()
        .into_iter()
        .zip(styles)
        .map(|(line, style)| Line::styled(line, style))
        .collect()
}

/// A table under its heading, scrolled so that the selected row shows.
pub fn draw_list(frame: &mut Frame, area: Rect, table: &Table, selected: usize) {
    let mut lines = table_lines(table);
    if let Some(line) = lines.get_mut(selected + 1) {
        line.style = line.style.reversed();
    }
    let room = usize::from(area.height).saturating_sub(1).max(1);
    lines.drain(1..(1 + selected / room * room).min(lines.len()));
    frame.render_widget(Paragraph::new(lines), area);
}

/// The first line is a heading, and stays. `scroll` is cut down to what there is to scroll.
pub fn draw_scrolled(
    frame: &mut Frame,
    area: Rect,
    title: &str,
    mut lines: Vec<Line>,
    scroll: &Cell<usize>,
) {
    let inner = theme::boxed(title).inner(area);
    let rest = Paragraph::new(lines.split_off(lines.len().min(1))).wrap(Wrap { trim: false });
    let heading = Paragraph::new(lines).wrap(Wrap { trim: false });
    let heading_height = Constraint::Length(heading.line_count(inner.width) as u16);
    let [head, body] = Layout::vertical([heading_height, Constraint::Fill(1)]).areas(inner);
    let hidden = rest
        .line_count(body.width)
        .saturating_sub(body.height.into());
    scroll.set(scroll.get().min(hidden));
    let more = if scroll.get() < hidden {
        " PgDn for more "
    } else {
        ""
    };
    frame.render_widget(
        theme::boxed(title).title_bottom(Line::from(more).right_aligned()),
        area,
    );
    frame.render_widget(heading, head);
    frame.render_widget(rest.scroll((scroll.get() as u16, 0)), body);
}

/// An index moved by a key, within a list of `length`.
pub fn moved(index: usize, key: crossterm::event::KeyCode, length: usize) -> usize {
    use crossterm::event::KeyCode::{Down, End, Home, PageDown, PageUp, Up};
    let index = match key {
        Up => index.saturating_sub(1),
        Down => index + 1,
        PageUp => index.saturating_sub(15),
        PageDown => index + 15,
        Home => 0,
        End => length,
        _ => index,
    };
    index.min(length.saturating_sub(1))
}
