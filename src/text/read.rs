//! Reading text files as people save them.

use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use serde::de::DeserializeOwned;

use crate::error::{InFile, Result};
use crate::files;

/// The largest chart, plan, certificate or configuration file.
pub const MAX_TEXT_BYTES: u64 = 4 << 20;

/// The text of a file in any common encoding. Lines end in `\n`.
pub fn decode(bytes: &[u8]) -> String {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    // `decode` puts a byte-order mark before the guess.
    let (text, ..) = detector.guess(None, Utf8Detection::Allow).decode(bytes);
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// Reads a text file and parses it, naming the file in any complaint.
pub fn load<T>(path: &Path, parse: impl FnOnce(&str) -> Result<T, String>) -> Result<T> {
    parse(&decode(&files::read_within(path, MAX_TEXT_BYTES)?)).in_file(path)
}

/// Parses TOML. A complaint fits on one line, and quotes the line at fault.
pub fn parse_toml<T: DeserializeOwned>(text: &str) -> Result<T, String> {
    toml::from_str(text).map_err(|error| match error.span().filter(|span| span.end > 0) {
        Some(span) => at_line(text, span.start, &with_the_nearest_key(error.message())),
        None => error.message().to_owned(),
    })
}

/// Serde lists every key that it knows after one that it does not. This keeps only the nearest.
pub fn with_the_nearest_key(complaint: &str) -> String {
    let Some((start, known)) = complaint.split_once(", expected one of ") else {
        return complaint.into();
    };
    let word = start.split('`').nth(1).unwrap_or_default();
    match super::nearest(word, known.split('`').skip(1).step_by(2)) {
        hint if hint.is_empty() => complaint.into(),
        hint => format!("{start}{hint}"),
    }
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
    use encoding_rs::WINDOWS_1252;

    use super::*;

    #[test]
    fn a_name_is_read_in_its_own_code_page() {
        for (name, encoding) in [
            ("Größe à 20 °C ± 1", WINDOWS_1252),
            ("Calibração", WINDOWS_1252),
            ("Müller", WINDOWS_1252),
            ("800 cd/m², l’unité « A »", WINDOWS_1252),
            ("Линия контроля", encoding_rs::WINDOWS_1251),
            ("最終検査ライン", encoding_rs::SHIFT_JIS),
        ] {
            let text = format!("version = 1\nname = '{name}'\n");
            assert_eq!(decode(&encoding.encode(&text).0), text);
        }
    }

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
            WINDOWS_1252.encode(text).0.into_owned(),
        ] {
            assert_eq!(decode(&saved), text);
        }
    }
}
