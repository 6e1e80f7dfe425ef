//! OECF and SNR curves in Braille dots.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style};
use ratatui::symbols::Marker;
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;
use ratatui::widgets::canvas::{self, Canvas, Context};

use crate::measure::Measurement;
use crate::report::plots::{Plot, steps, stops_label};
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
    buffer: &mut Buffer,
    area: Rect,
    plot: Plot,
    traces: &[(String, &Measurement)],
    marked: usize,
) {
    let block = theme::boxed(plot.title()).title_bottom(legend(traces, marked).centered());
    let inner = block.inner(area);
    block.render(area, buffer);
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
        let datum = plot.datum();
        polyline(context, &[(left, datum), (right, datum)], AXIS);
        polyline(context, &[(0.0, bottom), (0.0, top)], AXIS);
        for index in (0..traces.len()).chain([marked]) {
            if let Some((_, measurement)) = traces.get(index) {
                polyline(context, &plot.trace(measurement), colour(index));
            }
        }
    };
    Canvas::default()
        .marker(Marker::Braille)
        .x_bounds([left, right])
        .y_bounds([bottom, top])
        .paint(paint)
        .render(field, buffer);

    let axes = ScreenAxes {
        field,
        left,
        right,
        bottom,
        top,
    };
    axes.label(buffer);
    if let Some((_, measurement)) = traces.get(marked) {
        let style = Style::new().fg(colour(marked)).bold().reversed();
        for (name, (x, y)) in plot.marks(measurement) {
            buffer.set_string(axes.column(x), axes.row(y), name, style);
        }
    }
}

/// The two plots side by side in plain text, for a terminal of 80 columns.
pub fn as_text(measurement: &Measurement) -> String {
    const WIDTH: u16 = 40;
    const HEIGHT: u16 = 15;
    let mut buffer = Buffer::empty(Rect::new(0, 0, 2 * WIDTH, HEIGHT));
    let traces = [("stops from mid grey".into(), measurement)];
    for (plot, x) in Plot::BOTH.into_iter().zip([0, WIDTH]) {
        draw(
            &mut buffer,
            Rect::new(x, 0, WIDTH, HEIGHT),
            plot,
            &traces,
            0,
        );
    }
    let rows = buffer.content.chunks(usize::from(2 * WIDTH));
    let rows = rows.map(|row| String::from_iter(row.iter().map(|cell| cell.symbol())));
    Vec::from_iter(rows).join("\n")
}

fn legend(traces: &[(String, &Measurement)], marked: usize) -> Line<'static> {
    let mut line = Line::default();
    for (index, (name, _)) in traces.iter().enumerate() {
        let mut style = Style::new().fg(colour(index));
        if index == marked {
            style = style.reversed();
        }
        line.push_span(Span::styled(format!(" {name} "), style));
    }
    line
}

fn colour(index: usize) -> Color {
    theme::TRACES[index % theme::TRACES.len()]
}

/// The values at the four sides of a plot's field.
struct ScreenAxes {
    field: Rect,
    left: f64,
    right: f64,
    bottom: f64,
    top: f64,
}

impl ScreenAxes {
    /// A cell of the screen is two dots across and four down.
    fn column(&self, x: f64) -> u16 {
        self.field.x
            + cell(
                (x - self.left) / (self.right - self.left),
                self.field.width,
                2,
            )
    }

    fn row(&self, y: f64) -> u16 {
        self.field.y
            + cell(
                (self.top - y) / (self.top - self.bottom),
                self.field.height,
                4,
            )
    }

    fn label(&self, buffer: &mut Buffer) {
        let field = self.field;
        for x in steps(
            self.left,
            self.right,
            if field.width < 56 { 4.0 } else { 2.0 },
        ) {
            let column = self.column(x) - u16::from(x != 0.0);
            buffer.set_string(column, field.bottom(), stops_label(x), theme::DIM);
        }
        for y in steps(
            self.bottom,
            self.top,
            if field.height < 11 { 40.0 } else { 20.0 },
        ) {
            let label = format!("{:>3}", text::figure(Some(y), 0));
            buffer.set_string(field.x - GUTTER, self.row(y), label, theme::DIM);
        }
    }
}

/// The cell that holds the dot at a share of the way.
fn cell(share: f64, cells: u16, dots: u16) -> u16 {
    (share.clamp(0.0, 1.0) * f64::from(cells * dots - 1)).round() as u16 / dots
}
