//! How far blemishes spoil a field.

use super::FieldSampler;
use super::patch::Patch;
use crate::blemish::Grid;

/// With more than this share of its pixels spoiled, the rest of a field cannot be measured.
const MOST_SPOILED: f64 = 2.0 / 3.0;
/// What covers a field wholly shows only on the plate around it, over this share of that.
const SURROUNDED: f64 = 0.75;

/// From the least to the worst.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd)]
pub enum Damage {
    #[default]
    Clear,
    /// A blemish lies on the field or on its plate, and is left out.
    Touched,
    /// Blemishes spoil too much of it to measure the rest.
    Covered,
}

impl Damage {
    pub(super) fn find(field: &FieldSampler, mask: &Grid<bool>) -> Self {
        let share = |patch: &Patch| {
            let spoiled = patch.flags(mask).filter(|&is_spoiled| is_spoiled);
            spoiled.count() as f64 / patch.len() as f64
        };
        let of_field = share(&field.main);
        let of_plate = share(&field.plate.patch);
        if of_field > MOST_SPOILED || of_plate > SURROUNDED {
            Self::Covered
        } else if of_field > 0.0 || of_plate > 0.0 {
            Self::Touched
        } else {
            Self::Clear
        }
    }
}
