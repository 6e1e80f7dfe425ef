//! Compact bright spots, found at many thresholds because the camera's curve is unknown.

use std::f64::consts::PI;

use rayon::prelude::*;

use crate::chart::Point;
use crate::frame::LumaImage;
use crate::numeric;

/// The lowest threshold, in standard deviations above the darkest tenth of the picture.
const NOISE_MARGIN: f64 = 6.0;
const THRESHOLDS: i32 = 10;
/// One more lies at this share of the contrast, since a video curve lifts the glare nearly to
/// white.
const ABOVE_THE_GLOW: f64 = 0.93;
/// The lowest threshold in a picture without noise, as a share of its contrast.
const FAINTEST: f64 = 0.001;
/// Smaller patches, in pixels, are hot pixels or noise.
const MIN_AREA: f64 = 5.0;
/// Area as a share of that of the ellipse with the same moments: 1 for a disc, 0.95 for a
/// rectangle.
const MIN_FILL: f64 = 0.88;
/// Thinner shapes are the lines of a raster, or scratches.
const MAX_ELONGATION: f64 = 6.0;
/// Only the clearest spots are kept. A chart has up to 500 fields, and the rest is texture.
const MAX_SPOTS: usize = 700;

/// In frame pixels.
#[derive(Debug, Clone, Copy)]
pub struct Spot {
    pub centre: Point,
    /// The diameter of a circle with the same area.
    pub diameter: f64,
    /// The number of thresholds at which it was seen.
    pub strength: usize,
    /// The direction of its long axis, in radians, and its length over its width.
    pub direction: f64,
    pub elongation: f64,
}

pub fn find(image: &LumaImage) -> Vec<Spot> {
    find_up_to(image, MAX_ELONGATION)
}

/// Finds spots that are up to about `elongation` times as long as they are wide.
pub fn find_up_to(image: &LumaImage, elongation: f64) -> Vec<Spot> {
    let floor = numeric::quantile(image.spread(5000), 0.1);
    let contrast = f64::from(image.values.iter().copied().fold(0.0, f32::max)) - floor;
    let lowest = (NOISE_MARGIN * image.noise()).max(FAINTEST * contrast);
    let highest = 0.75 * contrast;
    let mut heights = vec![ABOVE_THE_GLOW * contrast];
    for step in 0..THRESHOLDS {
        heights
            .push(highest * (lowest / highest).powf(f64::from(step) / f64::from(THRESHOLDS - 1)));
    }
    let spots_above = |height: f64| {
        let areas = components(image, (floor + height) as f32);
        let mut spots: Vec<Spot> = areas
            .iter()
            .filter_map(|area| area.spot(image, elongation))
            .collect();
        keep_the_clearest(&mut spots);
        spots
    };
    let by_threshold: Vec<Vec<Spot>> = heights.into_par_iter().map(spots_above).collect();

    let mut sightings: Vec<Vec<Spot>> = Vec::new();
    for spots in by_threshold {
        add_sightings(&mut sightings, spots);
    }
    let mut spots: Vec<_> = sightings.iter().map(|seen| merged(seen)).collect();
    keep_the_clearest(&mut spots);
    spots
}

/// `sightings` has a list for each spot, of how it was seen at the higher thresholds.
fn add_sightings(sightings: &mut Vec<Vec<Spot>>, spots: Vec<Spot>) {
    let last = |seen: &[Spot]| seen[seen.len() - 1];
    // Texture gives thousands of spots. In this order, each is compared with only a few.
    sightings.sort_by(|a, b| last(a).centre.x.total_cmp(&last(b).centre.x));
    let xs = Vec::from_iter(sightings.iter().map(|seen| last(seen).centre.x));
    for spot in spots {
        let reach = 0.2 * spot.diameter;
        let [first, end] =
            [-reach, reach].map(|by| xs.partition_point(|&x| x < spot.centre.x + by));
        let is_the_same = |seen: &&mut Vec<Spot>| {
            (last(seen).centre - spot.centre).norm() < reach
                && spot.diameter < 1.6 * last(seen).diameter
        };
        match sightings[first..end].iter_mut().find(is_the_same) {
            Some(seen) => seen.push(spot),
            None => sightings.push(vec![spot]),
        }
    }
}

