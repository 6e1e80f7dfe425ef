//! Blackmagic's capture cards: how one is named, and what its element's failures really mean.
//!
//! The element tells most causes only to GStreamer's debug log, so that is listened to.

use std::sync::{Mutex, Once, PoisonError};

use gstreamer as gst;
use gstreamer::prelude::*;

use super::elements;
use crate::error::{Error, Result};
use crate::frame::Range;

pub const ELEMENT: &str = "decklinkvideosrc";
const USAGE: &str =
    "write decklink:0 or decklink:id=PERSISTENT-ID, then any of ,mode=1080p24 and ,range=full";
/// From this version on, a card that detects its format keeps 10 bits.
const DETECTS_DEPTH: (u32, u32) = (1, 22);
/// From this one on, an input can be chosen by its id.
const KNOWS_IDS: (u32, u32) = (1, 22);

const UNREADABLE_RGB: &str = "the signal is RGB 4:4:4, which needs GStreamer 1.24 in 10 bits and cannot be read in 12: \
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

#[derive(Debug, Clone, PartialEq)]
pub struct Card {
    input: Input,
    /// One of the element's own, such as `1080p24`.
    mode: String,
    /// Nothing in the signal says whether it is in video or in data levels.
    pub range: Option<Range>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Input {
    /// In the driver's order, which need not be that of the connectors.
    Number(u16),
    PersistentId(i64),
}

impl Card {
    pub fn parse(settings: &str) -> Result<Self> {
        let mut input = None;
        let mut mode = "auto";
        let mut range = None;
        for setting in settings.split(',') {
            match setting.trim().split_once('=') {
                None => input = setting.parse().ok().map(Input::Number),
                Some(("id" | "persistent-id", id)) => {
                    let number = match id.strip_prefix("0x") {
                        Some(digits) => i64::from_str_radix(digits, 16),
                        None => id.parse(),
                    };
                    input = number.ok().filter(|&id| id >= 0).map(Input::PersistentId);
                }
                Some(("mode", name)) => mode = name,
                Some(("range", "full")) => range = Some(Range::Full),
                Some(("range", "legal")) => range = Some(Range::Legal),
                Some(_) => return Err(Error::usage(USAGE)),
            }
        }
        Ok(Self {
            input: input.ok_or_else(|| Error::usage(USAGE))?,
            mode: mode.to_lowercase(),
            range,
        })
    }

    pub fn name(&self) -> String {
        match self.input {
            Input::Number(number) => format!("DeckLink card {number}"),
            Input::PersistentId(id) => format!("DeckLink input {id}"),
        }
    }

    /// A card that is given a mode shows a signal in any other as no signal.
    pub(super) fn other_cause_of_silence(&self) -> Option<String> {
        (self.mode != "auto").then(|| {
            format!(
                "the card takes only mode={}, so set the camera to that, or leave `mode=` out",
                self.mode
            )
        })
    }

    /// The start of its pipeline. Left to itself the element takes whichever connector it likes.
    pub(super) fn description(&self) -> Result<String> {
        let (major, minor, ..) = gst::version();
        let input = match self.input {
            Input::Number(number) => format!("device-number={number}"),
            Input::PersistentId(_) if (major, minor) < KNOWS_IDS => {
                return Err(Error::Usage(format!(
                    "`id=` needs GStreamer 1.22, and this is {major}.{minor}: give the card's number, as in decklink:0"
                )));
            }
            Input::PersistentId(id) => format!("persistent-id={id}"),
        };
        // This also keeps the mode to one word in the pipeline's text.
        let modes = modes()?;
        if !modes.contains(&self.mode) {
            return Err(Error::Usage(format!(
                "a DeckLink card has no mode `{}`. PsF comes in as the interlaced mode of its \
                 rate, or as the progressive one. The modes are {}",
                self.mode,
                modes.join(", ")
            )));
        }
        let format = if self.mode == "auto" && (major, minor) >= DETECTS_DEPTH {
            "auto"
        } else {
            "10bit-yuv"
        };
        Ok(format!(
            "{ELEMENT} {input} connection=sdi video-format={format} mode={}",
            self.mode
        ))
    }
}

fn modes() -> Result<Vec<String>> {
    let pipeline = elements::parse(&format!("{ELEMENT} name=card ! fakesink"))?;
    let property = elements::named::<gst::Element>(&pipeline, "card")?.find_property("mode");
    let class =
        property.and_then(|property| gst::glib::EnumClass::with_type(property.value_type()));
    let values = class.iter().flat_map(|class| class.values());
    Ok(values.map(|value| value.nick().to_owned()).collect())
}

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
