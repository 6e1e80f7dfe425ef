//! Blackmagic's capture cards: how one is named, and the pipeline that opens it.

use gstreamer as gst;
use gstreamer::prelude::*;

use super::elements;
use crate::error::{Error, Result};
use crate::frame::Range;

pub const ELEMENT: &str = "decklinkvideosrc";
const USAGE: &str =
    "write decklink:0 or decklink:id=PERSISTENT-ID, then any of ,mode=1080p24 and ,range=full";
/// From this version on, a card that detects its format keeps 10 bits.
const MIN_VERSION_FOR_10_BITS: (u32, u32) = (1, 22);
/// From this version on, an input can be chosen by its id.
const MIN_VERSION_FOR_IDS: (u32, u32) = (1, 22);

#[derive(Debug, Clone, PartialEq)]
pub struct Card {
    input: CardInput,
    /// A mode name of `decklinkvideosrc`, such as `1080p24`.
    mode: String,
    /// Nothing in the signal says whether it is in legal or in full range.
    pub range: Option<Range>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum CardInput {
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
                None => input = setting.trim().parse().ok().map(CardInput::Number),
                Some(("id" | "persistent-id", id)) => {
                    let number = match id.strip_prefix("0x") {
                        Some(digits) => i64::from_str_radix(digits, 16),
                        None => id.parse(),
                    };
                    input = number
                        .ok()
                        .filter(|&id| id >= 0)
                        .map(CardInput::PersistentId);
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
            CardInput::Number(number) => format!("DeckLink card {number}"),
            CardInput::PersistentId(id) => format!("DeckLink input {id}"),
        }
    }

    /// With a fixed mode, the card reports any other format as no signal.
    pub(super) fn no_signal_hint(&self) -> Option<String> {
        (self.mode != "auto").then(|| {
            format!(
                "the card takes only mode={}, so set the camera to that, or leave `mode=` out",
                self.mode
            )
        })
    }

    /// The start of its pipeline. Left to itself the element takes whichever connector it likes.
    pub(super) fn pipeline_start(&self) -> Result<String> {
        let (major, minor, ..) = gst::version();
        let input = match self.input {
            CardInput::Number(number) => format!("device-number={number}"),
            CardInput::PersistentId(_) if (major, minor) < MIN_VERSION_FOR_IDS => {
                return Err(Error::Usage(format!(
                    "`id=` needs GStreamer 1.22, and this is {major}.{minor}: give the card's \
                     number, as in decklink:0"
                )));
            }
            CardInput::PersistentId(id) => format!("persistent-id={id}"),
        };
        // This also keeps any other text out of the pipeline.
        let modes = modes()?;
        if !modes.contains(&self.mode) {
            return Err(Error::Usage(format!(
                "a DeckLink card has no mode `{}`. PsF comes in as the interlaced mode of its \
                 rate, or as the progressive one. The modes are {}",
                self.mode,
                modes.join(", ")
            )));
        }
        let format = if self.mode == "auto" && (major, minor) >= MIN_VERSION_FOR_10_BITS {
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
