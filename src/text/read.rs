//! Reading text files as people save them.

use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use serde::de::DeserializeOwned;

use crate::error::{InFile, Result};
use crate::files;

/// The largest chart, plan, certificate or configuration file.
pub const MAX_TEXT_BYTES: u64 = 4 << 20;

/// UTF-8 or UTF-16, with or without a byte-order mark, else Windows-1252.
fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    let zeros = |parity| {
        bytes
            .iter()
            .skip(parity)
            .step_by(2)
            .filter(|&&b| b == 0)
            .count()
    };
    match Encoding::for_bom(bytes) {
        Some((marked, _)) => marked,
        None if zeros(1) > bytes.len() / 4 => UTF_16LE,
        None if zeros(0) > bytes.len() / 4 => UTF_16BE,
        None if std::str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        None => WINDOWS_1252,
    }
}

/// Lines end in `\n`. It is enough for numbers, which are the same in every code page.
pub fn decode(bytes: &[u8]) -> String {
    let text = encoding_of(bytes)
        .decode(bytes)
        .0
        .replace("\r\n", "\n")
        .replace('\r', "\n");
    text.trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}')
        .to_owned()
}

fn read(path: &Path) -> Result<String> {
    let bytes = files::read_within(path, MAX_TEXT_BYTES)?;
    let text = decode(&bytes);
    if encoding_of(&bytes) == WINDOWS_1252 {
        let is_garbled =
            |line: &str| !line.trim_start().starts_with('#') && !reads_as_western(line);
        if let Some(index) = text.lines().position(is_garbled) {
            let cause = format!(
                "line {} is in a code page that cannot be told for certain: save the file as UTF-8",
                index + 1
            );
            return Err(cause).in_file(path);
        }
    }
    Ok(text)
}

/// In a Western language, accented letters come in ones and twos among plain ones. Cyrillic, Greek
/// or Chinese in its own code page gives runs of them, and Polish gives symbols inside words.
fn reads_as_western(line: &str) -> bool {
    const MOST_IN_A_ROW: usize = 2;
    let characters: Vec<char> = line.chars().collect();
    let runs: Vec<&[char]> = characters
        .chunk_by(|a, b| a.is_ascii() == b.is_ascii())
        .collect();
    let is_letter = |c: &char| c.is_alphabetic() && !"ªºµ".contains(*c);
    let is_plausible = |(index, run): (usize, &&[char])| {
        let before = index.checked_sub(1).and_then(|index| runs[index].last());
        let after = runs.get(index + 1).and_then(|run| run.first());
        let [follows, precedes] = [before, after].map(|c| c.is_some_and(char::is_ascii_alphabetic));
        let letters = run.iter().filter(|c| is_letter(c)).count();
        let is_symbol_in_a_word = follows
            && precedes
            && run
                .iter()
                .any(|c| !is_letter(c) && !"’‘´–—·×\u{a0}®™".contains(*c));
        let stands_alone = letters > 0 && run.len() > 1 && !follows && !precedes;
        letters <= MOST_IN_A_ROW
            && !is_symbol_in_a_word
            && !stands_alone
            && !run.iter().any(|c| c.is_control())
    };
    runs.iter()
        .enumerate()
        .filter(|(_, run)| !run[0].is_ascii())
        .all(is_plausible)
}

/// Reads a text file and parses it, naming the file in any complaint.
pub fn load<T>(path: &Path, parse: impl FnOnce(&str) -> Result<T, String>) -> Result<T> {
    parse(&read(path)?).in_file(path)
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
    use super::*;

    #[test]
    fn only_western_text_is_taken_for_windows_1252() {
        let as_read = |text: &str, encoding: &'static Encoding| {
            reads_as_western(&decode(&encoding.encode(text).0))
        };
        for text in [
            "Größe à 20 °C ± 1",
            "Calibração",
            "800 cd/m², l’unité « A »",
        ] {
            assert!(as_read(text, WINDOWS_1252), "{text}");
        }
        assert!(!as_read("name = 'Линия 1'", encoding_rs::WINDOWS_1251));
        assert!(!as_read("name = 'Zakład'", encoding_rs::WINDOWS_1250));
        assert!(!as_read("name = '検査'", encoding_rs::SHIFT_JIS));
        assert!(!as_read("name = '终检'", encoding_rs::GBK));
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
            utf16("", u16::to_le_bytes),
            WINDOWS_1252.encode(text).0.into_owned(),
        ] {
            assert_eq!(decode(&saved), text);
        }
    }
}
