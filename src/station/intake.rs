//! The one loop that takes frames from a source into an analysis. Its time-outs are the source's.

use super::settling::{Seen, Settling};
use crate::capture::{Poll, Source};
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
        let polled = match source.poll() {
            // Some cameras drop their signal while they change.
            Err(Error::NoSignal(_))
                if settling.as_mut().is_some_and(Settling::waits_out_a_loss) =>
            {
                analyser.start_again();
                Poll::Waiting
            }
            polled => polled?,
        };
        match polled {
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

/// Takes what the request needs. A lost signal is a finding, not an error.
pub fn measure(mut source: Source, request: Request, full_size_view: bool) -> Result<Analysis> {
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

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::time::Duration;

    use super::*;
    use crate::capture::Spec;
    use crate::sim::Simulator;
    use crate::testing::scene;

    #[test]
    fn a_short_loss_while_the_picture_settles_is_waited_out() {
        let scene = scene("width=960,height=540", 800);
        let request = Request::new(scene.chart.clone(), scene.conditions, scene.ei);
        let simulator = Simulator::new(scene, None);
        let mut source = Source::open(&Spec::Generated(Arc::new(simulator.clone()))).unwrap();
        let mut analyser = Analyser::new(request, true);

        // The signal drops after the first frame, and is back once the loss has been seen.
        let mut was_lost = false;
        let unplug = |_: &Source, analyser: &Analyser| {
            let rig = &mut simulator.scene().rig;
            was_lost |= rig.unplugged && analyser.taken() == 0;
            rig.unplugged = !was_lost && analyser.taken() > 0;
            true
        };
        let settling = Settling::after(None, Duration::ZERO);
        take_frames(&mut source, &mut analyser, Some(settling), unplug).unwrap();
        assert!(was_lost && analyser.finish().measurement.valid);
    }
}
