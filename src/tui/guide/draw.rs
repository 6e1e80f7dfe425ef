//! Drawing the guided set-up.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Paragraph, Wrap};
use strum::VariantArray;

use super::{Guide, pages};
use crate::station::advice::Advice;
use crate::station::guide::Topic;
use crate::text::printable;
use crate::tui::rig::{self, Live};
use crate::tui::run::{self, RunScreen};
use crate::tui::shared::{Shared, Signal};
use crate::tui::theme;
use crate::tui::widgets::{self, KeyList, Keys, key_list};

/// With fewer rows, the live picture shows nothing.
const LEAST_PICTURE: u16 = 5;

/// The step's name, and a dot for each step: full if it is done.
pub fn title(guide: &Guide) -> Line<'static> {
    let step = guide.progress.step;
    let name = format!(
        " Set-up {}/{}: {} ",
        step as usize + 1,
        Topic::VARIANTS.len(),
        pages::page(step).title
    );
    let dot = |other: &Topic| match guide.progress.done.contains(other) {
        _ if *other == step => Span::styled("◆", theme::ACCENT),
        true => Span::styled("●", theme::GOOD),
        false => Span::styled("○", theme::DIM),
    };
    let mut line = Line::from(vec![
        Span::styled(name, theme::ACCENT.reversed()),
        Span::raw(" "),
    ]);
    line.extend(Topic::VARIANTS.iter().map(dot));
    line
}

pub fn draw(
    frame: &mut Frame,
    area: Rect,
    guide: &Guide,
    run_screen: &RunScreen,
    shared: &Shared,
) -> KeyList {
    let page = pages::page(guide.progress.step);
    let about = widgets::wrapped(page.about);
    let news = Paragraph::new(news(guide)).wrap(Wrap { trim: false });
    let form_height = if guide.form.is_empty() {
        0
    } else {
        guide.form.height()
    };
    let [top, form, below, rest, foot] = Layout::vertical([
        Constraint::Length(about.line_count(area.width) as u16),
        Constraint::Length(form_height),
        Constraint::Length(news.line_count(area.width) as u16),
        Constraint::Fill(1),
        Constraint::Length(1),
    ])
    .areas(area);
    frame.render_widget(about, top);
    if form_height > 0 {
        guide.form.draw(frame, form, "");
    }
    frame.render_widget(news, below);
    frame.render_widget(
        Line::styled(format!("In a script: {}", page.command), theme::DIM),
        foot,
    );

    if guide.shows_the_run_screen() {
        let keys = run::draw(frame, rest, run_screen, shared);
        return if run_screen.is_waiting_for_a_scan() {
            key_list(&[("Enter", "start"), ("PgDn", "next step"), ("PgUp", "back")])
        } else {
            keys
        };
    }
    if rest.height >= LEAST_PICTURE {
        let live = Live {
            advice: aiming(guide, shared),
            ..Live::default()
        };
        rig::draw_live(frame, rest, shared, live);
    }
    key_list(keys(guide))
}

fn keys(guide: &Guide) -> Keys<'static> {
    match guide.progress.step {
        Topic::Finish => &[("Enter", "start the station"), ("PgUp", "back")],
        _ if guide.form.is_empty() => &[
            ("Enter", "go on"),
            ("PgDn", "skip"),
            ("PgUp", "back"),
            ("Esc", "last step"),
        ],
        _ if guide.form.is_on_last() => &[
            ("Enter", "apply"),
            ("↑↓", "line"),
            ("^U", "clear"),
            ("PgDn", "skip"),
            ("PgUp", "back"),
        ],
        _ => &[
            ("Enter", "next line"),
            ("^U", "clear"),
            ("^S", "apply"),
            ("PgDn", "skip"),
            ("PgUp", "back"),
        ],
    }
}

fn news(guide: &Guide) -> Vec<Line<'static>> {
    let mut lines = Vec::new();
    for (text, style) in &guide.news {
        lines.push(Line::styled(printable(text), *style));
    }
    for text in &guide.report {
        lines.push(Line::styled(printable(text), theme::STRONG));
    }
    if guide.is_working {
        lines.push(Line::styled("Working…", theme::DIM));
    }
    lines
}

/// None once the station knows the chart, since its usual advice is then better.
fn aiming(guide: &Guide, shared: &Shared) -> Option<Vec<Advice>> {
    let Signal::Live(preview) = &shared.signal else {
        return None;
    };
    let aim = guide.aim.as_ref()?;
    let knows_the_chart = guide.config.chart.is_some() && preview.view.pose.is_some();
    let mut advice = if knows_the_chart {
        preview.advice.clone()
    } else {
        vec![aim.advice.clone()]
    };
    if let Some(sharpness) = aim.sharpness {
        let best = guide.best_sharpness.max(sharpness);
        let text = format!("Focus: {sharpness:.1}. Best so far: {best:.1}.");
        let is_near_the_best = sharpness > 0.9 * best;
        let severity = (!is_near_the_best).then_some(crate::measure::Severity::Warning);
        advice.insert(
            0,
            Advice {
                severity,
                text: text.into(),
            },
        );
    }
    Some(advice)
}
