//! A step in gain between two parts of the sensor, which the paper's cameras did not have.
//!
//! Every row and column between two lit fields is tried for it.

use super::sites::Site;
use crate::measure::sampling::Direction;
use crate::numeric;

/// The fewest lit fields on each side. With fewer, a dusty one would pass for a step.
const MIN_FIELDS_A_SIDE: usize = 3;
/// Fields that are nearer than this share of their size have no line between them to try.
const LEAST_GAP: f64 = 0.25;
/// The largest of some ten lines exceeds this, in standard errors, once in 20 charts.
const LIKELIEST_SIGMAS: f64 = 2.8;

/// A row or a column of the frame.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SensorLine {
    pub direction: Direction,
    /// In pixels.
    pub at: f64,
}

impl SensorLine {
    /// −½ before the line, and ½ beyond it.
    pub fn side_of(self, site: &Site) -> f64 {
        if site.reading.stats.sampled_at[self.direction.axis()] > self.at {
            0.5
        } else {
            -0.5
        }
    }
}

/// The step that one line would have.
#[derive(Debug, Clone, Copy)]
pub struct CandidateStep {
    pub line: SensorLine,
    /// The gain to the right of the line, or below it, against that on the other side.
    pub stops: f64,
    pub error: f64,
}

impl CandidateStep {
    pub fn sigmas(&self) -> f64 {
        self.stops.abs() / self.error
    }
}

/// The step that is furthest from chance.
pub fn likeliest(steps: &[CandidateStep]) -> Option<CandidateStep> {
    let steps = steps.iter().copied();
    steps.max_by(|a, b| a.sigmas().total_cmp(&b.sigmas()))
}

/// The size of the step in stops, and its 95% margin, where none is beyond chance. It is the
/// likeliest one, and the interval reaches as high as any line's does.
pub fn bound(steps: &[CandidateStep]) -> Option<(f64, f64)> {
    let likeliest = likeliest(steps)?;
    let upper_end = |step: &CandidateStep| step.stops.abs() + numeric::z95() * step.error;
    let stops = likeliest.stops.abs();
    let margin = numeric::greatest(steps.iter().map(upper_end)) - stops;
    Some((stops, margin.max(LIKELIEST_SIGMAS * likeliest.error)))
}

/// The lines between some fields. Sensors are read in halves, so a gap that holds the `middle` of
/// the frame has its line there.
pub fn lines_between(lit: &[&Site], middle: [f64; 2]) -> Vec<SensorLine> {
    let mut lines = Vec::new();
    for direction in Direction::BOTH {
        let axis = direction.axis();
        let mut sites = lit.to_vec();
        let place = |site: &Site| site.reading.stats.sampled_at[axis];
        sites.sort_by(|a, b| place(a).total_cmp(&place(b)));
        for beyond in MIN_FIELDS_A_SIDE..=sites.len().saturating_sub(MIN_FIELDS_A_SIDE) {
            let [before, after] = [sites[beyond - 1], sites[beyond]];
            let gap = place(before)..place(after);
            if gap.contains(&middle[axis]) {
                lines.push(SensorLine {
                    direction,
                    at: middle[axis],
                });
            } else if gap.end - gap.start > LEAST_GAP * before.size {
                let [from, to] = [before, after].map(|site| site.reading.stats.centre[axis]);
                let at = from.midpoint(to).clamp(gap.start, gap.end.next_down());
                lines.push(SensorLine { direction, at });
            }
        }
    }
    lines
}
