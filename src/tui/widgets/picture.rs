//! Pictures in text cells: the live one with its fields marked, and a stored overlay.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Rect};
use ratatui::style::{Color, Style};

use crate::chart::Point;
use crate::measure::FieldResult;
use crate::station::preview::Preview;
use crate::tui::theme;

/// The characters from black to white, for a terminal without colour.
const SHADES: [char; 6] = [' ', '·', '░', '▒', '▓', '█'];

/// A stored overlay, in the 216 colours that every 256-colour terminal has.
pub fn draw_jpeg(buffer: &mut Buffer, area: Rect, jpeg: &[u8]) {
    let Ok(picture) = image::load_from_memory(jpeg) else {
        return;
    };
    let dots = picture
        .thumbnail(area.width.into(), 2 * u32::from(area.height))
        .into_rgb8();
    let area = area.centered(
        Constraint::Length(dots.width() as u16),
        Constraint::Length(dots.height() as u16 / 2),
    );
    for place in area.positions() {
        let dot = |half: u16| {
            dots.get_pixel(
                (place.x - area.x).into(),
                (2 * (place.y - area.y) + half).into(),
            )
            .0
        };
        if theme::has_colour() {
            buffer[place]
                .set_char('▀')
                .set_fg(nearest_colour(dot(0)))
                .set_bg(nearest_colour(dot(1)));
        } else {
            buffer[place].set_char(shade(dot(0)[1], dot(1)[1]));
        }
    }
}

/// The 24 greys that every 256-colour terminal has.
fn grey(level: u8) -> Color {
    Color::Indexed(232 + (u16::from(level) * 23 / 255) as u8)
}

fn nearest_colour([red, green, blue]: [u8; 3]) -> Color {
    /// Channels this close make a grey, of which there are finer steps.
    const GREYISH: u8 = 24;
    if red.max(green).max(blue) - red.min(green).min(blue) < GREYISH {
        return grey(green);
    }
    let step = |level: u8| level.saturating_sub(35) / 40;
    Color::Indexed(16 + 36 * step(red) + 6 * step(green) + step(blue))
}

fn shade(upper: u8, lower: u8) -> char {
    SHADES[(usize::from(upper) + usize::from(lower)) * SHADES.len() / 512]
}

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
            buffer[place].set_char(shade(upper, lower))
        };
    }
    for field in &preview.measurement.fields {
        label_field(buffer, area, field, scale / picture.factor as f64);
    }
}

/// `scale` is the dots to one pixel of the frame.
fn label_field(buffer: &mut Buffer, area: Rect, field: &FieldResult, scale: f64) {
    let (label, ink) = if field.outlier {
        ("?".into(), Color::Yellow)
    } else {
        let label = if area.width < 48 {
            "+".into()
        } else {
            field.id.to_string()
        };
        let ink = if field.clipped {
            Color::LightRed
        } else {
            Color::LightGreen
        };
        (label, ink)
    };
    let x = area.x + (field.x * scale - label.len() as f64 / 2.0 + 0.5) as u16;
    let y = area.y + (field.y * scale / 2.0) as u16;
    if area.contains((x + label.len() as u16 - 1, y).into()) {
        buffer.set_string(x, y, label, Style::new().fg(ink).bg(grey(0)).bold());
    }
}
