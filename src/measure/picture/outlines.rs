//! The edges of the holes, for the search pixel by pixel.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::expected::PictureModel;
use super::holes::SeenHole;
use crate::blemish::{EdgePixel, PatchEdge, RasterRow, Stack};
use crate::chart::geometry::{Span, spans};
use crate::chart::{Cover, Point, Pose};
use crate::frame::Format;
use crate::measure::fit::Dual;
use crate::measure::sampling::Sampled;
use crate::numeric;

/// A pixel in a hole is dark if it has under this share of the hole's light.
const DARK: f64 = 0.1;
/// Noise reaches so many standard deviations.
const SIGMAS: f64 = 7.0;
/// A lower edge hides nothing that the noise does not.
const CLEAR_SIGMAS: f64 = 3.0;

/// Returns the edges that are well above the noise. A chart with no plate has none.
pub fn of_all(picture: &PictureModel, holes: &[SeenHole], stack: &Stack) -> Vec<PatchEdge> {
    let cells = stack.cells;
    let Some(fit) = picture.fit.filter(|_| picture.readings.has_plate) else {
        return Vec::new();
    };
    let curve = &fit.model.curve;
    let pose = &picture.sampled.pose;
    let noises = picture
        .readings
        .dark()
        .flat_map(|dark| dark.stats.rgb_noise);
    let dark_channel_noise = numeric::greatest(noises).max(picture.sampled.rounding.coarse_quantum);
    let edge = |hole: &SeenHole| {
        let signal = if hole.is_a_control_point() {
            // It has no density, and a fault may cover its middle.
            let own = cells.indices(hole.cells_near(0.0, cells));
            own.map(|index| stack.mean_of(index, 0)).reduce(f64::max)?
        } else {
            hole.signal
        };
        let (halo, ghost) = fit.glare_at(pose.to_pixel(hole.place.centre))?;
        let light = curve.light(signal)?.value - halo - ghost;
        let [plate, dark] = [0.0, DARK].map(|share| {
            curve
                .signal(Dual::constant(halo + ghost + share * light))
                .value
        });
        let noise = hole.channel_noise.max(dark_channel_noise);

        let reach = hole.edge_reach + cells.side as f64;
        let near = hole.cells_near(reach, cells);
        (near.size() > 0 && signal - plate >= CLEAR_SIGMAS * noise).then(|| PatchEdge {
            area: cells.pixels_in(near),
            inside: spans(&hole.outline, cells.frame.width, cells.frame.height),
            locate: Box::new(locator(hole, holes, reach, *pose)),
            length: (PI * hole.place.diameter() * hole.scale) as f32,
            blur_reach: hole.blur_reach as usize,
            step: (signal - plate) as f32,
            noise: noise as f32,
            dark: dark.min(signal - SIGMAS * hole.channel_noise) as f32,
            raster_rows: raster_rows(hole, picture.sampled),
        })
    };
    holes.par_iter().filter_map(edge).collect()
}

fn raster_rows(hole: &SeenHole, sampled: &Sampled) -> Vec<RasterRow> {
    let Some((cover, period)) = hole.raster.zip(sampled.raster_period) else {
        return Vec::new();
    };
    let place = hole.place;
    let margin = hole.blur_reach / hole.scale;
    let mut clear = place.outline((1.0 - 2.0 * margin / place.size.min()).max(0.0));
    if cover == Cover::LowerHalf {
        for corner in &mut clear {
            corner.y = corner.y.max(place.centre.y + margin);
        }
    }
    let periods_at = |x: usize, y: usize| {
        let point = sampled.pose.to_chart(Point::new(x as f64, y as f64));
        ((point.x - place.centre.x + place.size.x) / period) as f32
    };
    let row = |span: Span| {
        let [start, end] = [span.x, span.x + span.length].map(|x| periods_at(x, span.y));
        let step = (end - start) / span.length as f32;
        RasterRow { span, start, step }
    };
    let Format { width, height, .. } = sampled.format;
    let rows = spans(&sampled.pose.polygon(&clear), width, height);
    rows.into_iter().map(row).collect()
}

/// Makes the function that says where a pixel lies. It gives None for one that is over `reach`
/// outside the hole, or is nearer to another.
fn locator(
    hole: &SeenHole,
    holes: &[SeenHole],
    reach: f64,
    pose: Pose,
) -> impl Fn([usize; 2]) -> Option<EdgePixel> + use<> {
    let gap = |other: &SeenHole| hole.place.gap(&other.place) * hole.scale;
    let is_near = |other: &&SeenHole| !std::ptr::eq(*other, hole) && gap(other) < 2.0 * reach;
    let near: Vec<SeenHole> = holes.iter().filter(is_near).cloned().collect();
    let surely_its_own = near
        .iter()
        .map(|other| gap(other) / 2.0)
        .fold(reach, f64::min);
    let hole = hole.clone();
    move |[x, y]| {
        let point = pose.to_chart(Point::new(x as f64, y as f64));
        let outside = hole.outside(point);
        let is_nearest = || near.iter().all(|other| other.outside(point) >= outside);
        let is_its_own = outside < surely_its_own || (outside < reach && is_nearest());
        is_its_own.then(|| EdgePixel {
            outside: outside as f32,
            has_raster: match hole.raster {
                Some(Cover::LowerHalf) => hole.below_the_middle(point) > -hole.blur_reach,
                Some(Cover::Full) => true,
                None => false,
            },
        })
    }
}
