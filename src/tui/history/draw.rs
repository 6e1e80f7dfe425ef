//! Drawing the history.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::Paragraph;

use super::{FILTERS, HistoryScreen, StoryView};
use crate::clock;
use crate::qualify::Run;
use crate::report::lists;
use crate::text::{self, printable};
use crate::tui::shared::Shared;
use crate::tui::theme;
use crate::tui::widgets::panel::{Comparison, Panel};
use crate::tui::widgets::{self, Keys, form};

pub const ABOUT: &str = "\
    Type or scan to search. ←→ move through the other filters: also firmware, chart serial, plan, \
    finding, and a tag as lot=A17. The verdict `doubt` lists the units in doubt. Times are UTC, as 2026-03 or \
    2026-03-01 14:30. To overlay two runs, open one, press m, and open the other.";
/// In characters, each of which may be two cells wide. The verdict must still show.
const LONGEST_SERIAL: usize = 24;
const ALWAYS_SHOWN: usize = 4;

pub fn draw(
    frame: &mut Frame,
    area: Rect,
    history: &HistoryScreen,
    shared: &Shared,
) -> Keys<'static> {
    if let Some(story) = &history.story {
        draw_story(frame, area, story);
        return &[("Esc", "back"), ("n", "add a note"), ("↑↓", "scroll")];
    }
    if let Some((run, panel)) = &history.opened {
        let beside = Comparison {
            other_run: history.marked.as_deref().filter(|other| other.id != run.id),
            fleet: Some(shared.fleet.as_deref()),
        };
        return draw_run(frame, area, run, panel, beside);
    }
    let [filters, list, reason] = Layout::vertical([
        Constraint::Length(3),
        Constraint::Fill(1),
        Constraint::Length(1),
    ])
    .areas(area);
    draw_filters(frame, filters, history);
    if history.rows.is_empty() {
        frame.render_widget(Line::styled("No runs match.", theme::DIM).centered(), list);
    } else {
        widgets::draw_list(
            frame,
            list,
            &lists::table(&history.rows, LONGEST_SERIAL),
            history.selected,
        );
    }
    if let Some(row) = history.rows.get(history.selected) {
        frame.render_widget(Line::styled(printable(&row.reason), theme::DIM), reason);
    }
    &[
        ("Enter", "open"),
        ("←→", "filter"),
        ("^S", "story"),
        ("^E", "PDF"),
        ("^N", "note"),
        ("^D", "void"),
        ("Esc", "clear"),
        ("↑↓", "choose"),
    ]
}

fn draw_run(
    frame: &mut Frame,
    area: Rect,
    run: &Run,
    panel: &Panel,
    beside: Comparison,
) -> Keys<'static> {
    let heading = widgets::wrapped(heading(run));
    let [top, rest] = Layout::vertical([
        Constraint::Length(heading.line_count(area.width).min(7) as u16),
        Constraint::Fill(1),
    ])
    .areas(area);
    frame.render_widget(heading, top);
    panel.draw(frame, rest, run, beside);
    if beside.other_run.is_some() {
        return &[
            ("Esc", "back"),
            ("c", "save the overlay"),
            ("←→", "pane"),
            ("↑↓", "EI"),
            ("m", "unmark"),
            ("e", "PDF"),
        ];
    }
    &[
        ("Esc", "back"),
        ("e", "PDF"),
        ("s", "story"),
        ("n", "note"),
        ("v", "void"),
        ("←→", "pane"),
        ("↑↓", "EI"),
        ("m", "mark, or unmark"),
        ("h", "HTML"),
        ("b", "brief"),
    ]
}

fn draw_story(frame: &mut Frame, area: Rect, story: &StoryView) {
    let line = |text: &String| {
        let is_detail = text.starts_with(' ');
        Line::styled(
            text.clone(),
            if is_detail {
                Style::new()
            } else {
                theme::ACCENT
            },
        )
    };
    let lines = story.lines.iter().map(line).collect();
    let title = format!("The story of {}", story.serial);
    widgets::draw_scrolled(frame, area, &title, lines, &story.scroll);
}

fn draw_filters(frame: &mut Frame, area: Rect, history: &HistoryScreen) {
    let filter = history.filter();
    let is_understood = |name| match name {
        "Verdict" => filter.verdict.is_some() || filter.in_doubt,
        "Since" => filter.since.is_some(),
        "Until" => filter.until.is_some(),
        "Finding" => filter.finding.is_some(),
        "Tag" => !filter.tags.is_empty(),
        _ => true,
    };
    // The first few, and of the rest those that are in use or next to be.
    let is_shown = |&index: &usize| {
        index < ALWAYS_SHOWN
            || !history.typed[index].is_empty()
            || (history.focus..=history.focus + 1).contains(&index)
    };
    let shown: Vec<usize> = (0..FILTERS.len()).filter(is_shown).collect();
    let widths = shown
        .iter()
        .map(|&index| Constraint::Fill(if index == history.focus { 2 } else { 1 }));
    for (&index, &area) in shown
        .iter()
        .zip(Layout::horizontal(widths).split(area).iter())
    {
        let typed = &history.typed[index];
        let has_focus = index == history.focus;
        let is_ignored = !typed.is_empty() && !is_understood(FILTERS[index]);
        let block = ratatui::widgets::Block::bordered()
            .border_type(ratatui::widgets::BorderType::Rounded)
            .title(FILTERS[index]);
        let block = block
            .title_bottom(if is_ignored { "ignored" } else { "" })
            .border_style(if has_focus { theme::ACCENT } else { theme::DIM });
        frame.render_widget(
            Paragraph::new(form::input(
                typed,
                usize::from(area.width).saturating_sub(2),
                has_focus,
            ))
            .block(block),
            area,
        );
    }
}

fn heading(run: &Run) -> Vec<Line<'static>> {
    let marks: String = run
        .marks()
        .iter()
        .map(|mark| format!(" · {mark}"))
        .collect();
    let who = [
        &run.plan.model,
        &run.unit.station,
        &run.unit.operator,
        &run.unit.firmware,
    ]
    .into_iter()
    .filter(|text| !text.is_empty());
    let who: String = who.map(|text| format!(" · {}", printable(text))).collect();
    let mut lines = vec![
        Line::from(vec![
            Span::styled(run.word(), theme::of_run(run).reversed()),
            Span::styled(format!(" {}", printable(&run.unit.serial)), theme::STRONG),
            Span::styled(marks, theme::WARNING),
        ]),
        Line::styled(
            format!(
                "{} UTC · {}{who}",
                clock::to_minute(run.started_at),
                run.id.short()
            ),
            theme::DIM,
        ),
    ];
    if let Some(ruling) = run.rulings.as_ref().map(|rulings| &rulings.run)
        && !ruling.standing.holds()
    {
        let reason = run
            .void
            .as_ref()
            .map_or(&ruling.reason, |void| &void.reason);
        let line = format!("{}: {reason}", ruling.standing.word());
        lines.push(Line::styled(printable(&line), theme::BAD));
    }
    for reason in run.reasons() {
        lines.push(Line::from(printable(&text::sentence(&reason))));
    }
    lines
}
