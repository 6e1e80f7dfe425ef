//! How well levels seen in a picture follow the order of the chart's densities.

/// Shares of the compared pairs of fields. The rest are level with each other, as clipped or black
/// fields are.
#[derive(Debug, Clone, Copy)]
pub struct BrightnessOrder {
    pub right: f64,
    pub wrong: f64,
}

impl BrightnessOrder {
    /// `levels` run from the clearest field to the densest. Differences within `margin` count as
    /// level.
    pub fn from_levels(levels: &[f64], margin: f64) -> Self {
        let mut right = 0.0;
        let mut wrong = 0.0;
        let mut pairs = 0.0;
        // Among hundreds of fields, neighbours in the order are too alike to compare.
        let stride = levels.len().div_ceil(50).max(1);
        for distance in [1, 2, 4, 8, 16].map(|distance| distance * stride) {
            for (clearer, denser) in levels.iter().zip(levels.iter().skip(distance)) {
                pairs += 1.0;
                right += f64::from(clearer - denser > margin);
                wrong += f64::from(denser - clearer > margin);
            }
        }
        Self {
            right: right / pairs,
            wrong: wrong / pairs,
        }
    }

    pub fn score(self) -> f64 {
        self.right - 3.0 * self.wrong
    }

    /// A few dusty fields or wrong densities are let through, to be named by the measurement.
    pub fn is_convincing(self) -> bool {
        self.right >= 0.25 && self.wrong <= 0.12
    }
}
