//! Numbers and messages as people read them.

/// A figure with `places` decimals and a true minus sign, or a dash where there is none.
pub fn figure(value: Option<f64>, places: usize) -> String {
    value.map_or("–".into(), |v| {
        signed(v, places).trim_start_matches('+').to_owned()
    })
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
    runs.map(|run| span(run[0], run[run.len() - 1]))
        .collect::<Vec<_>>()
        .join(", ")
}

/// `3–7`, or `3` where both ends are the same.
pub fn span(first: u64, last: u64) -> String {
    if first == last {
        first.to_string()
    } else {
        format!("{first}–{last}")
    }
}

pub fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    let first = letters.next().into_iter().flat_map(char::to_uppercase);
    first.chain(letters).collect()
}

/// A message with a capital and a full stop.
pub fn sentence(message: &str) -> String {
    capitalised(message) + "."
}

/// At most `most` characters. The middle gives way to `…`, since serials differ at their ends.
pub fn shortened(text: &str, most: usize) -> String {
    let mut characters = Vec::from_iter(text.chars());
    if characters.len() > most {
        let tail = most.saturating_sub(1) / 2;
        characters.splice(most / 2..characters.len() - tail, ['…']);
    }
    characters.into_iter().collect()
}

/// `a`, `a and b`, `a, b and c`.
pub fn list(items: &[String]) -> String {
    match items {
        [most @ .., last] if !most.is_empty() => format!("{} and {last}", most.join(", ")),
        _ => items.concat(),
    }
}

/// `; did you mean `x`?`, or nothing if none of the `known` words is like this one.
pub fn nearest(word: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    /// Jaro and Winkler's similarity is 1 for equal words.
    const LEAST_SIMILARITY: f64 = 0.7;
    let word = word.to_lowercase();
    let similarities = known
        .into_iter()
        .map(|own| (strsim::jaro_winkler(&word, own.as_ref()), own));
    match similarities.max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((LEAST_SIMILARITY.., own)) => format!("; did you mean `{}`?", own.as_ref()),
        _ => String::new(),
    }
}

/// `1 frame`, `2 frames`.
pub fn count(n: usize, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}

/// `field 7`, `fields 7–9`.
pub fn fields(ids: &[u32]) -> String {
    format!(
        "field{} {}",
        if ids.len() == 1 { "" } else { "s" },
        ranges(ids.iter().copied())
    )
}

/// The SHA-256 of some bytes, in hexadecimal digits.
pub fn sha256(bytes: &[u8]) -> String {
    hexadecimal(&<sha2::Sha256 as sha2::Digest>::digest(bytes))
}

pub fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_well() {
        assert_eq!(ranges([7u32, 1, 2, 3]), "1–3, 7");
        assert_eq!(signed(-0.001, 2), "+0.00");
        assert_eq!(figure(Some(-1.25), 2), "−1.25");
    }
}
