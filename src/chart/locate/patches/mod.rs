//! Patches on any ground: search every pose coarsely, then fit the best to the patches' edges.

mod edges;
mod evidence;
mod search;

use rayon::prelude::*;

use crate::chart::{Chart, Point, Pose};
use crate::frame::LumaImage;
use crate::numeric;
use evidence::Judge;

/// The least mean edge evidence of a real chart. A smooth ramp scores about 0, a sharp chart up to
/// 1.
const MIN_EDGES: f64 = 0.2;
/// A wedge of another count misplaces half of its steps. Dust and noise account for a few.
const MAX_MISPLACED_STEPS: f64 = 0.25;

pub fn find(chart: &Chart, image: &LumaImage) -> Result<Pose, String> {
    // A square root evens out the steps of a linear camera, and does no harm to the others.
    let values = image
        .values
        .iter()
        .map(|value| (value.max(0.0) + 0.004).sqrt())
        .collect();
    let image = &LumaImage { values, ..*image };
    let judge = Judge::new(chart, image.noise());
    let judged = search::candidates(chart, image, &judge)
        .into_par_iter()
        .filter_map(|start| {
            let pose = edges::refine(chart, image, start)?;
            let evidence = judge.weigh(|centre, size| {
                let grid = (0..16)
                    .map(|i| Point::new(f64::from(i % 4) - 1.5, f64::from(i / 4) - 1.5) / 4.0);
                let pixels = grid.map(|step| pose.to_pixel(centre + size.component_mul(&step)));
                numeric::mean(pixels.filter_map(|pixel| image.sample(pixel.x, pixel.y)))
            })?;
            Some((evidence, pose))
        });
    let best = judged
        .collect::<Vec<_>>()
        .into_iter()
        .max_by(|a, b| a.0.score.total_cmp(&b.0.score));
    best.filter(|(evidence, _)| {
        evidence.edges >= MIN_EDGES && evidence.misplaced_steps < MAX_MISPLACED_STEPS
    })
    .map(|(_, pose)| pose)
    .ok_or_else(|| {
        format!(
            "nothing in the picture matches the patches of {}: check that the whole chart is in \
             view and \
             that the chart file is the right one, or give its corners with --corners",
            chart.label()
        )
    })
}
