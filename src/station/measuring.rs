//! One measurement from one source.

use image::ImageFormat;

use crate::capture::{Source, Spec};
use crate::error::{Error, Result};
use crate::measure::{Analyser, Analysis, Code, Request, View};

/// The widest stored overlay: some 20 kB, and enough to see what was sampled.
const THUMBNAIL_WIDTH: usize = 480;

/// Opens the source and takes what the request needs. A lost signal is a finding, not an error.
pub fn measure(spec: &Spec, request: Request, full_size_view: bool) -> Result<Analysis> {
    let mut source = Source::open(spec, &super::scene_for(&request))?;
    let mut analyser = Analyser::new(request, source.is_live());
    if full_size_view {
        analyser.keep_full_size_view();
    }
    let mut has_begun = false;
    while analyser.wants_more() {
        match if has_begun { source.next_frame() } else { source.first_frame().map(Some) } {
            Ok(Some(frame)) => analyser.push(frame),
            Ok(None) => break,
            Err(Error::NoSignal(cause)) => analyser.lose_signal(&cause),
            Err(error) => return Err(error),
        }
        has_begun = true;
        analyser.settled_rows().into_iter().for_each(|rows| source.narrow_to(rows));
    }
    // A live source would go on filling its queue while the figures are worked out.
    let dropped = source.dropped();
    drop(source);
    Ok(conclude(analyser, dropped))
}

pub(super) fn conclude(analyser: Analyser, dropped_frames: u64) -> Analysis {
    let mut analysis = analyser.finish();
    let measurement = &mut analysis.measurement;
    measurement.dropped_frames = dropped_frames;
    if let Some(wanted) =
        measurement.conditions.frames.filter(|&wanted| measurement.valid && measurement.frames < wanted)
    {
        let message = format!(
            "{wanted} frames were asked for, and the source gave {} that differ: record a longer take",
            measurement.frames
        );
        measurement.note(Code::FewFrames.warning(message));
    }
    analysis
}

/// The small overlay that is stored with a step.
pub fn thumbnail(analysis: &Analysis) -> Vec<u8> {
    let overlay = analysis.view.as_ref().map(|view| {
        View { picture: view.picture.shrunk(THUMBNAIL_WIDTH), chart: view.chart.clone(), pose: view.pose }
            .overlay(&analysis.measurement)
    });
    overlay.and_then(|canvas| canvas.encoded(ImageFormat::Jpeg).ok()).unwrap_or_default()
}
