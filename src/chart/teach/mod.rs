//! Learning a chart file from pictures of a plate with holes, or of a wedge of bars.

mod holes;
mod raster;
#[cfg(test)]
mod tests;
mod wedge;

use std::f64::consts::FRAC_PI_2;

use super::geometry::{angle, turned};
use super::locate::spots;
use super::{Chart, ControlPoint, Density, Field, Point, Pose, Raster, Shape};
use crate::frame::{Frame, LumaImage};
use crate::{numeric, text};
use holes::Hole;
use wedge::Wedge;

/// A chart has this name until it is given its own.
pub const UNNAMED: &str = "Taught chart";
/// The holes of a plate, unless the user gives their number.
const USUAL_HOLES: usize = 40;
/// The density step given to taught fields until their certificate is imported: a DRTC's.
const PLACEHOLDER_STEP: f64 = 0.13;
/// The placeholder step for a wedge, whose bars are most often a stop apart.
const WEDGE_STEP: f64 = 0.301;
/// Placeholder densities are a guess, and the uncertainty must say so.
const PLACEHOLDER_TOLERANCE: Density = Density(0.3);
/// The size of a typical field in the taught chart's units.
const FIELD_SIZE: f64 = 10.0;
/// Fields within this share of the contrast from the brightest are clipped, and cannot be ranked.
const CLIPPED_WITHIN: f64 = 0.002;
/// A spot that shifts by more than this share of its size between exposures has moved.
const MAX_SHIFT: f64 = 0.06;

/// The sum of every frame given. Each exposure rises with luminance, so their sum does, and it
/// tells fields apart wherever any one exposure can.
#[derive(Debug, Default, Clone)]
pub struct Exposures {
    /// The sum of the frames at full size, and a reduced copy of it.
    sums: Option<[LumaImage; 2]>,
    landmarks: Vec<spots::Spot>,
    pub are_simulated: bool,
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
        self.are_simulated |= frame.metadata.simulated;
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

    /// `expected` is the number of fields, if the user has given it.
    pub fn teach(self, name: &str, expected: Option<usize>) -> Result<Taught, String> {
        let [picture, reduced] = self.sums.ok_or("there are no frames to learn from")?;
        let layout = match Wedge::find(&reduced) {
            Some(wedge) => FoundChart::from_wedge(&wedge, &picture, &reduced, expected)?,
            None => FoundChart::from_holes(&picture, &reduced, expected.unwrap_or(USUAL_HOLES))?,
        };
        layout.into_chart(name, picture)
    }
}

/// What was found, in pixels, in a frame that is turned by the roll.
struct FoundChart {
    roll: f64,
    /// The size of a typical field.
    size: f64,
    /// The brightest first: each one's centre, shape and size.
    fields: Vec<(Point, Shape, Point)>,
    /// Each one's centre and diameter.
    controls: Vec<(Point, f64)>,
    lines: Option<raster::RasterLines>,
    density_step: f64,
    notes: Vec<String>,
}

impl FoundChart {
    fn from_holes(
        picture: &LumaImage,
        reduced: &LumaImage,
        expected: usize,
    ) -> Result<Self, String> {
        let (mut fields, controls) = holes::find(reduced, expected)?;
        let size = numeric::median(fields.iter().map(|hole| hole.diameter));
        let discs: Vec<_> = fields
            .iter()
            .map(|hole| (hole.centre, hole.diameter))
            .collect();
        let lines = raster::detect(picture, &discs);
        // The raster's lines are vertical. Without one, square holes show the roll; round ones need
        // none.
        let roll = lines.as_ref().map_or_else(
            || fields[0].roll.unwrap_or(0.0),
            |lines| angle(lines.across),
        );
        let mut notes = Vec::new();
        rank(&mut fields, picture, roll, &mut notes);
        notes.extend(too_dark(&fields, expected));
        if fields.len() > expected {
            notes.push(format!(
                "{} fields were found, and not {expected}: check them in the overlay",
                fields.len()
            ));
        }
        let field = |hole: &Hole| {
            let (shape, size) = outline(hole, size, roll);
            (turned(hole.centre, -roll), shape, size)
        };
        Ok(Self {
            roll,
            size,
            fields: fields.iter().map(field).collect(),
            controls: controls
                .iter()
                .map(|hole| (turned(hole.centre, -roll), hole.diameter))
                .collect(),
            lines,
            density_step: PLACEHOLDER_STEP.min(5.2 / fields.len() as f64),
            notes,
        })
    }

