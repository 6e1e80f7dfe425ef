//! What goes where on a certificate's pages.

use super::fonts::Fonts;
use super::pages::{BODY, LEADING, MARGIN, Pages, SMALL};
use crate::report::Paper;
use crate::report::bars::FULL_HEIGHT;
use crate::report::certificate::Certificate;
use crate::report::drawing::{Anchor, Drawing, INK, RED, Style, WHITE};

/// The most room that a logo takes.
const LOGO: (f64, f64) = (130.0, 44.0);
/// The height of the statement and the place to sign.
const SIGNATURE: f64 = 80.0;
/// Two tables of 40 fields fit on a page of either size.
const FIELD_ROW: f64 = 7.8;

/// The pages, and the left, top, width and height of the logo on the first.
pub fn lay_out(
    certificate: &Certificate,
    paper: Paper,
    fonts: &Fonts,
    logo_pixels: Option<(u32, u32)>,
) -> (Vec<Drawing>, [f64; 4]) {
    let mut pages = Pages::new(paper, fonts);
    let logo = letterhead(&mut pages, certificate, logo_pixels);
    title_and_verdict(&mut pages, certificate);
    marks_and_reasons(&mut pages, certificate);
    pages.facts(&certificate.facts);
    if certificate.is_brief {
        brief(&mut pages, certificate);
    } else {
        full(&mut pages, certificate);
    }
    (pages.finish(&certificate.stamp, &certificate.foot), logo)
}

/// Where room is short the bars give way, and then the table: the bars tell a long plan better.
fn brief(pages: &mut Pages, certificate: &Certificate) {
    const ROW: f64 = 13.0;
    const STATEMENT: f64 = 36.0;
    let [oecf, snr] = &certificate.plots;
    pages.heading("Rating", 0.0);
    let after_the_bars = oecf.height + STATEMENT + 16.0;
    let table_height = ROW * (certificate.ratings.rows.len() + 2) as f64;
    if pages.room() - table_height - after_the_bars > 0.0 && certificate.ratings.rows.len() <= 8 {
        pages.table(&certificate.ratings, 8.5, ROW);
    }
    let room = pages.room() - after_the_bars;
    if room > 0.4 * FULL_HEIGHT {
        pages.drawing(&certificate.bars.draw(room.min(FULL_HEIGHT)));
    }
    if pages.room() > oecf.height + STATEMENT {
        pages.page.place(oecf, (MARGIN, pages.y));
        pages
            .page
            .place(snr, (MARGIN + pages.width - snr.width, pages.y));
        pages.y += oecf.height + 8.0;
    }
    pages.paragraph(certificate.statement, SMALL);
}

fn full(pages: &mut Pages, certificate: &Certificate) {
    pages.heading("Rating", 40.0);
    pages.table(&certificate.ratings, 8.5, 13.0);
    // The bars give way, so that the rating stays on the first page.
    pages.drawing(
        &certificate
            .bars
            .draw((pages.room() - 40.0 - SIGNATURE).clamp(0.55 * FULL_HEIGHT, FULL_HEIGHT)),
    );
    pages.paragraph(&certificate.full_range, BODY);

    let signs_on_front = pages.done.is_empty() && pages.room() >= SIGNATURE;
    if signs_on_front {
        pages.y += pages.room() - SIGNATURE;
        signature(pages, certificate);
    }
    if pages.done.is_empty() {
        pages.turn();
    }
    plots_and_sensor(pages, certificate);
    pages.heading(
        "Limits",
        30.0 + 11.0 * certificate.limits.rows.len().min(8) as f64,
    );
    pages.paragraph(&certificate.rule, BODY);
    pages.table(&certificate.limits, 8.0, 11.0);
    pages.heading("Findings", 24.0);
    for finding in &certificate.findings {
        pages.paragraph(finding, BODY);
    }
    pages.heading("Method and conditions", 135.0);
    pages.paragraph(certificate.method, BODY);
    pages.facts(&certificate.conditions);
    if !signs_on_front {
        signature(pages, certificate);
    }
    for (title, table) in &certificate.fields {
        pages.heading(title, FIELD_ROW * (table.rows.len() + 1) as f64);
        pages.table(table, 6.6, FIELD_ROW);
        pages.y -= 4.0;
    }
}

fn plots_and_sensor(pages: &mut Pages, certificate: &Certificate) {
    pages.heading(
        "OECF and signal-to-noise ratio",
        certificate.plots[0].height,
    );
    for plot in &certificate.plots {
        pages.drawing(plot);
    }
    if let Some(first) = certificate.pictures.first() {
        pages.heading("Sensor", first.height + 24.0);
        pages.paragraph(&certificate.sensor_summary, BODY);
        for row in &certificate.pictures {
            pages.drawing(row);
        }
    }
    if let Some(first) = certificate.blemishes.first() {
        pages.heading("Blemishes", first.height);
        for row in &certificate.blemishes {
            pages.drawing(row);
        }
    }
}

