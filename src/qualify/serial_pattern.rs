//! What a model's serials look like.

use regex_lite::Regex;

#[derive(Debug, Clone)]
pub struct SerialPattern {
    pub written: String,
    /// Anchored to the whole serial.
    whole: Regex,
}

impl SerialPattern {
    pub fn new(written: &str) -> Result<Self, regex_lite::Error> {
        // On its own first, so that a stray bracket cannot undo the anchors.
        Regex::new(written)?;
        Ok(Self {
            written: written.into(),
            whole: Regex::new(&format!("^(?:{written})$"))?,
        })
    }

    pub fn matches(&self, serial: &str) -> bool {
        self.whole.is_match(serial)
    }

    /// A pattern that these serials fit, and the model's later ones should: the letters that all
    /// begin with, and then characters of the kinds and the number that they have.
    pub fn proposed_for(serials: &[&str]) -> String {
        let first = serials.first().copied().unwrap_or_default();
        let is_shared = |&(at, c): &(usize, char)| {
            let start = &first[..at + c.len_utf8()];
            !c.is_ascii_digit() && serials.iter().all(|serial| serial.starts_with(start))
        };
        let prefix = String::from_iter(first.char_indices().take_while(is_shared).map(|(_, c)| c));
        let rests = Vec::from_iter(serials.iter().map(|serial| &serial[prefix.len()..]));
        let class = match rests.concat() {
            all if all.chars().all(|c| c.is_ascii_digit()) => r"\d",
            all if all.chars().all(|c| c.is_ascii_alphanumeric()) => "[0-9A-Za-z]",
            _ => ".",
        };
        let lengths = rests.iter().map(|rest| rest.chars().count());
        let count = match (lengths.clone().min(), lengths.max()) {
            (Some(least), Some(most)) if least < most => format!("{least},{most}"),
            (length, _) => length.unwrap_or(0).to_string(),
        };
        format!("{}{class}{{{count}}}", regex_lite::escape(&prefix))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_proposal_takes_later_serials_and_no_article_number() {
        for (pilots, later) in [
            (["K1001", "K1002"], "K2750"),
            (["100041", "100042"], "104999"),
            (["AM.35-0A1", "AM.35-0B2"], "AM.36-9Z9"),
            (["Ж9", "Ж10"], "Ж99"),
        ] {
            let pattern = SerialPattern::new(&SerialPattern::proposed_for(&pilots)).unwrap();
            assert!(
                pilots
                    .iter()
                    .chain([&later])
                    .all(|own| pattern.matches(own))
            );
            assert!(!pattern.matches("4006381333931") && !pattern.matches("M1001"));
        }
    }
}
