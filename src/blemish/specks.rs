//! Cells with a pixel that is far out. If that is one photosite's doing it is a *defect*, which is
//! counted. Anything larger is marked.

use rayon::prelude::*;

use super::baseline::{Baseline, Cell, PIXEL_SIGMAS};
use super::cells::Area;
use super::detail;
use super::differences::Extremes;
use super::expectation::Response;
use super::marks::{Look, Mark, Marks};
use super::outline::{Outline, along};
use super::photosite::{self, NARROW_PIXELS, RING, SPREAD, Spot};
use super::planes::Window;
use super::scan::SIGMAS;
use super::stack::Stack;
use crate::frame::Frame;

/// So many pixels in one frame, each this many times as far out as a defect need be and in that
/// frame alone, are no telegraph pixels.
const LEAST_SPARKLES: usize = 3;
const SPARKLE_LIMITS: f32 = 2.0;
/// The specks near each one are counted within so many cells.
const CROWD_REACH: usize = 3;
/// Defects are taken to have met if chance brings two together in this share of such sensors.
const BY_CHANCE: f64 = 0.05;
/// Two that have met fit into a square of so many pixels.
const MET_SIDE: usize = 4 * SPREAD;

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
    for axis in [0, 1] {
        mark_broken_lines(marks, &defects, axis);
    }
    let pixels = defects.into_iter().map(|(pixel, _)| pixel);
    let is_alone = |pixel: &[usize; 2]| marks.marks[cells.at(*pixel)].is_none();
    let defects: Vec<[usize; 2]> = pixels.filter(is_alone).collect();
    mark_crowds(marks, &[&defects[..], &passing].concat());
    defects
}

/// The dark ring around a photosite is thin, so it cannot make a whole cell dark.
fn may_be_a_ring(index: usize, luminance: &Baseline) -> bool {
    let cell = &luminance.cells[index];
    cell.departure(luminance.details[index].highest) > -cell.peers.noise
}

/// Far more defects in one column (0) or one row (1) than chance puts there are a line with gaps.
fn mark_broken_lines(marks: &mut Marks, defects: &[([usize; 2], Mark)], axis: usize) {
    let cells = marks.cells;
    let mut lines = vec![Vec::new(); cells.frame.span(axis).len()];
    for &(pixel, mark) in defects {
        lines[pixel[axis]].push((pixel, mark));
    }
    let limit = most_by_chance(defects.len() as f32 / lines.len() as f32);
    for line in lines.iter().filter(|line| line.len() as f32 > limit) {
        let area = Area::around(&Vec::from_iter(line.iter().map(|&(pixel, _)| pixel)));
        for index in cells.indices(cells.under(area)) {
            marks.set(index, line[line.len() / 2].1);
        }
    }
}

/// Specks that lie far more thickly in one place than over the frame.
fn mark_crowds(marks: &mut Marks, specks: &[[usize; 2]]) {
    let cells = marks.cells;
    let mut has_one = vec![false; cells.count()];
    for &speck in specks {
        has_one[cells.at(speck)] = true;
    }
    let usual = (specks.len() * (2 * CROWD_REACH + 1).pow(2)) as f32 / cells.count() as f32;
    let limit = most_by_chance(usual);
    for &speck in specks {
        let around = Area::point(cells.place(cells.at(speck))).grown(CROWD_REACH);
        let near = || cells.indices(around).filter(|&index| has_one[index]);
        let count = near().count() as f32;
        if count > limit {
            let places = near().map(|index| Area::point(cells.place(index)));
            let mark = Mark {
                look: Look::Speckled,
                plane: 0,
                strength: PIXEL_SIGMAS,
                signal: 1.0,
            };
            for index in cells.indices(places.reduce(Area::with).unwrap_or(around)) {
                marks.set(index, mark);
            }
        }
    }
}

/// The most defects that chance puts in a place where so many are usual.
pub fn most_by_chance(usual: f32) -> f32 {
    usual + SIGMAS * usual.sqrt() + 3.0
}

