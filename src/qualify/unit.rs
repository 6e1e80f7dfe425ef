//! What names a unit, and a run of it.

use icu_normalizer::ComposingNormalizer;
use icu_properties::CodePointSetData;
use icu_properties::props::DefaultIgnorableCodePoint;
use serde::{Deserialize, Serialize};

/// Unique across stations, so that databases can be merged.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct RunId(pub String);

impl RunId {
    /// Enough of the id to name a run.
    pub fn short(&self) -> String {
        self.0.chars().take(8).collect()
    }
}

/// Serials or models that are the same in this form are one: NFKC, in lower case, and without
/// invisible characters or doubled spaces.
pub fn normalised(name: &str) -> String {
    let mut name = name.to_lowercase();
    if !name.is_ascii() {
        let invisible = CodePointSetData::new::<DefaultIgnorableCodePoint>();
        name.retain(|character| !invisible.contains(character));
        let nfkc = ComposingNormalizer::new_nfkc();
        // By way of upper case, ß becomes ss.
        let folded = nfkc.normalize(&name).to_uppercase().to_lowercase();
        name = nfkc.normalize(&folded).into_owned();
    }
    Vec::from_iter(name.split_whitespace()).join(" ")
}

pub fn is_the_same_name(a: &str, b: &str) -> bool {
    a == b || normalised(a) == normalised(b)
}

/// What is being tested, by whom and where.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Unit {
    pub serial: String,
    pub firmware: String,
    pub operator: String,
    pub station: String,
    pub source: String,
    pub tags: super::Tags,
    /// The source is the simulated camera. Its recordings show only once they are measured.
    #[serde(skip)]
    pub simulated: bool,
}
