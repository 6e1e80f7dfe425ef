//! The chart's fields and control points, as the picture shows them.

use std::f64::consts::PI;

use super::expected::PictureModel;
use crate::blemish::{Area, Cells};
use crate::chart::{Cover, Field, Point};
use crate::measure::fit::Dual;
use crate::numeric;

/// An edge reaches so many pixels to each side, and so many times its measured misfit, and further
/// by the third number each time that its height grows by e. Where the misfit is unknown, it
/// reaches this share of the field's size.
const EDGE_PIXELS: f64 = 1.5;
const EDGE_MISFITS: f64 = 4.0;
const EDGE_TAIL_PIXELS: f64 = 0.2;
const EDGE_SHARE: f64 = 0.15;
/// A cell's corners are this share of its side from its centre.
const CELL_CORNER: f64 = 0.65;
/// However little of a raster a demosaic leaves, the sensor saw at least this share of the light.
const LEAST_RASTER: f64 = 0.25;
/// One that is too fine for the pixels can come back as anything, down to black.
const ALIASES: f64 = 3.0;
/// With the moiré of a raster, a sound field has at most this many times the noise that was fitted.
const NOISE_OVER_THE_FIT: f64 = 3.0;

/// A control point is taken to be as bright as any field.
#[derive(Clone)]
pub struct SeenHole {
    pub place: Field,
    /// Its corners, in pixels.
    pub outline: Vec<Point>,
    /// Pixels to one unit of the chart.
    pub scale: f64,
    /// A pixel within so many pixels of its outline may show some of its edge, and so may a cell
    /// whose centre is within the second number.
    pub blur_reach: f64,
    pub edge_reach: f64,
    pub signal: f64,
    /// The light that its signal stands for.
    pub light: f64,
    /// dY/dL
    pub slope: f64,
    /// A blemish in the hole may add to its noise, so this is at most a few times the fit's.
    pub noise: f64,
    /// That of the noisiest channel.
    pub channel_noise: f64,
    /// None if it has no raster.
    pub raster: Option<Cover>,
    /// The most amplitude that the raster may have in any cell.
    pub amplitude: f64,
    /// The share of that which stays in a cell's mean, because the lines are wider than the cell.
    pub raster_in_a_cell: f64,
    pub may_clip: bool,
}

impl SeenHole {
    /// The fields, and then the control points.
    pub fn all(picture: &PictureModel, cells: Cells) -> Vec<Self> {
        let holes = picture.chart.holes().into_iter();
        holes
            .map(|place| Self::new(picture, place, cells))
            .collect()
    }

    fn new(picture: &PictureModel, place: Field, cells: Cells) -> Self {
        let PictureModel {
            sampled,
            readings,
            top,
            ..
        } = picture;
        let reading = readings
            .all
            .iter()
            .find(|reading| reading.field.id == place.id);
        let stats = reading.unwrap_or(&top.reading).stats;
        let stated_light = reading.unwrap_or(&readings.all[0]).stops.exp2();
        let (light, slope) = match picture.fit {
            Some(fit) => {
                let curve = &fit.model.curve;
                let seen = curve
                    .light(stats.signal)
                    .map_or(stated_light, |light| light.value);
                (seen.max(0.0), curve.slope(Dual::constant(seen)).value)
            }
            None => (1.0, (stats.signal - readings.floor).abs()),
        };
        let most_noise = picture.fit.map_or(f64::INFINITY, |fit| {
            let [light, gain] = [light, 1.0].map(Dual::constant);
            NOISE_OVER_THE_FIT * fit.model.noise_of(light, gain).value
        });
        let may_clip = reading.is_none_or(|reading| top.touches(reading));
        let amplitude = match stats.raster.filter(|_| reading.is_some()) {
            Some(wave) if !wave.resolved => wave.amplitude.max(ALIASES * light * slope),
            // Where a raster clips, its troughs may still come through in full.
            Some(wave) if may_clip => wave.amplitude.max(light * slope),
            Some(wave) => wave.amplitude.max(LEAST_RASTER * light * slope),
            None => 0.0,
        };
        let scale = sampled.pose.scale_at(&place);
        let period = picture.chart.raster.map_or(0.0, |raster| raster.period);
        let blur_reach = blur_reach(picture, light, place.size.min() * scale);
        Self {
            place,
            outline: sampled.pose.polygon(&place.outline(1.0)),
            scale,
            blur_reach,
            edge_reach: blur_reach + CELL_CORNER * cells.side as f64,
            signal: stats.signal,
            light,
            slope,
            noise: stats.noise.min(most_noise),
            channel_noise: numeric::greatest(stats.rgb_noise)
                .min(2.0 * most_noise)
                .max(sampled.rounding.coarse_quantum),
            raster: picture
                .chart
                .raster
                .filter(|_| reading.is_some())
                .map(|raster| raster.cover),
            amplitude,
            raster_in_a_cell: share_in_a_mean(period * scale, cells),
            may_clip,
        }
    }

    pub fn is_a_control_point(&self) -> bool {
        self.place.id == 0
    }

    pub fn has_half_raster(&self) -> bool {
        self.raster == Some(Cover::LowerHalf)
    }

    /// How many pixels a point of the chart lies outside it. The result is negative inside.
    pub fn outside(&self, point: Point) -> f64 {
        self.place.distance(point) * self.scale
    }

    /// In pixels.
    pub fn below_the_middle(&self, point: Point) -> f64 {
        (point.y - self.place.centre.y) * self.scale
    }

    /// A box of cells that holds all within so many pixels of it.
    pub fn cells_near(&self, pixels: f64, cells: Cells) -> Area {
        let span = |axis: usize| {
            let (low, high) = numeric::extent(self.outline.iter().map(|corner| corner[axis]));
            (low - pixels) as usize..(high + pixels) as usize
        };
        cells.under(Area::of(span(0), span(1)))
    }
}

/// `size` is the hole's, in pixels.
fn blur_reach(picture: &PictureModel, light: f64, size: f64) -> f64 {
    let readings = picture.readings;
    let dark_light = numeric::greatest(readings.dark().map(|dark| dark.stops.exp2()));
    let tail = EDGE_TAIL_PIXELS * (light / dark_light).ln_1p();
    match picture.edge_misfit.filter(|_| readings.has_plate) {
        Some(misfit) => EDGE_PIXELS + EDGE_MISFITS * misfit + tail,
        None => EDGE_SHARE * size,
    }
}

/// The share of a wave's amplitude that stays in a cell's mean. `period` is in pixels.
fn share_in_a_mean(period: f64, cells: Cells) -> f64 {
    let half_angle = PI * (cells.side as f64 / period).min(1.0);
    half_angle.sin() / half_angle
}
