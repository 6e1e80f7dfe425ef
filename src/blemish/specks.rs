//! Cells with a pixel that is far out. If that is one photosite's doing it is a *defect*, which is
//! counted. Anything larger is marked.

use rayon::prelude::*;

use super::baseline::Baseline;
use super::cells::Area;
use super::crowds;
use super::expectation::Response;
use super::marks::{Look, Mark, Marks};
use super::photosite::{self, Peak, RING, SPREAD};
use super::planes::Window;
use super::stack::Stack;
use crate::frame::Frame;

#[derive(Clone, Copy)]
enum Speck {
    /// One photosite at this pixel is the cause.
    Defect([usize; 2]),
    /// The same, but it is gone in the next frame, as noise is.
    Passing([usize; 2]),
    /// It is the rim of something else.
    Rim,
    Larger,
}

/// Returns the defects. A cluster counts once.
pub fn mark(
    marks: &mut Marks,
    stack: &Stack,
    baselines: &[Baseline],
    response: &Response,
) -> Vec<[usize; 2]> {
    let cells = marks.cells;
    let speck_in = |index: usize| {
        let mark = baselines
            .iter()
            .find_map(|baseline| far_pixel(baseline, index))?;
        // The inside of something large needs no closer look.
        let is_filled = |index: usize| {
            let baseline = &baselines[mark.plane];
            let cell = baseline.cells.get(index);
            cell.is_some_and(|cell| cell.departure(cell.mean) / mark.signal > 0.5)
        };
        if (index..index + 3).all(is_filled) || marks.is_taken[index] {
            return Some((index, mark, Speck::Larger));
        }
        let speck = look_closer(
            index,
            own_colour(index, mark, baselines),
            stack,
            baselines,
            response,
        );
        Some((index, mark, speck))
    };
    let specks: Vec<(usize, Mark, Speck)> = (0..cells.count())
        .into_par_iter()
        .with_min_len(cells.columns)
        .filter_map(speck_in)
        .collect();

    let mut defects = Vec::new();
    let mut passing = Vec::new();
    let mut found: Vec<Option<[usize; 2]>> = vec![None; cells.count()];
    for &(index, mark, speck) in &specks {
        match speck {
            Speck::Larger => marks.set(index, mark),
            Speck::Rim => marks.is_taken[index] |= may_be_a_ring(index, &baselines[0]),
            Speck::Passing(pixel) => {
                marks.is_taken[index] |= may_be_a_ring(index, &baselines[0]);
                passing.push(pixel);
            }
            Speck::Defect(pixel) => {
                let reach = Area::point(pixel).grown(SPREAD);
                let is_near = |other: [usize; 2]| reach.holds(other);
                let around = || cells.indices(cells.under(reach));
                if !around().any(|index| found[index].is_some_and(is_near)) {
                    found[cells.at(pixel)] = Some(pixel);
                    defects.push((pixel, mark));
                }
                for index in cells.indices(cells.under(Area::point(pixel).grown(RING))) {
                    marks.is_taken[index] |= may_be_a_ring(index, &baselines[0]);
                }
            }
        }
    }
    mark_rims_of_nothing(marks, &specks);
    for axis in [0, 1] {
        crowds::mark_broken_lines(marks, &defects, axis);
    }
    let pixels = defects.into_iter().map(|(pixel, _)| pixel);
    let is_alone = |pixel: &[usize; 2]| marks.marks[cells.at(*pixel)].is_none();
    let defects: Vec<[usize; 2]> = pixels.filter(is_alone).collect();
    crowds::mark_clusters(marks, &[&defects[..], &passing].concat());
    defects
}

/// Each part of a blemish may look like the rim of the next. A true rim has its cause within reach.
fn mark_rims_of_nothing(marks: &mut Marks, specks: &[(usize, Mark, Speck)]) {
    let cells = marks.cells;
    let cause = |&(index, _, speck): &(usize, Mark, Speck)| match speck {
        Speck::Rim => None,
        Speck::Larger => Some(cells.pixels_of(cells.place(index))),
        Speck::Defect(pixel) | Speck::Passing(pixel) => Some(Area::point(pixel)),
    };
    let mut has_a_cause = vec![false; cells.count()];
    for pixels in specks.iter().filter_map(cause) {
        for index in cells.indices(cells.under(pixels.grown(RING))) {
            has_a_cause[index] = true;
        }
    }
    for &(index, mark, speck) in specks {
        if matches!(speck, Speck::Rim) && !has_a_cause[index] {
            marks.set(index, mark);
        }
    }
}

