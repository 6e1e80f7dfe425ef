//! Finding a chart in a picture, from its description alone.
//!
//! Holes in a dark plate are matched to bright spots. Touching patches, and fields on a light
//! ground, are found by searching for the pose that leaves them flat inside and in order.

mod holes;
mod order;
mod patches;
mod refine;
pub(super) mod spots;
#[cfg(test)]
mod tests;

use super::{Chart, Point, Pose, bounds, box_corners};
use crate::frame::LumaImage;
use crate::{numeric, text};

/// A picture with less contrast than this share of nominal range shows no chart.
const MIN_CONTRAST: f64 = 0.004;
/// The part of each field that must be inside the frame: all that is sampled.
const NEEDED_SCALE: f64 = 0.84;
/// Narrower fields hold too few pixels for any statistics.
const MIN_FIELD_PIXELS: f64 = 12.0;

pub fn is_blank(image: &LumaImage) -> bool {
    let (low, high) = numeric::extent(image.spread(20_000));
    high - low < MIN_CONTRAST.max(12.0 * image.noise()) || image.width.min(image.height) < 16
}

/// Like [`locate`], for pixels that may not be square. Some writers state the aspect upside down,
/// as FFmpeg does in PNG, or state a wrong one.
pub fn locate_with(
    chart: &Chart,
    image: &LumaImage,
    pixel_aspect: Option<f32>,
) -> Result<Pose, String> {
    let Some(aspect) = pixel_aspect.map(f64::from) else {
        return locate(chart, image);
    };
    let squeezed =
        |aspect| locate(chart, &image.stretched(aspect)).map(|pose| pose.squeezed(aspect));
    squeezed(aspect).or_else(|cause| {
        locate(chart, image)
            .or_else(|_| squeezed(1.0 / aspect))
            .map_err(|_| cause)
    })
}

/// The pose of `chart`, or what the tester should change.
pub fn locate(chart: &Chart, image: &LumaImage) -> Result<Pose, String> {
    if is_blank(image) {
        return Err("the picture is blank: check the lamp, the lens cap and the iris".into());
    }
    let pose = if !chart.has_plate() {
        patches::find(chart, image)?
    } else if chart.control_points.is_empty() {
        holes::find(chart, image).or_else(|cause| patches::find(chart, image).map_err(|_| cause))?
    } else {
        holes::find(chart, image)?
    };
    check_framing(chart, &pose, frame_size(image))?;
    Ok(pose)
}

/// The pose from the corners of the box around all fields: the chart's top left first, then
/// clockwise on the chart.
pub fn from_corners(chart: &Chart, corners: [Point; 4], frame_size: Point) -> Result<Pose, String> {
    let on_the_chart = box_corners(bounds(&chart.fields));
    let turns = [0, 1, 2, 3]
        .map(|i| (corners[(i + 1) % 4] - corners[i]).perp(&(corners[(i + 2) % 4] - corners[i])));
    let pose = Pose::through_four(on_the_chart, corners, frame_size)
        .filter(|_| turns.iter().all(|turn| turn * turns[0] > 0.0))
        .ok_or("the corners do not go round the chart in order")?;
    check_framing(chart, &pose, frame_size)?;
    Ok(pose)
}

fn frame_size(image: &LumaImage) -> Point {
    Point::new(image.width as f64, image.height as f64) * image.factor as f64
}

fn in_frame(pixel: Point, size: Point) -> bool {
    (0.0..=size.x - 1.0).contains(&pixel.x) && (0.0..=size.y - 1.0).contains(&pixel.y)
}

fn check_framing(chart: &Chart, pose: &Pose, size: Point) -> Result<(), String> {
    let cut = chart.fields.iter().filter(|f| {
        !pose
            .polygon(&f.outline(NEEDED_SCALE))
            .iter()
            .all(|&p| in_frame(p, size))
    });
    let cut = text::ranges(cut.map(|field| field.id));
    if !cut.is_empty() {
        return Err(format!(
            "fields {cut} are outside the frame: aim at the middle of the chart, or move back"
        ));
    }
    if chart
        .fields
        .iter()
        .any(|field| field.size.min() * pose.scale_at(field) < MIN_FIELD_PIXELS)
    {
        return Err(format!(
            "the fields are under {MIN_FIELD_PIXELS} pixels across: move closer"
        ));
    }
    Ok(())
}
