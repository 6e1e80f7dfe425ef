//! The one scan: which boxes and which lines of a map depart.

use super::grid::Grid;
use super::maps::{Map, MapKind};
use crate::frame::Area;
use crate::numeric;

/// The threshold for a box, in robust standard deviations of the boxes of its shape.
const SIGMAS: f32 = 7.0;
/// The sides of the boxes, in cells. Each box overlaps the next by half.
const BOX_SIDES: [usize; 4] = [2, 4, 8, 24];
/// The threshold for a line, against both the surface and the two lines beside it.
const LINE_FLOORS: f32 = 2.0;
/// The distance to those two lines, in pixels.
const LINE_CLEARANCE: usize = 8;
/// Strong noise looks like blinking photosites. So in the temporal noise a defect's cell is clamped
/// to this level, and not masked: only a crowd of them fills a box.
const NOISY_DEFECT_FLOORS: f32 = 1.75;
/// A cosmic ray can fill a box or a line of which only a few cells are judged. So in the temporal
/// noise each must also have the sum of this many cells at the floor: half of what a whole one needs.
const LEAST_NOISY_CELLS: usize = 32;
/// The size of the sample from which the standard deviation of a shape is estimated.
const SAMPLED_BOXES: usize = 2000;

pub struct Departure {
    pub cells: Area,
    /// Its mean residual in floors, with its sign.
    pub floors: f32,
}

/// The cells of `defects` are left out of the boxes. In a whole line they count for too little to matter.
pub fn departures(map: &Map, defects: &Grid<bool>) -> Vec<Departure> {
    // A cosmic ray changes one frame, and it can fill the smallest boxes.
    let skipped = match map.kind {
        MapKind::Level => 0,
        MapKind::Change { .. } => 1,
        MapKind::Texture | MapKind::TemporalNoise => 2,
    };
    let mut cells = map.cells.with(|cell| {
        let sum = map.cells.values[cell];
        match map.kind {
            _ if !defects.values[cell] => sum,
            MapKind::TemporalNoise => sum.min(NOISY_DEFECT_FLOORS * map.floor.values[cell]),
            _ => 0.0,
        }
    });
    // In a map of the noise, each pixel adds 1 at the floor.
    let least_sum = match map.kind {
        MapKind::TemporalNoise => (LEAST_NOISY_CELLS * cells.tile[0] * cells.tile[1]) as f32,
        _ => 0.0,
    };
    let unless_small = |sum: f32| if sum.abs() > least_sum { sum } else { 0.0 };
    let mut found = Vec::new();
    for side in &BOX_SIDES[skipped..] {
        let boxes = window_sums(&cells.merged([side / 2; 2]), [2, 2]);
        let contrast = |place| unless_small(boxes[place]);
        let new = beyond_the_threshold(&map.floor, &boxes, [2, 2], 1.0, contrast);
        // What a small box has found is not found again by a larger one.
        for departure in &new {
            cells.fill(departure.cells, 0.0);
        }
        found.extend(new);
    }

    for (across, tiles) in map.lines.iter().enumerate() {
        let size = if across == 0 { [1, 2] } else { [2, 1] };
        let lines = window_sums(tiles, size);
        let clearance = LINE_CLEARANCE.div_ceil(tiles.tile[across]);
        let contrast = |place| unless_small(contrast_of_line(&lines, place, across, clearance));
        found.extend(beyond_the_threshold(
            map.line_floor.as_ref().unwrap_or(&map.floor),
            &lines,
            size,
            LINE_FLOORS,
            contrast,
        ));
    }
    found
}

/// For each tile, the sum over the `size` tiles that start there. Each side is 1 or 2.
fn window_sums(tiles: &Grid<f32>, size: [usize; 2]) -> Grid<f32> {
    let mut sums = tiles.clone();
    if size[1] == 2 {
        for (sum, below) in sums.values.iter_mut().zip(&tiles.values[tiles.columns..]) {
            *sum += below;
        }
    }
    if size[0] == 2 {
        for row in sums.values.chunks_mut(tiles.columns) {
            for x in 1..row.len() {
                row[x - 1] += row[x];
            }
        }
    }
    sums
}

/// The least by which a line departs from zero and from the lines on its two sides.
fn contrast_of_line(lines: &Grid<f32>, place: [usize; 2], across: usize, clearance: usize) -> f32 {
    let own = lines[place];
    let mut contrast = own.abs();
    for at in [
        place[across].wrapping_sub(clearance),
        place[across] + clearance,
    ] {
        let mut beside = place;
        beside[across] = at;
        if lines.area().holds(beside) {
            contrast = contrast.min((own - lines[beside]) * own.signum());
        }
    }
    contrast.max(0.0).copysign(own)
}

/// `sums` are those of windows of `size` tiles. `contrast` is never larger than a window's sum.
fn beyond_the_threshold(
    floors: &Grid<f32>,
    sums: &Grid<f32>,
    size: [usize; 2],
    least_floors: f32,
    contrast: impl Fn([usize; 2]) -> f32,
) -> Vec<Departure> {
    let place_of = |index: usize| [index % sums.columns, index / sums.columns];
    let cells_of = |index: usize| {
        let [x, y] = place_of(index);
        floors.under(sums.pixels_in(Area::new(x..x + size[0], y..y + size[1])))
    };
    // A line takes up only a part of each cell.
    let share = (sums.tile[0].min(sums.tile[1]) as f32 / floors.tile[0] as f32).min(1.0);
    let by_chance = SIGMAS * robust_sigma(sums, cells_of, floors);
    let mut found = Vec::new();
    for (index, sum) in sums.values.iter().enumerate() {
        if sum.abs() <= by_chance {
            continue;
        }
        let cells = cells_of(index);
        let floor = share * floors.values_in(cells).sum::<f32>();
        let contrast = contrast(place_of(index));
        if contrast.abs() > by_chance.max(least_floors * floor) {
            found.push(Departure {
                cells,
                floors: contrast / floor,
            });
        }
    }
    found
}

/// It is read from the windows that are judged at both ends and in the middle. Where there are too
/// few of those, it is read from all in which anything is judged.
fn robust_sigma(sums: &Grid<f32>, cells_of: impl Fn(usize) -> Area, floor: &Grid<f32>) -> f32 {
    let is_whole = |&index: &usize| {
        let cells = cells_of(index);
        let last = [cells.span(0).end - 1, cells.span(1).end - 1];
        let places = [[cells.x, cells.y], cells.middle(), last];
        places.into_iter().all(|cell| floor[cell] > 0.0)
    };
    let judged = sums
        .sample(SAMPLED_BOXES)
        .filter(|&index| sums.values[index] != 0.0);
    let (whole, partial): (Vec<usize>, Vec<usize>) = judged.partition(is_whole);
    let indices = if 4 * whole.len() > partial.len() {
        whole
    } else {
        [whole, partial].concat()
    };
    let some = Vec::from_iter(indices.iter().map(|&index| f64::from(sums.values[index])));
    let (_, sigma) = numeric::median_and_sigma(&some);
    sigma.max(0.0) as f32
}
