//! Which cells of a chart's picture are plain enough to be searched: the middle of each field, and
//! a dark plate away from the edges. A raster, an edge and a printed ground are never judged.

use super::ChartPicture;
use crate::blemish::{Cells, Expectation, Grid, Ground, LIT_SHARE};
use crate::chart::geometry::{Span, columns_in, spans};
use crate::chart::{Chart, Cover, Field, Point};
use crate::frame::Area;
use crate::measure::sampling::areas;
use crate::numeric;

/// Around a hole, the plate is not judged out to `size · (EDGE_SHARE + GLARE_SHARE · stops)`, where
/// `stops` is the hole's exposure above the darkest field. Glare is too steep there.
const EDGE_SHARE: f64 = 0.08;
const GLARE_SHARE: f64 = 0.03;
/// The upper bound of a field's floor, since a log curve packs much light into little signal.
const FIELD_STOPS: f64 = 0.1;
/// More than the range of any print. A chart with less range has no dark plate.
const BACK_LIT_STOPS: f64 = 9.0;
/// The darkest quarter of a plate lies below this quantile of the fields, even in glare.
const PLATE_BELOW: f64 = 0.4;

pub fn expectation(picture: &ChartPicture, cells: &Cells, quantum: f64) -> Expectation {
    let ChartPicture {
        chart,
        pose,
        frames,
        native,
    } = *picture;
    let mut expectation = Expectation::even(Ground::Dark, cells, &frames[0], native, quantum);
    let grounds = &mut expectation.grounds;
    let levels = cells.luminance();
    let spans_of = |polygon: Vec<Point>| {
        let Area { width, height, .. } = cells.frame;
        spans(&pose.polygon(&polygon), width, height)
    };

    for hole in chart.holes() {
        for span in spans_of(with_its_glare(chart, hole).outline(1.0)) {
            let row = grounds.under(Area::new(span.columns(), span.y..span.y + 1));
            replace(grounds, row, Ground::Detail);
        }
    }

    let mut field_levels = Vec::new();
    for (rank, index) in chart.by_brightness().into_iter().enumerate() {
        let rows = cells_inside(grounds, &spans_of(areas::main(chart, &chart.fields[index])));
        let own = rows.iter().flat_map(|&row| levels.values_in(row));
        field_levels.push(numeric::median(own.map(f64::from)));
        let field = Ground::Field {
            rank: rank as u16,
            has_even_noise: 2 * rank > chart.fields.len(),
        };
        for row in rows.into_iter().filter(|_| !chart.has_raster(Cover::Full)) {
            replace(grounds, row, field);
        }
    }

    let places = levels.area().places().step_by(7);
    let plate = places.filter(|&cell| grounds[cell] == Ground::Dark);
    let plate = numeric::quantile(plate.map(|cell| levels[cell].into()), 0.25);
    let is_back_lit = chart.span_stops() >= BACK_LIT_STOPS;
    expectation.lit_share = lit_share(chart, &field_levels);
    let is_dark = plate <= numeric::quantile(field_levels, PLATE_BELOW);
    if !(chart.has_plate() && is_back_lit && is_dark) {
        for ground in grounds
            .values
            .iter_mut()
            .filter(|own| **own == Ground::Dark)
        {
            *ground = Ground::Detail;
        }
    }
    // The darkest patch of a print is far from black.
    expectation.black = (!is_back_lit).then_some(0.0);
    expectation
}

/// The floor of a field as a share of its signal, from the slope of the curve in the mid-tones.
/// `levels` are the fields' signals, brightest first.
fn lit_share(chart: &Chart, levels: &[f64]) -> f32 {
    let order = chart.by_brightness();
    let [upper, lower] = [levels.len() / 3, levels.len() / 2];
    let stops = |rank: usize| chart.stops_from_first(&chart.fields[order[rank]]);
    let signal_a_stop = (levels[upper] - levels[lower]) / (stops(upper) - stops(lower));
    let above_black = levels[upper].midpoint(levels[lower]) - levels[levels.len() - 1];
    let share = (FIELD_STOPS * signal_a_stop / above_black) as f32;
    LIT_SHARE.min(share).max(LIT_SHARE / 3.0)
}

/// A control point is taken to be as bright as the brightest field, and to reach as far.
fn with_its_glare(chart: &Chart, hole: Field) -> Field {
    let brightest = chart.fields[chart.by_brightness()[0]];
    let like = if chart.fields.contains(&hole) {
        hole
    } else {
        brightest
    };
    let below_brightest = chart.stops_from_first(&brightest) - chart.stops_from_first(&like);
    let stops = chart.span_stops() - below_brightest;
    let reach = like.size.min() * (EDGE_SHARE + GLARE_SHARE * stops);
    Field {
        size: hole.size.add_scalar(2.0 * reach),
        ..hole
    }
}

/// The rows of cells that lie wholly inside a convex shape.
fn cells_inside(grid: &Grid<Ground>, shape: &[Span]) -> Vec<Area> {
    let side = grid.tile[0];
    let tops = shape.iter().filter(|span| span.y.is_multiple_of(side));
    let row = |top: &Span| {
        let bottom = columns_in(shape.iter(), top.y + side - 1);
        let start = top.x.max(bottom.start).div_ceil(side);
        let end = top.columns().end.min(bottom.end) / side;
        Area::new(start..end, top.y / side..top.y / side + 1)
    };
    tops.map(row).collect()
}

/// The frame's border stays as it is.
fn replace(grounds: &mut Grid<Ground>, cells: Area, ground: Ground) {
    for cell in cells.within(grounds.area()).places() {
        if grounds[cell] != Ground::Border {
            grounds[cell] = ground;
        }
    }
}
