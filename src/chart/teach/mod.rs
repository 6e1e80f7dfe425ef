//! Learning a chart file from pictures of a plate with holes.

mod holes;
mod raster;
#[cfg(test)]
mod tests;

use std::f64::consts::FRAC_PI_2;

use super::geometry::{angle, turned};
use super::locate::spots;
use super::{Chart, ControlPoint, Density, Field, Point, Pose, Raster, Shape};
use crate::frame::{Frame, LumaImage};
use crate::{numeric, text};
use holes::Hole;

/// The density step given to taught fields until their certificate is imported: a DRTC's.
const PLACEHOLDER_STEP: f64 = 0.13;
/// Those densities are a guess, and the uncertainty must say so.
const PLACEHOLDER_TOLERANCE: Density = Density(0.3);
/// The size of a typical field in the taught chart's units.
const FIELD_SIZE: f64 = 10.0;
/// Fields within this share of the contrast from the brightest are clipped, and cannot be ranked.
const CLIPPED_WITHIN: f64 = 0.002;
/// A spot that shifts by more than this share of its size between exposures has moved.
const MAX_SHIFT: f64 = 0.06;

/// The sum of every frame given. Each exposure rises with luminance, so their sum does, and it
/// tells fields apart wherever any one exposure can.
#[derive(Default)]
pub struct Exposures {
    /// At full size, and reduced.
    sums: Option<[LumaImage; 2]>,
    landmarks: Vec<spots::Spot>,
}

pub struct Taught {
    pub chart: Chart,
    pub pose: Pose,
    pub picture: LumaImage,
    /// What the user must still see to.
    pub notes: Vec<String>,
}

impl Exposures {
    pub fn add(&mut self, frame: &Frame) -> Result<(), String> {
        let images = [LumaImage::new(frame, 1), LumaImage::reduced(frame)];
        let spots: Vec<_> = spots::find(&images[1])
            .into_iter()
            .filter(|spot| spot.strength > 2)
            .collect();
        let Some(sums) = &mut self.sums else {
            self.sums = Some(images);
            self.landmarks = spots;
            return Ok(());
        };
        if (sums[0].width, sums[0].height) != (images[0].width, images[0].height) {
            return Err("the exposures differ in size".into());
        }
        let shift = |old: &spots::Spot| {
            numeric::extent(spots.iter().map(|new| (new.centre - old.centre).norm())).0
                / old.diameter
        };
        if !spots.is_empty() && numeric::quantile(self.landmarks.iter().map(shift), 0.2) > MAX_SHIFT
        {
            return Err(
                "the chart moved between the exposures: change only the EI, the iris or the \
                 shutter"
                    .into(),
            );
        }
        for (sum, image) in sums.iter_mut().zip(images) {
            for (sum, value) in sum.values.iter_mut().zip(image.values) {
                *sum += value;
            }
        }
        Ok(())
    }

    /// `expected` is the number of fields that the plate is known to have.
    pub fn teach(self, name: &str, expected: usize) -> Result<Taught, String> {
        let [picture, reduced] = self.sums.ok_or("there are no frames to learn from")?;
        let (mut fields, controls) = holes::find(&reduced, expected)?;
        let size = numeric::median(fields.iter().map(|hole| hole.diameter));
        let lines = raster::detect(&picture, &fields);
        // The raster's lines are vertical. Without one, square holes show the roll; round ones need
        // none.
        let roll = lines.as_ref().map_or_else(
            || fields[0].roll.unwrap_or(0.0),
            |lines| angle(lines.across),
        );
        let mut notes = Vec::new();
        rank(&mut fields, &picture, roll, &mut notes);
        notes.extend(too_dark(&fields, expected));
        if fields.len() > expected {
            notes.push(format!(
                "{} fields were found, and not {expected}: check them in the overlay",
                fields.len()
            ));
        }

        let middle = fields.iter().map(|hole| hole.centre).sum::<Point>() / fields.len() as f64;
        let scale = size / FIELD_SIZE;
        let rounded = |length: f64| (length / scale * 1000.0).round() / 1000.0;
        let place = |hole: &Hole| turned(hole.centre - middle, -roll).map(rounded);
        let field = |(id, hole): (u32, &Hole)| {
            let (shape, size) = outline(hole, size, roll);
            let density = Density(
                (f64::from(id - 1) * PLACEHOLDER_STEP.min(5.2 / fields.len() as f64) * 1e3).round()
                    / 1e3,
            );
            Field {
                id,
                centre: place(hole),
                shape,
                size: size.map(rounded),
                density,
            }
        };
        let control = |(name, hole): (char, &Hole)| ControlPoint {
            name: name.into(),
            x: place(hole).x,
            y: place(hole).y,
            size: rounded(hole.diameter),
        };
        let chart = Chart {
            name: name.into(),
            serial: None,
            calibrated: false,
            recalibrate_by: None,
            density_tolerance: Some(PLACEHOLDER_TOLERANCE),
            raster: lines.map(|lines| Raster {
                cover: lines.cover,
                period: rounded(10.0 * lines.period) / 10.0,
            }),
            control_points: ('a'..).zip(&controls).map(control).collect(),
            fields: (1..).zip(&fields).map(field).collect(),
        };
        chart.validate().map_err(|_| holes::NO_PLATE)?;
        let pixels = [middle, middle + turned(Point::x() * scale, roll)];
        let frame_size = Point::new(picture.width as f64, picture.height as f64);
        let pose = Pose::through([Point::zeros(), Point::x()], pixels, false, frame_size)
            .ok_or("the fields have no size")?;
        Ok(Taught {
            chart,
            pose,
            picture,
            notes,
        })
    }
}

