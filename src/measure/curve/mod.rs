//! The OECF and the noise along it. The camera's curve is never assumed: only short stretches of it are fitted.

mod blend;
mod clip;
mod level;
mod local;
mod oecf;
mod outliers;
mod shadows;
#[cfg(test)]
mod tests;

pub use level::Level;
pub use oecf::Oecf;
pub use shadows::{Shadows, Threshold};

/// An exposure, and the half-width of its 95% interval from the fit alone.
#[derive(Debug, Clone, Copy)]
pub struct Estimate {
    pub stops: f64,
    pub margin: f64,
}
