//! When two names are the same.

use icu_normalizer::ComposingNormalizer;
use icu_properties::CodePointSetData;
use icu_properties::props::DefaultIgnorableCodePoint;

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
