//! What blemishes do to a step, where the plan's `[findings]` do not say.
//!
//! | | The plan limits them | It does not |
//! |---|---|---|
//! | No rig could make it | Fail, whatever else it spoils | Invalid, unless the step fails anyway |
//! | It may be the rig's | Invalid | A warning |

use super::check::{blemishes_fail, in_camera};
use super::{Check, Compliance};
use crate::blemish::Blemish;
use crate::measure::{Code, DefectLine, Measurement, Quantity};

const OF_ANOTHER_RIG: &str =
    ". If the rig has changed, or this plan is from another station, learn the plan again here";

/// Whether the blemishes leave a step invalid. If that is because they may be the rig's, their
/// finding is made to say so.
pub fn leave_it_invalid(measurement: &mut Measurement, checks: &[Check]) -> bool {
    let shows_a_display = measurement.shows_a_status_display();
    let check_of = |quantity: Quantity| checks.iter().find(|check| check.quantity == quantity);
    let Some(check) = check_of(Quantity::Blemishes) else {
        // Lines may have a limit of their own.
        let limits_lines = check_of(Quantity::DefectLines).is_some();
        let is_judged =
            |blemish: &Blemish| limits_lines && DefectLine::from_blemish(blemish).is_some();
        let fails = checks.iter().any(|check| check.outcome == Compliance::Fail);
        let is_the_displays = shows_a_display && in_camera(measurement).next().is_some();
        return is_the_displays || (!fails && !in_camera(measurement).all(is_judged));
    };

    // No rig makes defects, lines, banding or a noise filter, and each of those leaves spots too.
    let fails = |quantity| check_of(quantity).is_some_and(|own| own.outcome == Compliance::Fail);
    let causes = [
        Quantity::Defects,
        Quantity::DefectLines,
        Quantity::RowNoise,
        Quantity::ColumnNoise,
        Quantity::NoiseCorrelation,
    ];
    let is_the_sensors = causes.into_iter().any(fails) && !shows_a_display;
    let may_be_the_rig =
        check.inside() < 0.0 && !is_the_sensors && !blemishes_fail(measurement, check.limit);
    for finding in &mut measurement.findings {
        if may_be_the_rig
            && !shows_a_display
            && finding.code == Code::Blemish
            && !finding.message.ends_with(OF_ANOTHER_RIG)
        {
            finding.message += OF_ANOTHER_RIG;
        }
    }
    may_be_the_rig
}
