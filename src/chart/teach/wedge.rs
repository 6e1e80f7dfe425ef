//! A wedge: one row of long bars at an even pitch, whose lengths may grow along it.
//!
//! The bright bars give the row. It is then followed into the dark, one pitch at a time.

use std::f64::consts::{FRAC_PI_2, PI};

use crate::chart::geometry::{self, turned};
use crate::chart::locate::spots::{self, Spot};
use crate::chart::{Point, box_corners};
use crate::frame::LumaImage;
use crate::numeric::{self, DataPoint, Polynomial};

/// The ratios of length to width that a wedge's bars can have.
const ELONGATIONS: std::ops::Range<f64> = 1.5..40.0;
const LEAST_BARS: usize = 4;
/// A bar's width and its place may differ from the row's by this share of the width.
const SLACK: f64 = 0.3;
/// The threshold for a faint bar, in standard errors above the plate on both its sides.
const DETECTION: f64 = 4.0;

/// Lengths are in pixels. Places are in a frame that is turned by the roll, in which the bars
/// stand upright or lie flat.
pub struct Wedge {
    pub roll: f64,
    /// The axis along which the bars follow each other: x (0) or y (1).
    axis: usize,
    width: f64,
    /// Each is a straight line over the bar's number. The brightest clear shape is number 0.
    place: Polynomial,
    offset: Polynomial,
    length: Polynomial,
    /// The number of the brightest bar of all.
    first: f64,
}

/// One bar, in the turned frame.
#[derive(Debug, Clone, Copy)]
pub struct Bar {
    pub centre: Point,
    pub size: Point,
}

impl Wedge {
    /// None if the picture's bright shapes are no such row.
    pub fn find(image: &LumaImage) -> Option<Self> {
        let mut wedge = Self::through(&bright_bars(image)?, image)?;
        // The brightest bars may have run into their own glare, and so have no clear shape.
        let noise = image.noise();
        while wedge.shows(image, -1.0, noise) {
            wedge.first -= 1.0;
        }
        Some(wedge)
    }

    /// None if these shapes do not lie in one even row.
    fn through(spots: &[Spot], image: &LumaImage) -> Option<Self> {
        let longest = spots
            .iter()
            .max_by(|a, b| a.elongation.total_cmp(&b.elongation))?;
        let quarters = (longest.direction / FRAC_PI_2).round();
        let roll = longest.direction - quarters * FRAC_PI_2;
        let axis = usize::from(quarters % 2.0 == 0.0);
        let width = numeric::median(spots.iter().map(width_of));

        let mut seen: Vec<(Point, &Spot)> = spots
            .iter()
            .map(|spot| (turned(spot.centre, -roll), spot))
            .collect();
        seen.sort_by(|a, b| a.0[axis].total_cmp(&b.0[axis]));
        let level =
            |(_, spot): &(Point, &Spot)| super::holes::level(image, spot.centre, width / 2.0);
        if level(seen.first()?) < level(seen.last()?) {
            seen.reverse();
        }
        let pitch = numeric::median(
            seen.windows(2)
                .map(|pair| pair[1].0[axis] - pair[0].0[axis]),
        );
        if pitch.abs() < width {
            return None;
        }
        let number = |centre: Point| ((centre[axis] - seen[0].0[axis]) / pitch).round();
        let line = |value: &dyn Fn(Point, &Spot) -> f64| {
            let point = |&(centre, spot): &(Point, &Spot)| DataPoint {
                x: number(centre),
                y: value(centre, spot),
                error: 1.0,
            };
            Polynomial::fit(&seen.iter().map(point).collect::<Vec<_>>(), 1)
        };
        let wedge = Self {
            roll,
            axis,
            width,
            place: line(&|centre, _| centre[axis])?,
            offset: line(&|centre, _| centre[1 - axis])?,
            length: line(&|_, spot| width_of(spot) * spot.elongation)?,
            first: 0.0,
        };
        let is_in_the_row = |(centre, _): &(Point, &Spot)| {
            (wedge.bar(number(*centre)).centre - centre).norm() < SLACK * width
        };
        seen.iter().all(is_in_the_row).then_some(wedge)
    }

    /// Counted from the brightest of all.
    fn bar(&self, number: f64) -> Bar {
        let number = self.first + number;
        let mut bar = Bar {
            centre: Point::repeat(self.offset.at(number)),
            size: Point::repeat(self.length.at(number).max(self.width)),
        };
        bar.centre[self.axis] = self.place.at(number);
        bar.size[self.axis] = self.width;
        bar
    }

