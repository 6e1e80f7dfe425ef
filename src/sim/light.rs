//! The light that falls on the sensor, as shares of the first field's luminance.

use std::f64::consts::{LN_2, TAU};
use std::ops::Range;

use nalgebra::{Rotation3, Vector3};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;

use super::Scene;
use super::image::Image;
use crate::chart::geometry::{pixels, spans, turned};
use crate::chart::{Cover, Field, Point, Pose, Raster, Shape, bounds, box_corners};
use crate::stage::SceneKind;

const RASTER_MODULATION: f64 = 0.6;
const CONTROL_POINT_LIGHT: f64 = 0.2;
/// The light behind an opal cap, and in a crack, as shares of the first field's.
const OPAL_CAP: f64 = 0.0042;
const CRACK_LIGHT: f64 = 0.002;
/// The camera's distance in chart widths: an 85 mm lens on Super 35.
const DISTANCE: f64 = 4.5;
/// The width of an edge, in pixels.
const EDGE_PIXELS: f64 = 1.5;
/// A polygon this much larger than a circle holds all of it.
const OUTLINE_SLACK: f64 = 1.01;
/// A highlight's size in fields, its light in first fields, and the gap that it keeps in its own
/// sizes.
const HIGHLIGHT_SIZES: Range<f64> = 0.1..0.5;
const HIGHLIGHT_LIGHTS: Range<f64> = 0.01..2.0;
const HIGHLIGHT_CLEARANCE: f64 = 0.1;
/// In fields.
const STRAY_RADII: Range<f64> = 1.5..4.0;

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
        let (top_left, bottom_right) = rig.active_area().bounds();
        let filled = bottom_right - top_left;
        let scale = rig.fill * (filled / 2.0).component_div(&reach).min();
        let middle = size / 2.0 + Point::new(rig.shift * size.x + rig.drift * frame as f64, 0.0);
        Pose::through_four(corners, seen.map(|point| middle + point * scale), size)?
            .adjusted(&nalgebra::one(), rig.distortion)
    }

    /// The light at each photosite.
    pub(super) fn light(&self, frame: u64) -> Image {
        // A sensor with more photosites than pixels is a larger frame.
        let mut sensor = self.clone();
        (sensor.rig.width, sensor.rig.height) = self.rig.photosites();
        let enlargement = sensor.rig.width as f64 / self.rig.width as f64;
        sensor.rig.drift *= enlargement;

        let mut light = match self.rig.scene.unwrap_or_default() {
            SceneKind::Chart => sensor.sharp_light(frame, EDGE_PIXELS * enlargement),
            SceneKind::Dark => Image::filled(sensor.rig.width, sensor.rig.height, 1, 0.0),
            SceneKind::Flat => sensor.even_light(),
        };
        if self.rig.sensor_dust > 0.0 {
            shade_with_dust(&mut light, self.rig.sensor_dust);
        }
        if self.rig.blur > 0.0 {
            light.blurred(self.rig.blur * enlargement)
        } else {
            light
        }
    }

    /// Behind an opal cap. It gives mid grey at EI 800, under the usual lamp.
    fn even_light(&self) -> Image {
        let rig = &self.rig;
        let middle = Point::new(rig.width as f64, rig.height as f64) / 2.0;
        let mut light = Image::filled(rig.width, rig.height, 1, 0.0);
        light.each_row(|y, row| {
            for (x, value) in row.iter_mut().enumerate() {
                let pixel = Point::new(x as f64, y as f64);
                *value = (OPAL_CAP * rig.transmission(pixel, middle)) as f32;
            }
        });
        light
    }

    fn sharp_light(&self, frame: u64, edge: f64) -> Image {
        let rig = &self.rig;
        let mut light = Image::filled(rig.width, rig.height, 1, rig.ground as f32);
        let Some(pose) = self.pose(frame) else {
            return light;
        };
        let mut random = Pcg64Mcg::seed_from_u64(rig.seed);

        let mut holes = self.holes();
        holes.extend(self.highlights(&pose, &mut random));
        for hole in &holes {
            self.paint(&mut light, &pose, hole, edge);
        }
        let uncovered = rig.height - (rig.cover * rig.height as f64) as usize;
        light.values[uncovered * rig.width..].fill(0.0);

        rig.scatter(&mut light);
        if rig.stray > 0.0 {
            self.add_stray_light(&mut light, &pose, &mut random);
        }
        for value in &mut light.values {
            *value += rig.flare as f32;
        }
        light
    }

    /// The fields and the control points.
    fn holes(&self) -> Vec<LitShape> {
        let rig = &self.rig;
        let mut film = Pcg64Mcg::seed_from_u64(!rig.seed);
        let mut holes = Vec::new();
        for field in &self.chart.fields {
            let dust = if rig.dust == Some(field.id) {
                rig.dust_stops
            } else {
                0.0
            };
            let slope = Point::from_fn(|_, _| film.sample(StandardNormal));
            holes.push(LitShape {
                place: *field,
                light: (self.chart.stops_from_first(field) - dust).exp2(),
                slope: slope * (rig.film_slope * LN_2 / field.size.max()),
                raster: self.chart.raster,
            });
        }
        for point in &self.chart.control_points {
            holes.push(LitShape::bare(point.as_field(), CONTROL_POINT_LIGHT));
        }
        if rig.crack {
            let (low, high) = bounds(&self.chart.holes());
            let size = (high - low).component_mul(&Point::new(0.004, 0.3));
            let crack = Field {
                centre: Point::new(low.x + 5.0 * size.x, high.y - size.y),
                shape: Shape::Rectangle,
                size,
                ..self.chart.fields[0]
            };
            holes.push(LitShape::bare(crack, CRACK_LIGHT));
        }
        holes
    }

    /// Highlights at random places. Any that would lie in a hole is left out.
    fn highlights(&self, pose: &Pose, random: &mut Pcg64Mcg) -> Vec<LitShape> {
        let holes = self.chart.holes();
        let mut highlights = Vec::new();
        for _ in 0..self.rig.highlights {
            let x = random.random::<f64>() * self.rig.width as f64;
            let y = random.random::<f64>() * self.rig.height as f64;
            let size = holes[0].size.min() * random.random_range(HIGHLIGHT_SIZES);
            let spot = Field {
                centre: pose.to_chart(Point::new(x, y)),
                size: Point::repeat(size),
                shape: Shape::Circle,
                ..holes[0]
            };
            if holes
                .iter()
                .all(|hole| hole.gap(&spot) > HIGHLIGHT_CLEARANCE * size)
            {
                highlights.push(LitShape::bare(spot, random.random_range(HIGHLIGHT_LIGHTS)));
            }
        }
        highlights
    }

    /// A round pool, on one of the darkest quarter of the fields.
    fn add_stray_light(&self, light: &mut Image, pose: &Pose, random: &mut Pcg64Mcg) {
        let fields = &self.chart.fields;
        let rank = fields.len() - 1 - random.random_range(0..=fields.len() / 4);
        let field = &fields[self.chart.by_brightness()[rank]];
        let size = field.size.min() * pose.scale_at(field);
        let mut centre = pose.to_pixel(field.centre);
        let mut radius = random.random_range(STRAY_RADII) * size;
        if let Some(given) = self.rig.stray_radius {
            // Off the field's centre, so that its flank crosses the field.
            radius = given * size;
            centre += turned(Point::new(radius, 0.0), random.random_range(0.0..TAU));
        }
        light.each_row(|y, row| {
            for (x, value) in row.iter_mut().enumerate() {
                let distance = (Point::new(x as f64, y as f64) - centre).norm() / radius;
                *value += (self.rig.stray * (-0.5 * distance * distance).exp()) as f32;
            }
        });
    }

    fn paint(&self, light: &mut Image, pose: &Pose, hole: &LitShape, edge: f64) {
        let place = &hole.place;
        let scale = pose.scale_at(place);
        let first_field = pose.to_pixel(self.chart.fields[0].centre);
        let outline =
            pose.polygon(&place.outline(OUTLINE_SLACK + 2.0 * edge / (scale * place.size.min())));
        for (x, y) in pixels(&spans(&outline, light.width, light.height)) {
            let pixel = Point::new(x as f64, y as f64);
            let point = pose.to_chart(pixel);
            let cover = (0.5 - place.distance(point) * scale / edge).clamp(0.0, 1.0);
            let level = hole.light_at(point) * self.rig.transmission(pixel, first_field);
            light.values[y * light.width + x] += (cover * (level - self.rig.ground)) as f32;
        }
    }
}

