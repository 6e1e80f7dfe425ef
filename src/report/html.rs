//! Certificates or a report, as one HTML file that needs nothing else.

use minijinja::value::Serde;

use super::Paper;
use super::certificate::{ALARMS, Certificate};
use super::document::Document;
use super::drawing::data_address;
use super::laboratory::Logo;

/// The names' ending is what turns escaping on.
const TEMPLATES: [(&str, &str); 4] = [
    (
        "certificate.html",
        include_str!("../../reports/certificate.html"),
    ),
    ("document.html", include_str!("../../reports/document.html")),
    ("style.html", include_str!("../../reports/style.html")),
    ("table.html", include_str!("../../reports/table.html")),
];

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
    fill("certificate.html", context)
}

pub fn render_document(document: &Document, paper: Paper) -> Result<String, minijinja::Error> {
    fill(
        "document.html",
        minijinja::context! { document => Serde(document), paper => Serde(paper) },
    )
}

fn fill(template: &str, context: minijinja::Value) -> Result<String, minijinja::Error> {
    let mut environment = minijinja::Environment::new();
    for (name, text) in TEMPLATES {
        environment.add_template(name, text)?;
    }
    environment.get_template(template)?.render(context)
}
