//! From frames to a camera's rating. No I/O happens here.
//!
//! [`Analyser`] takes frames; `sampling` reduces them to each field's statistics; `assess` takes
//! those through the method, whose heart is `fit`. Start reading at `assess`.

mod analyser;
mod assess;
mod capped;
mod clip;
mod doubts;
mod earlier_steps;
mod ends;
mod fields;
mod figures;
mod filtering;
mod finding;
mod fit;
mod fitted;
mod health;
mod hidden;
mod measurement;
mod mosaic;
mod oecf;
mod overlay;
mod picture;
mod quantity;
mod rating;
mod readings;
mod request;
mod sampling;
mod sensitivity;
mod sensor_map;
mod take;
#[cfg(test)]
pub mod tests;
mod top;
mod uncertainty;
mod warnings;

pub use analyser::{Analyser, Analysis, LIVE_FRAMES};
pub use capped::seems_to_show;
pub use earlier_steps::EarlierSteps;
pub use figures::Figures;
pub use finding::{Code, Effect, Finding, Severity};
pub use measurement::{ENOUGH_FRAMES, FieldResult, Measurement};
pub use mosaic::{NOISE_OF_A_CELL, without_mosaic};
pub use overlay::ChartView;
pub use picture::set_aside;
pub use quantity::{Bad, MeasuringUnit, Quantity, QuantityGroup};
pub use request::Request;
pub use sensitivity::CUT_STOPS;
pub use sensor_map::{DefectLine, SensorMap};
pub use warnings::of_chart as chart_warnings;
