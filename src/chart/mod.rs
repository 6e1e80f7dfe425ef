//! The chart's description, and finding it in a frame.

mod description;
pub mod draw;
mod file;
pub mod geometry;
pub mod import;
pub mod locate;
mod pose;
pub mod teach;

pub use description::{
    Chart, ControlPoint, Cover, Density, Field, Raster, Shape, bounds, box_corners,
};
pub use geometry::Point;
pub use pose::Pose;
