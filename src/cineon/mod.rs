//! The Cineon log transforms and the film recorder: pure functions, and tables made from them.
//!
//! Sources: Kodak, *Conversion of 10-bit Log Film Data to 8-bit Linear or Video Data*, and Kennel
//! and Snider, *Gray-Scale Transformations of Digital Film Data*.

mod curves;
mod export;
mod film_curve;
mod print;
pub mod recorder;
#[cfg(test)]
mod tests;
mod transform;

pub use export::LookUpTable;
pub use film_curve::FilmCurve;
pub use transform::{Conversion, Settings, Transform};
