//! The words of one language.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::LazyLock;

use regex_lite::{Captures, Regex};
use toml::Value;

use super::{Message, Phrase};
use crate::error::{Error, Result};
use crate::text;

/// Each language's names, and its file.
const BUILT_IN: [(&[&str], &str); 4] = [
    (&["en"], include_str!("../../languages/en.toml")),
    (&["de"], include_str!("../../languages/de.toml")),
    (&["ja"], include_str!("../../languages/ja.toml")),
    (
        &["zh", "zh-cn", "zh-hans"],
        include_str!("../../languages/zh.toml"),
    ),
];

pub static ENGLISH: LazyLock<Catalogue> = LazyLock::new(|| Catalogue::built_in(BUILT_IN[0].1));
static PLACEHOLDER: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"\{(\w+)\}").expect("it is a valid expression"));

/// What it lacks is said in English.
#[derive(Debug, Default)]
pub struct Catalogue(BTreeMap<String, String>);

impl Catalogue {
    /// By the name of a built-in language, or from a factory's own file.
    pub fn load(name: Option<&Path>) -> Result<Self> {
        let Some(path) = name else {
            return Ok(Self::default());
        };
        let name = path.to_string_lossy().to_lowercase().replace('_', "-");
        match BUILT_IN
            .iter()
            .find(|(names, _)| names.contains(&name.as_str()))
        {
            Some((_, text)) => Ok(Self::built_in(text)),
            None if path.extension().is_none() && !path.exists() => Err(Error::Usage(format!(
                "there is no language {name}: give en, de, ja, zh, or the file of a catalogue"
            ))),
            None => text::load(path, |text| Self::parse(text)?.checked()),
        }
    }

    fn built_in(text: &str) -> Self {
        Self::parse(text).expect("the built-in catalogues are valid")
    }

    fn parse(text: &str) -> Result<Self, String> {
        let mut entries = BTreeMap::new();
        let mut waiting = Vec::from_iter(text::parse_toml::<toml::Table>(text)?);
        while let Some((key, value)) = waiting.pop() {
            match value {
                Value::String(words) => drop(entries.insert(key, words)),
                Value::Table(table) => {
                    let within = |(inner, value)| (format!("{key}.{inner}"), value);
                    waiting.extend(table.into_iter().map(within));
                }
                _ => return Err(format!("`{key}` must be text in quotation marks")),
            }
        }
        Ok(Self(entries))
    }

    /// Each entry must exist, and may use the placeholders that it has in any built-in language.
    fn checked(self) -> Result<Self, String> {
        let all = BUILT_IN.map(|(_, text)| Self::built_in(text));
        for key in self.0.keys() {
            if !ENGLISH.0.contains_key(key) {
                let hint = text::nearest(key, ENGLISH.0.keys());
                return Err(format!("there is no entry `{key}`{hint}"));
            }
            let known = BTreeSet::from_iter(all.iter().flat_map(|own| own.placeholders(key)));
            if let Some(name) = self.placeholders(key).difference(&known).next() {
                return Err(format!(
                    "`{key}` has no {name}{}",
                    text::nearest(name, &known)
                ));
            }
        }
        Ok(self)
    }

    fn placeholders(&self, key: &str) -> BTreeSet<&str> {
        let found = self.0.get(key).map(|words| PLACEHOLDER.find_iter(words));
        found
            .into_iter()
            .flatten()
            .map(|own| own.as_str())
            .collect()
    }

    pub fn say(&self, message: impl Into<Message>) -> String {
        let all = |items: Vec<Message>| Vec::from_iter(items.into_iter().map(|own| self.say(own)));
        match message.into() {
            Message::Text(text) => text::printable(&text),
            Message::List(items) => all(items).join(&self.say(Phrase::Comma)),
            Message::Lines(items) => all(items).join("\n"),
            Message::Entry(key, values) => {
                let words = self.0.get(&key).or(ENGLISH.0.get(&key)).unwrap_or(&key);
                let value = |found: &Captures| {
                    let value = values.iter().find(|(name, _)| *name == &found[1]);
                    value.map_or(found[0].into(), |(_, value)| self.say(value.clone()))
                };
                PLACEHOLDER.replace_all(words, value).into_owned()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use strum::VariantArray;

    use super::*;
    use crate::measure::{Code, Quantity};

    #[test]
    fn every_language_has_every_entry_and_no_other() {
        let phrases = Phrase::VARIANTS.iter().map(|own| <&str>::from(own).into());
        let findings = Code::VARIANTS.iter().map(|code| format!("finding.{code}"));
        let faults = Quantity::KEYS.iter().map(|key| format!("fault.{key}"));
        let wanted = BTreeSet::from_iter(phrases.chain(findings).chain(faults));
        let german = Catalogue::built_in(BUILT_IN[1].1);
        for (names, text) in BUILT_IN {
            let own = Catalogue::built_in(text);
            let keys = BTreeSet::from_iter(own.0.keys().cloned());
            assert_eq!(keys.symmetric_difference(&wanted).next(), None, "{names:?}");
            for key in keys.iter().filter(|_| names != ["en"]) {
                assert_eq!(own.placeholders(key), german.placeholders(key), "{key}");
            }
        }
    }

    #[test]
    fn a_factorys_own_file_falls_back_to_english_and_its_slips_are_named() {
        let read = |text: &str| Catalogue::parse(text).unwrap().checked();
        let polish = read("unit = 'Kamera {serial}'").unwrap();
        assert_eq!(
            polish.say(Phrase::Unit.with("serial", "{serial}")),
            "Kamera {serial}"
        );
        assert_eq!(polish.say(Phrase::Fail), "FAIL");
        assert!(read("unti = ''").unwrap_err().contains("`unit`"));
        assert!(read("unit = '{seriel}'").unwrap_err().contains("{serial}"));
    }
}