    fn from_wedge(
        wedge: &Wedge,
        picture: &LumaImage,
        reduced: &LumaImage,
        expected: Option<usize>,
    ) -> Result<Self, String> {
        let visible = wedge.visible_bars(reduced);
        let count = expected.unwrap_or(visible);
        let bars = wedge.bars(count);
        let in_frame = bars
            .iter()
            .take_while(|bar| wedge.is_in_the_frame(bar, reduced))
            .count();
        if in_frame < count || count == 0 {
            return Err(format!(
                "only {in_frame} of the wedge's {count} bars lie in the picture: move the camera \
                 back, or check their number"
            ));
        }
        let note = match expected {
            None => Some(format!(
                "{visible} bars can be seen: if the wedge has more, give their number with --fields"
            )),
            Some(_) if visible < count => Some(format!(
                "only {visible} bars can be seen, so the others were placed by continuing the \
                 row: check them in the overlay"
            )),
            Some(_) if visible > count => Some(format!(
                "{visible} bars can be seen, and not {count}: check their number"
            )),
            Some(_) => None,
        };
        let size = bars[0].size.min();
        let discs: Vec<_> = bars
            .iter()
            .map(|bar| (turned(bar.centre, wedge.roll), size))
            .collect();
        Ok(Self {
            roll: wedge.roll,
            size,
            fields: bars
                .iter()
                .map(|bar| (bar.centre, Shape::Rectangle, bar.size))
                .collect(),
            controls: Vec::new(),
            lines: raster::detect(picture, &discs),
            density_step: WEDGE_STEP.min(8.0 / count as f64),
            notes: note.into_iter().collect(),
        })
    }

    fn into_chart(self, name: &str, picture: LumaImage) -> Result<Taught, String> {
        let middle =
            self.fields.iter().map(|field| field.0).sum::<Point>() / self.fields.len() as f64;
        let scale = self.size / FIELD_SIZE;
        let rounded = |length: f64| numeric::rounded(length / scale, 3);
        let field = |(id, &(centre, shape, size)): (u32, &(Point, Shape, Point))| Field {
            id,
            centre: (centre - middle).map(rounded),
            shape,
            size: size.map(rounded),
            density: Density(numeric::rounded(f64::from(id - 1) * self.density_step, 3)),
        };
        let control = |(name, &(centre, diameter)): (char, &(Point, f64))| ControlPoint {
            name: name.into(),
            x: rounded(centre.x - middle.x),
            y: rounded(centre.y - middle.y),
            size: rounded(diameter),
        };
        let chart = Chart {
            name: name.into(),
            serial: None,
            calibrated: false,
            recalibrate_by: None,
            density_tolerance: Some(PLACEHOLDER_TOLERANCE),
            raster: self.lines.map(|lines| Raster {
                cover: lines.cover,
                period: rounded(10.0 * lines.period) / 10.0,
            }),
            control_points: ('a'..).zip(&self.controls).map(control).collect(),
            fields: (1..).zip(&self.fields).map(field).collect(),
        };
        chart.validate().map_err(|_| holes::NO_PLATE)?;
        let pixels = [middle, middle + Point::x() * scale].map(|point| turned(point, self.roll));
        let frame_size = Point::new(picture.width as f64, picture.height as f64);
        let pose = Pose::through([Point::zeros(), Point::x()], pixels, false, frame_size)
            .ok_or("the fields have no size")?;
        Ok(Taught {
            chart,
            pose,
            picture,
            notes: self.notes,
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
        "fields 1–{tied} are clipped in every exposure, so they were numbered by their position: \
         check them in \
         the overlay, or add an exposure {:.0} stops darker",
        (tied as f64 * Density(PLACEHOLDER_STEP).stops())
            .ceil()
            .max(2.0)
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
        "fields {} of {expected} were too dark to see: add an exposure {:.0} stops brighter, or \
         give --fields {} \
         if the chart has no more",
        text::span(fields.len() as u64 + 1, expected as u64),
        (missing as f64 * step + 2.0).ceil(),
        fields.len()
    ))
}
