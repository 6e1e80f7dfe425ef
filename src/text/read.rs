//! Reading text files as people save them.

use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use serde::de::DeserializeOwned;

use crate::error::{InFile, Result};
use crate::files;

/// The largest chart, plan, certificate or configuration file.
pub const MAX_TEXT_BYTES: u64 = 4 << 20;

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, else Windows-1252. Lines end in
/// `\n`.
pub fn decode(bytes: &[u8]) -> String {
    let zeros = |parity| {
        bytes
            .iter()
            .skip(parity)
            .step_by(2)
            .filter(|&&b| b == 0)
            .count()
    };
    let encoding = match Encoding::for_bom(bytes) {
        Some((marked, _)) => marked,
        None if zeros(1) > bytes.len() / 4 => UTF_16LE,
        None if zeros(0) > bytes.len() / 4 => UTF_16BE,
        None if std::str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        None => WINDOWS_1252,
    };
    let text = encoding
        .decode(bytes)
        .0
        .replace("\r\n", "\n")
        .replace('\r', "\n");
    text.trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}')
        .to_owned()
}

fn read(path: &Path) -> Result<String> {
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
    let line = text.lines().nth(index).unwrap_or_default().trim();
    // A URL may hold a password.
    let harmless = line.split_inclusive("://").next().unwrap_or_default();
    let line: String = harmless.chars().take(60).collect();
    format!("line {} (`{line}`): {cause}", index + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_common_encoding_gives_the_same_text() {
        let text = "name = \"Prüfung\"\nei = 800\n";
        let crlf = text.replace('\n', "\r\n");
        let utf16 = |bom: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
            format!("{bom}{crlf}")
                .encode_utf16()
                .flat_map(bytes)
                .collect()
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
}
