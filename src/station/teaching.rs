//! Teaching a chart from a source's frames.

use crate::capture::Source;
use crate::chart::draw::Canvas;
use crate::chart::teach::{Exposures, Taught};
use crate::error::{Error, Result};
use crate::exposure::Conditions;
use crate::measure;

/// Frames taken from each clip or live source.
const FRAMES: usize = 8;

pub fn add_exposure(exposures: &mut Exposures, source: &mut Source) -> Result<()> {
    let mut active = None;
    for _ in 0..FRAMES {
        let Some(frame) = source.next_frame()? else {
            break;
        };
        let active = *active.get_or_insert_with(|| Conditions::default().active_area(&frame));
        let picture = frame.cropped(active.within(frame.format.area()));
        exposures
            .add(&measure::without_mosaic(picture))
            .map_err(Error::Usage)?;
    }
    Ok(())
}

/// The chart, and a picture of what was found. `fields` is their number, if the user has given it.
pub fn teach(exposures: Exposures, name: &str, fields: Option<usize>) -> Result<(Taught, Canvas)> {
    let mark = if exposures.are_simulated {
        "SIMULATED · "
    } else {
        ""
    };
    let taught = exposures
        .teach(name, fields)
        .map_err(|cause| Error::Usage(format!("no chart could be learned: {cause}")))?;
    let mut canvas = Canvas::lifted(&taught.picture);
    canvas.outline_chart(&taught.chart, &taught.pose);
    canvas.caption(&format!("{mark}{}", taught.chart.summary()));
    Ok((taught, canvas))
}
