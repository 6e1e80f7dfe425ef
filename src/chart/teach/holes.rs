//! The holes of an unknown plate: bright ones by threshold, faint ones by a matched filter.

use std::f64::consts::PI;

use nalgebra::Complex;

use crate::chart::Point;
use crate::chart::geometry::turned;
use crate::chart::locate::spots::{self, Spot};
use crate::frame::LumaImage;
use crate::numeric;

/// Sizes of fields, and of control points, as shares of the typical field.
const FIELD_SIZES: std::ops::Range<f64> = 0.6..1.7;
const CONTROL_SIZES: std::ops::Range<f64> = 0.1..0.6;
/// Standard errors that a faint field must stand above the plate, so that noise passes nowhere in a
/// frame.
const DETECTION: f64 = 6.5;
/// The fourfold moment is 0 for a disc and 0.43 for a square.
const SQUARENESS: f64 = 0.2;
/// The outer radius of the ring of plate around a hole, over the hole's radius.
const SURROUND: f64 = 1.3;

pub const NO_PLATE: &str = "the picture shows no dark plate with holes or bars. If it should, \
    check the lamp, the iris and the framing. Patches that touch, or lie on a light ground, cannot \
    be taught: copy patches-36.toml or wedge-41.toml from the manual's charts folder, and enter \
    your chart's own places and sizes";

/// In frame pixels.
#[derive(Debug, Clone, Copy)]
pub struct Hole {
    pub centre: Point,
    /// The diameter of a circle with the same area.
    pub diameter: f64,
    /// The direction of a side, unless the hole is round.
    pub roll: Option<f64>,
    /// The length along `roll` over that across it.
    pub aspect: f64,
    pub level: f64,
    /// The level above the plate's.
    pub contrast: f64,
}

/// The fields, and the control points.
pub fn find(image: &LumaImage, expected: usize) -> Result<(Vec<Hole>, Vec<Hole>), String> {
    let spots = separate_spots(image);
    let plate = numeric::quantile(image.spread(20_000), 0.3);
    let typical = numeric::quantile(spots.iter().map(|spot| spot.diameter), 0.6);
    let sized = |sizes: std::ops::Range<f64>| -> Vec<Hole> {
        let chosen = spots
            .iter()
            .filter(|spot| sizes.contains(&(spot.diameter / typical)));
        chosen.map(|spot| describe(image, spot, plate)).collect()
    };
    let mut fields = sized(FIELD_SIZES);
    let controls = sized(CONTROL_SIZES);
    if fields.len() < 4 || !stand_apart(image, &fields) {
        return Err(NO_PLATE.into());
    }
    let model = Hole {
        diameter: numeric::median(fields.iter().map(|hole| hole.diameter)),
        ..fields[0]
    };
    let mut filter = DiscFilter::new(image, &model);
    for spot in &spots {
        filter.mask(&describe(image, spot, plate));
    }
    // Past the expected count only a plain sighting is believed, as glow can pass for a faint
    // field.
    while let Some(centre) = filter.strongest(if fields.len() < expected {
        DETECTION
    } else {
        4.0 * DETECTION
    }) && fields.len() < 2 * expected
    {
        let level = level(image, centre, 0.75 * model.diameter);
        let hole = Hole {
            centre,
            level,
            contrast: level - plate,
            ..model
        };
        filter.mask(&hole);
        fields.push(hole);
    }
    Ok((fields, likeliest_pair(controls)))
}

/// The bright shapes that show at several thresholds, and lie on no plainer one.
fn separate_spots(image: &LumaImage) -> Vec<Spot> {
    let mut spots: Vec<Spot> = Vec::new();
    for spot in spots::find(image) {
        let is_apart = |kept: &Spot| {
            (kept.centre - spot.centre).norm() > 0.4 * (kept.diameter + spot.diameter)
        };
        if spot.strength > 1 && spots.iter().all(is_apart) {
            spots.push(spot);
        }
    }
    spots
}

