//! Whether the camera on the bench can be another than the one that was measured last.

use crate::measure::Measurement;
use crate::qualify::{Run, slip};

/// One preview can be spoiled, or show a hand. Two in a row are a change.
const LASTING_PREVIEWS: usize = 2;

/// What the signal has done since the last measurement.
#[derive(Default)]
pub struct SwapWatch {
    /// The signal was lost, or the picture was another for some time.
    was_away: bool,
    /// The latest previews in a row that show another picture.
    changed_previews: usize,
}

impl SwapWatch {
    pub fn may_be_swapped(&self) -> bool {
        self.was_away || self.changed_previews > 0
    }

    pub fn see_loss(&mut self) {
        self.was_away = true;
    }

    pub fn see_preview(&mut self, last: &Run, preview: &Measurement) {
        if shows_another_picture(last, preview) {
            self.changed_previews += 1;
        } else {
            self.changed_previews = 0;
        }
        self.was_away |= self.changed_previews >= LASTING_PREVIEWS;
    }
}

fn shows_another_picture(last: &Run, preview: &Measurement) -> bool {
    let Some(step) = last.steps.last() else {
        return false;
    };
    let stage = step.measurement.stage();
    // The cap of the last step may still be on.
    if !stage.is_chart() && preview.fields.is_empty() {
        return false;
    }
    if !last.plan.modes.is_empty() {
        // The preview may show any of the modes.
        let mut charts = last.results();
        return charts.all(|step| slip::has_changed(&step.measurement, preview));
    }
    let of_the_chart = last.step_of(stage.of_the_chart()).or(last.results().last());
    of_the_chart.is_some_and(|step| slip::has_changed(&step.measurement, preview))
}
