//! Drawing the set-up screen.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::{Line, Span};

use super::Setup;
use crate::chart::draw::lift;
use crate::cineon::{Conversion, Settings, Transform};
use crate::measure::Severity;
use crate::qualify::Plan;
use crate::text::printable;
use crate::tui::shared::{Shared, Signal};
use crate::tui::theme;
use crate::tui::widgets::{self, Keys, picture};

pub const ABOUT: &str = "\
    Frame the chart and set the light until the advice is all good. Found fields are numbered, \
    clipped ones in red. A view changes only this picture: measurement always uses the untouched \
    samples.";

pub fn draw(frame: &mut Frame, area: Rect, setup: &Setup, shared: &Shared) -> Keys<'static> {
    let station = &shared.station;
    let each = |of: fn(&Plan) -> String| {
        let mut values: Vec<String> = station.plans.iter().map(|plan| of(plan)).collect();
        values.dedup();
        values.join("; ")
    };
    let facts = [
        ("Set", each(|plan| plan.conditions.to_string())),
        ("Source", station.config.source.clone()),
        ("Chart", station.chart.label()),
        (
            "Plan",
            each(|plan| format!("{} for {}", plan.name, plan.model)),
        ),
        ("Operator", station.config.operator.clone()),
        ("Firmware", station.firmware.clone()),
    ];
    draw_live(
        frame,
        area,
        setup.view,
        shared,
        facts.map(|(label, value)| fact(label, &value)).into(),
    );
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

/// The picture, and beside it the advice, the signal's format and any more `facts`.
pub fn draw_live(
    frame: &mut Frame,
    area: Rect,
    view: Option<Transform>,
    shared: &Shared,
    facts: Vec<Line<'static>>,
) {
    let [left, right] = Layout::horizontal([
        Constraint::Fill(1),
        Constraint::Length((area.width / 4).max(29)),
    ])
    .areas(area);
    let block = theme::boxed(&view.map_or("Live, shadows lifted".into(), |transform| {
        format!("Live, through {transform}")
    }));
    let inner = block.inner(left);
    let mut lines = Vec::new();
    frame.render_widget(block, left);
    if let Signal::Live(preview) = &shared.signal {
        match view.and_then(|transform| Conversion::new(transform, &Settings::default()).ok()) {
            Some(conversion) => picture::draw(frame.buffer_mut(), inner, preview, &|signal| {
                conversion.code(1, 1023.0 * signal) as u8
            }),
            None => picture::draw(
                frame.buffer_mut(),
                inner,
                preview,
                &lift(&preview.view.picture),
            ),
        }
        for advice in &preview.advice {
            let sign = advice.severity.map_or('✓', |severity| {
                if severity == Severity::Error {
                    '✗'
                } else {
                    '!'
                }
            });
            lines.push(Line::styled(
                format!("{sign} {}", printable(&advice.text)),
                theme::of_severity(advice.severity),
            ));
        }
        let stated = preview.stated_fps.map_or("not stated".into(), |fps| {
            format!("{} fps", (fps * 1000.0).round() / 1000.0)
        });
        let seen = preview
            .seen_fps
            .map(|fps| format!(", {fps:.0} arriving"))
            .unwrap_or_default();
        lines.extend([
            Line::default(),
            fact("Signal", &preview.format),
            fact("Rate", &(stated + &seen)),
        ]);
    } else {
        let text = if matches!(shared.signal, Signal::Awaited) {
            "Waiting for a picture…"
        } else {
            "No signal"
        };
        frame.render_widget(
            Line::styled(text, theme::DIM).centered(),
            inner.centered_vertically(Constraint::Length(1)),
        );
    }
    frame.render_widget(
        widgets::wrapped([lines, facts].concat()).block(theme::boxed("Rig")),
        right,
    );
}
