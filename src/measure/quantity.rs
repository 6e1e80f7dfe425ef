//! The table of quantities: every result that a plan can limit.
//!
//! A new one is a row here, and a call of `Measurement::set`. Everything else reads this table.

use serde::{Deserialize, Serialize};

use crate::text;

/// Makes the enum and its definitions from one list, so that the two cannot drift apart.
macro_rules! quantities {
    ($($name:ident: $key:literal, $label:literal, $unit:ident, $places:literal, $bad:ident, $group:ident;)+) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        pub enum Quantity {
            $(#[serde(rename = $key)] $name,)+
        }

        impl Quantity {
            pub const ALL: &[Self] = &[$(Self::$name),+];
            pub const KEYS: &[&str] = &[$($key),+];
        }

        const DEFINITIONS: &[Definition] = &[$(Definition {
            label: $label,
            unit: Unit::$unit,
            places: $places,
            bad: Bad::$bad,
            group: Group::$group,
        }),+];
    };
}

// Stored summaries list their figures in this order, so rows are only ever added at the end.
quantities! {
    // Name       Key                    Label             Unit   Places  Bad     Group
    Sensitivity:  "sensitivity_stops",   "Sensitivity S",  Stops, 2,      Low,    Rating;
    Clip:         "clip_stops",          "Clip C",         Stops, 2,      Low,    Rating;
    DynamicRange: "dynamic_range_stops", "Dynamic range",  Stops, 2,      Low,    Rating;
    RatingOffset: "rating_offset_stops", "Rating offset",  Stops, 2,      OffZero, Rating;
    Range6:       "range_6db_stops",     "Range to 6 dB",  Stops, 2,      Low,    Detail;
    Range10:      "range_10db_stops",    "Range to 10 dB", Stops, 2,      Low,    Detail;
    Range20:      "range_20db_stops",    "Range to 20 dB", Stops, 2,      Low,    Detail;
    Range40:      "range_40db_stops",    "Range to 40 dB", Stops, 2,      Low,    Detail;
}

struct Definition {
    label: &'static str,
    unit: Unit,
    /// The decimal places that it is shown to.
    places: usize,
    bad: Bad,
    group: Group,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    Stops,
}

impl Unit {
    /// What follows a number.
    pub fn suffix(self) -> &'static str {
        match self {
            Self::Stops => " stops",
        }
    }
}

/// Which way a faulty unit's figure goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Bad {
    Low,
    /// Either way from zero, so it is shown with its sign.
    OffZero,
}

/// Where a quantity is shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Group {
    /// Everywhere, and first.
    Rating,
    /// In the measurement itself, and elsewhere only if a plan limits it.
    Detail,
}

impl Quantity {
    pub fn all() -> impl Iterator<Item = Self> {
        Self::ALL.iter().copied()
    }

    /// Those that the fleet, comparisons and CSV files always carry.
    pub fn tracked() -> impl Iterator<Item = Self> {
        Self::all().filter(|quantity| quantity.is_tracked())
    }

    pub fn is_tracked(self) -> bool {
        self.group() != Group::Detail
    }

    pub fn from_key(key: &str) -> Option<Self> {
        Self::all().find(|quantity| quantity.key() == key)
    }

    /// Its name in plans, JSON and CSV.
    pub fn key(self) -> &'static str {
        Self::KEYS[self as usize]
    }

    pub fn label(self) -> &'static str {
        self.definition().label
    }

    pub fn unit(self) -> Unit {
        self.definition().unit
    }

    pub fn places(self) -> usize {
        self.definition().places
    }

    pub fn bad(self) -> Bad {
        self.definition().bad
    }

    pub fn group(self) -> Group {
        self.definition().group
    }

    /// A value without its unit, or a dash.
    pub fn show(self, value: Option<f64>) -> String {
        match value {
            Some(value) if self.bad() == Bad::OffZero => text::signed(value, self.places()),
            _ => text::figure(value, self.places()),
        }
    }

    fn definition(self) -> &'static Definition {
        &DEFINITIONS[self as usize]
    }
}

impl std::fmt::Display for Quantity {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(self.key())
    }
}
