//! Certificates as one HTML file that needs nothing else.

use base64::Engine;
use minijinja::value::Serde;

use super::Paper;
use super::certificate::{ALARMS, Certificate};
use super::laboratory::Logo;

const TEMPLATE: &str = include_str!("../../reports/certificate.html");

pub fn render(
    certificates: &[Certificate],
    paper: Paper,
    logo: Option<&Logo>,
) -> Result<String, minijinja::Error> {
    let context = minijinja::context! {
        certificates => Serde(certificates),
        paper => Serde(paper),
        logo => logo.map(|logo| data_address("image/png", &logo.0)),
        alarms => Serde(ALARMS),
    };
    // The name's ending is what turns escaping on.
    minijinja::Environment::new().render_named_str("certificate.html", TEMPLATE, context)
}

/// A picture as part of the page itself.
pub fn data_address(media_type: &str, bytes: &[u8]) -> String {
    let encoded = base64::engine::general_purpose::STANDARD.encode(bytes);
    format!("data:{media_type};base64,{encoded}")
}
