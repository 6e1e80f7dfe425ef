//! From frames to a camera's rating. No I/O happens here.
//!
//! [`Analyser`] takes frames; `sampling` reduces them to each field's statistics; `curve` fits the
//! OECF and the noise; `assess` turns that into figures and findings.

mod analyser;
mod assess;
mod curve;
mod figures;
mod finding;
mod measurement;
mod overlay;
mod sampling;
#[cfg(test)]
mod tests;
mod warnings;

pub use analyser::{Analyser, Analysis, Request};
pub use figures::{Figures, Quantity};
pub use finding::{Code, Finding, Severity};
pub use measurement::{FieldResult, Measurement};
pub use overlay::View;
pub use warnings::of_chart as chart_warnings;
