//! Users' text: decoding it as people save it, and keeping it harmless wherever it shows.

use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use serde::de::DeserializeOwned;
use unicode_width::UnicodeWidthStr;

use crate::error::{InFile, Result};
use crate::files;

/// The largest chart, plan, certificate or configuration file.
pub const MAX_TEXT_BYTES: u64 = 4 << 20;

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, else Windows-1252. Lines end in `\n`.
pub fn decode(bytes: &[u8]) -> String {
    let zeros = |parity| bytes.iter().skip(parity).step_by(2).filter(|&&b| b == 0).count();
    let encoding = match Encoding::for_bom(bytes) {
        Some((marked, _)) => marked,
        None if zeros(1) > bytes.len() / 4 => UTF_16LE,
        None if zeros(0) > bytes.len() / 4 => UTF_16BE,
        None if std::str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        None => WINDOWS_1252,
    };
    let text = encoding.decode(bytes).0.replace("\r\n", "\n").replace('\r', "\n");
    text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').to_owned()
}

pub fn read(path: &Path) -> Result<String> {
    Ok(decode(&files::read_within(path, MAX_TEXT_BYTES)?))
}

/// Reads a text file and parses it, naming the file in any complaint.
pub fn load<T>(path: &Path, parse: impl FnOnce(&str) -> Result<T, String>) -> Result<T> {
    parse(&read(path)?).in_file(path)
}

/// Parses TOML. A complaint fits on one line, and quotes the line at fault.
pub fn parse_toml<T: DeserializeOwned>(text: &str) -> Result<T, String> {
    toml::from_str(text).map_err(|error| match error.span().filter(|span| span.end > 0) {
        Some(span) => at_line(text, span.start, error.message()),
        None => error.message().to_owned(),
    })
}

/// `cause`, prefixed with the number and text of the line that holds byte `offset`.
pub fn at_line(text: &str, offset: usize, cause: &str) -> String {
    let index = text.bytes().take(offset).filter(|&b| b == b'\n').count();
    let line: String = text.lines().nth(index).unwrap_or_default().trim().chars().take(60).collect();
    format!("line {} (`{line}`): {cause}", index + 1)
}

/// Whether a character could steer a terminal or reorder the text around it.
pub fn is_control(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{2028}' | '\u{2029}')
}

/// The text with control characters spelled out.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if is_control(c) { c.escape_default().to_string() } else { c.to_string() }).collect()
}

/// The text as one harmless part of a file name.
pub fn file_name(text: &str) -> String {
    let safe = |c: char| if c.is_alphanumeric() || c == '-' { c } else { '_' };
    text.trim_start_matches('-').chars().take(48).map(safe).collect()
}

/// The text as a CSV cell that no spreadsheet will run as a formula.
pub fn csv_cell(text: &str) -> String {
    let text = printable(text);
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text }
}

/// A figure to so many places with a true minus sign, or a dash where there is none.
pub fn figure(value: Option<f64>, places: usize) -> String {
    value.map_or("–".into(), |v| signed(v, places).trim_start_matches('+').to_owned())
}

pub fn signed(value: f64, places: usize) -> String {
    let digits = format!("{:.places$}", value.abs());
    let negative = value < 0.0 && digits.bytes().any(|b| (b'1'..=b'9').contains(&b));
    format!("{}{digits}", if negative { '−' } else { '+' })
}

/// Sorted whole numbers as short ranges: `1–3, 7`.
pub fn ranges<N: Into<u64>>(numbers: impl IntoIterator<Item = N>) -> String {
    let mut numbers: Vec<u64> = numbers.into_iter().map(Into::into).collect();
    numbers.sort_unstable();
    numbers.dedup();
    let runs = numbers.chunk_by(|a, b| a + 1 == *b);
    runs.map(|run| span(run[0], run[run.len() - 1])).collect::<Vec<_>>().join(", ")
}

/// `3–7`, or `3` where both ends are the same.
pub fn span(first: u64, last: u64) -> String {
    if first == last { first.to_string() } else { format!("{first}–{last}") }
}

/// A message with a capital and a full stop.
pub fn sentence(message: &str) -> String {
    let mut letters = message.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).chain(['.']).collect()
}

/// `1 frame`, `2 frames`.
pub fn count(n: usize, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}

/// Shows enums under the names that they have in JSON.
macro_rules! display_as_serialized {
    ($($name:ty),+) => {$(
        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                serde::Serialize::serialize(self, f)
            }
        }
    )+};
}
pub(crate) use display_as_serialized;

/// `field 7`, `fields 7–9`.
pub fn fields(ids: &[u32]) -> String {
    format!("field{} {}", if ids.len() == 1 { "" } else { "s" }, ranges(ids.iter().copied()))
}

/// Rows of text under a heading, as the terminal, the PDF and the HTML page all show them.
#[derive(Debug, Clone, Default, serde::Serialize)]
pub struct Table {
    pub head: Vec<String>,
    /// For each column, whether it holds figures and is set flush right.
    pub numeric: Vec<bool>,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    /// A heading that starts with `>` marks a column of figures.
    pub fn new(head: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Self {
        Self {
            head: head.iter().map(|h| h.trim_start_matches('>').to_owned()).collect(),
            numeric: head.iter().map(|h| h.starts_with('>')).collect(),
            rows: rows.into_iter().map(|row| row.iter().map(|cell| printable(cell)).collect()).collect(),
        }
    }

    /// The heading and each row, padded into columns.
    pub fn lines(&self) -> Vec<String> {
        let all = || std::iter::once(&self.head).chain(&self.rows);
        let widths: Vec<usize> =
            (0..self.head.len()).map(|i| all().map(|row| row[i].width()).max().unwrap_or(0)).collect();
        let pad = |(i, cell): (usize, &String)| {
            let gap = " ".repeat(widths[i] - cell.width());
            if self.numeric[i] { format!("{gap}{cell}") } else { format!("{cell}{gap}") }
        };
        all().map(|row| row.iter().enumerate().map(pad).collect::<Vec<_>>().join("  ").trim_end().to_owned()).collect()
    }
}

impl std::fmt::Display for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.lines().join("\n"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_common_encoding_gives_the_same_text() {
        let text = "name = \"Prüfung\"\nei = 800\n";
        let crlf = text.replace('\n', "\r\n");
        let utf16 = |bom: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
            format!("{bom}{crlf}").encode_utf16().flat_map(bytes).collect()
        };
        for saved in [
            format!("\u{feff}{crlf}").into_bytes(),
            utf16("\u{feff}", u16::to_le_bytes),
            utf16("\u{feff}", u16::to_be_bytes),
            utf16("", u16::to_le_bytes),
            WINDOWS_1252.encode(text).0.into_owned(),
        ] {
            assert_eq!(decode(&saved), text);
        }
    }

    #[test]
    fn hostile_text_stays_text() {
        assert_eq!(printable("a\x1b[2J\u{202e}"), "a\\u{1b}[2J\\u{202e}");
        assert_eq!(file_name("<b>/../y"), "_b_____y");
        assert_eq!(csv_cell("=1+1"), "'=1+1");
    }

    #[test]
    fn numbers_read_well() {
        assert_eq!(ranges([7u32, 1, 2, 3]), "1–3, 7");
        assert_eq!(signed(-0.001, 2), "+0.00");
        assert_eq!(figure(Some(-1.25), 2), "−1.25");
    }
}
