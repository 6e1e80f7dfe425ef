//! Flowing text, tables and drawings down one page after another.

use super::fonts::Fonts;
use crate::report::Paper;
use crate::report::certificate::ALARMS;
use crate::report::drawing::{Anchor, Drawing, INK, MUTED, RED, Style, WHITE};
use crate::text::Table;

pub const MARGIN: f64 = 47.0;
pub const BODY: Style = Style::new(8.5, INK);
pub const SMALL: Style = Style::new(7.5, MUTED);
const HEADING: Style = Style::new(11.0, INK).bold();
/// The distance from baseline to baseline, in font sizes.
pub const LEADING: f64 = 1.35;
const STRIPE: [u8; 3] = [243, 245, 247];

pub struct Pages<'a> {
    pub fonts: &'a Fonts,
    pub done: Vec<Drawing>,
    pub page: Drawing,
    /// The top of the room that is left on the page.
    pub y: f64,
    /// The width between the margins.
    pub width: f64,
}

impl<'a> Pages<'a> {
    pub fn new(paper: Paper, fonts: &'a Fonts) -> Self {
        let (width, height) = paper.size();
        Self {
            fonts,
            done: Vec::new(),
            page: Drawing::new(width, height, ""),
            y: MARGIN,
            width: width - 2.0 * MARGIN,
        }
    }

    pub fn room(&self) -> f64 {
        self.page.height - MARGIN - self.y
    }

    pub fn turn(&mut self) {
        let fresh = Drawing::new(self.page.width, self.page.height, "");
        self.done.push(std::mem::replace(&mut self.page, fresh));
        self.y = MARGIN;
    }

    /// Any page may be seen alone, so each gets the stamp, the foot and its number.
    pub fn finish(mut self, stamp: &str, foot: &str) -> Vec<Drawing> {
        self.turn();
        let count = self.done.len();
        for (number, page) in (1..).zip(&mut self.done) {
            if !stamp.is_empty() {
                page.rectangle((MARGIN, 20.0), self.width, 18.0, RED);
                let style = Style::new(10.5, WHITE).bold().anchored(Anchor::Middle);
                page.text((page.width / 2.0, 32.8), stamp, style);
            }
            let y = page.height - 26.0;
            let ending = if number == count && count > 1 {
                " ends here"
            } else {
                ""
            };
            page.text((MARGIN, y), format!("{foot}{ending}"), SMALL);
            page.text(
                (MARGIN + self.width, y),
                format!("page {number} of {count}"),
                SMALL.anchored(Anchor::End),
            );
        }
        self.done
    }

    /// Turns the page unless `height` fits on it, or nothing is on it yet. Returns whether it did.
    pub fn need(&mut self, height: f64) -> bool {
        let is_full = height > self.room() && self.y > MARGIN;
        if is_full {
            self.turn();
        }
        is_full
    }

    /// Lines from `top` down, wherever the flow is. Returns their height.
    pub fn lines(&mut self, (x, top): (f64, f64), lines: &[String], style: Style) -> f64 {
        for (index, line) in lines.iter().enumerate() {
            self.page.text(
                (x, top + style.size * (1.0 + LEADING * index as f64)),
                line,
                style,
            );
        }
        style.size * LEADING * lines.len() as f64
    }

    pub fn paragraph(&mut self, text: &str, style: Style) {
        for line in self.fonts.wrap(text, &style, self.width) {
            self.need(style.size * LEADING);
            self.y += self.lines((MARGIN, self.y), &[line], style);
        }
        self.y += 4.0;
    }

    /// A heading, kept on one page with at least `following` of what comes next.
    pub fn heading(&mut self, text: &str, following: f64) {
        if !self.need(26.0 + following) && self.y > MARGIN {
            self.y += 7.0;
        }
        self.paragraph(text, HEADING);
    }

    /// Labelled values, two to a row.
    pub fn facts(&mut self, facts: &[(&str, String)]) {
        const LABEL_WIDTH: f64 = 62.0;
        let half = self.width / 2.0;
        for pair in facts.chunks(2) {
            let values: Vec<_> = pair
                .iter()
                .map(|(_, value)| self.fonts.wrap(value, &BODY, half - LABEL_WIDTH - 6.0))
                .collect();
            for row in 0..values.iter().map(Vec::len).max().unwrap_or(0) {
                self.need(BODY.size * LEADING);
                for (x, ((label, _), lines)) in [MARGIN, MARGIN + half]
                    .into_iter()
                    .zip(pair.iter().zip(&values))
                {
                    if row == 0 {
                        self.lines(
                            (x, self.y),
                            &[(*label).into()],
                            Style {
                                colour: MUTED,
                                ..BODY
                            },
                        );
                    }
                    self.lines(
                        (x + LABEL_WIDTH, self.y),
                        lines.get(row..=row).unwrap_or_default(),
                        BODY,
                    );
                }
                self.y += BODY.size * LEADING;
            }
            self.y += 1.0;
        }
        self.y += 4.0;
    }

    /// A table across the page, with its heading again after a turn.
    pub fn table(&mut self, table: &Table, size: f64, row_height: f64) {
        let plain = Style::new(size, INK);
        let columns = self.columns_of(table, plain.bold());
        for (index, row) in table.rows.iter().enumerate() {
            if self.need(if index == 0 { 2.0 } else { 1.0 } * row_height) || index == 0 {
                self.table_row(&table.head, &columns, row_height, plain.bold());
                self.page
                    .line([(MARGIN, self.y), (MARGIN + self.width, self.y)], INK, 0.5);
            }
            if index % 2 == 1 {
                self.page
                    .rectangle((MARGIN, self.y), self.width, row_height, STRIPE);
            }
            let alarms = row
                .last()
                .is_some_and(|last| ALARMS.contains(&last.as_str()));
            let style = if alarms {
                Style::new(size, RED).bold()
            } else {
                plain
            };
            self.table_row(row, &columns, row_height, style);
        }
        self.y += 6.0;
    }

    /// The x of each column's text, and the end of the text that lies there.
    fn columns_of(&self, table: &Table, style: Style) -> Vec<(f64, Anchor)> {
        let widest = |column: usize| {
            let rows = table.rows.iter().chain([&table.head]);
            crate::numeric::greatest(rows.map(|row| self.fonts.width(&row[column], &style)))
        };
        let widths: Vec<f64> = (0..table.head.len()).map(widest).collect();
        let gap = (self.width - 8.0 - widths.iter().sum::<f64>()) / (widths.len() - 1) as f64;
        let mut columns = Vec::new();
        let mut left = MARGIN + 4.0;
        for (width, &is_numeric) in widths.iter().zip(&table.numeric) {
            columns.push(if is_numeric {
                (left + width, Anchor::End)
            } else {
                (left, Anchor::Start)
            });
            left += width + gap;
        }
        columns
    }

    fn table_row(
        &mut self,
        cells: &[String],
        columns: &[(f64, Anchor)],
        height: f64,
        style: Style,
    ) {
        let baseline = self.y + height / 2.0 + 0.36 * style.size;
        for (cell, &(x, anchor)) in cells.iter().zip(columns) {
            self.page.text((x, baseline), cell, style.anchored(anchor));
        }
        self.y += height;
    }

    /// A drawing in the middle of the page.
    pub fn drawing(&mut self, drawing: &Drawing) {
        self.need(drawing.height);
        self.page.place(
            drawing,
            (MARGIN + (self.width - drawing.width) / 2.0, self.y),
        );
        self.y += drawing.height + 6.0;
    }
}
