//! The live picture in text cells, with the fields marked.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Rect};
use ratatui::style::{Color, Style};

use crate::chart::Point;
use crate::station::preview::Preview;
use crate::tui::theme;

/// From black to white, where there is no colour.
const SHADES: [char; 6] = [' ', '·', '░', '▒', '▓', '█'];

/// `tone` turns a signal into a grey, 0 to 255. A cell is two dots, one above the other.
pub fn draw(buffer: &mut Buffer, area: Rect, preview: &Preview, tone: &dyn Fn(f64) -> u8) {
    let picture = &preview.view.picture;
    let size = Point::new(picture.width as f64, picture.height as f64);
    let scale = Point::new(area.width.into(), 2.0 * f64::from(area.height))
        .component_div(&size)
        .min();
    let area = area.centered(
        Constraint::Length((size.x * scale) as u16),
        Constraint::Length((size.y * scale / 2.0) as u16),
    );
    let dot = |x: u16, y: u16| {
        let run = |at: u16, limit: usize| {
            let start = ((f64::from(at) / scale) as usize).min(limit - 1);
            start..((f64::from(at + 1) / scale) as usize).clamp(start + 1, limit)
        };
        tone(crate::numeric::mean(run(y, picture.height).flat_map(
            |row| run(x, picture.width).map(move |column| picture.at(column, row)),
        )))
    };
    // The 24 greys that every 256-colour terminal has.
    let grey = |level: u8| Color::Indexed(232 + (u16::from(level) * 23 / 255) as u8);
    let has_colour = theme::has_colour();
    for place in area.positions() {
        let [upper, lower] =
            [0, 1].map(|half| dot(place.x - area.x, 2 * (place.y - area.y) + half));
        if has_colour {
            buffer[place]
                .set_char('▀')
                .set_fg(grey(upper))
                .set_bg(grey(lower))
        } else {
            buffer[place]
                .set_char(SHADES[(usize::from(upper) + usize::from(lower)) * SHADES.len() / 512])
        };
    }
    for field in &preview.measurement.fields {
        let at = Point::new(field.x, field.y) * scale / picture.factor as f64;
        let (label, ink) = if field.outlier {
            ("?".into(), Color::Yellow)
        } else if area.width < 48 {
            (
                "+".into(),
                if field.clipped {
                    Color::LightRed
                } else {
                    Color::LightGreen
                },
            )
        } else {
            (
                field.id.to_string(),
                if field.clipped {
                    Color::LightRed
                } else {
                    Color::LightGreen
                },
            )
        };
        let x = area.x + (at.x - label.len() as f64 / 2.0 + 0.5) as u16;
        let y = area.y + (at.y / 2.0) as u16;
        if area.contains((x + label.len() as u16 - 1, y).into()) {
            buffer.set_string(
                x,
                y,
                label,
                Style::new().fg(ink).bg(Color::Indexed(232)).bold(),
            );
        }
    }
}
