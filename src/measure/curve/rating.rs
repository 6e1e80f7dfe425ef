//! The mapping point M (§3.3.5): the exposure at which the OECF crosses 40%.

use super::{Estimate, Oecf};
use crate::numeric;

/// The signal that the nominal exposure should give (§3.3.4).
const MAPPING_POINT: f64 = 0.4;
/// The fields that the crossing is fitted from: three on each side.
const FIELDS: usize = 6;
/// In the middle of a parabola through six points, the error is this share of one point's.
const FITTED_SHARE: f64 = 0.7;

impl Oecf<'_> {
    /// Positive if the camera needs more light than its EI says.
    pub fn rating_offset(&self) -> Option<Estimate> {
        let usable = self.usable();
        let below = usable
            .iter()
            .position(|level| level.signal <= MAPPING_POINT)?;
        let plateau = self.levels.iter().find(|level| level.clipped);
        if below == 0 && !plateau.is_some_and(|top| top.signal > MAPPING_POINT) {
            return None;
        }

        let above = below.saturating_sub(1);
        let near = (usable[below].stops + usable[above].stops) / 2.0;
        let stretch = self.longest_stretch(&self.nearest(near, FIELDS))?;
        let noise = usable[below].error / stretch.slope(near);
        let field_error = self.scatter.hypot(noise).max(stretch.scatter);
        Some(Estimate {
            stops: stretch.exposure_of(MAPPING_POINT)?,
            margin: FITTED_SHARE * numeric::z95() * field_error,
        })
    }
}