/// Hot pixels show at every threshold too, so size counts as well.
fn keep_the_clearest(spots: &mut Vec<Spot>) {
    let clearness = |spot: &Spot| spot.strength as f64 * spot.diameter;
    spots.sort_by(|a, b| clearness(b).total_cmp(&clearness(a)));
    spots.truncate(MAX_SPOTS);
}

/// Each threshold rounds a spot's edges to whole pixels in its own way, so their mean is finer than
/// any.
fn merged(seen: &[Spot]) -> Spot {
    // The first may have run into glow, and the last be frayed by noise or a raster.
    let sound = if seen.len() > 2 {
        &seen[1..seen.len() - 1]
    } else {
        &seen[..1]
    };
    let centre = sound.iter().map(|spot| spot.centre).sum::<Point>() / sound.len() as f64;
    Spot {
        centre,
        strength: seen.len(),
        ..seen[seen.len() / 2]
    }
}

/// Sums of 1, x, y, x², xy and y² over a connected area.
#[derive(Clone, Copy, Default)]
struct Moments(nalgebra::Vector6<f64>);

impl Moments {
    fn of_run(columns: &std::ops::Range<usize>, y: usize) -> Self {
        let n = columns.len() as f64;
        let y = y as f64;
        let x = columns.start as f64 + (n - 1.0) / 2.0;
        Self(nalgebra::Vector6::new(1.0, x, y, x * x + (n * n - 1.0) / 12.0, x * y, y * y) * n)
    }

    fn spot(&self, image: &LumaImage, most_elongation: f64) -> Option<Spot> {
        let area = self.0[0];
        if area < MIN_AREA {
            return None;
        }
        let [_, x, y, xx, xy, yy]: [f64; 6] = (self.0 / area).into();
        // A pixel is a square, which adds a twelfth to each variance.
        let [across, down] = [xx - x * x, yy - y * y].map(|variance| variance + 1.0 / 12.0);
        let shared = xy - x * y;
        let determinant = across * down - shared * shared;
        let along_the_long_axis = (across + down + (across - down).hypot(2.0 * shared)) / 2.0;
        let is_stout = (xx - x * x + yy - y * y).powi(2) < most_elongation.powi(2) * determinant;
        (is_stout && area > MIN_FILL * 4.0 * PI * determinant.sqrt()).then(|| Spot {
            centre: Point::new(image.to_frame(x), image.to_frame(y)),
            diameter: 2.0 * (area / PI).sqrt() * image.factor as f64,
            strength: 1,
            direction: (2.0 * shared).atan2(across - down) / 2.0,
            elongation: along_the_long_axis / determinant.sqrt(),
        })
    }
}

/// The connected areas above a threshold, by joining each row's runs to those of the row above.
fn components(image: &LumaImage, threshold: f32) -> Vec<Moments> {
    fn root(parents: &mut [usize], mut run: usize) -> usize {
        while parents[run] != run {
            parents[run] = parents[parents[run]];
            run = parents[run];
        }
        run
    }
    let mut runs = Vec::<std::ops::Range<usize>>::new();
    let mut parents = Vec::new();
    let mut moments = Vec::new();
    let mut above = 0..0;
    for (y, row) in image.values.chunks(image.width).enumerate() {
        let first = runs.len();
        let mut x = 0;
        while let Some(start) = row[x..]
            .iter()
            .position(|&value| value > threshold)
            .map(|skip| x + skip)
        {
            x = row[start..]
                .iter()
                .position(|&value| value <= threshold)
                .map_or(row.len(), |length| start + length);
            let run = runs.len();
            parents.push(run);
            moments.push(Moments::of_run(&(start..x), y));
            while !above.is_empty() && runs[above.start].end <= start {
                above.start += 1;
            }
            for neighbour in above
                .clone()
                .take_while(|&neighbour| runs[neighbour].start < x)
            {
                let theirs = root(&mut parents, neighbour);
                let ours = root(&mut parents, run);
                if theirs != ours {
                    parents[ours] = theirs;
                    let joined = std::mem::take(&mut moments[ours]).0;
                    moments[theirs].0 += joined;
                }
            }
            runs.push(start..x);
        }
        above = first..runs.len();
    }
    moments
}
