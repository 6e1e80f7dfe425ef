//! The picture as a whole: what is expected of it, what departs from that, and what kind of picture
//! it is. The search itself is `crate::blemish`.

mod counts;
mod edges;
mod findings;
mod grounds;
mod raster;
mod rim;
mod spread;

use super::fitted::Fitted;
use super::{DefectLine, Measurement, Quantity, SensorMap};
use crate::blemish::{self, Blemish, BlemishShape, Cells, Grid, Ground, Masks, PHOTOSITE_PIXELS};
use crate::chart::{Chart, Point, Pose, box_corners};
use crate::frame::{Area, Format, Frame};
use crate::numeric;
pub use counts::{set_aside, set_counts};
use edges::Edges;
pub use findings::note_findings;
pub use raster::set_raster_figures;
use spread::EdgeSpread;

/// With this SNR a field is lit well enough for a dead photosite to show.
const LIT_SNR: f32 = 20.0;
/// A speck that covers under this share of its field is on the film.
const SPECK_SHARE: f64 = 0.01;

/// The frames of a chart that were kept whole, and where the chart lies in them.
pub struct ChartPicture<'a> {
    pub chart: &'a Chart,
    pub pose: &'a Pose,
    /// Without any mosaic.
    pub frames: &'a [Frame],
    /// The first frame as the camera sent it.
    pub native: &'a Frame,
}

impl ChartPicture<'_> {
    /// Sets the counts and the map. Returns what is to be left out of the fields, and the signal of
    /// the darkest zone of the frame.
    pub fn search(&self, measurement: &mut Measurement, quantum: f64) -> (Masks, f64) {
        let cells = Cells::new(self.frames);
        let expectation = grounds::expectation(self, &cells, quantum);
        let grounds = &expectation.grounds;
        let mut found = blemish::search(self.frames, &cells, &expectation);
        found
            .blemishes
            .retain(|(blemish, _)| !self.is_a_speck(blemish, grounds));
        for (blemish, cover) in &mut found.blemishes {
            blemish.on_chart = Some(on_chart(cover, self.pose));
        }

        let darkest_zone = numeric::least(cells.luminance().zone_medians());
        let baseline = &found.baselines[0];
        let is_lit = grounds.with(|cell| {
            let signal = baseline.surface.values[cell] - darkest_zone as f32;
            matches!(grounds.values[cell], Ground::Field { .. })
                && signal > LIT_SNR * baseline.of_level.noise.values[cell]
        });
        set_counts(measurement, &found, grounds, &is_lit, cells.frame);
        set_orientation(measurement, self.pose, self.chart);
        (found.masks, darkest_zone)
    }

    /// Such a speck is left out of its field, and stops nothing. If it is the camera's, a cap shows
    /// it.
    fn is_a_speck(&self, blemish: &Blemish, grounds: &Grid<Ground>) -> bool {
        let area = blemish.area;
        let is_on_the_film = match grounds.at_pixel(area.middle()) {
            Ground::Field { rank, .. } if blemish.shape != BlemishShape::Line => {
                let field = &self.chart.fields[self.chart.by_brightness()[usize::from(rank)]];
                let pixels = field.size.product() * self.pose.scale_at(field).powi(2);
                (area.size() as f64) < SPECK_SHARE * pixels
            }
            _ => false,
        };
        // Beside the mask, only a part of a hot photosite may show.
        !blemish.in_camera && (is_on_the_film || area.length() <= PHOTOSITE_PIXELS)
    }
}

/// Sets the figures of the fields' edges, from one frame.
pub fn set_edge_figures(measurement: &mut Measurement, fitted: &Fitted, frame: &Frame) {
    let Fitted {
        chart,
        sampled,
        readings,
        top,
        ..
    } = fitted;
    let fit = fitted.fit.as_ref().ok();
    let (edges, spread) = rayon::join(
        || Edges::measure(chart, sampled, top, fit?, frame),
        || EdgeSpread::measure(chart, readings, &sampled.pose, frame),
    );
    if let Some(edges) = edges {
        edges.set_figures(measurement);
    }
    if let Some(spread) = spread {
        spread.set_figures(measurement);
    }
}

fn on_chart(cover: &[Area], pose: &Pose) -> [f64; 4] {
    let corners = cover.iter().flat_map(|area| box_corners(area.bounds()));
    let corners = Vec::from_iter(corners.map(|corner| pose.to_chart(corner)));
    let [(left, right), (top, bottom)] =
        [0, 1].map(|axis| numeric::extent(corners.iter().map(|corner| corner[axis])));
    [left, top, right, bottom].map(|at| numeric::rounded(at, 3))
}

pub fn set_format(measurement: &mut Measurement, format: &Format, active: Area) {
    measurement.figures[Quantity::FrameWidth] = Some(format.width as f64);
    measurement.figures[Quantity::FrameHeight] = Some(format.height as f64);
    measurement.figures[Quantity::BitDepth] = Some(format.depth.into());
    measurement.figures[Quantity::ActiveWidth] = Some(active.width as f64);
    measurement.figures[Quantity::ActiveHeight] = Some(active.height as f64);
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
