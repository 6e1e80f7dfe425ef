//! What a source answers when it is asked for a frame.

use crate::frame::Frame;

#[expect(
    clippy::large_enum_variant,
    reason = "it is returned, and never stored"
)]
pub enum Poll {
    Frame(Frame),
    Waiting,
    End,
}
