//! A chart as data. Lengths are in any one unit, x to the right and y down as the camera sees it.

use std::f64::consts::{LOG2_10, PI, TAU};

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::Point;

/// The 95% tolerance of a certificate that states none: that of a good densitometer.
const CERTIFIED_TOLERANCE: Density = Density(0.01);
/// The 95% tolerance of densities that were never measured.
const NOMINAL_TOLERANCE: Density = Density(0.03);
/// Sides of the polygon that stands for a circle.
const CIRCLE_SIDES: u32 = 36;
/// Fields closer than this share of their size leave no plate to see between them.
const TOUCHING_GAP: f64 = 0.04;

/// Optical density: −log₁₀ of transmittance.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Density(pub f64);

impl Density {
    /// From clear film, less a densitometer's error, to beyond the densest stack of film.
    pub const PLAUSIBLE: std::ops::RangeInclusive<f64> = -0.05..=10.0;

    pub fn stops(self) -> f64 {
        self.0 * LOG2_10
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(remote = "Self", rename_all = "lowercase")]
pub enum Shape {
    Circle,
    Square,
    Rectangle,
}

crate::text::read_in_any_case!(Shape);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(remote = "Self", rename_all = "kebab-case")]
pub enum Cover {
    LowerHalf,
    Full,
}

crate::text::read_in_any_case!(Cover);

/// Vertical lines over the fields.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Raster {
    pub cover: Cover,
    pub period: f64,
}

/// A small bright hole.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ControlPoint {
    pub name: String,
    pub x: f64,
    pub y: f64,
    pub size: f64,
}

