//! A physical camera on a rig, with every fault that the analysis should catch.
//!
//! Nothing here is visible to the analysis, which gets frames and no more.

mod camera;
mod curve;
mod light;
mod live;
mod record;
mod rig;
mod scene;
#[cfg(test)]
mod truth;

pub use camera::Camera;
#[cfg(test)]
pub use curve::Curve;
pub use live::Simulator;
pub use record::record;
pub use rig::Rig;
pub use scene::Scene;