/// Whether there is plate all round most of the holes. A patch borders on its neighbours.
fn stand_apart(image: &LumaImage, holes: &[Hole]) -> bool {
    /// Distances from a hole's centre, in diameters.
    const REACH: [f64; 6] = [0.5, 0.56, 0.62, 0.68, 0.74, 0.8];
    /// At one of them, the light must have fallen to this share of the hole's.
    const DARK_SHARE: f64 = 0.4;
    const DIRECTIONS: u8 = 12;
    let is_alone = |hole: &&Hole| {
        let is_dark = |at: Point| {
            image
                .sample(at.x, at.y)
                .is_none_or(|level| hole.level - level > (1.0 - DARK_SHARE) * hole.contrast)
        };
        let ends = |direction: u8| {
            let outwards = turned(
                Point::x(),
                2.0 * PI * f64::from(direction) / f64::from(DIRECTIONS),
            );
            REACH.iter().any(|reach| {
                is_dark(
                    hole.centre
                        + outwards
                            * *reach
                            * hole.diameter
                            * hole.aspect.max(1.0 / hole.aspect).sqrt(),
                )
            })
        };
        hole.contrast > 0.0 && (0..DIRECTIONS).all(ends)
    };
    3 * holes.iter().filter(is_alone).count() >= 2 * holes.len()
}

/// Control points are made alike, and stray highlights are not. The left one comes first.
fn likeliest_pair(holes: Vec<Hole>) -> Vec<Hole> {
    let unlike = |[a, b]: &[Hole; 2]| {
        (a.diameter / b.diameter).ln().abs() + (a.contrast / b.contrast).ln().abs()
    };
    let pairs = holes
        .iter()
        .flat_map(|&a| holes.iter().map(move |&b| [a, b]));
    let pairs = pairs.filter(|[a, b]| (a.centre.x, a.centre.y) < (b.centre.x, b.centre.y));
    pairs
        .min_by(|a, b| unlike(a).total_cmp(&unlike(b)))
        .map(Vec::from)
        .unwrap_or_default()
}

/// Each pixel within a circle: its offset in frame pixels, and its index.
pub fn disc(
    image: &LumaImage,
    centre: Point,
    diameter: f64,
) -> impl Iterator<Item = (Point, usize)> {
    let cells = |at: f64, limit: usize| {
        let cell = |frame: f64| (frame / image.factor as f64) as usize;
        cell(at - diameter / 2.0)..(cell(at + diameter / 2.0) + 2).min(limit)
    };
    let columns = cells(centre.x, image.width);
    let rows = cells(centre.y, image.height);
    let offset = move |x: usize, y: usize| {
        Point::new(image.to_frame(x as f64), image.to_frame(y as f64)) - centre
    };
    rows.flat_map(move |y| {
        columns
            .clone()
            .map(move |x| (offset(x, y), y * image.width + x))
    })
    .filter(move |(offset, _)| offset.norm() <= diameter / 2.0)
}

pub fn level(image: &LumaImage, centre: Point, diameter: f64) -> f64 {
    numeric::mean(disc(image, centre, diameter).map(|(_, index)| f64::from(image.values[index])))
}

/// A spot's size and shape, from the pixels above half its contrast.
fn describe(image: &LumaImage, spot: &Spot, plate: f64) -> Hole {
    let level = level(image, spot.centre, 0.7 * spot.diameter);
    let lit = |(_, index): &(Point, usize)| f64::from(image.values[*index]) > (level + plate) / 2.0;
    let within = |reach: f64| disc(image, spot.centre, reach * spot.diameter).filter(lit);
    let points: Vec<_> = within(1.25)
        .map(|(at, _)| Complex::new(at.x, at.y))
        .collect();
    let moment = |power: i32| {
        points.iter().map(|z| z.powi(power)).sum::<Complex<f64>>()
            / points.iter().map(|z| z.norm().powi(power)).sum::<f64>()
    };
    let twofold = moment(2);
    let fourfold = moment(4);
    let (roll, aspect) = match twofold.norm() {
        long if long > 0.1 => (
            Some(twofold.arg() / 2.0),
            ((1.0 + long) / (1.0 - long)).sqrt(),
        ),
        _ => (
            (fourfold.norm() > SQUARENESS).then(|| (-fourfold).arg() / 4.0),
            1.0,
        ),
    };
    let diameter = 2.0 * (points.len() as f64 / PI).sqrt() * image.factor as f64;
    Hole {
        centre: spot.centre,
        diameter,
        roll,
        aspect,
        level,
        contrast: level - plate,
    }
}