/// Single pixels that are far out in one frame only, as errors on a link are. They are too small to
/// change a cell's mean.
pub fn mark_sparkles(marks: &mut Marks, later: &[Extremes], luminance: &Baseline) {
    let reach = |cell: &Cell, (lowest, highest): (f32, f32)| {
        detail::greater(cell.departure(highest), -cell.departure(lowest))
    };
    let of_first = luminance
        .details
        .iter()
        .map(|detail| (detail.lowest, detail.highest));
    let first = Extremes::from_iter(of_first);
    let mut frames = vec![&first];
    frames.extend(later);

    for (number, own) in frames.iter().enumerate() {
        let other = &frames[(number + 1) % frames.len()];
        let sparkle = |(index, cell): (usize, &Cell)| {
            let signal = reach(cell, own[index]);
            let is_one =
                signal > SPARKLE_LIMITS * limit(cell) && reach(cell, other[index]) < limit(cell);
            is_one.then_some((index, signal, signal / cell.peers.spread))
        };
        let sparkles: Vec<_> = luminance
            .cells
            .iter()
            .enumerate()
            .filter_map(sparkle)
            .collect();
        if sparkles.len() >= LEAST_SPARKLES {
            for (index, signal, strength) in sparkles {
                marks.set(
                    index,
                    Mark {
                        look: Look::Flickering,
                        plane: 0,
                        strength,
                        signal,
                    },
                );
            }
        }
    }
}

/// What lies on a line is part of it, and no defect. A spot that one photosite could make is a
/// defect, and no blemish. Where defects are many, so is a small spot in which some have met.
pub fn sort_out(
    defects: &mut Vec<[usize; 2]>,
    outlines: &mut Vec<Outline>,
    stack: &Stack,
    response: &Response,
) {
    for line in outlines.iter().filter(|outline| outline.is_straight()) {
        let across = 1 - along(line.area);
        let span = line.area.grown(SPREAD / 2).span(across);
        defects.retain(|defect| !span.contains(&defect[across]));
    }

    let pixels = stack.cells.frame.size();
    let meetings = (defects.len() * MET_SIDE).pow(2) as f64 / (2 * pixels) as f64;
    let defect_behind = |outline: &Outline| {
        let area = outline.area;
        let have_met = meetings > BY_CHANCE && area.size() <= MET_SIDE * MET_SIDE;
        let is_tiny = area.size() <= 9 && area.width.max(area.height) <= SPREAD;
        if matches!(outline.look, Look::Noisy | Look::Flickering) {
            // Where its rings come near black, a log curve makes them very noisy.
            photosite::hot_one_behind(area, stack, response)
        } else if outline.in_camera {
            None
        } else if have_met || is_tiny {
            Some([area.x, area.y])
        } else {
            photosite::hot_one_behind(area, stack, response)
        }
    };
    outlines.retain(|outline| {
        let defect = defect_behind(outline);
        defects.extend(defect.filter(|pixel| !defects.contains(pixel)));
        defect.is_none()
    });
}

/// How far out a sound pixel can be. A lamp's flicker moves it together with its peers.
fn limit(cell: &Cell) -> f32 {
    let by_the_light = 2.0 * cell.matters + cell.peers.range;
    detail::greater(cell.peers.pixel_limit, by_the_light) + cell.raster
}

fn far_pixel(baseline: &Baseline, index: usize) -> Option<Mark> {
    let cell = &baseline.cells[index];
    let detail = &baseline.details[index];
    let [low, high] = [detail.lowest, detail.highest].map(|value| cell.departure(value));
    let signal = if high > limit(cell) { high } else { low };
    (signal.abs() > limit(cell)).then(|| Mark {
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
        Look::Dark => share * mark.signal > limit(&baseline.cells[index]),
        _ => share < -height,
    };
    let shares = shares_in(first, Area::point(peak).grown(RING).within(cells.frame));
    if mark.look != Look::Bright && shares.iter().any(is_its_centre) {
        return Speck::Rim;
    }

    let size = mark.signal.abs();
    let spot = Spot {
        peak,
        height: height * size,
        departures: Vec::from_iter(shares.iter().map(|&(pixel, share)| (pixel, share * size))),
    };
    let is_one_photosite = if mark.look == Look::Dark {
        spot.is_within(NARROW_PIXELS)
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
        (share * mark.signal).abs() > limit(&baseline.cells[index]) && share > 0.0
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
