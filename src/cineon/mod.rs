//! The Cineon log transforms: pure functions, and tables made from them.
//!
//! Sources: Kodak, *Conversion of 10-bit Log Film Data to 8-bit Linear or Video Data*, and Kennel
//! and Snider, *Gray-Scale Transformations of Digital Film Data*.

mod curves;
mod export;
mod print;
#[cfg(test)]
mod tests;
mod transform;

pub use export::{cube, table};
pub use transform::{Conversion, Settings, Transform};
