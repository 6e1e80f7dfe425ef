//! The table of quantities: every result that a plan can limit.
//!
//! A new one is a row here, a call of `Measurement::set`, and its `fault` in `languages/`.

use serde::{Deserialize, Serialize};

use crate::language::Message;
use crate::stage::SceneKind;
use crate::text;

/// Makes the enum and its definitions from one list, so that the two cannot drift apart.
macro_rules! quantities {
    ($(
        $name:ident: $key:literal, $label:literal, $group:ident, $unit:ident, $places:literal,
        $bad:ident, $least_change:literal;
    )+) => {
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
            unit: MeasuringUnit::$unit,
            places: $places,
            bad: Bad::$bad,
            group: QuantityGroup::$group,
            least_change: $least_change,
        }),+];
    };
}

// Stored summaries list their figures in this order, so rows are only ever added at the end.
quantities! {
    // Name: key, label, group, unit, places, which way is bad, the least change that could matter;
    Sensitivity: "sensitivity_stops", "Sensitivity S", Rating, Stops, 2, Low, 0.2;
    Clip: "clip_stops", "Clip C", Rating, Stops, 2, Low, 0.2;
    DynamicRange: "dynamic_range_stops", "Dynamic range", Rating, Stops, 2, Low, 0.25;
    RatingOffset: "rating_offset_stops", "Rating offset", Rating, Stops, 2, OffZero, 0.2;
    Range6: "range_6db_stops", "Range to 6 dB", Detail, Stops, 2, Low, 0.3;
    Range10: "range_10db_stops", "Range to 10 dB", Detail, Stops, 2, Low, 0.3;
    Range20: "range_20db_stops", "Range to 20 dB", Detail, Stops, 2, Low, 0.3;
    Range40: "range_40db_stops", "Range to 40 dB", Detail, Stops, 2, Low, 0.4;
    RedClip: "red_clip_stops", "Red clip", Detail, Stops, 2, Low, 0.25;
    GreenClip: "green_clip_stops", "Green clip", Detail, Stops, 2, Low, 0.25;
    BlueClip: "blue_clip_stops", "Blue clip", Detail, Stops, 2, Low, 0.25;
    FallOff: "fall_off_stops", "Lens fall-off", Rig, Stops, 2, High, 0.3;
    RedBalance: "red_balance_stops", "Red balance", Health, Stops, 2, OffZero, 0.12;
    BlueBalance: "blue_balance_stops", "Blue balance", Health, Stops, 2, OffZero, 0.12;
    Black: "black_percent", "Black level", Health, Percent, 2, Either, 0.5;
    CurveError: "curve_error_stops", "Curve error", Health, Stops, 2, High, 0.07;
    NoiseCorrelation: "noise_correlation", "Noise correlation", Health, Ratio, 3, High, 0.025;
    RowNoise: "row_noise_share", "Row noise", Health, Ratio, 2, High, 0.1;
    ColumnNoise: "column_noise_share", "Column noise", Health, Ratio, 2, High, 0.1;
    GainPattern: "gain_pattern_percent", "Gain pattern", Health, Percent, 2, High, 0.3;
    GainStep: "gain_step_percent", "Gain step", Health, Percent, 1, High, 3.0;
    Defects: "defects_per_megapixel", "Defects", Health, PerMegapixel, 1, High, 30.0;
    DefectLines: "defect_lines", "Defect lines", Health, Count, 0, High, 0.0;
    MissingCodes: "missing_codes_percent", "Missing codes", Health, Percent, 1, High, 10.0;
    Glare: "glare_percent", "Lens glare", Picture, Percent, 2, High, 0.2;
    Blemishes: "blemishes", "Blemishes", Health, Count, 0, High, 0.0;
    ColourShading: "colour_shading_stops", "Colour shading", Picture, Stops, 2, High, 0.1;
    ColourFringe: "colour_fringe_pixels", "Colour fringe", Picture, Pixels, 2, High, 0.4;
    EdgeMisfit: "edge_misfit_pixels", "Edge misfit", Picture, Pixels, 2, High, 0.3;
    EdgeRoughness: "edge_roughness", "Edge roughness", Picture, Ratio, 3, High, 0.02;
    DarkNoise: "dark_noise_stops", "Dark noise", Picture, Stops, 2, Either, 0.25;
    RedNoise: "red_noise_stops", "Red noise", Picture, Stops, 2, OffZero, 0.15;
    BlueNoise: "blue_noise_stops", "Blue noise", Picture, Stops, 2, OffZero, 0.15;
    CentreBlur: "centre_blur_pixels", "Centre blur", SetUp, Pixels, 2, Either, 0.2;
    CornerBlur: "corner_blur_pixels", "Corner blur", SetUp, Pixels, 2, Either, 0.2;
    UnevenFocus: "uneven_focus_percent", "Uneven focus", SetUp, Percent, 0, High, 12.0;
    FrameWidth: "frame_width", "Frame width", Format, Count, 0, Either, 0.0;
    FrameHeight: "frame_height", "Frame height", Format, Count, 0, Either, 0.0;
    BitDepth: "bit_depth", "Bit depth", Format, Count, 0, Either, 0.0;
    QuarterTurns: "quarter_turns", "Quarter turns", Format, Count, 0, Either, 0.0;
    Mirrored: "mirrored", "Mirroring", Format, Count, 0, Either, 0.0;
    Dsnu: "dsnu_codes", "DSNU", Picture, Codes, 3, High, 0.1;
    Prnu: "prnu_percent", "PRNU", Picture, Percent, 3, High, 0.3;
    BlackTint: "black_tint_percent", "Black tint", Picture, Percent, 2, High, 0.5;
    RasterContrast: "raster_contrast_stops", "Raster contrast", SetUp, Stops, 2, Either, 0.3;
    EdgeSpread: "edge_spread_pixels", "Edge spread", SetUp, Pixels, 2, High, 0.2;
    White: "white_percent", "White level", Picture, Percent, 1, Either, 2.0;
    WhiteTint: "white_tint_percent", "White tint", Picture, Percent, 1, High, 2.0;
    ActiveWidth: "active_width", "Active width", Area, Count, 0, Either, 0.0;
    ActiveHeight: "active_height", "Active height", Area, Count, 0, Either, 0.0;
    Glow: "glow_over_noise", "Glow", Picture, Ratio, 2, High, 0.75;
    Shading: "shading_stops", "Shading", Picture, Stops, 2, Either, 0.1;
}

