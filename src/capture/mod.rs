//! Sources of frames: files, GStreamer pipelines and the DeckLink card.

mod bitstream;
mod caps;
mod card_log;
mod clip_writer;
mod decklink;
mod elements;
mod feed;
mod origin;
mod pipeline;
mod poll;
mod quicktime;
mod source;
mod spec;
mod stills;
mod tags;
#[cfg(test)]
mod tests;
mod timing;
mod tracks;

pub use clip_writer::{ClipFormat, ClipWriter};
pub use elements::{PLUG_INS, gstreamer_version, has_element};
pub use feed::{Generator, Shoot, Shot};
pub use poll::Poll;
pub use source::Source;
pub use spec::Spec;
