//! The light that falls on the sensor, as shares of the first field's luminance.

use std::f64::consts::TAU;

use nalgebra::{Rotation3, Vector3};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::Scene;
use crate::chart::geometry::{pixels, spans};
use crate::chart::{Cover, Field, Point, Pose, bounds, box_corners};

const RASTER_MODULATION: f64 = 0.6;
const CONTROL_POINT_LIGHT: f64 = 0.2;
/// The camera's distance in chart widths: an 85 mm lens on Super 35.
const DISTANCE: f64 = 4.5;
/// The width of an edge, in pixels.
const BLUR: f64 = 1.5;

impl Scene {
    /// Where the chart lies in a frame.
    pub fn pose(&self, frame: u64) -> Option<Pose> {
        let rig = &self.rig;
        let (low, high) = bounds(&self.chart.holes());
        let corners = box_corners((low, high));
        let turn = Rotation3::from_euler_angles(
            rig.tilt.to_radians(),
            rig.pan.to_radians(),
            rig.roll.to_radians(),
        );
        let seen = corners.map(|corner| {
            let flat = (corner - (low + high) / 2.0) / (high - low).max();
            let point = turn * Vector3::new(if rig.mirror { -flat.x } else { flat.x }, flat.y, 0.0);
            point.xy() / (DISTANCE + point.z)
        });
        let size = Point::new(rig.width as f64, rig.height as f64);
        let reach = seen
            .iter()
            .fold(Point::zeros(), |reach, point| reach.sup(&point.abs()));
        let scale = rig.fill * (size / 2.0).component_div(&reach).min();
        let middle = size / 2.0 + Point::new(rig.shift * size.x + rig.drift * frame as f64, 0.0);
        Pose::through_four(corners, seen.map(|point| middle + point * scale), size)?
            .adjusted(&nalgebra::one(), rig.distortion)
    }

    pub(super) fn light(&self, frame: u64) -> Vec<f32> {
        let rig = &self.rig;
        let chart = &self.chart;
        let mut light = vec![rig.ground as f32; rig.width * rig.height];
        let Some(pose) = self.pose(frame) else {
            return light;
        };
        let mut random = Pcg64Mcg::seed_from_u64(rig.seed);
        for field in &chart.fields {
            let dust = if rig.dust == Some(field.id) {
                rig.dust_stops
            } else {
                0.0
            };
            self.paint(
                &mut light,
                &pose,
                field,
                (chart.stops_from_first(field) - dust).exp2(),
                true,
            );
        }
        let holes = chart.holes();
        for hole in &holes[chart.fields.len()..] {
            self.paint(&mut light, &pose, hole, CONTROL_POINT_LIGHT, false);
        }
        for _ in 0..rig.highlights {
            let pixel = Point::new(
                random.random::<f64>() * rig.width as f64,
                random.random::<f64>() * rig.height as f64,
            );
            let size = Point::repeat(holes[0].size.min() * random.random_range(0.1..0.5));
            let spot = Field {
                centre: pose.to_chart(pixel),
                size,
                shape: crate::chart::Shape::Circle,
                ..holes[0]
            };
            if holes.iter().all(|hole| hole.gap(&spot) > 0.1 * size.x) {
                self.paint(
                    &mut light,
                    &pose,
                    &spot,
                    random.random_range(0.01..2.0),
                    false,
                );
            }
        }
        let covered = (rig.cover * rig.height as f64) as usize * rig.width;
        for value in light.iter_mut().rev().take(covered) {
            *value = 0.0;
        }
        if rig.stray > 0.0 {
            let dark = chart.by_brightness()
                [chart.fields.len() - 1 - random.random_range(0..=chart.fields.len() / 4)];
            let centre = pose.to_pixel(chart.fields[dark].centre);
            let width = random.random_range(1.5..4.0)
                * chart.fields[dark].size.min()
                * pose.scale_at(&chart.fields[dark]);
            for (i, value) in light.iter_mut().enumerate() {
                let offset = Point::new((i % rig.width) as f64, (i / rig.width) as f64) - centre;
                *value +=
                    (rig.stray * (-offset.norm_squared() / (2.0 * width * width)).exp()) as f32;
            }
        }
        for value in &mut light {
            *value += rig.flare as f32;
        }
        light
    }

    fn paint(&self, light: &mut [f32], pose: &Pose, hole: &Field, level: f64, rastered: bool) {
        let scale = pose.scale_at(hole);
        let outline = pose.polygon(&hole.outline(1.01 + 2.0 * BLUR / (scale * hole.size.min())));
        for (x, y) in pixels(&spans(&outline, self.rig.width, self.rig.height)) {
            let point = pose.to_chart(Point::new(x as f64, y as f64));
            let cover = (0.5 - hole.distance(point) * scale / BLUR).clamp(0.0, 1.0);
            let raster = self.chart.raster.filter(|raster| {
                rastered && (raster.cover == Cover::Full || point.y > hole.centre.y)
            });
            let wave = raster.map_or(0.0, |raster| {
                RASTER_MODULATION * (TAU * point.x / raster.period).sin()
            });
            light[y * self.rig.width + x] +=
                (cover * (level * (1.0 + wave) - self.rig.ground)) as f32;
        }
    }
}