/// The dark ring around a photosite is thin, so it cannot make a whole cell dark.
fn may_be_a_ring(index: usize, luminance: &Baseline) -> bool {
    let cell = &luminance.cells[index];
    cell.departure(luminance.details[index].highest) > -cell.peers.noise
}

fn far_pixel(baseline: &Baseline, index: usize) -> Option<Mark> {
    let cell = &baseline.cells[index];
    let detail = &baseline.details[index];
    let [low, high] = [detail.lowest, detail.highest].map(|value| cell.departure(value));
    let signal = if high > cell.pixel_limit() { high } else { low };
    (signal.abs() > cell.pixel_limit()).then(|| Mark {
        look: Look::of(baseline.plane, signal),
        plane: baseline.plane,
        strength: signal / cell.peers.spread,
        signal,
    })
}

/// Judges a speck by the pixels around the cell's most extreme pixel.
fn look_closer(
    index: usize,
    mark: Mark,
    stack: &Stack,
    baselines: &[Baseline],
    response: &Response,
) -> Speck {
    let cells = stack.cells;
    let own = cells.pixels_of(cells.place(index));
    let baseline = &baselines[mark.plane];
    // Each pixel's departure, as a share of the mark's.
    let shares_in = |frame: &Frame, area: Area| {
        let window = Window::of(frame, &stack.mixer, area);
        let share = |(pixel, &value): ([usize; 2], &f32)| {
            let cell = &baseline.cells[cells.at(pixel)];
            (pixel, cell.departure(value) / mark.signal)
        };
        Vec::from_iter(area.places().zip(&window.planes[mark.plane]).map(share))
    };
    let furthest = |shares: Vec<([usize; 2], f32)>| {
        let furthest = shares.into_iter().max_by(|a, b| a.1.total_cmp(&b.1));
        furthest.expect("a box has a pixel")
    };
    let first = &stack.first[0];
    let (peak, _) = furthest(shares_in(first, own));
    // It may be only the rim of what is in the next cell.
    let around = |pixel: [usize; 2]| Area::point(pixel).grown(SPREAD).within(cells.frame);
    let (peak, height) = furthest(shares_in(first, around(peak)));

    // A demosaic and sharpening put a dark ring around a hot photosite, or one of another colour.
    let is_its_centre = |&(_, share): &([usize; 2], f32)| match mark.look {
        Look::Dark => share * mark.signal > baseline.cells[index].pixel_limit(),
        _ => share < -height,
    };
    let shares = shares_in(first, Area::point(peak).grown(RING).within(cells.frame));
    if mark.look != Look::Bright && shares.iter().any(is_its_centre) {
        return Speck::Rim;
    }

    let size = mark.signal.abs();
    let spot = Peak {
        pixel: peak,
        height: height * size,
        departures: Vec::from_iter(shares.iter().map(|&(pixel, share)| (pixel, share * size))),
    };
    let is_one_photosite = if mark.look == Look::Dark {
        spot.fits_a_dead_one()
    } else {
        let [_, brightest] = Window::of(first, &stack.mixer, Area::point(peak)).extremes_at(peak);
        let is_too_white =
            mark.look == Look::Bright && is_too_white(around(peak), spot.height, stack, baseline);
        !is_too_white && spot.fits_a_hot_one(response.one_stop_at(brightest), mark.plane)
    };
    if !is_one_photosite {
        return Speck::Larger;
    }

    let stays = stack.first.get(1).is_none_or(|second| {
        let (_, share) = furthest(shares_in(second, Area::point(peak)));
        (share * mark.signal).abs() > baseline.cells[index].pixel_limit() && share > 0.0
    });
    if stays {
        Speck::Defect(peak)
    } else {
        Speck::Passing(peak)
    }
}

/// A pixel is white if every channel departs by over half of `height`. A grey picture cannot show a
/// photosite's colour.
fn is_too_white(area: Area, height: f32, stack: &Stack, luminance: &Baseline) -> bool {
    let window = Window::of(stack.first_frame(), &stack.mixer, area);
    let is_high = |channel: f32, pixel: [usize; 2]| {
        luminance.cells[stack.cells.at(pixel)].departure(channel) > height / 2.0
    };
    stack.mixer.planes > 1 && photosite::is_too_white(area.places(), &window, is_high)
}

/// The mark to judge a speck by. A hot red or blue photosite shows little in luminance. It can even
/// look dark, since a colour matrix takes green away around it.
fn own_colour(index: usize, mark: Mark, baselines: &[Baseline]) -> Mark {
    let mut colours = baselines[1..]
        .iter()
        .filter_map(|colour| far_pixel(colour, index));
    let is_far_stronger = |colour: &Mark| colour.signal > 2.0 * mark.signal.abs();
    colours.find(is_far_stronger).unwrap_or(mark)
}
