//! What the DeckLink element's failures really mean.
//!
//! It tells most causes only to GStreamer's debug log, so that is listened to.

use std::sync::{Mutex, Once, PoisonError};

use gstreamer as gst;

const UNREADABLE_RGB: &str = "the signal is RGB 4:4:4, which needs GStreamer 1.24 in 10 bits and \
    cannot be read in 12: \
     set the camera to 4:2:2";
/// Words in the element's log, and what they mean.
const COMPLAINTS: [(&str, &str); 11] = [
    (
        "does not match the user-set format",
        "the signal is 4:4:4 or 8-bit: set the camera to 10-bit 4:2:2",
    ),
    ("Not implemented depth", UNREADABLE_RGB),
    ("format is not supported", UNREADABLE_RGB),
    ("format not supported", UNREADABLE_RGB),
    ("Invalid pixel format", UNREADABLE_RGB),
    (
        "no driver",
        "there is no driver for it: install Blackmagic's Desktop Video",
    ),
    (
        "in use already",
        "it is in use: close whatever else is capturing from it",
    ),
    (
        "Failed to enable video input",
        "its input cannot be started: another program is using it, or it cannot take this mode",
    ),
    (
        "configuration (input source)",
        "this input has no SDI connector: choose another",
    ),
    (
        "auto-detection",
        "it cannot detect the signal's format: name the mode, as in decklink:0,mode=1080p24",
    ),
    (
        "(autodetection)",
        "it cannot detect the signal's format: name the mode, as in decklink:0,mode=1080p24",
    ),
];

/// The first since it was last asked for, since later ones follow from it.
static COMPLAINT: Mutex<Option<&str>> = Mutex::new(None);

/// Starts listening to the element's log. GStreamer must be running.
pub(super) fn listen() {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| {
        if std::env::var_os("GST_DEBUG").is_none() {
            gst::log::remove_default_log_function();
            gst::log::set_threshold_for_name("decklink*", gst::DebugLevel::Warning);
            // This one says only there that it has no driver. It logs nothing for each frame.
            gst::log::set_threshold_for_name("decklink", gst::DebugLevel::Debug);
        }
        gst::log::set_active(true);
        gst::log::add_log_function(|category, _, _, _, _, _, message| {
            if category.name().starts_with("decklink")
                && let Some(text) = message.get()
                && let Some((_, meaning)) =
                    COMPLAINTS.iter().find(|(words, _)| text.contains(words))
            {
                COMPLAINT
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .get_or_insert(meaning);
            }
        });
    });
}

pub(super) fn take_complaint() -> Option<&'static str> {
    COMPLAINT
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .take()
}
