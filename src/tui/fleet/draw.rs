//! Drawing the fleet view.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Color;
use ratatui::symbols::Marker;
use ratatui::text::{Line, Span};
use ratatui::widgets::Paragraph;
use ratatui::widgets::canvas::{Canvas, Context};

use super::{FleetPage, FleetScreen};
use crate::numeric;
use crate::report::fleet::{Control, Fleet, ModelStats, Series, block};
use crate::text::{self, printable};
use crate::tui::shared::Shared;
use crate::tui::theme;
use crate::tui::widgets::plot::polyline;
use crate::tui::widgets::{self, Keys};

pub const ABOUT: &str = "\
    Figures come from each unit's first run. Void, invalid, aborted and pilot runs never count, \
    and real and simulated ones are never mixed. Cpk goes by the spread from unit to unit, and \
    Ppk by that of all. DRIFT is how far recent units have moved from the early ones; ! marks a \
    unit beyond the control limits, or the ninth in a row on one side.";

pub fn draw(frame: &mut Frame, area: Rect, screen: &FleetScreen, shared: &Shared) -> Keys<'static> {
    let mark = if screen.simulated { " (simulated)" } else { "" };
    match screen
        .fleet(shared)
        .map(|fleet| (fleet, screen.model(fleet)))
    {
        None => frame.render_widget(note("Counting…"), area),
        Some((fleet, _)) if screen.view == FleetPage::Repeatability => {
            draw_repeatability(frame, area, fleet, mark, screen.row);
        }
        Some((_, None)) => frame.render_widget(
            note(if screen.simulated {
                "There are no simulated runs."
            } else {
                "No real unit has passed or failed yet."
            }),
            area,
        ),
        Some((_, Some(model))) if screen.view == FleetPage::Stations => {
            let block = theme::boxed(&format!(
                "{}{mark}: stops from the median station",
                model.model
            ));
            widgets::draw_list(frame, block.inner(area), &model.station_table(), screen.row);
            frame.render_widget(block, area);
        }
        Some((_, Some(model))) if screen.view == FleetPage::Overview => {
            super::overview::draw(frame, area, model, mark)
        }
        Some((_, Some(model))) => draw_model(frame, area, model, mark, screen.row),
    }
    if screen.view != FleetPage::Overview {
        return &[
            ("Esc", "back"),
            ("↑↓", "row"),
            ("←→", "model"),
            ("Enter", "refresh"),
        ];
    }
    &[
        ("d", "detail"),
        ("t", "stations"),
        ("r", "repeatability"),
        ("←→", "model"),
        ("s", "real/simulated"),
        ("Enter", "refresh"),
    ]
}