impl ControlPoint {
    /// The hole as a clear field, for code that treats all holes alike.
    pub fn as_field(&self) -> Field {
        let centre = Point::new(self.x, self.y);
        let size = Point::repeat(self.size);
        Field {
            id: 0,
            centre,
            shape: Shape::Circle,
            size,
            density: Density(0.0),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Field {
    pub id: u32,
    pub centre: Point,
    pub shape: Shape,
    /// Width and height.
    pub size: Point,
    pub density: Density,
}

impl Field {
    /// The edge as a convex polygon, scaled about the centre.
    pub fn outline(&self, scale: f64) -> Vec<Point> {
        let place = |x: f64, y: f64| {
            self.centre + self.size.component_mul(&Point::new(x, y)) * (scale / 2.0)
        };
        match self.shape {
            Shape::Circle => {
                let angles =
                    (0..CIRCLE_SIDES).map(|i| TAU * f64::from(i) / f64::from(CIRCLE_SIDES));
                angles
                    .map(|angle| place(angle.cos(), angle.sin()))
                    .collect()
            }
            _ => vec![
                place(-1.0, -1.0),
                place(1.0, -1.0),
                place(1.0, 1.0),
                place(-1.0, 1.0),
            ],
        }
    }

    /// How far a point lies outside the edge; negative inside.
    #[inline]
    pub fn distance(&self, point: Point) -> f64 {
        let offset = point - self.centre;
        match self.shape {
            Shape::Circle => offset.norm() - self.size.x / 2.0,
            _ => (offset.abs() - self.size / 2.0).max(),
        }
    }

    /// The width of the plate between two fields; negative where they overlap.
    pub fn gap(&self, other: &Self) -> f64 {
        match (self.shape, other.shape) {
            (Shape::Circle, _) => other.distance(self.centre) - self.size.x / 2.0,
            (_, Shape::Circle) => other.gap(self),
            _ => ((self.centre - other.centre).abs() - (self.size + other.size) / 2.0).max(),
        }
    }

    /// The diameter of a circle of the same area.
    pub fn diameter(&self) -> f64 {
        if self.shape == Shape::Circle {
            self.size.x
        } else {
            2.0 * (self.size.product() / PI).sqrt()
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Chart {
    pub name: String,
    pub serial: Option<String>,
    /// The densities come from this chart's own certificate.
    pub calibrated: bool,
    pub recalibrate_by: Option<Date>,
    pub density_tolerance: Option<Density>,
    pub raster: Option<Raster>,
    pub control_points: Vec<ControlPoint>,
    /// In the order of their ids.
    pub fields: Vec<Field>,
}

impl Chart {
    pub fn summary(&self) -> String {
        let raster = match self.raster.map(|raster| raster.cover) {
            None => "no raster",
            Some(Cover::Full) => "a full raster",
            Some(_) => "a raster on the lower half",
        };
        let controls = crate::text::count(self.control_points.len(), "control point");
        format!("{} fields, {controls}, {raster}", self.fields.len())
    }

    /// The name, with the serial and whether it is nominal.
    pub fn label(&self) -> String {
        let serial = self
            .serial
            .as_ref()
            .map(|serial| format!(", serial {serial}"))
            .unwrap_or_default();
        format!(
            "{}{serial}{}",
            self.name,
            if self.calibrated { "" } else { " (nominal)" }
        )
    }

    /// The 95% tolerance of each density.
    pub fn tolerance(&self) -> Density {
        self.density_tolerance.unwrap_or(if self.calibrated {
            CERTIFIED_TOLERANCE
        } else {
            NOMINAL_TOLERANCE
        })
    }

    /// The date for recalibration, once it is past.
    pub fn overdue(&self, today: Date) -> Option<Date> {
        self.recalibrate_by.filter(|&date| date < today)
    }

    pub fn has_raster(&self, cover: Cover) -> bool {
        self.raster.is_some_and(|raster| raster.cover == cover)
    }

    /// Stops from the first field, whose luminance is the one that is set, to `field`. Darker is
    /// negative.
    pub fn stops_from_first(&self, field: &Field) -> f64 {
        self.fields[0].density.stops() - field.density.stops()
    }

    pub fn span_stops(&self) -> f64 {
        let (low, high) =
            crate::numeric::extent(self.fields.iter().map(|field| field.density.stops()));
        high - low
    }

    /// Indices of the fields, clearest first.
    pub fn by_brightness(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.fields.len()).collect();
        order.sort_by(|&a, &b| {
            self.fields[a]
                .density
                .0
                .total_cmp(&self.fields[b].density.0)
        });
        order
    }

    /// The fields, then the control points.
    pub fn holes(&self) -> Vec<Field> {
        self.fields
            .iter()
            .copied()
            .chain(self.control_points.iter().map(ControlPoint::as_field))
            .collect()
    }

    /// Whether the fields stand apart, with plate between them, and are not touching patches.
    pub fn has_plate(&self) -> bool {
        self.pairs()
            .all(|(a, b)| a.gap(b) > TOUCHING_GAP * a.size.min())
    }

    /// Whether all fields have the same x (0) or y (1), as the steps of a wedge do.
    pub fn is_level_in(&self, axis: usize) -> bool {
        self.fields
            .iter()
            .all(|field| field.centre[axis] == self.fields[0].centre[axis])
    }

    pub(super) fn pairs(&self) -> impl Iterator<Item = (&Field, &Field)> {
        self.fields
            .iter()
            .enumerate()
            .flat_map(|(i, a)| self.fields[..i].iter().map(move |b| (b, a)))
    }
}

/// The top-left and bottom-right corners of the box around some fields.
pub fn bounds(fields: &[Field]) -> (Point, Point) {
    let empty = (
        Point::repeat(f64::INFINITY),
        Point::repeat(f64::NEG_INFINITY),
    );
    fields.iter().fold(empty, |(low, high), field| {
        (
            low.inf(&(field.centre - field.size / 2.0)),
            high.sup(&(field.centre + field.size / 2.0)),
        )
    })
}

/// The corners of such a box, clockwise from the top left.
pub fn box_corners((low, high): (Point, Point)) -> [Point; 4] {
    [
        low,
        Point::new(high.x, low.y),
        high,
        Point::new(low.x, high.y),
    ]
}
