//! Tables of text.

use unicode_width::UnicodeWidthStr;

use super::printable;

/// Rows of text under a heading, as the terminal, the PDF and the HTML page all show them.
#[derive(Debug, Clone, Default, serde::Serialize)]
pub struct Table {
    pub head: Vec<String>,
    /// For each column, whether it holds figures and is set flush right.
    pub numeric: Vec<bool>,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    /// Leaves out columns, from the one before the last, until it is no wider than `width`.
    pub fn narrowed(mut self, width: usize) -> Self {
        while self.head.len() > 2 && self.lines().iter().any(|line| line.width() > width) {
            let column = self.head.len() - 2;
            self.numeric.remove(column);
            for row in self.rows.iter_mut().chain([&mut self.head]) {
                row.remove(column);
            }
        }
        self
    }

    /// A heading that starts with `>` marks a column of figures.
    pub fn new(head: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Self {
        Self {
            head: head
                .iter()
                .map(|h| h.trim_start_matches('>').to_owned())
                .collect(),
            numeric: head.iter().map(|h| h.starts_with('>')).collect(),
            rows: rows
                .into_iter()
                .map(|row| row.iter().map(|cell| printable(cell)).collect())
                .collect(),
        }
    }

    /// The heading and each row, padded into columns.
    pub fn lines(&self) -> Vec<String> {
        let all = || std::iter::once(&self.head).chain(&self.rows);
        let widths: Vec<usize> = (0..self.head.len())
            .map(|i| all().map(|row| row[i].width()).max().unwrap_or(0))
            .collect();
        let pad = |(i, cell): (usize, &String)| {
            let gap = " ".repeat(widths[i] - cell.width());
            if self.numeric[i] {
                format!("{gap}{cell}")
            } else {
                format!("{cell}{gap}")
            }
        };
        all()
            .map(|row| {
                row.iter()
                    .enumerate()
                    .map(pad)
                    .collect::<Vec<_>>()
                    .join("  ")
                    .trim_end()
                    .to_owned()
            })
            .collect()
    }
}

impl std::fmt::Display for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.lines().join("\n"))
    }
}