fn letterhead(
    pages: &mut Pages,
    certificate: &Certificate,
    logo_pixels: Option<(u32, u32)>,
) -> [f64; 4] {
    let (width, height) = logo_pixels.map_or((0.0, 0.0), |(width, height)| {
        let scale = (LOGO.0 / f64::from(width)).min(LOGO.1 / f64::from(height));
        (scale * f64::from(width), scale * f64::from(height))
    });
    let full = pages.width;
    let top = pages.y;
    pages.width -= width + 12.0;
    pages.paragraph(&certificate.laboratory, Style::new(11.0, INK).bold());
    pages.y -= 3.0;
    pages.paragraph(&certificate.address.join(" · "), SMALL);
    pages.width = full;
    pages.y = pages.y.max(top + height + 5.0);
    pages
        .page
        .line([(MARGIN, pages.y), (MARGIN + full, pages.y)], INK, 1.2);
    pages.y += 8.0;
    [MARGIN + full - width, top, width, height]
}

/// The QR code stands at their right.
fn title_and_verdict(pages: &mut Pages, certificate: &Certificate) {
    /// The white that a reader needs around the code.
    const QUIET_ZONE: f64 = 12.0;
    let code = &certificate.qr_code;
    let full = pages.width;
    pages.width -= code.width + QUIET_ZONE;
    pages.paragraph(certificate.title, Style::new(19.0, INK).bold());
    verdict(pages, certificate);
    pages.width = full;
    pages.page.place(
        code,
        (
            MARGIN + full - code.width,
            pages.y - QUIET_ZONE - code.height,
        ),
    );
}

fn verdict(pages: &mut Pages, certificate: &Certificate) {
    const PADDING: f64 = 10.0;
    let model_style = Style::new(9.5, WHITE);
    let word_style = Style::new(
        if certificate.verdict.len() > 8 {
            15.0
        } else {
            24.0
        },
        WHITE,
    )
    .bold();
    let room = pages.width - 3.5 * PADDING - pages.fonts.width(&certificate.verdict, &word_style);
    let sizes = [17.0, 13.0, 10.0].map(|size| Style::new(size, WHITE).bold());
    let serial_style = sizes
        .into_iter()
        .find(|style| pages.fonts.width(&certificate.serial, style) <= room)
        .unwrap_or(sizes[2]);
    let model = pages.fonts.wrap(&certificate.model, &model_style, room);
    let serial = pages.fonts.wrap(&certificate.serial, &serial_style, room);
    let height = 1.6 * PADDING
        + LEADING
            * (model_style.size * model.len() as f64 + serial_style.size * serial.len() as f64);

    let top = pages.y;
    pages
        .page
        .rectangle((MARGIN, top), pages.width, height, certificate.tone);
    let below = top
        + 0.8 * PADDING
        + pages.lines((MARGIN + PADDING, top + 0.8 * PADDING), &model, model_style);
    pages.lines((MARGIN + PADDING, below), &serial, serial_style);
    let corner = (
        MARGIN + pages.width - PADDING,
        top + height / 2.0 + 0.36 * word_style.size,
    );
    pages.page.text(
        corner,
        &certificate.verdict,
        word_style.anchored(Anchor::End),
    );
    pages.y += height + 6.0;
}

fn marks_and_reasons(pages: &mut Pages, certificate: &Certificate) {
    for mark in &certificate.marks {
        pages.paragraph(
            mark,
            Style {
                colour: RED,
                ..BODY.bold()
            },
        );
        pages.y -= 3.0;
    }
    for reason in &certificate.reasons {
        pages.paragraph(reason, BODY);
        pages.y -= 3.0;
    }
    pages.y += 6.0;
}

fn signature(pages: &mut Pages, certificate: &Certificate) {
    pages.need(SIGNATURE - 1.0);
    pages.paragraph(certificate.statement, BODY);
    pages.y += 34.0;
    pages
        .page
        .text((MARGIN, pages.y - 4.0), &certificate.approved_by, BODY);
    let pitch = (pages.width + 20.0) / 3.0;
    for (column, label) in ["Approved by (name and function)", "Date", "Signature"]
        .into_iter()
        .enumerate()
    {
        let x = MARGIN + pitch * column as f64;
        pages
            .page
            .line([(x, pages.y), (x + pitch - 20.0, pages.y)], INK, 0.5);
        pages.page.text((x, pages.y + 10.0), label, SMALL);
    }
    pages.y += 18.0;
}
