//! What a source answers when it is asked for a frame.

use crate::frame::Frame;

pub enum Poll {
    Frame(Frame),
    Waiting,
    End,
}
