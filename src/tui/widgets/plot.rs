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
const GUTTER: f64 = 4.0;

pub fn polyline(context: &mut Context, points: &[(f64, f64)], color: Color) {
    points
        .windows(2)
        .for_each(|pair| context.draw(&canvas::Line::new(pair[0].0, pair[0].1, pair[1].0, pair[1].1, color)));
}

/// Named traces, overlaid. The one at `marked` lies on top and has S, M and C marked.
pub fn draw(frame: &mut Frame, area: Rect, plot: Plot, traces: &[(String, &Measurement)], marked: usize) {
    let colour = |index: usize| theme::TRACES[index % theme::TRACES.len()];
    let legend = traces.iter().enumerate().map(|(index, (name, _))| {
        let style = Style::new().fg(colour(index));
        Span::styled(format!(" {name} "), if index == marked { style.reversed() } else { style })
    });
    let block = theme::boxed(plot.title()).title_bottom(Line::from_iter(legend).centered());
    let inner = block.inner(area);
    if inner.width < 12 || inner.height < 3 {
        return;
    }
    let [[left, right], [bottom, top]] = plot.bounds(traces.iter().map(|(_, measurement)| *measurement));
    let (column, row) =
        ((right - left) / (f64::from(inner.width) - GUTTER - 2.0), (top - bottom) / (f64::from(inner.height) - 2.0));
    let paint = |context: &mut Context| {
        let datum = if plot == Plot::Oecf { 40.0 } else { 0.0 };
        polyline(context, &[(left, datum), (right, datum)], AXIS);
        polyline(context, &[(0.0, bottom), (0.0, top)], AXIS);
        let every = |step: f64, from: f64, to: f64| {
            ((from / step).ceil() as i32..=(to / step) as i32).map(move |i| f64::from(i) * step)
        };
        for x in every(if inner.width < 60 { 4.0 } else { 2.0 }, left, right) {
            context.print(
                x - if x == 0.0 { 0.0 } else { column },
                bottom - row,
                Span::styled(stops_label(x), theme::DIM),
            );
        }
        for y in every(if inner.height < 12 { 40.0 } else { 20.0 }, bottom, top) {
            context.print(
                left - GUTTER * column,
                y - row / 2.0,
                Span::styled(format!("{:>3}", text::figure(Some(y), 0)), theme::DIM),
            );
        }
        for (index, (_, measurement)) in (0..).zip(traces).chain(traces.get(marked).map(|trace| (marked, trace))) {
            polyline(context, &plot.trace(measurement), colour(index));
        }
        for (name, (x, y)) in traces.get(marked).into_iter().flat_map(|(_, measurement)| plot.marks(measurement)) {
            context.print(x, y - row / 2.0, Span::styled(name, Style::new().fg(colour(marked)).bold().reversed()));
        }
    };
    let canvas = Canvas::default().block(block).marker(Marker::Braille).paint(paint);
    frame.render_widget(canvas.x_bounds([left - GUTTER * column, right + column]).y_bounds([bottom - row, top]), area);
}
