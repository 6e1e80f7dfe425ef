//! Defects that lie closer together than chance puts them. They are a blemish.

use super::baseline::PIXEL_SIGMAS;
use super::cells::Area;
use super::marks::{Look, Mark, Marks};
use super::photosite::SPREAD;
use super::scan::SIGMAS;

/// The specks near each one are counted within so many cells.
const CROWD_REACH: usize = 3;
/// Defects are taken to have met if chance brings so many together in this share of such sensors.
const BY_CHANCE: f64 = 0.05;
/// Two that have met fit into so many pixels, and a third takes as many again.
const MET_PIXELS: usize = (4 * SPREAD).pow(2);
const MOST_MET: usize = 3;

/// Whether a spot may be some of a frame's defects that chance has put together.
pub fn may_have_met(spot: Area, defects: usize, frame: Area) -> bool {
    let others = spot.size().div_ceil(MET_PIXELS);
    let of_one_more = (defects * MET_PIXELS) as f64 / frame.size() as f64;
    let meetings = defects as f64 / 2.0 * of_one_more.powi(others as i32);
    others < MOST_MET && meetings > BY_CHANCE
}

/// Far more defects in one column (0) or one row (1) than chance puts there are a line with gaps.
pub fn mark_broken_lines(marks: &mut Marks, defects: &[([usize; 2], Mark)], axis: usize) {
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
pub fn mark_clusters(marks: &mut Marks, specks: &[[usize; 2]]) {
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
fn most_by_chance(usual: f32) -> f32 {
    usual + SIGMAS * usual.sqrt() + 3.0
}
