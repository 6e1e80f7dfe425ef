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
    let logo = logo.map(|logo| {
        format!(
            "data:image/png;base64,{}",
            base64::engine::general_purpose::STANDARD.encode(&logo.0)
        )
    });
    let context = minijinja::context! { certificates => Serde(certificates), paper => Serde(paper), logo, alarms => Serde(ALARMS) };
    // The name's ending is what turns escaping on.
    minijinja::Environment::new().render_named_str("certificate.html", TEMPLATE, context)
}