struct Definition {
    label: &'static str,
    unit: MeasuringUnit,
    /// The decimal places that it is shown to.
    places: usize,
    bad: Bad,
    group: QuantityGroup,
    /// A learned limit leaves a unit at least this much room.
    least_change: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MeasuringUnit {
    Stops,
    Percent,
    PerMegapixel,
    Pixels,
    Codes,
    Ratio,
    Count,
}

impl MeasuringUnit {
    /// What follows a number.
    pub fn suffix(self) -> &'static str {
        match self {
            Self::Stops => " stops",
            Self::Percent => "%",
            Self::PerMegapixel => " a megapixel",
            Self::Pixels => " px",
            Self::Codes => " codes",
            Self::Ratio | Self::Count => "",
        }
    }
}

/// Which way a faulty unit's figure goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Bad {
    Low,
    High,
    Either,
    /// Either way from zero, so it is shown with its sign.
    OffZero,
}

/// Where a quantity is shown, and what a value beyond its limit means. Unless a group says
/// otherwise, that fails the unit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum QuantityGroup {
    /// Shown everywhere, and first. It has a column in the CSV files.
    Rating,
    /// Shown in the measurement, and elsewhere only if a plan limits it.
    Detail,
    /// Shown like a detail. It describes the rig and not the unit, so no limit is learned for it.
    Rig,
    /// Shown everywhere, after the rating. It has a column in the CSV files.
    Health,
    /// Shown like a detail. It describes the unit's health.
    Picture,
    /// Shown like a detail. The tester can put it beyond its limit, so that leaves a step invalid.
    SetUp,
    /// Beyond its limit it leaves a step invalid, and it is shown only then.
    Format,
    /// It is shown only beyond its limit.
    Area,
}

