//! A value for each quantity.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Quantity;

/// Each quantity in its own unit, or none where it could not be determined. In JSON, a map by key.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Figures([Option<f64>; Quantity::ALL.len()]);

impl Default for Figures {
    fn default() -> Self {
        Self([None; Quantity::ALL.len()])
    }
}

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
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(Quantity::all().map(|quantity| (quantity, self[quantity])))
    }
}

impl<'de> Deserialize<'de> for Figures {
    /// A quantity that is newer than the stored result stays absent.
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut figures = Self::default();
        for (quantity, value) in BTreeMap::<Quantity, Option<f64>>::deserialize(deserializer)? {
            figures[quantity] = value;
        }
        Ok(figures)
    }
}
