//! The picture as a whole: what is expected of it, what departs from that, and what kind of picture
//! it is. The search itself is `crate::blemish`.

mod counts;
mod edges;
mod expected;
mod findings;
mod holes;
mod map;
mod outlines;
mod raster;
mod rim;
mod spread;

use super::assess::Fitted;
use super::{Measurement, Quantity};
use crate::blemish::{self, Area, Details, Ground, Stack};
use crate::chart::{Chart, Point, Pose, box_corners};
use crate::frame::Format;
use crate::numeric;
pub use counts::{Searched, set_aside};
use edges::Edges;
pub use findings::note_findings;
pub use map::{DefectLine, GainStep, SensorMap};
pub use raster::set_raster_figures;
use spread::EdgeSpread;

/// Searches the picture of a chart, and sets the figures of its edges.
pub fn search(
    measurement: &mut Measurement,
    fitted: &Fitted,
    stack: &Stack,
    details: Details,
) -> Searched {
    let Fitted {
        chart,
        sampled,
        readings,
        top,
        ..
    } = fitted;
    let fit = fitted.fit.as_ref().ok();
    let frame = stack.first_frame();
    let expect = || {
        let edges = fit.and_then(|fit| Edges::of(chart, sampled, top, fit, frame));
        let picture = expected::PictureModel {
            chart,
            sampled,
            readings,
            top,
            fit,
            edge_misfit: edges.as_ref().map(|edges| edges.misfit),
        };
        (edges, picture.expectation(stack, &details))
    };
    let measure_the_spread = || EdgeSpread::of(chart, readings, &sampled.pose, frame);
    let ((edges, (expectation, is_lit)), spread) = rayon::join(expect, measure_the_spread);
    if let Some(edges) = edges {
        edges.set_figures(measurement);
    }
    if let Some(spread) = spread {
        spread.set_figures(measurement);
    }
    set_orientation(measurement, &sampled.pose, chart);

    let mut found = blemish::search(stack, details, &expectation);
    for (blemish, cover) in found.blemishes.iter_mut().zip(&found.covers) {
        blemish.on_chart = Some(on_chart(cover, &sampled.pose));
    }
    let is_examined = |cell: &blemish::Expected| !matches!(cell.ground, Ground::Edge { .. });
    Searched {
        found,
        cells: stack.cells,
        examined_share: numeric::mean(expectation.cells.iter().map(is_examined).map(f64::from)),
        is_lit,
    }
}

fn on_chart(cover: &[Area], pose: &Pose) -> [f64; 4] {
    let corners = cover.iter().flat_map(|area| box_corners(area.bounds()));
    let corners = Vec::from_iter(corners.map(|corner| pose.to_chart(corner)));
    let [(left, right), (top, bottom)] =
        [0, 1].map(|axis| numeric::extent(corners.iter().map(|corner| corner[axis])));
    [left, top, right, bottom].map(|at| numeric::rounded(at, 3))
}

pub fn set_format(measurement: &mut Measurement, format: &Format) {
    measurement.figures[Quantity::FrameWidth] = Some(format.width as f64);
    measurement.figures[Quantity::FrameHeight] = Some(format.height as f64);
    measurement.figures[Quantity::BitDepth] = Some(format.depth.into());
}

/// Which way round the picture is.
fn set_orientation(measurement: &mut Measurement, pose: &Pose, chart: &Chart) {
    let field = &chart.fields[0];
    let [across, down] = [Point::x(), Point::y()].map(|way| {
        pose.to_pixel(field.centre + way * field.size.min()) - pose.to_pixel(field.centre)
    });
    let quarters = (-down.x).atan2(down.y) / std::f64::consts::FRAC_PI_2;
    measurement.figures[Quantity::QuarterTurns] = Some((quarters.round() + 4.0) % 4.0);
    measurement.figures[Quantity::Mirrored] = Some(f64::from(across.perp(&down) < 0.0));
}
