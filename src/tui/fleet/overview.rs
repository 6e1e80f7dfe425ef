//! The fleet's first screen: the yield, what the failures go with, and the trend.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Bar, BarChart, Paragraph};

use crate::report::fleet::{ModelStats, UnitGroup};
use crate::text::printable;
use crate::tui::{theme, widgets};

/// The height that bars need, with their frame and labels.
const LEAST_ROWS: u16 = 6;
const MOST_ROWS: u16 = 20;
/// The width of a label such as 03-17 or W12, and a gap.
const BAR_PITCH: u16 = 6;

pub fn draw(frame: &mut Frame, area: Rect, model: &ModelStats, mark: &str) {
    let words = widgets::wrapped(summary(model, mark));
    let causes = if model.main_causes.is_empty() {
        vec![Line::styled("No failures.", theme::GOOD)]
    } else {
        widgets::table_lines(&model.commonest_causes())
    };
    let [top, middle, bottom] = Layout::vertical([
        Constraint::Length(words.line_count(area.width) as u16 + 1),
        Constraint::Length(causes.len() as u16 + 1),
        Constraint::Fill(1),
    ])
    .areas(area);
    frame.render_widget(words, top);
    frame.render_widget(Paragraph::new(causes), middle);
    if bottom.height >= LEAST_ROWS && model.trend.len() > 1 {
        let height = bottom.height.min(MOST_ROWS);
        draw_trend(frame, Rect { height, ..bottom }, model);
    } else if let Some(line) = model.trend_line() {
        frame.render_widget(Line::from(line), bottom);
    }
}

fn summary(model: &ModelStats, mark: &str) -> Vec<Line<'static>> {
    let mut lines = vec![
        Line::from(vec![
            Span::styled(printable(&model.model), theme::ACCENT),
            Span::styled(mark.to_owned(), theme::WARNING),
        ]),
        Line::from(model.headline()),
    ];
    lines.extend(model.latest_yield().map(Line::from));
    let style = if model.suspects.is_empty() {
        theme::DIM
    } else {
        theme::BAD
    };
    for sentence in model.explanations() {
        lines.push(Line::styled(printable(&sentence), style));
    }
    for sign in model.early_warnings() {
        lines.push(Line::styled(sign, theme::WARNING));
    }
    lines
}

fn draw_trend(frame: &mut Frame, area: Rect, model: &ModelStats) {
    let block = theme::boxed(&format!("First-pass yield by {}", model.trend_period));
    let room = usize::from(block.inner(area).width / BAR_PITCH);
    let latest = &model.trend[model.trend.len().saturating_sub(room)..];
    let bar = |group: &UnitGroup| {
        let percent = (100.0 * group.first_pass_yield).round() as u64;
        // The year is left out.
        let label = group.name.split_once('-').map_or("", |(_, rest)| rest);
        Bar::with_label(label.to_owned(), percent).text_value(format!("{percent}%"))
    };
    let chart = BarChart::new(latest.iter().map(bar).collect::<Vec<_>>())
        .block(block)
        .max(100)
        .bar_width(BAR_PITCH - 1)
        .bar_style(theme::TRACES[0])
        .value_style(theme::STRONG.fg(theme::TRACES[0]).reversed());
    frame.render_widget(chart, area);
}
