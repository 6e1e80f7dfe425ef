//! Holes in a dark plate: two anchors give a first pose, and every visible hole refines it.

use rayon::prelude::*;

use super::order::BrightnessOrder;
use super::refine::{PoseFit, SeenPoint};
use super::spots::{self, Spot};
use super::{frame_size, in_frame};
use crate::chart::{Chart, Field, Point, Pose};
use crate::frame::LumaImage;
use crate::{numeric, text};

/// The ratios of a spot's size to its hole's that blur and glow can explain.
const FIELD_SIZES: std::ops::Range<f64> = 0.7..1.4;
const CONTROL_SIZES: std::ops::Range<f64> = 0.5..2.6;
/// Anchors are looked for among the clearest spots: one for each hole, and these beyond.
const SPARE_SPOTS: usize = 110;
/// First poses are scored on an even sample of about this size, where a chart has more holes.
const SAMPLED_HOLES: usize = 50;
/// First poses that are worth refining.
const CANDIDATES: usize = 8;
const MIN_MATCHES: usize = 5;
/// Holes of the right chart lie within this share of their size from where the pose puts them.
const MAX_SCATTER: f64 = 0.03;
/// What that share costs a pose: one per cent of it, as much as four holes of forty.
const SCATTER_COST: f64 = 10.0;
/// The precision of a spot's centre, in pixels of the searched picture.
const PRECISION: f64 = 0.04;
/// This share of the highest signal in the picture is white.
const NEARLY_WHITE: f64 = 0.95;

struct HoleSearch<'a> {
    chart: &'a Chart,
    image: &'a LumaImage,
    /// The fields, then the control points.
    holes: Vec<Field>,
    order: Vec<usize>,
    /// The clearest first.
    spots: Vec<Spot>,
    /// The same, from left to right.
    by_x: Vec<Spot>,
    margin: f64,
}

pub fn find(chart: &Chart, image: &LumaImage) -> Result<Pose, String> {
    let holes = chart.holes();
    let order = chart.by_brightness();
    let spots = spots::find(image);
    let mut by_x = spots.clone();
    by_x.sort_by(|a, b| a.centre.x.total_cmp(&b.centre.x));
    let search = HoleSearch {
        chart,
        image,
        holes,
        order,
        spots,
        by_x,
        margin: (3.0 * image.noise()).max(0.0005),
    };
    let stride = search.holes.len().div_ceil(SAMPLED_HOLES);
    let mut candidates: Vec<(f64, Pose)> = search
        .first_poses()
        .into_par_iter()
        .filter_map(|pose| Some((search.score(&pose, stride)?, pose)))
        .collect();
    candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
    let fits = candidates
        .iter()
        .take(CANDIDATES)
        .filter_map(|&(_, pose)| search.refine(pose));
    // A highlight taken for a control point can match as many holes, but never as closely.
    let scored = fits.filter_map(|fit| {
        Some((
            search.score(&fit.pose, 1)? - SCATTER_COST * search.scatter(&fit),
            fit,
        ))
    });
    let (_, best) = scored
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .ok_or_else(|| search.absent())?;
    search.verify(&best)?;
    Ok(best.pose)
}

fn sizes(hole: &Field, is_control: bool, scale: f64) -> std::ops::Range<f64> {
    let ratios = if is_control {
        CONTROL_SIZES
    } else {
        FIELD_SIZES
    };
    ratios.start * hole.diameter() * scale..ratios.end * hole.diameter() * scale
}

