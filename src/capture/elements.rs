//! GStreamer itself: starting it, building pipelines, and changing their state without hanging.

use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use gstreamer as gst;
use gstreamer::prelude::*;

use crate::error::{Error, Result};

/// A driver or a network source can block in a change of state.
const STATE_PATIENCE: Duration = Duration::from_secs(5);

/// An element, what it is needed for, and the Debian package that holds it.
pub const PLUG_INS: [(&str, &str, &str); 5] = [
    (
        "appsink",
        "every live source and clip",
        "gstreamer1.0-plugins-base",
    ),
    ("decodebin", "video files", "gstreamer1.0-plugins-base"),
    ("qtdemux", "QuickTime files", "gstreamer1.0-plugins-good"),
    (
        "avdec_prores",
        "ProRes, DNxHD and FFV1",
        "gstreamer1.0-libav",
    ),
    (
        "decklinkvideosrc",
        "the DeckLink card",
        "gstreamer1.0-plugins-bad",
    ),
];

static DECODER_GAVE_UP: AtomicBool = AtomicBool::new(false);

/// Given a pixel format that GStreamer has no name for, such as 16-bit FFV1, the libav decoder logs
/// this complaint and then crashes the process. Its thread is held here for good instead.
fn hold_doomed_decoder(domain: Option<&str>, level: gst::glib::LogLevel, message: &str) {
    if message.contains("GST_VIDEO_FORMAT_UNKNOWN") {
        DECODER_GAVE_UP.store(true, Ordering::Relaxed);
        loop {
            std::thread::park();
        }
    }
    gst::glib::log_default_handler(domain, level, Some(message));
}

/// Whether a decoder has been held since this was last asked.
pub(super) fn decoder_gave_up() -> bool {
    DECODER_GAVE_UP.swap(false, Ordering::Relaxed)
}

/// glibc gives freed frame buffers back to the kernel, and then faults each page in again, until it
/// has seen a larger block freed. Freeing one, untouched and just under its limit of 32 MiB, has it
/// keep them.
fn keep_freed_buffers() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(30 << 20)));
}

fn init() -> Result<()> {
    static PREPARED: Once = Once::new();
    PREPARED.call_once(|| {
        keep_freed_buffers();
        gst::glib::log_set_handler(
            Some("GStreamer-Video"),
            gst::glib::LogLevels::LEVEL_CRITICAL,
            false,
            false,
            hold_doomed_decoder,
        );
    });
    gst::init().map_err(|cause| Error::Source(format!("GStreamer does not start: {cause}")))?;
    super::card_log::listen();
    Ok(())
}

pub fn gstreamer_version() -> Result<String> {
    init().map(|()| gst::version_string().into())
}

pub fn has_element(name: &str) -> bool {
    init().is_ok() && gst::ElementFactory::find(name).is_some()
}

/// Builds a pipeline of at least two elements. File names are never part of `description`, but set
/// as properties.
pub(super) fn parse(description: &str) -> Result<gst::Pipeline> {
    init()?;
    let mut context = gst::ParseContext::new();
    let built = gst::parse::launch_full(
        description,
        Some(&mut context),
        gst::ParseFlags::FATAL_ERRORS,
    );
    // An element with a wrong property is listed as missing too.
    if let Some(missing) = context
        .missing_elements()
        .iter()
        .find(|name| !has_element(name))
    {
        let known = PLUG_INS.iter().find(|(element, ..)| element == missing);
        let package = known.map_or("the plug-in that provides it", |(.., package)| package);
        return Err(Error::Source(format!(
            "the GStreamer element `{missing}` is missing: install {package}"
        )));
    }
    let built = built.map_err(|cause| {
        let cause = crate::text::without_secrets(&cause.to_string());
        Error::Source(format!("the pipeline is not valid: {cause}"))
    })?;
    built
        .downcast()
        .map_err(|_| Error::Source("the pipeline has no source".into()))
}

pub(super) fn named<T: IsA<gst::Element>>(pipeline: &gst::Pipeline, name: &str) -> Result<T> {
    let element = pipeline
        .by_name(name)
        .and_then(|element| element.dynamic_cast().ok());
    element.ok_or_else(|| Error::Source(format!("the pipeline may not use the name `{name}`")))
}

pub(super) fn holds(pipeline: &gst::Pipeline, kind: &str) -> bool {
    let mut elements = pipeline.iterate_recurse().into_iter().flatten();
    elements.any(|element| {
        element
            .factory()
            .is_some_and(|factory| factory.name() == kind)
    })
}

/// Points the element named `file` at `path`.
pub(super) fn set_location(pipeline: &gst::Pipeline, path: &std::path::Path) -> Result<()> {
    let location = path
        .to_str()
        .ok_or_else(|| Error::file(path, "GStreamer needs a file name in UTF-8"))?;
    named::<gst::Element>(pipeline, "file")?.set_property("location", location);
    Ok(())
}

/// Whether the change began in time.
pub(super) fn set_state(pipeline: &gst::Pipeline, state: gst::State) -> bool {
    let (sender, outcome) = std::sync::mpsc::channel();
    let pipeline = pipeline.clone();
    std::thread::spawn(move || sender.send(pipeline.set_state(state).is_ok()));
    outcome.recv_timeout(STATE_PATIENCE).unwrap_or(false)
}

/// A video track for which there is no decoder.
pub(super) struct Undecodable {
    pub cause: String,
    pub pixels: usize,
}

/// The track that a message from the bus tells of, if it is such a message.
pub(super) fn undecodable(message: &gst::message::Element) -> Option<Undecodable> {
    let notice = message
        .structure()
        .filter(|notice| notice.name() == "missing-plugin")?;
    let caps = notice.get::<gst::Caps>("detail").ok()?;
    let format = caps.structure(0)?.name().as_str();
    if !format.starts_with("video/") && !format.starts_with("image/") {
        return None;
    }
    let name = super::origin::codec_name(format).unwrap_or(format);
    let cause = format!(
        "its codec is {name}, which this GStreamer cannot decode: export uncompressed v210, FFV1 \
         or DPX"
    );
    Some(Undecodable {
        cause,
        pixels: super::tracks::pixels(&caps),
    })
}

/// An error message from the bus in words, with the remedy where one is known.
pub(super) fn explain(error: &gst::message::Error) -> String {
    let detail = error.debug().unwrap_or_default();
    if detail.contains("not-negotiated") || detail.contains("not-linked") {
        "it gives no video in a format that can be read without conversion".into()
    } else if error.error().matches(gst::CoreError::MissingPlugin)
        || error.error().matches(gst::StreamError::CodecNotFound)
    {
        "it holds no video, or the plug-in for its format is missing; `sensito doctor` lists the \
         plug-ins"
            .into()
    } else if error.error().matches(gst::StreamError::TypeNotFound) {
        "it is not a picture or video of any known kind".into()
    } else {
        error.error().to_string()
    }
}