impl Quantity {
    /// S, and the ranges that reach down to an SNR.
    pub const FROM_THE_NOISE: [Self; 6] = [
        Self::Sensitivity,
        Self::DynamicRange,
        Self::Range6,
        Self::Range10,
        Self::Range20,
        Self::Range40,
    ];

    /// The figures of a flat that are shares of the light, and so need the camera's curve.
    pub const FROM_THE_CURVE: [Self; 5] = [
        Self::GainPattern,
        Self::GainStep,
        Self::ColourShading,
        Self::Prnu,
        Self::Shading,
    ];

    pub fn in_group(group: QuantityGroup) -> impl Iterator<Item = Self> {
        Self::all().filter(move |quantity| quantity.group() == group)
    }

    /// `Black level, %`
    pub fn heading(self) -> String {
        match self.unit() {
            MeasuringUnit::Stops => format!("{}, stops", self.label()),
            MeasuringUnit::Percent => format!("{}, %", self.label()),
            MeasuringUnit::PerMegapixel => format!("{} a megapixel", self.label()),
            MeasuringUnit::Pixels => format!("{}, px", self.label()),
            MeasuringUnit::Codes => format!("{}, codes", self.label()),
            MeasuringUnit::Ratio | MeasuringUnit::Count => self.label().into(),
        }
    }

    /// The label, with the unit unless that is stops, which most are in.
    pub fn short_heading(self) -> String {
        if self.unit() == MeasuringUnit::Stops {
            self.label().into()
        } else {
            self.heading()
        }
    }

    pub fn all() -> impl Iterator<Item = Self> {
        Self::ALL.iter().copied()
    }

    /// The quantities that the fleet, comparisons and CSV files always carry.
    pub fn tracked() -> impl Iterator<Item = Self> {
        Self::all().filter(|quantity| quantity.is_tracked())
    }

    pub fn is_tracked(self) -> bool {
        matches!(self.group(), QuantityGroup::Rating | QuantityGroup::Health)
    }

    pub fn is_of_health(self) -> bool {
        matches!(
            self.group(),
            QuantityGroup::Health | QuantityGroup::Picture | QuantityGroup::Area
        )
    }

    /// Whether it is the size of a flaw, and zero in a perfect camera. A demosaic correlates the
    /// noise of any camera.
    pub fn is_a_size(self) -> bool {
        self.bad() == Bad::High && self != Self::NoiseCorrelation
    }

    /// Whether a scene can measure it.
    pub fn is_of(self, scene: SceneKind) -> bool {
        use Quantity::*;
        let of_a_cap: &[Self] = match scene {
            SceneKind::Chart => return !matches!(self, Dsnu | Prnu | Glow | Shading),
            SceneKind::Dark => &[Black, BlackTint, RowNoise, ColumnNoise, Dsnu, Glow],
            SceneKind::Flat => &Self::FROM_THE_CURVE,
        };
        let of_any = [
            Defects,
            DefectLines,
            Blemishes,
            FrameWidth,
            FrameHeight,
            BitDepth,
            ActiveWidth,
            ActiveHeight,
        ];
        of_a_cap.contains(&self) || of_any.contains(&self)
    }

    /// Whether a value beyond its limit may be the tester's doing.
    pub fn is_of_the_set_up(self) -> bool {
        matches!(self.group(), QuantityGroup::SetUp | QuantityGroup::Format)
    }

    /// Such a figure is shown only when it is beyond its limit.
    pub fn is_of_the_format(self) -> bool {
        matches!(self.group(), QuantityGroup::Format | QuantityGroup::Area)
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

    pub fn unit(self) -> MeasuringUnit {
        self.definition().unit
    }

    pub fn places(self) -> usize {
        self.definition().places
    }

    pub fn bad(self) -> Bad {
        self.definition().bad
    }

    pub fn group(self) -> QuantityGroup {
        self.definition().group
    }

    /// The least change that could matter to a user of the camera.
    pub fn least_change(self) -> f64 {
        self.definition().least_change
    }

    /// What it means for the unit when the figure is off the bad way. For the set-up, what to
    /// try.
    pub fn fault(self) -> Message {
        Message::in_table("fault", self)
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