impl HoleSearch<'_> {
    fn is_control(&self, hole: usize) -> bool {
        hole >= self.chart.fields.len()
    }

    /// Pairs of holes that are sure to be seen: the control points, or else clear fields far apart.
    fn anchors(&self) -> Vec<[usize; 2]> {
        let fields = self.chart.fields.len();
        let (pool, pairs): (Vec<usize>, _) = match self.chart.control_points.len() {
            0 | 1 => (self.order[..(fields / 3).max(3)].to_vec(), 3),
            _ => ((fields..self.holes.len()).collect(), 1),
        };
        let apart = |a: usize, b: usize| (self.holes[a].centre - self.holes[b].centre).norm();
        let partner = |a: usize| {
            pool.iter()
                .copied()
                .max_by(|&b, &c| apart(a, b).total_cmp(&apart(a, c)))
        };
        pool.iter()
            .take(pairs)
            .filter_map(|&a| Some([a, partner(a)?]))
            .collect()
    }

    fn first_poses(&self) -> Vec<Pose> {
        let spots = &self.spots[..self.spots.len().min(self.holes.len() + SPARE_SPOTS)];
        let mut poses = Vec::new();
        for anchors in self.anchors() {
            let points = anchors.map(|hole| self.holes[hole].centre);
            for pair in spots.iter().flat_map(|a| spots.iter().map(move |b| [a, b])) {
                let scale =
                    (pair[0].centre - pair[1].centre).norm() / (points[0] - points[1]).norm();
                let fits = |i: usize| {
                    sizes(&self.holes[anchors[i]], self.is_control(anchors[i]), scale)
                        .contains(&pair[i].diameter)
                };
                if scale * self.holes[0].size.min() > super::MIN_FIELD_PIXELS / 2.0
                    && fits(0)
                    && fits(1)
                {
                    let pose = |mirrored| {
                        Pose::through(
                            points,
                            pair.map(|s| s.centre),
                            mirrored,
                            frame_size(self.image),
                        )
                    };
                    poses.extend([false, true].into_iter().filter_map(pose));
                }
            }
        }
        poses
    }

    /// For each hole, the nearest spot of its size, if one is close.
    fn matches(&self, pose: &Pose) -> Vec<Option<Spot>> {
        self.matches_of(pose, 0..self.holes.len())
    }

    fn matches_of(&self, pose: &Pose, holes: impl Iterator<Item = usize>) -> Vec<Option<Spot>> {
        let scale = pose.scale_at(&self.holes[0]);
        let reach = 0.45 * self.holes[0].size.min() * scale;
        let nearest = |index: usize| {
            let hole = &self.holes[index];
            let at = pose.to_pixel(hole.centre);
            let sizes = sizes(hole, self.is_control(index), scale);
            let apart = |spot: &Spot| (spot.centre - at).norm_squared();
            let [first, end] = [at.x - reach, at.x + reach]
                .map(|x| self.by_x.partition_point(|spot| spot.centre.x < x));
            let fits = |spot: &&Spot| sizes.contains(&spot.diameter) && apart(spot) < reach * reach;
            let near = self.by_x.get(first..end)?.iter().filter(fits);
            near.min_by(|a, b| apart(a).total_cmp(&apart(b))).copied()
        };
        holes.map(nearest).collect()
    }

    fn order_seen(&self, pose: &Pose, stride: usize) -> BrightnessOrder {
        let level = |&index: &usize| {
            let Field { centre, size, .. } = self.holes[index];
            let around = [
                (0.0, 0.0),
                (-0.2, -0.1),
                (0.2, -0.1),
                (-0.1, -0.25),
                (0.1, -0.25),
            ];
            let pixels =
                around.map(|(x, y)| pose.to_pixel(centre + size.component_mul(&Point::new(x, y))));
            numeric::median(
                pixels
                    .iter()
                    .filter_map(|pixel| self.image.sample(pixel.x, pixel.y)),
            )
        };
        BrightnessOrder::from_levels(
            &self
                .order
                .iter()
                .step_by(stride)
                .map(level)
                .collect::<Vec<_>>(),
            self.margin,
        )
    }

    /// The order of brightness tells a symmetric layout from its mirror image. One hole in `stride` is
    /// looked at.
    fn score(&self, pose: &Pose, stride: usize) -> Option<f64> {
        // Most poses are wrong, and show it at the first few of the clearest fields.
        self.matches_of(pose, self.order.iter().copied().skip(1).step_by(2).take(3))
            .iter()
            .flatten()
            .next()?;
        let matches = self.matches_of(pose, (0..self.holes.len()).step_by(stride));
        let matched = matches.iter().flatten().count();
        (matched >= MIN_MATCHES).then(|| {
            matched as f64 / matches.len() as f64 + 0.3 * self.order_seen(pose, stride).score()
        })
    }

    fn refine(&self, start: Pose) -> Option<PoseFit> {
        let mut fit = PoseFit::new(self.chart, start);
        for _ in 0..4 {
            let mut sightings = Vec::new();
            for (hole, spot) in self.holes.iter().zip(self.matches(&fit.pose)) {
                let Some(spot) = spot else { continue };
                // A spot seen at one or two thresholds is ragged with noise.
                let weight = (spot.strength as f64 / 4.0).min(1.0).powi(2);
                let along = |direction| SeenPoint {
                    point: hole.centre,
                    pixel: spot.centre,
                    direction,
                    weight,
                };
                sightings.extend([Point::x(), Point::y()].map(along));
            }
            fit.improve(&sightings, PRECISION * self.image.factor as f64)?;
        }
        // A pose that has lost all its spots has no scatter.
        Some(fit).filter(|fit| fit.scatter.is_finite())
    }

    /// The fit's scatter, as a share of a hole's size.
    fn scatter(&self, fit: &PoseFit) -> f64 {
        fit.scatter / (self.holes[0].size.min() * fit.pose.scale_at(&self.holes[0]))
    }

    fn absent(&self) -> String {
        let controls = if self.chart.control_points.is_empty() {
            ""
        } else {
            " and control points"
        };
        format!(
            "nothing in the picture matches the fields{controls} of {}: check that the whole \
             chart is in view \
             and uncovered, and that the chart file is the right one",
            self.chart.label()
        )
    }

    /// With far too much light, the glare around the clearest fields clips as they do.
    fn why_unseen(&self, fields: &[&Field], pose: &Pose) -> String {
        let white = numeric::greatest(self.image.values.iter().map(|&value| value.into()));
        let is_white = |field: &&Field| {
            let centre = pose.to_pixel(field.centre);
            let level = self.image.sample(centre.x, centre.y);
            level.is_some_and(|level| level > NEARLY_WHITE * white)
        };
        let ids = text::ranges(fields.iter().map(|field| field.id));
        if fields.iter().all(is_white) {
            format!(
                "fields {ids} are lost in white: lower the luminance or close the iris, and state \
                 the new conditions"
            )
        } else {
            format!("fields {ids} are hidden: uncover the chart, or check the chart file")
        }
    }

    fn verify(&self, fit: &PoseFit) -> Result<(), String> {
        let matches = self.matches(&fit.pose);
        let controls_seen = matches[self.chart.fields.len()..]
            .iter()
            .all(Option::is_some);
        let seen: Vec<usize> = (0..self.order.len())
            .filter(|&rank| matches[self.order[rank]].is_some())
            .collect();
        if self.scatter(fit) > MAX_SCATTER || !controls_seen || seen.len() < MIN_MATCHES {
            return Err(self.absent());
        }
        // Any field clearer than most of those that show must show too.
        let in_view =
            |field: &&Field| in_frame(fit.pose.to_pixel(field.centre), frame_size(self.image));
        let unseen = self.order[..seen[seen.len() * 2 / 3]]
            .iter()
            .filter(|&&index| matches[index].is_none());
        let hidden = Vec::from_iter(unseen.map(|&index| &self.holes[index]).filter(in_view));
        if hidden.len() > (self.order.len() / 10).max(2) {
            return Err(self.why_unseen(&hidden, &fit.pose));
        }
        if !self.order_seen(&fit.pose, 1).is_convincing() {
            return Err(
                "the fields are not in the order of their densities: uncover the chart, or check \
                 the chart file"
                    .into(),
            );
        }
        Ok(())
    }
}
