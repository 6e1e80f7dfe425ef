//! The results that a plan can set limits on.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Quantity {
    #[serde(rename = "sensitivity_stops")]
    Sensitivity,
    #[serde(rename = "clip_stops")]
    Clip,
    #[serde(rename = "dynamic_range_stops")]
    DynamicRange,
    #[serde(rename = "rating_offset_stops")]
    RatingOffset,
    #[serde(rename = "range_6db_stops")]
    Range6,
    #[serde(rename = "range_10db_stops")]
    Range10,
    #[serde(rename = "range_20db_stops")]
    Range20,
    #[serde(rename = "range_40db_stops")]
    Range40,
}

crate::text::display_as_serialized!(Quantity);

impl Quantity {
    pub const MAIN: [Self; 4] = [Self::Sensitivity, Self::Clip, Self::DynamicRange, Self::RatingOffset];
    /// The ranges from C down to an SNR, with that SNR in dB.
    pub const RANGES: [(Self, f64); 4] =
        [(Self::Range6, 6.0), (Self::Range10, 10.0), (Self::Range20, 20.0), (Self::Range40, 40.0)];

    pub fn all() -> impl Iterator<Item = Self> {
        Self::MAIN.into_iter().chain(Self::RANGES.map(|(range, _)| range))
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::Sensitivity => "Sensitivity S",
            Self::Clip => "Clip C",
            Self::DynamicRange => "Dynamic range",
            Self::RatingOffset => "Rating offset",
            Self::Range6 => "Range to 6 dB",
            Self::Range10 => "Range to 10 dB",
            Self::Range20 => "Range to 20 dB",
            Self::Range40 => "Range to 40 dB",
        }
    }

    /// A value in stops, to two places. Only the offset has a sign to show.
    pub fn show(self, stops: Option<f64>) -> String {
        match stops {
            Some(stops) if self == Self::RatingOffset => crate::text::signed(stops, 2),
            _ => crate::text::figure(stops, 2),
        }
    }
}

/// Each quantity in stops, or none where it could not be determined.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Figures([Option<f64>; 8]);

impl std::ops::Index<Quantity> for Figures {
    type Output = Option<f64>;

    fn index(&self, quantity: Quantity) -> &Option<f64> {
        &self.0[quantity as usize]
    }
}

impl std::ops::IndexMut<Quantity> for Figures {
    fn index_mut(&mut self, quantity: Quantity) -> &mut Option<f64> {
        &mut self.0[quantity as usize]
    }
}

impl Serialize for Figures {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(Quantity::all().map(|quantity| (quantity, self[quantity])))
    }
}

impl<'de> Deserialize<'de> for Figures {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut figures = Self::default();
        for (quantity, value) in std::collections::BTreeMap::<Quantity, Option<f64>>::deserialize(deserializer)? {
            figures[quantity] = value;
        }
        Ok(figures)
    }
}
