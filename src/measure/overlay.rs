//! A picture of what was sampled.

use std::sync::Arc;

use super::Measurement;
use super::sampling::areas;
use crate::chart::draw::{AMBER, BLUE, Canvas, GREEN, RED};
use crate::chart::{Chart, Point, Pose};
use crate::frame::LumaImage;

/// The first frame, and where the chart was found in it.
#[derive(Debug, Clone)]
pub struct View {
    pub picture: LumaImage,
    pub chart: Arc<Chart>,
    pub pose: Option<Pose>,
}

impl View {
    /// Sampled areas in green, clipped ones in red, outliers in amber, and raster and plate in blue.
    pub fn overlay(&self, measurement: &Measurement) -> Canvas {
        let mut canvas = Canvas::lifted(&self.picture);
        if let Some(pose) = &self.pose {
            for (index, field) in self.chart.fields.iter().enumerate() {
                let ink = match measurement.fields.get(index) {
                    Some(result) if result.outlier => AMBER,
                    Some(result) if result.clipped => RED,
                    _ => GREEN,
                };
                // At a thumbnail's size the lesser areas would only clutter.
                if self.picture.factor == 1 {
                    let lesser = areas::raster(&self.chart, field).into_iter().chain(areas::plate(&self.chart, field));
                    lesser.for_each(|area| canvas.outline(&pose.polygon(&area), BLUE));
                }
                let area = areas::main(&self.chart, field);
                canvas.outline(&pose.polygon(&area), ink);
                let middle =
                    (area.iter().fold(area[0], |a, b| a.inf(b)) + area.iter().fold(area[0], |a, b| a.sup(b))) / 2.0;
                let at: Point = pose.to_pixel(middle);
                canvas.label(
                    at,
                    (0.24 * field.size.max()).min(0.55 * field.size.min()) * pose.scale_at(field),
                    &field.id.to_string(),
                    [255; 3],
                );
            }
            canvas.mark_control_points(&self.chart, pose);
        }
        let outcome =
            measurement.first_error().map(|error| format!("invalid: {}", error.code)).or(measurement.rating());
        let simulated = if measurement.simulated { "SIMULATED · " } else { "" };
        let detail = if self.picture.factor == 1 {
            format!(" · {} · shadows lifted", measurement.chart)
        } else {
            String::new()
        };
        canvas.caption(&format!("{simulated}{}{detail}", outcome.unwrap_or_default()));
        canvas
    }
}
