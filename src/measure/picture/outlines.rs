//! The edges of the holes, pixel by pixel: which side each pixel lies on, and what it may show.
//!
//! As in `edges`, t runs from 0 on the plate to 1 in the hole, in linear light.

use std::f64::consts::PI;

use rayon::prelude::*;

use super::expected::PictureModel;
use super::holes::SeenHole;
use crate::blemish::{Cells, EdgeLimits, EdgePixel, PatchEdge};
use crate::chart::geometry::spans;
use crate::chart::{Cover, Point, Pose};
use crate::measure::fit::{Dual, Fit};
use crate::numeric;

/// A pixel is dark below the first t, and lit above the second.
const DARK: f64 = 0.1;
const LIT: f64 = 0.5;
/// A demosaic, a scaler and sharpening ring by up to this share of a hole's light, though it clips.
const RINGING: f64 = 0.2;
/// On an edge, a raster takes a pixel lower still, by up to this many times its amplitude.
const TROUGHS: f64 = 2.0;
/// Noise reaches so many standard deviations.
const SIGMAS: f64 = 7.0;

/// Returns the edges that are well above the noise. A chart with no plate has none.
pub fn of_all(picture: &PictureModel, holes: &[SeenHole], cells: Cells) -> Vec<PatchEdge> {
    let Some(fit) = picture.fit.filter(|_| picture.readings.has_plate) else {
        return Vec::new();
    };
    let pose = &picture.sampled.pose;
    let noises = picture
        .readings
        .dark()
        .flat_map(|dark| dark.stats.rgb_noise);
    let dark_channel_noise = numeric::greatest(noises).max(picture.sampled.rounding.coarse_quantum);
    let edge = |hole: &SeenHole| {
        let limits = limits(hole, fit, pose, dark_channel_noise)?;
        let reach = hole.edge_reach + cells.side as f64;
        let near = Some(hole.cells_near(reach, cells)).filter(|near| near.size() > 0)?;
        let area = cells.pixels_in(near);
        Some(PatchEdge {
            area,
            inside: spans(&hole.outline, cells.frame.width, cells.frame.height),
            locate: Box::new(locator(hole, holes, reach, *pose)),
            length: (PI * hole.place.diameter() * hole.scale) as f32,
            widest_margin: hole.edge_reach as f32,
            raster_period: hole.raster_period,
            is_raster_resolved: hole.is_raster_resolved,
            limits,
        })
    };
    holes.par_iter().filter_map(edge).collect()
}

/// None if the hole is too dim.
fn limits(hole: &SeenHole, fit: &Fit, pose: &Pose, dark_channel_noise: f64) -> Option<EdgeLimits> {
    let curve = &fit.model.curve;
    let (halo, ghost) = fit.glare_at(pose.to_pixel(hole.place.centre))?;
    let signal = if hole.is_a_control_point() {
        hole.middle_signal
    } else {
        hole.signal
    };
    let light = curve.light(signal)?.value - halo - ghost;
    let signal_at = |t: f64| curve.signal(Dual::constant(halo + ghost + t * light)).value;

    let plate = signal_at(0.0);
    let noise = hole.channel_noise.max(dark_channel_noise);
    if signal - plate < SIGMAS * noise {
        return None;
    }
    let lit = LIT.max(RINGING * hole.stated_light / light);
    let by_noise = SIGMAS * hole.channel_noise;
    let dark = signal_at(DARK).min(signal - by_noise);
    Some(EdgeLimits {
        step: (signal - plate) as f32,
        noise: noise as f32,
        dark: dark as f32,
        darker_than_troughs: (dark - TROUGHS * hole.seen_amplitude) as f32,
        lit: signal_at(lit).max(plate + SIGMAS * dark_channel_noise) as f32,
    })
}

/// Makes the function that says where a pixel lies. One that is over `reach` outside the hole, or
/// is nearer to another, may show anything.
fn locator(
    hole: &SeenHole,
    holes: &[SeenHole],
    reach: f64,
    pose: Pose,
) -> impl Fn([usize; 2]) -> EdgePixel + use<> {
    let is_near = |other: &&SeenHole| hole.place.gap(&other.place) * hole.scale < 2.0 * reach;
    let near: Vec<SeenHole> = holes.iter().filter(is_near).cloned().collect();
    let hole = hole.clone();
    move |[x, y]| {
        let point = pose.to_chart(Point::new(x as f64, y as f64));
        let outside = hole.outside(point);
        let is_nearest = || near.iter().all(|other| other.outside(point) >= outside);
        let is_its_own = outside < 0.0 || (outside < reach && is_nearest());
        EdgePixel {
            outside: if is_its_own { outside as f32 } else { 0.0 },
            has_raster: match hole.raster {
                Some(Cover::LowerHalf) => hole.below_the_middle(point) > -hole.edge_reach,
                Some(Cover::Full) => true,
                None => false,
            },
        }
    }
}
