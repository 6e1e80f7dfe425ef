//! The OECF and the noise along it, in the order of `docs/method.md`.
//!
//! Sections (§) are those of ARRI's paper on the Dynamic Range Test Chart.
//!
//! | Step | File | Paper |
//! |---|---|---|
//! | Each field is a point of signal against exposure | `level`, `oecf` | §3.3.3 |
//! | Clipped, outlying and hidden fields | `plateau`, `raster_clip`, `outliers`, `hidden` | §3.3.3 |
//! | Exposures are corrected for the lens, and for a step in gain | `fall_off`, `seam` | §3.2 |
//! | The mapping point M | `rating` | §3.3.5 |
//! | Stray light is taken out of the dark fields | `stray` | §2.2 |
//! | Black, and the sensitivity S | `shadows` | §3.3.6, §3.3.7 |
//! | The clip C | `clip`, `staircase` | §3.3.8 |
//! | The ranges down to other SNRs | `ranges` | §3.3.7 |
//!
//! The camera's curve is never assumed (§3.3.1). Only short lengths of it are fitted: by a
//! `stretch` where it is well lit, and by a `blend` of polynomials in the dark.

mod blend;
mod clip;
mod fall_off;
mod hidden;
mod level;
mod oecf;
mod outliers;
mod plateau;
mod ranges;
mod raster_clip;
mod rating;
mod seam;
mod shadows;
mod staircase;
mod stray;
mod stretch;
#[cfg(test)]
mod tests;

pub use fall_off::FallOff;
pub use level::Level;
pub use oecf::Oecf;
pub use seam::Seam;
pub use shadows::{Shadows, Threshold};

/// An exposure, and the half-width of its 95% interval from the fit alone.
#[derive(Debug, Clone, Copy)]
pub struct Estimate {
    pub stops: f64,
    pub margin: f64,
}
