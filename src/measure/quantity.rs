//! The table of quantities: every result that a plan can limit.
//!
//! A new one is a row here, and a call of `Measurement::set`. Everything else reads this table.

use serde::{Deserialize, Serialize};

use crate::stage::SceneKind;
use crate::text;

/// Makes the enum and its definitions from one list, so that the two cannot drift apart.
macro_rules! quantities {
    ($(
        $name:ident: $key:literal, $label:literal, $group:ident, $unit:ident, $places:literal,
        $bad:ident, $matters:literal, $fault:literal;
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
            matters: $matters,
            fault: $fault,
        }),+];
    };
}

// Stored summaries list their figures in this order, so rows are only ever added at the end.
quantities! {
    // Name: key, label, group, unit, places,
    //     which way is bad, the least change that could matter, what a failure means
    //     or, for the set-up and the format, what to try;
    Sensitivity: "sensitivity_stops", "Sensitivity S", Rating, Stops, 2,
        Low, 0.2, "Too noisy";
    Clip: "clip_stops", "Clip C", Rating, Stops, 2,
        Low, 0.2, "Clips early";
    DynamicRange: "dynamic_range_stops", "Dynamic range", Rating, Stops, 2,
        Low, 0.25, "Too little range";
    RatingOffset: "rating_offset_stops", "Rating offset", Rating, Stops, 2,
        OffZero, 0.2, "Wrong brightness";
    Range6: "range_6db_stops", "Range to 6 dB", Detail, Stops, 2,
        Low, 0.3, "Too little range";
    Range10: "range_10db_stops", "Range to 10 dB", Detail, Stops, 2,
        Low, 0.3, "Too little range";
    Range20: "range_20db_stops", "Range to 20 dB", Detail, Stops, 2,
        Low, 0.3, "Too little range";
    Range40: "range_40db_stops", "Range to 40 dB", Detail, Stops, 2,
        Low, 0.4, "Too little range";
    RedClip: "red_clip_stops", "Red clip", Detail, Stops, 2,
        Low, 0.25, "Red clips early";
    GreenClip: "green_clip_stops", "Green clip", Detail, Stops, 2,
        Low, 0.25, "Green clips early";
    BlueClip: "blue_clip_stops", "Blue clip", Detail, Stops, 2,
        Low, 0.25, "Blue clips early";
    FallOff: "fall_off_stops", "Lens fall-off", Rig, Stops, 2,
        High, 0.3, "Dark corners";
    RedBalance: "red_balance_stops", "Red balance", Health, Stops, 2,
        OffZero, 0.12, "Wrong amount of red";
    BlueBalance: "blue_balance_stops", "Blue balance", Health, Stops, 2,
        OffZero, 0.12, "Wrong amount of blue";
    Black: "black_percent", "Black level", Health, Percent, 2,
        Either, 0.5, "Wrong black";
    CurveError: "curve_error_stops", "Curve error", Health, Stops, 2,
        High, 0.07, "Wrong curve";
    NoiseCorrelation: "noise_correlation", "Noise correlation", Health, Ratio, 3,
        High, 0.025, "Noise is smoothed";
    RowNoise: "row_noise_share", "Row noise", Health, Ratio, 2,
        High, 0.1, "Horizontal banding";
    ColumnNoise: "column_noise_share", "Column noise", Health, Ratio, 2,
        High, 0.1, "Vertical banding";
    GainPattern: "gain_pattern_percent", "Gain pattern", Health, Percent, 2,
        High, 0.3, "Grain in the highlights";
    GainStep: "gain_step_percent", "Gain step", Health, Percent, 1,
        High, 3.0, "Parts of the sensor differ";
    Defects: "defects_per_megapixel", "Defects", Health, PerMegapixel, 1,
        High, 30.0, "Stuck pixels";
    DefectLines: "defect_lines", "Defect lines", Health, Count, 0,
        High, 0.0, "Dead lines";
    MissingCodes: "missing_codes_percent", "Missing codes", Health, Percent, 1,
        High, 10.0, "A stuck output bit";
    Glare: "glare_percent", "Lens glare", Picture, Percent, 2,
        High, 0.2, "Too much glare, from the cover glass or the lens";
    Blemishes: "blemishes", "Blemishes", Health, Count, 0,
        High, 0.0, "A blemish in the picture";
    ColourShading: "colour_shading_stops", "Colour shading", Picture, Stops, 2,
        High, 0.1, "Colour differs across the frame";
    ColourFringe: "colour_fringe_pixels", "Colour fringe", Picture, Pixels, 2,
        High, 0.4, "The colours do not line up";
    EdgeMisfit: "edge_misfit_pixels", "Edge misfit", Picture, Pixels, 2,
        High, 0.3, "Parts of the picture are out of place";
    EdgeRoughness: "edge_roughness", "Edge roughness", Picture, Ratio, 3,
        High, 0.02, "Edges are not clean";
    DarkNoise: "dark_noise_stops", "Dark noise", Picture, Stops, 2,
        Either, 0.25, "Unusual noise";
    RedNoise: "red_noise_stops", "Red noise", Picture, Stops, 2,
        OffZero, 0.15, "Unusual colour of noise";
    BlueNoise: "blue_noise_stops", "Blue noise", Picture, Stops, 2,
        OffZero, 0.15, "Unusual colour of noise";
    CentreBlur: "centre_blur_pixels", "Centre blur", SetUp, Pixels, 2,
        Either, 0.2, "focus on the chart, and check the camera's sharpening";
    CornerBlur: "corner_blur_pixels", "Corner blur", SetUp, Pixels, 2,
        Either, 0.2, "point the camera straight at the chart, fit the lens again, and focus";
    UnevenFocus: "uneven_focus_percent", "Uneven focus", SetUp, Percent, 0,
        High, 12.0, "part of the picture is soft, so clean the lens and fit it again";
    FrameWidth: "frame_width", "Frame width", Format, Count, 0,
        Either, 0.0, "set the camera's output format";
    FrameHeight: "frame_height", "Frame height", Format, Count, 0,
        Either, 0.0, "set the camera's output format";
    BitDepth: "bit_depth", "Bit depth", Format, Count, 0,
        Either, 0.0, "set the camera's output format";
    QuarterTurns: "quarter_turns", "Quarter turns", Format, Count, 0,
        Either, 0.0, "the picture is turned, so check the camera's flip setting and its mount";
    Mirrored: "mirrored", "Mirroring", Format, Count, 0,
        Either, 0.0, "the picture is mirrored, so check the camera's flip setting";
    Dsnu: "dsnu_codes", "DSNU", Picture, Codes, 3,
        High, 0.1, "A fixed pattern in the dark";
    Prnu: "prnu_percent", "PRNU", Picture, Percent, 3,
        High, 0.3, "A fixed pattern in the light";
    BlackTint: "black_tint_percent", "Black tint", Picture, Percent, 2,
        High, 0.5, "Black has a colour";
    RasterContrast: "raster_contrast_stops", "Raster contrast", SetUp, Stops, 2,
        Either, 0.3, "focus on the chart, and check the camera's sharpening";
    EdgeSpread: "edge_spread_pixels", "Edge spread", SetUp, Pixels, 2,
        High, 0.2, "bright fields spread out, so clean the lens and focus on the chart";
    White: "white_percent", "White level", Picture, Percent, 1,
        Either, 2.0, "Wrong white";
    WhiteTint: "white_tint_percent", "White tint", Picture, Percent, 1,
        High, 2.0, "White has a colour";
    ActiveWidth: "active_width", "Active width", Area, Count, 0,
        Either, 0.0, "The bars are not the model's";
    ActiveHeight: "active_height", "Active height", Area, Count, 0,
        Either, 0.0, "The bars are not the model's";
    Glow: "glow_over_noise", "Glow", Picture, Ratio, 2,
        High, 0.75, "A glow in the dark";
    Shading: "shading_stops", "Shading", Picture, Stops, 2,
        Either, 0.1, "Uneven brightness";
}

struct Definition {
    label: &'static str,
    unit: MeasuringUnit,
    /// The decimal places that it is shown to.
    places: usize,
    bad: Bad,
    group: QuantityGroup,
    /// A learned limit leaves a unit at least this much room.
    matters: f64,
    fault: &'static str,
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
    pub fn matters(self) -> f64 {
        self.definition().matters
    }

    /// What it means for the unit when the figure is off the bad way. For the set-up, what to
    /// try.
    pub fn fault(self) -> &'static str {
        self.definition().fault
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
