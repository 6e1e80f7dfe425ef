//! Keeping passwords out of all that is stored or shown.

use std::sync::LazyLock;

use regex_lite::Regex;

const HIDDEN: &str = "${1}***${2}";

/// The first group is what stands before a secret, and the second what follows it.
static SECRETS: LazyLock<[Regex; 2]> = LazyLock::new(|| {
    // `rtsp://user:secret@host`
    let in_a_url = r#"(://[^\s:/@]*:)(?:[^\s"]*)(@)"#;
    // `user-pw=secret` and `password = "two words"` in a pipeline, and `?token=secret` in a URL
    let after_a_key = r#"(?i)((?:pw|pwd|pass|passwd|password|passphrase|secret|secret-access-key|token|apikey|api[-_]key)\s*=\s*(?:\(string\))?)(?:"(?:\\.|[^"\\])*"|'[^']*'|(?:\\.|[^\s&"])+)()"#;
    [in_a_url, after_a_key].map(|pattern| Regex::new(pattern).expect("it is tested"))
});

/// A source, a URL or a message about one, with any password replaced by stars.
pub fn without_secrets(text: &str) -> String {
    let mut text = text.to_owned();
    if text.contains(['@', '=']) {
        for secret in SECRETS.iter() {
            text = secret.replace_all(&text, HIDDEN).into_owned();
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passwords_are_hidden_and_the_rest_is_kept() {
        for (given, shown) in [
            (
                "location=rtsp://qa:p@s/s!@cam/1 ! x",
                "location=rtsp://qa:***@cam/1 ! x",
            ),
            (
                "user-id=qa user-pw=s3cret ! x",
                "user-id=qa user-pw=*** ! x",
            ),
            (r#"password = "two \" words" ! x"#, "password = *** ! x"),
            (
                r#"uri="srt://h:1?passphrase=abc&mode=x""#,
                r#"uri="srt://h:1?passphrase=***&mode=x""#,
            ),
            (
                "gst:v4l2src device=/dev/video0",
                "gst:v4l2src device=/dev/video0",
            ),
            ("http://camera.local:8080", "http://camera.local:8080"),
        ] {
            assert_eq!(without_secrets(given), shown);
        }
    }
}
