//! Flowing text, tables and drawings down one page after another.

use super::fonts::Fonts;
use crate::numeric;
use crate::report::Paper;
use crate::report::certificate::ALARMS;
use crate::report::drawing::{Anchor, Drawing, INK, MUTED, RED, Style, WHITE};
use crate::text::{self, Table};

pub const MARGIN: f64 = 47.0;
pub const BODY: Style = Style::new(8.5, INK);
pub const SMALL: Style = Style::new(7.5, MUTED);
const HEADING: Style = Style::new(11.0, INK).bold();
/// The distance from baseline to baseline, in font sizes.
pub const LEADING: f64 = 1.35;
const STRIPE: [u8; 3] = [243, 245, 247];

/// The text of a table's column is anchored at `x`.
struct Column {
    x: f64,
    anchor: Anchor,
    width: f64,
}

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
    pub fn facts(&mut self, facts: &[(String, String)]) {
        const LABEL_WIDTH: f64 = 62.0;
        const LONGEST_LABEL: usize = 14;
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
                            &[text::shortened(label, LONGEST_LABEL)],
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
        let head = self.wrapped(&table.head, &columns, plain.bold());
        let height_of = |cells: &[Vec<String>]| {
            row_height * cells.iter().map(Vec::len).max().unwrap_or(1) as f64
        };
        for (index, row) in table.rows.iter().enumerate() {
            let alarms = row
                .last()
                .is_some_and(|last| ALARMS.contains(&last.as_str()));
            let style = if alarms {
                Style::new(size, RED).bold()
            } else {
                plain
            };
            let cells = self.wrapped(row, &columns, style);
            let of_the_head = if index == 0 { height_of(&head) } else { 0.0 };
            if self.need(of_the_head + height_of(&cells)) || index == 0 {
                self.table_row(&head, &columns, row_height, plain.bold());
                self.y += height_of(&head);
                self.page
                    .line([(MARGIN, self.y), (MARGIN + self.width, self.y)], INK, 0.5);
            }
            if index % 2 == 1 {
                self.page
                    .rectangle((MARGIN, self.y), self.width, height_of(&cells), STRIPE);
            }
            self.table_row(&cells, &columns, row_height, style);
            self.y += height_of(&cells);
        }
        self.y += 6.0;
    }

    /// If the table is too wide, its widest columns give way.
    fn columns_of(&self, table: &Table, style: Style) -> Vec<Column> {
        const LEAST_GAP: f64 = 7.0;
        const WIDEST_GAP: f64 = 110.0;
        let widest = |column: usize| {
            let rows = table.rows.iter().chain([&table.head]);
            numeric::greatest(rows.map(|row| self.fonts.width(&row[column], &style))).ceil()
        };
        let widths: Vec<f64> = (0..table.head.len()).map(widest).collect();
        let gaps = (widths.len() - 1) as f64;
        let left_over =
            |most: f64| self.width - 8.0 - widths.iter().map(|own| own.min(most)).sum::<f64>();
        let most = numeric::root(|most| left_over(most) - LEAST_GAP * gaps, 0.0, self.width)
            .unwrap_or(self.width);
        let gap = (left_over(most) / gaps).min(WIDEST_GAP);
        let mut columns = Vec::new();
        let mut left = MARGIN + 4.0;
        for (width, &is_numeric) in widths.iter().zip(&table.numeric) {
            let width = width.min(most);
            let (x, anchor) = if is_numeric {
                (left + width, Anchor::End)
            } else {
                (left, Anchor::Start)
            };
            columns.push(Column { x, anchor, width });
            left += width + gap;
        }
        columns
    }

    /// The lines of each cell.
    fn wrapped(&self, cells: &[String], columns: &[Column], style: Style) -> Vec<Vec<String>> {
        let cells = cells.iter().zip(columns);
        cells
            .map(|(cell, column)| self.fonts.wrap(cell, &style, column.width))
            .collect()
    }

    fn table_row(&mut self, cells: &[Vec<String>], columns: &[Column], height: f64, style: Style) {
        for (lines, column) in cells.iter().zip(columns) {
            for (index, line) in lines.iter().enumerate() {
                let baseline = self.y + height * (index as f64 + 0.5) + 0.36 * style.size;
                self.page
                    .text((column.x, baseline), line, style.anchored(column.anchor));
            }
        }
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