/// A soft disc, of a thirtieth of the frame's width.
fn shade_with_dust(light: &mut Image, share: f64) {
    let centre = Point::new(0.08 * light.width as f64, 0.7 * light.height as f64);
    let radius = light.width as f64 / 60.0;
    light.each_row(|y, row| {
        for (x, value) in row.iter_mut().enumerate() {
            let distance = (Point::new(x as f64, y as f64) - centre).norm() / radius;
            *value *= (1.0 - share / (1.0 + distance.powi(8))) as f32;
        }
    });
}

/// Anything bright on the plate.
struct LitShape {
    place: Field,
    light: f64,
    /// The change of the light for each unit of length on the chart, as a share of the light.
    slope: Point,
    raster: Option<Raster>,
}

impl LitShape {
    fn bare(place: Field, light: f64) -> Self {
        Self {
            place,
            light,
            slope: Point::zeros(),
            raster: None,
        }
    }

    fn light_at(&self, point: Point) -> f64 {
        let offset = point - self.place.centre;
        let wave = match self.raster {
            Some(raster) if raster.cover == Cover::Full || offset.y > 0.0 => {
                RASTER_MODULATION * (TAU * point.x / raster.period).sin()
            }
            _ => 0.0,
        };
        self.light * (1.0 + wave) * (1.0 + self.slope.dot(&offset))
    }
}
