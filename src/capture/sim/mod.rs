//! A physical camera on a rig, with every fault that the analysis should catch.
//!
//! Nothing here is visible to the analysis, which gets frames and no more.

mod camera;
mod curve;
mod feed;
mod light;
mod record;
mod rig;
#[cfg(test)]
mod truth;

pub use camera::Camera;
#[cfg(test)]
pub use curve::Curve;
pub use feed::Feed;
pub use record::record;
pub use rig::{Rig, Scene};
