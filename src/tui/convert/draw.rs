//! Drawing the conversion screen.

use std::sync::atomic::Ordering;

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::Line;
use ratatui::widgets::Gauge;

use super::Converter;
use crate::text::printable;
use crate::tui::theme;
use crate::tui::widgets::{self, Keys};

pub const ABOUT: &str = "\
    Converts log footage with a Cineon transform. The job goes on while you use the other \
    screens.";

pub fn draw(frame: &mut Frame, area: Rect, converter: &Converter) -> Keys<'static> {
    let [form, below] = Layout::vertical([
        Constraint::Length(converter.form.height()),
        Constraint::Fill(1),
    ])
    .areas(area);
    converter.form.draw(frame, form, "Convert log footage");
    let Some((progress, began)) = &converter.running else {
        let (lines, is_complete) = &converter.outcome;
        // The outcome comes last in the report, and must not scroll out of sight here.
        let lines: Vec<Line> = lines
            .iter()
            .rev()
            .map(|line| Line::from(printable(line)))
            .collect();
        frame.render_widget(
            widgets::wrapped(lines).style(if *is_complete {
                theme::GOOD
            } else {
                theme::BAD
            }),
            below,
        );
        return &[
            ("Enter", "start"),
            ("↑↓", "move"),
            ("←→", "choose"),
            ("^U", "clear"),
        ];
    };
    let [done, total] =
        [&progress.done, &progress.total].map(|count| count.load(Ordering::Relaxed) as f64);
    let rate = done.max(1.0) / began.elapsed().as_secs_f64();
    let label = format!(
        "{done}/{total} frames, {rate:.0} a second, {:.0} s left",
        (total - done).max(0.0) / rate
    );
    let gauge = Gauge::default()
        .block(theme::boxed("Converting"))
        .gauge_style(theme::ACCENT)
        .label(label);
    frame.render_widget(
        gauge.ratio((done / total.max(1.0)).min(1.0)),
        Rect {
            height: below.height.min(3),
            ..below
        },
    );
    &[("Esc", "stop")]
}
