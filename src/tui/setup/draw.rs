//! Drawing the set-up screen.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};

use super::Setup;
use crate::chart::draw::lift;
use crate::cineon::{Conversion, Settings, Transform};
use crate::measure::Severity;
use crate::qualify::Plan;
use crate::station::advice::Advice;
use crate::station::preview::Preview;
use crate::text::printable;
use crate::tui::shared::{Shared, Signal};
use crate::tui::theme;
use crate::tui::widgets::{self, Keys, picture};

pub const ABOUT: &str = "\
    Move the camera and set the light until each line on the right starts with ✓. Fields that \
    are found get a number, in red if they clip. A view changes only this picture, and never the \
    measurement.";

pub fn draw(frame: &mut Frame, area: Rect, setup: &Setup, shared: &Shared) -> Keys<'static> {
    let station = &shared.station;
    let each = |of: fn(&Plan) -> String| {
        let mut values: Vec<String> = station.plans.iter().map(|plan| of(plan)).collect();
        values.dedup();
        values.join("; ")
    };
    let facts = [
        (
            "Set",
            each(|plan| plan.mode(plan.steps[0].stage.mode).conditions.to_string()),
        ),
        (
            "Source",
            crate::text::without_secrets(&station.config.source),
        ),
        ("Chart", station.chart.label()),
        (
            "Plan",
            each(|plan| format!("{} for {}", plan.name, plan.model)),
        ),
        ("Operator", station.config.operator.clone()),
        ("Firmware", station.firmware.clone()),
    ];
    let live = Live {
        view: setup.view,
        facts: facts.map(|(label, value)| fact(label, &value)).into(),
        advice: None,
    };
    draw_live(frame, area, shared, live);
    &[
        ("Enter", "go to the run"),
        ("v", "view"),
        ("o", "operator"),
        ("f", "firmware"),
    ]
}

fn fact(label: &str, value: &str) -> Line<'static> {
    Line::from(vec![
        Span::styled(format!("{label}: "), theme::DIM),
        Span::raw(if value.is_empty() {
            "not set".into()
        } else {
            printable(value)
        }),
    ])
}

#[derive(Default)]
pub struct Live {
    /// None shows the signal itself, with its shadows lifted.
    pub view: Option<Transform>,
    pub facts: Vec<Line<'static>>,
    /// In place of the preview's own.
    pub advice: Option<Vec<Advice>>,
}

/// The picture, and beside it the advice, the signal's format and any more facts.
pub fn draw_live(frame: &mut Frame, area: Rect, shared: &Shared, live: Live) {
    const LEAST_PICTURE_WIDTH: u16 = 24;
    let mut lines = Vec::new();
    if shared.stop.is_some() {
        lines.push(Line::styled("✗ The line is stopped.", theme::BAD));
    }
    if let Signal::Live(preview) = &shared.signal {
        let advice = live.advice.as_ref().unwrap_or(&preview.advice);
        lines.extend(advice.iter().map(|advice| advice_line(advice, shared)));
        lines.extend([
            fact("Signal", &preview.format),
            fact("Rate", &rate(preview)),
        ]);
    }
    let words = widgets::wrapped([lines, live.facts].concat());

    // The picture gives way until the words fit.
    let widest = area.width.saturating_sub(LEAST_PICTURE_WIDTH);
    let fits = |width: &u16| words.line_count(width - 2) + 2 <= usize::from(area.height);
    let width = ((area.width / 4).max(29)..widest)
        .find(fits)
        .unwrap_or(widest);
    let [left, right] =
        Layout::horizontal([Constraint::Fill(1), Constraint::Length(width)]).areas(area);
    draw_picture(frame, left, live.view, &shared.signal);
    frame.render_widget(words.block(theme::boxed("Rig")), right);
}

/// While the line is stopped, nothing is shown as good.
fn advice_line(advice: &Advice, shared: &Shared) -> Line<'static> {
    let (sign, style) = match advice.severity {
        None if shared.stop.is_some() => ('·', theme::DIM),
        None => ('✓', theme::GOOD),
        Some(Severity::Error) => ('✗', theme::BAD),
        Some(_) => ('!', theme::WARNING),
    };
    Line::styled(format!("{sign} {}", printable(&advice.text)), style)
}

fn rate(preview: &Preview) -> String {
    let stated = match preview.stated_fps {
        Some(fps) => format!("{} fps", (fps * 1000.0).round() / 1000.0),
        None => "not stated".into(),
    };
    match preview.seen_fps {
        Some(fps) => format!("{stated}, {fps:.0} arriving"),
        None => stated,
    }
}

fn draw_picture(frame: &mut Frame, area: Rect, view: Option<Transform>, signal: &Signal) {
    let block = theme::boxed(&view.map_or("Live, shadows lifted".into(), |transform| {
        format!("Live, through {transform}")
    }));
    let inner = block.inner(area);
    frame.render_widget(block, area);
    let mut note = |text| {
        let middle = inner.centered_vertically(Constraint::Length(1));
        frame.render_widget(Line::styled(text, theme::DIM).centered(), middle);
    };
    let preview = match signal {
        Signal::Live(preview) => preview,
        Signal::Awaited => return note("Waiting for a picture…"),
        Signal::Lost(_) => return note("No signal"),
    };
    let buffer = frame.buffer_mut();
    match view.and_then(|transform| Conversion::new(transform, &Settings::default()).ok()) {
        Some(conversion) => picture::draw(buffer, inner, preview, &|signal| {
            conversion.code(1, 1023.0 * signal) as u8
        }),
        None => picture::draw(buffer, inner, preview, &lift(&preview.view.picture)),
    }
}
