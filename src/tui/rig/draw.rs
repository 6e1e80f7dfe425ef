//! Drawing the Rig screen.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::Padding;

use super::RigScreen;
use crate::chart::draw::lift;
use crate::cineon::{Conversion, Settings, Transform};
use crate::language::{Message, Phrase};
use crate::measure::Severity;
use crate::qualify::Plan;
use crate::station::advice::Advice;
use crate::station::preview::Preview;
use crate::tui::shared::{Shared, Signal};
use crate::tui::theme;
use crate::tui::widgets::{self, KeyList, key_list, picture};

pub fn draw(frame: &mut Frame, area: Rect, rig: &RigScreen, shared: &Shared) -> KeyList {
    let station = &shared.station;
    let each = |of: fn(&Plan) -> String| {
        let mut values: Vec<String> = station.plans.iter().map(|plan| of(plan)).collect();
        values.dedup();
        values.join("; ")
    };
    let facts = [
        (
            Phrase::SetTo,
            each(|plan| plan.mode(plan.steps[0].stage.mode).conditions.to_string()),
        ),
        (
            Phrase::Source,
            crate::text::without_secrets(&station.config.source),
        ),
        (Phrase::Chart, station.chart.label()),
        (
            Phrase::Plan,
            each(|plan| format!("{} · {}", plan.name, plan.model)),
        ),
        (Phrase::Operator, station.config.operator.clone()),
        (Phrase::Firmware, station.firmware.clone()),
    ];
    let live = Live {
        view: rig.view,
        facts: facts
            .map(|(label, value)| fact(shared, label, &value))
            .into(),
        advice: None,
    };
    draw_live(frame, area, shared, live);
    key_list(&[
        ("Enter", Phrase::ToTheRun),
        ("v", Phrase::ToChangeTheView),
        ("o", Phrase::ToNameTheOperator),
        ("f", Phrase::ToNameTheFirmware),
    ])
}

fn fact(shared: &Shared, label: Phrase, value: &str) -> Line<'static> {
    let value = if value.is_empty() {
        shared.say(Phrase::NotSet)
    } else {
        shared.say(value)
    };
    Line::from(vec![
        Span::styled(shared.say(label) + ": ", theme::DIM),
        Span::raw(value),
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
        lines.push(Line::styled(
            format!("✗ {}", shared.say(Phrase::TheLineIsStopped)),
            theme::BAD,
        ));
    }
    if let Signal::Live(preview) = &shared.signal {
        let advice = live.advice.as_ref().unwrap_or(&preview.advice);
        lines.extend(advice.iter().map(|advice| advice_line(advice, shared)));
        lines.extend([
            fact(shared, Phrase::Signal, &preview.format),
            fact(shared, Phrase::Rate, &shared.say(rate(preview))),
        ]);
    }
    let words = widgets::wrapped([lines, live.facts].concat());

    // The picture gives way until the words fit.
    let widest = area.width.saturating_sub(LEAST_PICTURE_WIDTH);
    let fits = |width: &u16| words.line_count(width - 3) + 2 <= usize::from(area.height);
    let width = ((area.width / 4).max(30)..widest)
        .find(fits)
        .unwrap_or(widest);
    let [left, right] =
        Layout::horizontal([Constraint::Fill(1), Constraint::Length(width)]).areas(area);
    draw_picture(frame, left, live.view, shared);
    let border = theme::boxed(&shared.say(Phrase::Rig)).padding(Padding::right(1));
    frame.render_widget(words.block(border), right);
}

/// While the line is stopped, nothing is shown as good.
fn advice_line(advice: &Advice, shared: &Shared) -> Line<'static> {
    let (sign, style) = match advice.severity {
        None if shared.stop.is_some() => ('·', theme::DIM),
        None => ('✓', theme::GOOD),
        Some(Severity::Error) => ('✗', theme::BAD),
        Some(_) => ('!', theme::WARNING),
    };
    Line::styled(format!("{sign} {}", shared.say(advice.text.clone())), style)
}

fn rate(preview: &Preview) -> Message {
    let stated = match preview.stated_fps {
        Some(fps) => format!("{} fps", (fps * 1000.0).round() / 1000.0),
        None => "– fps".into(),
    };
    match preview.seen_fps {
        Some(fps) => Phrase::Arriving
            .with("rate", stated)
            .with("count", format!("{fps:.0}")),
        None => stated.into(),
    }
}

fn draw_picture(frame: &mut Frame, area: Rect, view: Option<Transform>, shared: &Shared) {
    let block = theme::boxed(&view.map_or(shared.say(Phrase::Live), |transform| {
        format!("Live, through {transform}")
    }));
    let inner = block.inner(area);
    frame.render_widget(block, area);
    let mut note = |phrase: Phrase| {
        let middle = inner.centered_vertically(Constraint::Length(1));
        frame.render_widget(
            Line::styled(shared.say(phrase), theme::DIM).centered(),
            middle,
        );
    };
    let preview = match &shared.signal {
        Signal::Live(preview) => preview,
        Signal::Awaited => return note(Phrase::WaitingForAPicture),
        Signal::Lost(_) => return note(Phrase::SignalIsLost),
    };
    let buffer = frame.buffer_mut();
    match view.and_then(|transform| Conversion::new(transform, &Settings::default()).ok()) {
        Some(conversion) => picture::draw(buffer, inner, preview, &|signal| {
            conversion.code(1, 1023.0 * signal) as u8
        }),
        None => picture::draw(buffer, inner, preview, &lift(&preview.view.picture)),
    }
}
