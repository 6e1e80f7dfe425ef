//! Chart files: reading, checking and writing them.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{Chart, ControlPoint, Density, Field, Point, Raster, Shape};
use crate::error::{InFile, Result};
use crate::text;

/// Fewer fields give no curve; the largest charts made have about a hundred.
const FIELD_COUNTS: std::ops::RangeInclusive<usize> = 6..=500;
const MAX_CONTROL_POINTS: usize = 16;
/// Lengths beyond this, or its inverse, are no chart in any unit.
const MAX_LENGTH: f64 = 1e6;
/// Overlap up to this share of a field is rounding in the coordinates of touching patches.
const ALLOWED_OVERLAP: f64 = 0.1;

/// The charts that are compiled in, by the name that `--chart` takes. The first is the default.
const BUILT_IN: [(&str, &str); 3] = [
    ("drtc-40", include_str!("../../charts/drtc-40.toml")),
    ("patches-36", include_str!("../../charts/patches-36.toml")),
    ("wedge-41", include_str!("../../charts/wedge-41.toml")),
];

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ChartFile {
    name: String,
    serial: Option<String>,
    #[serde(default)]
    calibrated: bool,
    recalibrate_by: Option<toml::Value>,
    density_tolerance: Option<Density>,
    raster: Option<Raster>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    control_point: Vec<ControlPoint>,
    #[serde(default)]
    field: Vec<FieldEntry>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct FieldEntry {
    id: u32,
    x: f64,
    y: f64,
    shape: Shape,
    size: Size,
    density: Density,
}

#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "size is a number, or [width, height]")]
enum Size {
    One(f64),
    Two([f64; 2]),
}

impl FieldEntry {
    fn field(&self) -> Result<Field, String> {
        let size = match (self.shape, &self.size) {
            (Shape::Rectangle, &Size::Two(size)) => size.into(),
            (Shape::Circle | Shape::Square, &Size::One(size)) => Point::repeat(size),
            (Shape::Rectangle, _) => {
                return Err(format!(
                    "field {}: a rectangle has size = [width, height]",
                    self.id
                ));
            }
            _ => {
                return Err(format!(
                    "field {}: a circle or square has one number as its size",
                    self.id
                ));
            }
        };
        Ok(Field {
            id: self.id,
            centre: Point::new(self.x, self.y),
            shape: self.shape,
            size,
            density: self.density,
        })
    }
}

impl Chart {
    /// The chart in a file, the built-in chart of that name, or else the nominal DRTC.
    pub fn load(path: Option<&Path>) -> Result<Self> {
        let path = path.unwrap_or(Path::new(BUILT_IN[0].0));
        match BUILT_IN.iter().find(|(name, _)| path.as_os_str() == *name) {
            Some((_, text)) => Self::parse(text).in_file(path),
            None => text::load(path, Self::parse),
        }
    }

    pub fn parse(text: &str) -> Result<Self, String> {
        let file: ChartFile = text::parse_toml(text)?;
        let date = |value: &toml::Value| {
            let written = value
                .as_datetime()
                .map(ToString::to_string)
                .or(value.as_str().map(str::to_owned));
            written
                .and_then(|date| date.parse().ok())
                .ok_or("recalibrate_by is a date such as 2027-06-30")
        };
        let mut fields = file
            .field
            .iter()
            .map(FieldEntry::field)
            .collect::<Result<Vec<_>, _>>()?;
        fields.sort_by_key(|field| field.id);
        let chart = Self {
            name: file.name,
            serial: file.serial,
            calibrated: file.calibrated,
            recalibrate_by: file.recalibrate_by.as_ref().map(date).transpose()?,
            density_tolerance: file.density_tolerance,
            raster: file.raster,
            control_points: file.control_point,
            fields,
        };
        chart.validate()?;
        Ok(chart)
    }

    pub fn to_toml(&self) -> String {
        let entry = |field: &Field| FieldEntry {
            id: field.id,
            x: field.centre.x,
            y: field.centre.y,
            shape: field.shape,
            size: if field.shape == Shape::Rectangle {
                Size::Two(field.size.into())
            } else {
                Size::One(field.size.x)
            },
            density: field.density,
        };
        let file = ChartFile {
            name: self.name.clone(),
            serial: self.serial.clone(),
            calibrated: self.calibrated,
            recalibrate_by: self.recalibrate_by.map(|date| date.to_string().into()),
            density_tolerance: self.density_tolerance,
            raster: self.raster,
            control_point: self.control_points.clone(),
            field: self.fields.iter().map(entry).collect(),
        };
        toml::to_string(&file).expect("a chart holds nothing that TOML cannot")
    }

    pub fn validate(&self) -> Result<(), String> {
        if !FIELD_COUNTS.contains(&self.fields.len()) {
            let count = self.fields.len();
            let least = FIELD_COUNTS.start();
            let most = FIELD_COUNTS.end();
            return Err(format!(
                "the chart has {count} fields; the limits are {least} and {most}"
            ));
        }
        if self.control_points.len() > MAX_CONTROL_POINTS {
            return Err(format!(
                "the chart is over the limit of {MAX_CONTROL_POINTS} control points"
            ));
        }
        self.validate_holes()?;
        if self.raster.is_some_and(|raster| !is_length(raster.period)) {
            return Err("the raster's period must be above zero".into());
        }
        if !(0.0..=1.0).contains(&self.tolerance().0) {
            return Err("density_tolerance must be between 0 and 1".into());
        }
        if self.span_stops() < 1.0 {
            return Err("the densities span less than one stop".into());
        }
        Ok(())
    }

    fn validate_holes(&self) -> Result<(), String> {
        let placed = |hole: &Field| {
            hole.size.iter().all(|&side| is_length(side))
                && hole.centre.iter().all(|at| at.abs() <= MAX_LENGTH)
        };
        for field in &self.fields {
            if !placed(field) {
                return Err(format!(
                    "field {}: x and y must be finite, and size above zero",
                    field.id
                ));
            }
            if !Density::PLAUSIBLE.contains(&field.density.0) {
                return Err(format!(
                    "field {}: a density of {} is not between 0 and 10",
                    field.id, field.density.0
                ));
            }
        }
        if let Some(point) = self
            .control_points
            .iter()
            .find(|point| !placed(&point.as_field()))
        {
            return Err(format!(
                "control point {}: x and y must be finite, and size above zero",
                point.name
            ));
        }
        for (a, b) in self.pairs() {
            if a.id == b.id {
                return Err(format!("field {} is given twice", a.id));
            }
            if a.gap(b) < -ALLOWED_OVERLAP * a.size.min().min(b.size.min()) {
                return Err(format!("fields {} and {} overlap", a.id, b.id));
            }
        }
        Ok(())
    }
}

fn is_length(length: f64) -> bool {
    (1.0 / MAX_LENGTH..=MAX_LENGTH).contains(&length)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn built_in_charts_are_nominal_and_survive_writing() {
        for (name, text) in BUILT_IN {
            let chart = Chart::parse(text).unwrap();
            assert!(chart.label().contains("nominal"), "{name}");
            assert_eq!(Chart::parse(&chart.to_toml()).unwrap(), chart);
        }
        let default = Chart::load(None).unwrap();
        assert!(default.fields.len() == 40 && default.span_stops() >= 16.0);
    }

    #[test]
    fn mistakes_are_named() {
        for (from, to, cause) in [
            ("calibrated", "calibratd", "line 4"),
            ("id = 2\n", "id = 1\n", "field 1 is given twice"),
            ("density = 0.23", "density = 23.0", "field 2"),
            ("x = -47.5", "x = -66.0", "overlap"),
            ("size = 14.0", "size = nan", "field 1"),
        ] {
            let error = Chart::parse(&BUILT_IN[0].1.replacen(from, to, 1)).unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
    }

    #[test]
    fn the_recalibration_date_may_be_quoted_or_not() {
        for date in ["2027-06-30", "\"2027-06-30\""] {
            let chart =
                Chart::parse(&format!("recalibrate_by = {date}\n{}", BUILT_IN[0].1)).unwrap();
            assert!(chart.overdue(jiff::civil::date(2027, 6, 30)).is_none());
            assert!(chart.overdue(jiff::civil::date(2027, 7, 1)).is_some());
        }
    }
}
