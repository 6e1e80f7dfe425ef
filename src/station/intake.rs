//! The one loop that takes frames from a source into an analysis. Its time-outs are the source's.

use super::settling::{Seen, Settling};
use crate::capture::{Poll, Source, Spec};
use crate::error::{Error, Result};
use crate::measure::{Analyser, Analysis, Request};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// The analyser has all that it wants, or knows why it cannot go on.
    Enough,
    SourceEnded,
    CalledOff,
}

/// `goes_on` is asked after every frame, and several times a second without one.
pub fn take_frames(
    source: &mut Source,
    analyser: &mut Analyser,
    mut settling: Option<Settling>,
    mut goes_on: impl FnMut(&Source, &Analyser) -> bool,
) -> Result<Ending> {
    while analyser.wants_more()
        || settling
            .as_ref()
            .is_some_and(|settling| settling.goes_on(!analyser.has_failed()))
    {
        match source.poll()? {
            Poll::Frame(frame) => {
                let seen = settling
                    .as_mut()
                    .map_or(Seen::Steady, |settling| settling.see(&frame));
                if seen != Seen::Steady {
                    analyser.start_again();
                }
                if analyser.wants_more() && seen != Seen::OtherScene {
                    analyser.push(frame).map_err(Error::Source)?;
                }
                analyser.note_dropped(source.dropped());
            }
            Poll::Waiting => {}
            Poll::End => return Ok(Ending::SourceEnded),
        }
        if !goes_on(source, analyser) {
            return Ok(Ending::CalledOff);
        }
    }
    Ok(Ending::Enough)
}

/// Opens the source and takes what the request needs. A lost signal is a finding, not an error.
pub fn measure(spec: &Spec, request: Request, full_size_view: bool) -> Result<Analysis> {
    let mut source = Source::open(spec)?;
    let mut analyser = Analyser::new(request, source.is_live());
    if full_size_view {
        analyser.keep_full_size_view();
    }
    match take_frames(&mut source, &mut analyser, None, |_, _| true) {
        Ok(_) => {}
        Err(Error::NoSignal(cause)) => analyser.lose_signal(&cause),
        Err(error) => return Err(error),
    }
    // A live source would go on filling its queue while the figures are worked out.
    drop(source);
    Ok(analyser.finish())
}
