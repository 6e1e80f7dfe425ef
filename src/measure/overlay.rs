//! A picture of what was sampled.

use std::sync::Arc;

use image::ImageFormat;

use super::sampling::areas;
use super::{Measurement, SensorMap};
use crate::chart::draw::{AMBER, BLUE, Canvas, GREEN, Ink, RED};
use crate::chart::{Chart, Field, Point, Pose, box_corners};
use crate::frame::{Area, LumaImage};
use crate::stage::SceneKind;

/// The widest stored overlay: some 20 kB, and enough to see what was sampled.
const THUMBNAIL_WIDTH: usize = 480;
/// A field's number is this share of its length high, and at most this share of its width.
const LABEL_SHARE: f64 = 0.24;
const NARROW_LABEL_SHARE: f64 = 0.55;
/// The box around a defect, as a share of the frame's width.
const DEFECT_BOX_SHARE: f64 = 0.006;
const WHITE: Ink = [255; 3];
const MAGENTA: Ink = [255, 70, 255];

/// The first frame's active area, and where the chart was found in it.
#[derive(Debug, Clone)]
pub struct ChartView {
    pub picture: LumaImage,
    pub chart: Arc<Chart>,
    pub pose: Option<Pose>,
    /// Where the picture lies in the whole frame.
    pub active: Area,
}

impl ChartView {
    /// Sampled areas in green, clipped ones in red, outliers in amber, and raster and plate in
    /// blue. Defects and blemishes are in magenta, and the rig's own features in blue.
    pub fn overlay(&self, measurement: &Measurement) -> Canvas {
        let mut canvas = match measurement.scene {
            SceneKind::Flat => Canvas::around_its_median(&self.picture),
            _ => Canvas::lifted(&self.picture),
        };
        if let Some(pose) = &self.pose {
            for (index, field) in self.chart.fields.iter().enumerate() {
                let ink = match measurement.fields.get(index) {
                    Some(result) if result.outlier => AMBER,
                    Some(result) if result.clipped => RED,
                    _ => GREEN,
                };
                self.draw_field(&mut canvas, pose, field, ink);
            }
            canvas.mark_control_points(&self.chart, pose);
        }
        if let Some(map) = &measurement.sensor {
            self.draw_faults(&mut canvas, map);
        }
        canvas.caption(&self.caption(measurement));
        canvas
    }

    /// The small JPEG that is stored with a step.
    pub fn thumbnail(&self, measurement: &Measurement) -> Vec<u8> {
        let small = Self {
            picture: self.picture.shrunk(THUMBNAIL_WIDTH),
            chart: self.chart.clone(),
            pose: self.pose,
            active: self.active,
        };
        small
            .overlay(measurement)
            .encoded(ImageFormat::Jpeg)
            .unwrap_or_default()
    }

    fn is_full_size(&self) -> bool {
        self.picture.factor == 1
    }

    fn draw_field(&self, canvas: &mut Canvas, pose: &Pose, field: &Field, ink: Ink) {
        // At a thumbnail's size the lesser areas would only clutter.
        if self.is_full_size() {
            let mut lesser = areas::plate(&self.chart, field);
            lesser.extend(areas::raster(&self.chart, field));
            for area in lesser {
                canvas.outline(&pose.polygon(&area), BLUE);
            }
        }
        let area = areas::main(&self.chart, field);
        canvas.outline(&pose.polygon(&area), ink);

        let low = area.iter().fold(area[0], |low, point| low.inf(point));
        let high = area.iter().fold(area[0], |high, point| high.sup(point));
        let height = (LABEL_SHARE * field.size.max()).min(NARROW_LABEL_SHARE * field.size.min());
        let middle = pose.to_pixel((low + high) / 2.0);
        canvas.label(
            middle,
            height * pose.scale_at(field),
            &field.id.to_string(),
            WHITE,
        );
    }

    fn draw_faults(&self, canvas: &mut Canvas, map: &SensorMap) {
        // A mosaic's picture is half the size of its map.
        let scale = (self.picture.width * self.picture.factor) as f64 / self.active.width as f64;
        let origin = Point::new(self.active.x as f64, self.active.y as f64);
        let place = |pixel: Point| (pixel - origin) * scale;
        let half = Point::repeat(DEFECT_BOX_SHARE * scale * map.width as f64 / 2.0);
        for &[x, y] in &map.defects {
            let centre = place(Point::new(x as f64, y as f64));
            canvas.outline(&box_corners((centre - half, centre + half)), MAGENTA);
        }
        let lines = map
            .lines
            .iter()
            .map(|line| (line.direction, line.at, MAGENTA));
        let steps = map
            .steps
            .iter()
            .map(|step| (step.direction, step.at, AMBER));
        for (direction, at, ink) in lines.chain(steps) {
            canvas.outline(&map.ends_of(direction, at).map(place), ink);
        }

        let room = half.x;
        let boxes = map.rig_features.iter().map(|feature| (feature, BLUE));
        for (blemish, ink) in boxes.chain(map.blemishes.iter().map(|blemish| (blemish, MAGENTA))) {
            let (low, high) = blemish.area.bounds();
            let around = (place(low).add_scalar(-room), place(high).add_scalar(room));
            canvas.outline(&box_corners(around), ink);
        }
    }

    fn caption(&self, measurement: &Measurement) -> String {
        let mut caption = match measurement.first_error() {
            Some(error) => format!("invalid: {}", error.code),
            None => measurement
                .rating()
                .unwrap_or(measurement.stage().to_string()),
        };
        if measurement.simulated {
            caption.insert_str(0, "SIMULATED · ");
        }
        if self.is_full_size() && measurement.stage().is_chart() {
            caption += &format!(" · {} · shadows lifted", measurement.chart);
        }
        caption
    }
}
