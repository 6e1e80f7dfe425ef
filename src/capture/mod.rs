//! Sources of frames: files, GStreamer pipelines, the DeckLink card and the simulated camera.

mod caps;
mod clip_writer;
mod elements;
mod pipeline;
pub mod sim;
mod source;
mod spec;
mod stills;
#[cfg(test)]
mod tests;
mod time_code;

pub use clip_writer::{ClipFormat, ClipWriter};
pub use elements::{PLUG_INS, gstreamer_version, has_element};
pub use source::{Poll, Source};
pub use spec::Spec;