    /// The first `count` bars, from the brightest. A row that is nearly level is made exactly
    /// level.
    pub fn bars(&self, count: usize) -> Vec<Bar> {
        let mut bars: Vec<Bar> = (0..count).map(|number| self.bar(number as f64)).collect();
        let last = self.first + count as f64 - 1.0;
        if (self.offset.at(last) - self.offset.at(self.first)).abs() < SLACK * self.width {
            for bar in &mut bars {
                bar.centre[1 - self.axis] = self.offset.at(self.first.midpoint(last));
            }
        }
        bars
    }

    /// How many bars can be seen, with no gap from the brightest on.
    pub fn visible_bars(&self, image: &LumaImage) -> usize {
        let noise = image.noise();
        (0_usize..)
            .take_while(|&number| self.shows(image, number as f64, noise))
            .count()
    }

    fn shows(&self, image: &LumaImage, number: f64, noise: f64) -> bool {
        self.significance(image, number, noise)
            .is_some_and(|sigmas| sigmas > DETECTION)
    }

    pub fn is_in_the_frame(&self, bar: &Bar, image: &LumaImage) -> bool {
        let corners = self.corners(bar);
        corners
            .iter()
            .all(|corner| image.sample(corner.x, corner.y).is_some())
    }

    fn corners(&self, bar: &Bar) -> [Point; 4] {
        box_corners((bar.centre - bar.size / 2.0, bar.centre + bar.size / 2.0))
            .map(|corner| turned(corner, self.roll))
    }

    /// A bar against the gaps on its two sides, in standard errors. None outside the frame.
    fn significance(&self, image: &LumaImage, number: f64, noise: f64) -> Option<f64> {
        let bar = self.bar(number);
        let gap_width = (self.place.at(1.0) - self.place.at(0.0)).abs() - self.width;
        let gap = |side: f64| {
            let mut gap = Bar {
                centre: self.bar(number + side / 2.0).centre,
                ..bar
            };
            gap.size[self.axis] = gap_width;
            gap
        };
        let (own, own_count) = self.level(image, &bar, 0.8)?;
        let gaps: Vec<(f64, f64)> = [-1.0, 1.0]
            .into_iter()
            .filter_map(|side| self.level(image, &gap(side), 0.5))
            .collect();
        let plate = numeric::mean(gaps.iter().map(|gap| gap.0));
        let plate_count: f64 = gaps.iter().map(|gap| gap.1).sum();
        Some((own - plate) / (noise * (1.0 / own_count + 1.0 / plate_count).sqrt()))
    }

    /// The mean over a share of a box's sides, and the number of its pixels.
    fn level(&self, image: &LumaImage, bar: &Bar, share: f64) -> Option<(f64, f64)> {
        let inner = Bar {
            size: bar.size * share,
            ..*bar
        };
        let corners = self
            .corners(&inner)
            .map(|corner| (corner.add_scalar(0.5) / image.factor as f64).add_scalar(-0.5));
        let spans = geometry::spans(&corners, image.width, image.height);
        let values = Vec::from_iter(geometry::pixels(&spans).map(|(x, y)| image.at(x, y)));
        let count = values.len() as f64;
        (self.is_in_the_frame(&inner, image) && count > 0.0).then(|| (numeric::mean(values), count))
    }
}

fn width_of(spot: &Spot) -> f64 {
    spot.diameter * (PI / 4.0 / spot.elongation).sqrt()
}

/// The shapes that are plain at several thresholds, and as wide as the plainest are.
fn bright_bars(image: &LumaImage) -> Option<Vec<Spot>> {
    let mut bars: Vec<Spot> = Vec::new();
    for spot in spots::find_up_to(image, ELONGATIONS.end) {
        let is_new = |known: &Spot| (known.centre - spot.centre).norm() > width_of(known) / 2.0;
        if spot.strength > 2 && bars.iter().all(is_new) {
            bars.push(spot);
        }
    }
    let width = numeric::median(bars.iter().take(LEAST_BARS).map(width_of));
    bars.retain(|bar| (width_of(bar) / width - 1.0).abs() < SLACK);
    let elongation = numeric::median(bars.iter().map(|bar| bar.elongation));
    (bars.len() >= LEAST_BARS && ELONGATIONS.contains(&elongation)).then_some(bars)
}
