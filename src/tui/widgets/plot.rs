//! OECF and SNR curves in Braille dots.

use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style};
use ratatui::symbols::Marker;
use ratatui::text::{Line, Span};
use ratatui::widgets::canvas::{self, Canvas, Context};

use crate::measure::Measurement;
use crate::report::plots::{Plot, stops_label};
use crate::text;
use crate::tui::theme;

const AXIS: Color = Color::Indexed(240);
/// Cells left of the plot for its scale.
const GUTTER: u16 = 4;

pub fn polyline(context: &mut Context, points: &[(f64, f64)], color: Color) {
    for (&(x1, y1), &(x2, y2)) in points.iter().zip(points.iter().skip(1)) {
        context.draw(&canvas::Line::new(x1, y1, x2, y2, color));
    }
}

/// Named traces, overlaid. The one at `marked` lies on top and has S, M and C marked.
pub fn draw(
    frame: &mut Frame,
    area: Rect,
    plot: Plot,
    traces: &[(String, &Measurement)],
    marked: usize,
) {
    let colour = |index: usize| theme::TRACES[index % theme::TRACES.len()];
    let legend = traces.iter().enumerate().map(|(index, (name, _))| {
        let style = Style::new().fg(colour(index));
        Span::styled(
            format!(" {name} "),
            if index == marked {
                style.reversed()
            } else {
                style
            },
        )
    });
    let block = theme::boxed(plot.title()).title_bottom(Line::from_iter(legend).centered());
    let inner = block.inner(area);
    frame.render_widget(block, area);
    if inner.width < 12 || inner.height < 3 {
        return;
    }
    let field = Rect {
        x: inner.x + GUTTER,
        width: inner.width - GUTTER - 1,
        height: inner.height - 1,
        ..inner
    };
    let [[left, right], [bottom, top]] =
        plot.bounds(traces.iter().map(|(_, measurement)| *measurement));
    let paint = |context: &mut Context| {
        polyline(
            context,
            &[(left, plot.datum()), (right, plot.datum())],
            AXIS,
        );
        polyline(context, &[(0.0, bottom), (0.0, top)], AXIS);
        for (index, (_, measurement)) in (0..)
            .zip(traces)
            .chain(traces.get(marked).map(|trace| (marked, trace)))
        {
            polyline(context, &plot.trace(measurement), colour(index));
        }
    };
    frame.render_widget(
        Canvas::default()
            .marker(Marker::Braille)
            .x_bounds([left, right])
            .y_bounds([bottom, top])
            .paint(paint),
        field,
    );

    // A cell is two dots across and four down.
    let cell = |share: f64, cells: u16, dots: u16| {
        (share.clamp(0.0, 1.0) * f64::from(cells * dots - 1)).round() as u16 / dots
    };
    let column = |x: f64| field.x + cell((x - left) / (right - left), field.width, 2);
    let row = |y: f64| field.y + cell((top - y) / (top - bottom), field.height, 4);
    let every = |step: f64, from: f64, to: f64| {
        ((from / step).ceil() as i32..=(to / step) as i32).map(move |i| f64::from(i) * step)
    };
    let buffer = frame.buffer_mut();
    for x in every(if field.width < 56 { 4.0 } else { 2.0 }, left, right) {
        buffer.set_string(
            column(x) - u16::from(x != 0.0),
            field.bottom(),
            stops_label(x),
            theme::DIM,
        );
    }
    for y in every(if field.height < 11 { 40.0 } else { 20.0 }, bottom, top) {
        buffer.set_string(
            inner.x,
            row(y),
            format!("{:>3}", text::figure(Some(y), 0)),
            theme::DIM,
        );
    }
    for (name, (x, y)) in traces
        .get(marked)
        .into_iter()
        .flat_map(|(_, measurement)| plot.marks(measurement))
    {
        buffer.set_string(
            column(x),
            row(y),
            name,
            Style::new().fg(colour(marked)).bold().reversed(),
        );
    }
}
