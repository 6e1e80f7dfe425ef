//! A step's map of the sensor, beside its overlay.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Color;
use ratatui::symbols::Marker;
use ratatui::text::Line;
use ratatui::widgets::canvas::{Canvas, Context, Points};

use super::{picture, plot, wrapped};
use crate::chart::{Point, box_corners};
use crate::measure::SensorMap;
use crate::qualify::Step;
use crate::text;
use crate::tui::theme;

/// The list of blemishes takes at most a quarter of the lines.
const LIST_SHARE: u16 = 4;

pub fn draw(frame: &mut Frame, area: Rect, step: &Step) {
    let map = step.measurement.sensor.as_ref();
    let blemishes = map.map_or(&[][..], |map| &map.blemishes);
    let listed = blemishes.iter().take(usize::from(area.height / LIST_SHARE));
    let mut lines =
        Vec::from_iter(listed.map(|blemish| Line::styled(blemish.to_string(), theme::BAD)));
    lines.push(Line::from(
        map.map_or("This step has no map.".into(), |map| {
            text::sentence(&map.summary())
        }),
    ));
    let summary = wrapped(lines);
    let height = summary.line_count(area.width) as u16;
    let [pictures, foot] =
        Layout::vertical([Constraint::Fill(1), Constraint::Length(height)]).areas(area);
    frame.render_widget(summary, foot);

    let mut jpegs = vec![(
        format!("Picture {}", step.measurement.stage().at()),
        &step.overlay,
    )];
    if let Some(strongest) = blemishes.first().filter(|blemish| !blemish.crop.is_empty()) {
        jpegs.push(("The blemish, close up".into(), &strongest.crop));
    }
    let columns = Layout::horizontal(vec![Constraint::Fill(1); 1 + jpegs.len()]).split(pictures);
    if let Some(map) = map {
        draw_map(frame, columns[0], map);
    }
    for ((title, jpeg), &column) in jpegs.into_iter().zip(&columns[1..]) {
        let block = theme::boxed(&title);
        picture::draw_jpeg(frame.buffer_mut(), block.inner(column), jpeg);
        frame.render_widget(block, column);
    }
}

fn draw_map(frame: &mut Frame, area: Rect, map: &SensorMap) {
    let height = map.height as f64;
    // A canvas counts upwards.
    let place = |pixel: Point| (pixel.x, height - pixel.y);
    let paint = |context: &mut Context| {
        for step in &map.steps {
            plot::polyline(
                context,
                &map.ends_of(step.direction, step.at).map(place),
                Color::Yellow,
            );
        }
        for line in &map.lines {
            plot::polyline(
                context,
                &map.ends_of(line.direction, line.at).map(place),
                Color::LightRed,
            );
        }
        for blemish in &map.blemishes {
            let corners = box_corners(blemish.area.bounds());
            // A canvas leaves out a line that ends beyond it.
            let inside = |corner: usize| place(corners[corner].sup(&Point::zeros()));
            plot::polyline(context, &[0, 1, 2, 3, 0].map(inside), Color::LightRed);
        }
        let defects = map
            .defects
            .iter()
            .map(|&[x, y]| place(Point::new(x as f64, y as f64)));
        context.draw(&Points {
            coords: &Vec::from_iter(defects),
            color: Color::LightRed,
        });
    };
    let canvas = Canvas::default()
        .block(theme::boxed(&format!(
            "Sensor, {}×{}",
            map.width, map.height
        )))
        .marker(Marker::Braille)
        .x_bounds([0.0, map.width as f64])
        .y_bounds([0.0, height]);
    frame.render_widget(canvas.paint(paint), area);
}
