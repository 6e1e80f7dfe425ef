//! Certificates and reports as PDF: laid out as drawings, then painted with embedded fonts.

mod faces;
mod flow;
mod fonts;
mod layout;
mod pages;

use krilla::color::rgb;
use krilla::geom::{PathBuilder, Point, Size, Transform};
use krilla::image::Image;
use krilla::metadata::Metadata;
use krilla::page::PageSettings;
use krilla::paint::{Fill, Stroke};
use krilla::surface::Surface;

use super::Paper;
use super::certificate::Certificate;
use super::document::Document;
use super::drawing::{Anchor, At, Drawing, Element, Rgb};
use super::laboratory::Logo;
use fonts::Fonts;

/// The file, and the characters that its fonts lack.
pub fn render(
    certificates: &[Certificate],
    paper: Paper,
    logo: Option<&Logo>,
) -> Result<(Vec<u8>, Vec<char>), String> {
    let fonts = Fonts::new().ok_or("the built-in fonts are damaged")?;
    let mut document = krilla::Document::new();
    let logo = logo
        .map(|logo| Image::from_png(logo.0.clone().into(), true))
        .transpose()?;
    for certificate in certificates {
        let (sheets, logo_box) =
            layout::lay_out(certificate, paper, &fonts, logo.as_ref().map(Image::size));
        add_pages(
            &mut document,
            &sheets,
            &fonts,
            logo.clone().map(|logo| (logo, logo_box)),
        )?;
    }
    let title = match certificates {
        [only] => Some(format!("{}: {}", only.title, only.serial)),
        _ => None,
    };
    finish(document, title, fonts)
}

/// Returns a report's file, and the characters that its fonts lack.
pub fn render_document(report: &Document, paper: Paper) -> Result<(Vec<u8>, Vec<char>), String> {
    let fonts = Fonts::new().ok_or("the built-in fonts are damaged")?;
    let mut document = krilla::Document::new();
    add_pages(
        &mut document,
        &flow::lay_out(report, paper, &fonts),
        &fonts,
        None,
    )?;
    finish(document, Some(report.title.clone()), fonts)
}

/// The logo goes into its box on the first.
fn add_pages(
    document: &mut krilla::Document,
    sheets: &[Drawing],
    fonts: &Fonts,
    mut logo: Option<(Image, [f64; 4])>,
) -> Result<(), String> {
    for sheet in sheets {
        let size = PageSettings::from_wh(sheet.width as f32, sheet.height as f32);
        let mut page = document.start_page_with(size.ok_or("the page is empty")?);
        let mut surface = page.surface();
        for shape in &sheet.shapes {
            paint(&mut surface, shape, fonts);
        }
        if let Some((logo, place)) = logo.take() {
            paint_picture(&mut surface, logo, place);
        }
    }
    Ok(())
}

fn finish(
    mut document: krilla::Document,
    title: Option<String>,
    fonts: Fonts,
) -> Result<(Vec<u8>, Vec<char>), String> {
    if let Some(title) = title {
        document.set_metadata(
            Metadata::new()
                .title(title)
                .creator("sensito".into())
                .language("en".into()),
        );
    }
    let bytes = document
        .finish()
        .map_err(|cause| format!("the PDF cannot be made: {cause:?}"))?;
    Ok((bytes, fonts.into_missing()))
}

fn paint(surface: &mut Surface, shape: &Element, fonts: &Fonts) {
    let ink = |[r, g, b]: Rgb| rgb::Color::new(r, g, b).into();
    let fill = |colour: Rgb| {
        Some(Fill {
            paint: ink(colour),
            ..Fill::default()
        })
    };
    surface.set_fill(None);
    surface.set_stroke(None);
    match shape {
        Element::Line {
            points,
            colour,
            width,
        } => {
            surface.set_stroke(Some(Stroke {
                paint: ink(*colour),
                width: *width as f32,
                ..Stroke::default()
            }));
            if let Some(path) = path(points) {
                surface.draw_path(&path);
            }
        }
        Element::Area { points, colour } => {
            surface.set_fill(fill(*colour));
            if let Some(path) = path(points) {
                surface.draw_path(&path);
            }
        }
        Element::Jpeg {
            at: (x, y),
            width,
            height,
            bytes,
        } => {
            // A certificate is still due if its picture is damaged.
            if let Ok(picture) = Image::from_jpeg(bytes.clone().into(), true) {
                paint_picture(surface, picture, [*x, *y, *width, *height]);
            }
        }
        Element::Text {
            at: (x, y),
            text,
            style,
        } => {
            let back = match style.anchor {
                Anchor::Start => 0.0,
                Anchor::Middle => 0.5,
                Anchor::End => 1.0,
            };
            let start = Point::from_xy((x - back * fonts.width(text, style)) as f32, *y as f32);
            surface.set_fill(fill(style.colour));
            fonts.draw(surface, start, text, style);
        }
    }
}

/// `place` is the picture's left, top, width and height.
fn paint_picture(surface: &mut Surface, picture: Image, place: [f64; 4]) {
    let [x, y, width, height] = place.map(|length| length as f32);
    if let Some(size) = Size::from_wh(width, height) {
        surface.push_transform(&Transform::from_translate(x, y));
        surface.draw_image(picture, size);
        surface.pop();
    }
}

fn path(points: &[At]) -> Option<krilla::geom::Path> {
    let (&(x, y), rest) = points.split_first()?;
    let mut builder = PathBuilder::new();
    builder.move_to(x as f32, y as f32);
    for &(x, y) in rest {
        builder.line_to(x as f32, y as f32);
    }
    builder.finish()
}