fn note(text: &'static str) -> Paragraph<'static> {
    widgets::wrapped(text).style(theme::DIM).centered()
}

fn draw_repeatability(frame: &mut Frame, area: Rect, fleet: &Fleet, mark: &str, row: usize) {
    let block = theme::boxed(&format!("Repeatability on reference cameras{mark}"));
    if fleet.repeatability.is_empty() {
        frame.render_widget(
            note(
                "List reference serials in the configuration, and test each at least \
                         twice.",
            ),
            block.inner(area),
        );
    } else {
        widgets::draw_list(frame, block.inner(area), &fleet.repeatability_table(), row);
    }
    frame.render_widget(block, area);
}

fn draw_model(frame: &mut Frame, area: Rect, model: &ModelStats, mark: &str, row: usize) {
    let failures: Vec<String> = model
        .failures
        .iter()
        .map(|failure| format!("{} ({})", failure.cause, failure.runs))
        .collect();
    let heading = widgets::wrapped(vec![
        Line::from(vec![
            Span::styled(printable(&model.model), theme::ACCENT),
            Span::styled(mark.to_owned(), theme::WARNING),
        ]),
        Line::from(model.headline()),
        Line::from(format!(
            "Failures: {}",
            if failures.is_empty() {
                "none".into()
            } else {
                failures.join(", ")
            }
        )),
    ]);
    let table_height =
        (model.notable_series().count() as u16 + 1).min(area.height * 2 / 5 + area.height / 40 * 2);
    let heights = [
        Constraint::Length(heading.line_count(area.width).min(4) as u16),
        Constraint::Length(table_height),
        Constraint::Fill(1),
    ];
    let [top, table, charts] = Layout::vertical(heights).areas(area);
    frame.render_widget(heading, top);
    widgets::draw_list(frame, table, &model.series_table(), row);
    if let Some(series) = model.notable_series().nth(row) {
        draw_series(frame, charts, series);
    }
}

fn draw_series(frame: &mut Frame, area: Rect, series: &Series) {
    let mut flagged = series.flagged_serials.clone();
    flagged.reverse();
    let foot_height = u16::from(!flagged.is_empty());
    let [charts, foot] =
        Layout::vertical([Constraint::Fill(1), Constraint::Length(foot_height)]).areas(area);
    frame.render_widget(
        Line::styled(
            printable(&format!("Flagged, latest first: {}", flagged.join(", "))),
            theme::WARNING,
        ),
        foot,
    );
    let bins = series.histogram.counts.len() as u16;
    let [left, right] = Layout::horizontal([
        Constraint::Length(bins * (area.width * 2 / 5 / bins).max(1) + 4),
        Constraint::Fill(1),
    ])
    .areas(charts);
    draw_histogram(frame, left, series);
    if let Some(control) = &series.control {
        draw_control(frame, right, control, &series.state());
    }
}

fn draw_histogram(frame: &mut Frame, area: Rect, series: &Series) {
    let histogram = &series.histogram;
    let end = |value: f64| Line::styled(text::figure(Some(value), 2), theme::DIM);
    let frame_block = theme::boxed(&format!(
        "{} {}",
        series.stage.heading(),
        series.quantity.label()
    ));
    let frame_block = frame_block
        .title_bottom(end(histogram.from))
        .title_bottom(Line::from(" ┃ limit ").centered())
        .title_bottom(end(histogram.to).right_aligned());
    let inner = frame_block.inner(area);
    let tallest = histogram.counts.iter().copied().max().unwrap_or(1) as f64;
    let width = usize::from(inner.width) / histogram.counts.len();
    let row = |level: u16| {
        let bins = histogram
            .counts
            .iter()
            .enumerate()
            .flat_map(|(bin, &count)| {
                let bar =
                    block(count as f64 / tallest * f64::from(inner.height) - f64::from(level))
                        .to_string()
                        .repeat(width);
                let [before, after] = series
                    .limits_at(bin)
                    .map(|is_here| Span::styled(if is_here { "┃" } else { "" }, theme::BAD));
                [before, Span::styled(bar, theme::TRACES[0]), after]
            });
        Line::from_iter(bins)
    };
    frame.render_widget(
        Paragraph::new((0..inner.height).rev().map(row).collect::<Vec<_>>()).block(frame_block),
        area,
    );
}

fn draw_control(frame: &mut Frame, area: Rect, control: &Control, state: &str) {
    let [centre, lower, upper] =
        [control.centre, control.lower, control.upper].map(|value| text::figure(Some(value), 2));
    let block = theme::boxed(&format!("Control chart: {state}"));
    let block = block.title_bottom(
        Line::from(format!(
            " oldest first · centre {centre}, limits {lower} to {upper} "
        ))
        .centered(),
    );
    // A wild unit is drawn at the edge, so that it does not flatten the rest.
    let reach = (control.upper - control.centre).max(0.001);
    let points: Vec<(f64, f64)> = (0u32..)
        .zip(&control.recent)
        .map(|(i, value)| {
            (
                i.into(),
                value.clamp(control.centre - 2.5 * reach, control.centre + 2.5 * reach),
            )
        })
        .collect();
    let (low, high) = numeric::extent(
        points
            .iter()
            .map(|point| point.1)
            .chain([control.centre - 1.1 * reach, control.centre + 1.1 * reach]),
    );
    let last = points.len() as f64 - 1.0;
    let paint = |context: &mut Context| {
        for (level, colour) in [
            (control.centre, Color::Indexed(240)),
            (control.lower, Color::Red),
            (control.upper, Color::Red),
        ] {
            polyline(context, &[(0.0, level), (last, level)], colour);
        }
        polyline(context, &points, theme::TRACES[0]);
        for &at in &control.flagged {
            context.print(points[at].0, points[at].1, Span::styled("!", theme::BAD));
        }
    };
    frame.render_widget(
        Canvas::default()
            .block(block)
            .marker(Marker::Braille)
            .x_bounds([0.0, last])
            .y_bounds([low, high])
            .paint(paint),
        area,
    );
}
