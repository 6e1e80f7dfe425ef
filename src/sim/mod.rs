//! A physical camera on a rig, with every fault that the analysis should catch.
//!
//! Light goes from `light` through `lens`, `glare`, `sensor`, `demosaic` and `processing` to
//! `curve`, and `camera` joins them. Nothing here is visible to the analysis, which gets frames and
//! no more.

mod camera;
mod curve;
mod demosaic;
mod fault;
mod feed;
mod glare;
mod image;
mod lens;
mod light;
mod live;
#[cfg(test)]
pub mod makes;
mod processing;
mod record;
mod rig;
mod scene;
mod sensor;
#[cfg(test)]
mod truth;
#[cfg(test)]
pub mod visible;

pub use camera::SimulatedCamera;
#[cfg(test)]
pub use curve::OutputCurve;
#[cfg(test)]
pub use fault::Fault;
pub use live::Simulator;
pub use record::record;
pub use rig::Rig;
pub use scene::Scene;