/// A hole's shape, and its width and height in pixels. Sizes close to the typical one are made
/// equal to it.
fn outline(hole: &Hole, typical: f64, roll: f64) -> (Shape, Point) {
    let diameter = if (hole.diameter / typical - 1.0).abs() < 0.12 {
        typical
    } else {
        hole.diameter
    };
    let Some(own_roll) = hole.roll else {
        return (Shape::Circle, Point::repeat(diameter));
    };
    let side = diameter * std::f64::consts::PI.sqrt() / 2.0;
    let crosswise = ((own_roll - roll) / FRAC_PI_2).round() % 2.0 != 0.0;
    match hole.aspect {
        aspect if (aspect - 1.0).abs() < 0.1 => (Shape::Square, Point::repeat(side)),
        aspect => {
            let stretch = aspect.powf(if crosswise { -0.5 } else { 0.5 });
            (Shape::Rectangle, Point::new(side * stretch, side / stretch))
        }
    }
}

/// Sorts the fields from the brightest. Those clipped in every exposure follow the line of the
/// rest.
fn rank(fields: &mut [Hole], picture: &LumaImage, roll: f64, notes: &mut Vec<String>) {
    fields.sort_by(|a, b| b.level.total_cmp(&a.level));
    let margin = CLIPPED_WITHIN * (fields[0].level - fields[fields.len() - 1].level);
    // A raster's dark lines keep a clipped field's mean falling, so clipping is judged above them.
    let upper = |hole: &Hole| {
        holes::level(
            picture,
            hole.centre - turned(Point::y(), roll) * 0.2 * hole.diameter,
            0.3 * hole.diameter,
        )
    };
    let tied = fields
        .iter()
        .take_while(|hole| fields[0].level - hole.level < margin)
        .count();
    if tied < 2 || tied + 2 > fields.len() || (upper(&fields[0]) - upper(&fields[1])).abs() > margin
    {
        return;
    }
    for next in (1..tied).rev() {
        let onward = fields[next + 1].centre * 2.0 - fields[next + 2].centre;
        fields[..=next].sort_by(|a, b| {
            (b.centre - onward)
                .norm()
                .total_cmp(&(a.centre - onward).norm())
        });
    }
    notes.push(format!(
        "fields 1–{tied} are clipped in every exposure, so they were numbered by their position: check them in \
         the overlay, or add an exposure {:.0} stops darker",
        (tied as f64 * Density(PLACEHOLDER_STEP).stops()).ceil().max(2.0)
    ));
}

fn too_dark(fields: &[Hole], expected: usize) -> Option<String> {
    let missing = expected
        .checked_sub(fields.len())
        .filter(|&missing| missing > 0)?;
    // Every curve is nearly straight at the bottom, so the darkest fields' contrasts give the step.
    let darkest = &fields[fields.len().saturating_sub(7)..];
    let step = numeric::median(
        darkest
            .windows(2)
            .map(|pair| (pair[0].contrast / pair[1].contrast).log2()),
    );
    let step = if (0.1..2.0).contains(&step) {
        step
    } else {
        Density(PLACEHOLDER_STEP).stops()
    };
    Some(format!(
        "fields {} of {expected} were too dark to see: add an exposure {:.0} stops brighter, or give --fields {} \
         if the chart has no more",
        text::span(fields.len() as u64 + 1, expected as u64),
        (missing as f64 * step + 2.0).ceil(),
        fields.len()
    ))
}
