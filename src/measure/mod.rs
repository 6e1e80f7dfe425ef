//! From frames to a camera's rating. No I/O happens here.
//!
//! [`Analyser`] takes frames; `sampling` reduces them to each field's statistics; `assess` takes
//! those through the method, with the fits of `curve`. Start reading at `assess`.

mod analyser;
mod assess;
mod curve;
mod doubts;
mod ends;
mod fields;
mod figures;
mod filtering;
mod finding;
mod health;
mod measurement;
mod mosaic;
mod overlay;
mod quantity;
mod sampling;
#[cfg(test)]
pub mod tests;
mod uncertainty;
mod warnings;

pub use analyser::{Analyser, Analysis, Request};
pub use figures::Figures;
pub use finding::{Code, Effect, Finding, Severity};
pub use health::SensorMap;
pub use measurement::{FieldResult, Measurement};
pub use mosaic::without_mosaic;
pub use overlay::View;
pub use quantity::{Bad, Group, Quantity, Unit};
pub use warnings::of_chart as chart_warnings;