/// Compares every disc of a field's size with the plate around it, leaving out the holes already
/// known.
struct DiscFilter<'a> {
    image: &'a LumaImage,
    radius: f64,
    noise: f64,
    open: Vec<bool>,
}

impl<'a> DiscFilter<'a> {
    fn new(image: &'a LumaImage, model: &Hole) -> Self {
        // A floor for pictures whose black is crushed flat.
        let noise = image.noise().max(2e-4);
        Self {
            image,
            radius: model.diameter / 2.0 / image.factor as f64,
            noise,
            open: vec![true; image.values.len()],
        }
    }

    fn mask(&mut self, hole: &Hole) {
        let reach = 0.53 * hole.diameter + 1.5 * self.image.factor as f64;
        let half_sides =
            Point::new(hole.aspect.sqrt(), 1.0 / hole.aspect.sqrt()) * reach * PI.sqrt() / 2.0;
        for (offset, index) in disc(self.image, hole.centre, 2.0 * half_sides.norm()) {
            let inside = hole.roll.map_or(offset.norm() < reach, |roll| {
                (turned(offset, -roll).abs() - half_sides).max() < 0.0
            });
            self.open[index] &= !inside;
        }
    }

    /// Gives the standard errors by which the disc at an x and a y stands above the plate around
    /// it.
    fn scorer(&self) -> impl Fn(usize, usize) -> f64 {
        let width = self.image.width;
        let height = self.image.height;
        // Running sums of value and count, so that a row of a disc takes two look-ups.
        let mut sums = vec![Point::zeros()];
        for (&value, &open) in self.image.values.iter().zip(&self.open) {
            sums.push(sums[sums.len() - 1] + Point::new(value.into(), 1.0) * f64::from(open));
        }
        let rows = |radius: f64| -> Vec<(isize, usize)> {
            let reach = radius as isize;
            (-reach..=reach)
                .map(|dy| (dy, (radius * radius - (dy * dy) as f64).sqrt() as usize))
                .collect()
        };
        let inner = rows(self.radius);
        let outer = rows(SURROUND * self.radius);
        let total = move |rows: &[(isize, usize)], x: usize, y: usize| -> Point {
            let row = |&(dy, half): &(isize, usize)| {
                let start = y.checked_add_signed(dy).filter(|&y| y < height)? * width;
                Some(sums[start + (x + half + 1).min(width)] - sums[start + x.saturating_sub(half)])
            };
            rows.iter().filter_map(row).sum()
        };
        move |x: usize, y: usize| {
            let inside = total(&inner, x, y);
            if inside.y < 0.9 * PI * self.radius * self.radius {
                return 0.0;
            }
            let around = total(&outer, x, y) - inside;
            let error = self.noise * (1.0 / inside.y + 1.0 / around.y).sqrt();
            ((inside.x / inside.y - around.x / around.y) / error).max(0.0)
        }
    }

    fn strongest(&self, threshold: f64) -> Option<Point> {
        let LumaImage { width, height, .. } = *self.image;
        let score = self.scorer();
        let best = |places: &mut dyn Iterator<Item = (usize, usize)>| {
            places
                .map(|(x, y)| (score(x, y), x, y))
                .max_by(|a, b| a.0.total_cmp(&b.0))
        };
        let step = (self.radius / 6.0).ceil() as usize;
        let (_, x, y) = best(
            &mut (0..height)
                .step_by(step)
                .flat_map(|y| (0..width).step_by(step).map(move |x| (x, y))),
        )?;
        let near = |at: usize, limit: usize| {
            at.saturating_sub(step).max(1)..(at + step + 1).min(limit - 1)
        };
        let (peak, x, y) =
            best(&mut near(y, height).flat_map(|y| near(x, width).map(move |x| (x, y))))?;
        // The response falls off like a cone, whose tip lies between pixels.
        let tip = |before: f64, after: f64| {
            ((after - before) / (2.0 * (peak - before.min(after)))).clamp(-0.5, 0.5)
        };
        let at = Point::new(
            x as f64 + tip(score(x - 1, y), score(x + 1, y)),
            y as f64 + tip(score(x, y - 1), score(x, y + 1)),
        );
        (peak > threshold).then(|| at.map(|coordinate| self.image.to_frame(coordinate)))
    }
}
