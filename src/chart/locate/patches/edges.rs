//! Pulling a coarse pose onto the edges of the patches.

use super::super::refine::{PoseFit, SeenPoint};
use crate::chart::{Chart, Field, Point, Pose, Shape};
use crate::frame::LumaImage;
use crate::numeric;

/// How far from a side its edge is looked for in each round, as a share of the field.
const REACHES: [f64; 5] = [0.4, 0.35, 0.25, 0.15, 0.1];
/// The least ratio of an edge's slope to that of the rest of its profile.
const MIN_PROMINENCE: f64 = 4.0;
/// The precision of an edge, in pixels of the searched picture.
const PRECISION: f64 = 0.3;

pub fn refine(chart: &Chart, image: &LumaImage, start: Pose) -> Option<Pose> {
    let mut fit = PoseFit::new(chart, start);
    for reach in REACHES {
        let halves = chart
            .fields
            .iter()
            .flat_map(|field| (0..8).map(move |half| (field, half)));
        let sightings: Vec<_> = halves
            .filter_map(|(field, half)| edge(image, &fit.pose, field, half, reach))
            .collect();
        // While the pose is coarse, a far edge is as likely to be right as a near one.
        let field = chart.fields[0].size.min() * fit.pose.scale_at(&chart.fields[0]);
        fit.improve(
            &sightings,
            (reach * reach * field).max(PRECISION * image.factor as f64),
        )?;
    }
    Some(fit.pose)
}

/// The steepest place in the profile across half of one side of a field. Halves show a side's slant
/// too.
fn edge(
    image: &LumaImage,
    pose: &Pose,
    field: &Field,
    half: usize,
    reach: f64,
) -> Option<SeenPoint> {
    let axis = half % 2;
    let [sign, end] = [2, 4].map(|bit| if half & bit == 0 { 1.0 } else { -1.0 });
    let length = if field.shape == Shape::Circle {
        0.1
    } else {
        0.35
    } * field.size[1 - axis];
    let inside = field.centre + Point::ith(1 - axis, end * length / 2.0);
    let point = inside + Point::ith(axis, sign * field.size[axis] / 2.0);
    let pixel = pose.to_pixel(point);
    let outwards = (pixel - pose.to_pixel(inside)) * 2.0;
    let along = pose.to_pixel(point + Point::ith(1 - axis, length)) - pixel;

    let direction = outwards.normalize();
    let pitch = image.factor as f64;
    // Along a long field the search would meet edges that are not its own.
    let reach = reach * (2.0 * field.size.min() / field.size[axis]).min(1.0);
    let steps = ((reach * outwards.norm() / pitch).ceil() as i32).clamp(3, 200);
    let level = |step: i32| {
        let taps = (-4..=4).map(|tap| {
            pixel + direction * (f64::from(step) * pitch) + along * (f64::from(tap) / 8.0)
        });
        taps.map(|at| image.sample(at.x, at.y)).sum::<Option<f64>>()
    };
    let profile = (-steps..=steps).map(level).collect::<Option<Vec<f64>>>()?;
    let slopes: Vec<f64> = profile
        .windows(2)
        .map(|pair| (pair[1] - pair[0]).abs())
        .collect();
    let peak = (0..slopes.len()).max_by(|&a, &b| slopes[a].total_cmp(&slopes[b]))?;
    if slopes[peak] <= MIN_PROMINENCE * numeric::quantile(slopes.iter().copied(), 0.4) + 1e-3 {
        return None;
    }
    let near = peak.saturating_sub(1)..(peak + 2).min(slopes.len());
    let place =
        near.clone().map(|i| i as f64 * slopes[i]).sum::<f64>() / slopes[near].iter().sum::<f64>();
    let pixel = pixel + direction * ((place + 0.5 - f64::from(steps)) * pitch);
    Some(SeenPoint {
        point,
        pixel,
        direction,
        weight: 1.0,
    })
}
