//! From departing boxes to blemishes: boxes that touch are one, and each gets a tight rectangle.

use std::ops::Range;

use super::expectation::Ground;
use super::grid::Grid;
use super::maps::{LINE_TILE, Map};
use super::scan::Departure;
use crate::frame::Area;
use crate::numeric;

/// A row or a column of cells runs across the frame if half of its plain cells depart, over half
/// of its length. At least this share of it must depart.
const LEAST_SHARE_OF_A_BAND: f64 = 0.125;
/// Cells this near to a band belong to it.
const BAND_MARGIN: usize = 2;
/// The ratio of strengths from which something on a band is a blemish of its own.
const STRONGER_THAN_A_BAND: f32 = 2.0;
/// The greatest width over which a demosaic spreads one row or column of photosites.
const LINE_PIXELS: usize = 5;
/// The least ratio of length to thickness of a line or a streak.
const ELONGATION: usize = 5;
/// Each round of trimming raises the threshold towards half of the blemish's own height.
const TRIMMING_ROUNDS: usize = 3;

#[derive(Clone, Copy)]
struct Mark {
    map: usize,
    floors: f32,
}

pub struct Outline {
    /// In pixels.
    pub area: Area,
    /// The cells that depart.
    pub cells: Vec<[usize; 2]>,
    /// The index of the map in which it is plainest, and its sign there.
    pub map: usize,
    pub sign: f32,
    /// Σ floors², over its cells in that map.
    pub weight: f32,
    /// The largest departure of a box, in floors.
    pub peak: f32,
    /// For a line or a band that runs across the frame, the axis that it runs along.
    pub runs_along: Option<usize>,
}

/// `departures` are those of each map.
pub fn join(
    maps: &[Map],
    mut departures: Vec<Vec<Departure>>,
    grounds: &Grid<Ground>,
) -> Vec<Outline> {
    if departures.iter().all(Vec::is_empty) {
        return Vec::new();
    }
    // Bands are taken out first, so that they do not join all that they cross.
    let mut outlines = Vec::new();
    let mut marks = marks_of(maps, &departures);
    for along in [0, 1] {
        let bands = bands(&marks, grounds, along);
        for &band in &bands {
            let cells = band.places().filter(|&cell| marks[cell].is_some());
            let mut outline = Outline::new(cells.collect(), &marks, maps.len());
            outline.runs_along = Some(along);
            // A line may begin in the tile before the first one that departs.
            let longer = band.with_span(along, band.grown(LINE_TILE).span(along));
            outline.trim(longer.within(marks.area()), &maps[outline.map]);
            // The scan's windows reach beyond the ends of a line, so only now is its length known.
            let frame = marks.pixels_in(marks.area());
            if 2 * outline.area.span(along).len() >= frame.span(along).len() {
                outlines.push(outline);
                take_out(band, &marks, &mut departures);
            }
        }
        if !bands.is_empty() {
            marks = marks_of(maps, &departures);
        }
    }
    let mut is_free = marks.with(|cell| marks.values[cell].is_some());
    for cell in marks.area().places() {
        if is_free[cell] {
            let mut outline = Outline::new(is_free.take_connected(cell), &marks, maps.len());
            outline.trim(Area::around(&outline.cells), &maps[outline.map]);
            outlines.push(outline);
        }
    }
    join_pieces_of_lines(outlines, grounds)
}

/// Each judged cell gets the strongest departure that lies on it.
fn marks_of(maps: &[Map], departures: &[Vec<Departure>]) -> Grid<Option<Mark>> {
    let mut marks: Grid<Option<Mark>> = maps[0].cells.with(|_| None);
    for (map, departures) in departures.iter().enumerate() {
        for &Departure { cells, floors } in departures {
            for cell in cells.places().filter(|&cell| maps[map].floor[cell] > 0.0) {
                if marks[cell].is_none_or(|mark| mark.floors.abs() < floors.abs()) {
                    marks[cell] = Some(Mark { map, floors });
                }
            }
        }
    }
    marks
}

fn take_out(band: Area, marks: &Grid<Option<Mark>>, departures: &mut [Vec<Departure>]) {
    let heights = marks.values_in(band).flatten();
    let height = numeric::quantile(heights.map(|mark| mark.floors.abs().into()), 0.75) as f32;
    let near = band.grown(BAND_MARGIN);
    for departures in departures {
        departures.retain(|departure| {
            departure.cells.within(near).size() == 0
                || departure.floors.abs() > STRONGER_THAN_A_BAND * height
        });
    }
}

/// A dead line shows only where it is lit. So its pieces in several fields run across the frame.
fn join_pieces_of_lines(pieces: Vec<Outline>, grounds: &Grid<Ground>) -> Vec<Outline> {
    let field_of = |outline: &Outline| match grounds[outline.cells[outline.cells.len() / 2]] {
        Ground::Field { rank, .. } if outline.is_a_line() => Some(rank),
        _ => None,
    };
    let (mut lines, mut outlines) = (Vec::<Outline>::new(), Vec::new());
    for piece in pieces {
        let along = usize::from(piece.area.height > piece.area.width);
        let whole = grounds.pixels_in(grounds.area()).span(along);
        let line = piece.area.with_span(along, whole);
        let continues = |other: &&mut Outline| {
            2 * other.area.within(line).size() > other.area.size()
                && field_of(other) != field_of(&piece)
        };
        if field_of(&piece).is_none() {
            outlines.push(piece);
        } else if let Some(other) = lines.iter_mut().find(continues) {
            other.area = line;
            other.runs_along = Some(along);
            other.weight += piece.weight;
            other.cells.extend(piece.cells);
        } else {
            lines.push(piece);
        }
    }
    for line in lines.iter().filter(|line| line.runs_along.is_some()) {
        let near = line.area.grown(BAND_MARGIN * grounds.tile[0]);
        outlines.retain(|other| other.area.within(near) != other.area);
    }
    outlines.extend(lines);
    outlines
}

/// The neighbouring rows (along axis 0) or columns of cells that run across the frame.
fn bands(marks: &Grid<Option<Mark>>, grounds: &Grid<Ground>, along: usize) -> Vec<Area> {
    let all = marks.area();
    let across = 1 - along;
    let length = all.span(along).len();
    let mut bands: Vec<Area> = Vec::new();
    for at in all.span(across) {
        let line = all.with_span(across, at..at + 1);
        let marked = Vec::from_iter(line.places().filter(|&cell| marks[cell].is_some()));
        let plain = Vec::from_iter(line.places().filter(|&cell| grounds[cell].is_plain()));
        let own = Area::around(&marked).span(along);
        let is_dense = 2 * marked.len() >= plain.len()
            && marked.len() as f64 > LEAST_SHARE_OF_A_BAND * length as f64;
        if !is_dense || 2 * own.len() < length {
            continue;
        }
        // It is taken to run on where nothing is judged, up to the frame's edge.
        let judged = Area::around(&plain).span(along);
        let start = if own.start <= judged.start {
            0
        } else {
            own.start
        };
        let end = if own.end >= judged.end {
            length
        } else {
            own.end
        };
        let line = line.with_span(along, start..end);
        match bands.last_mut() {
            Some(band) if band.span(across).end + BAND_MARGIN > at => *band = band.union(line),
            _ => bands.push(line),
        }
    }
    bands
}

impl Outline {
    fn new(cells: Vec<[usize; 2]>, marks: &Grid<Option<Mark>>, map_count: usize) -> Self {
        // For each map, the weight of what lies below it and of what lies above.
        let mut weights = vec![0.0f32; 2 * map_count];
        let mut peak = 0.0f32;
        for mark in cells.iter().filter_map(|&cell| marks[cell]) {
            peak = peak.max(mark.floors.abs());
            weights[2 * mark.map + usize::from(mark.floors > 0.0)] += mark.floors.powi(2);
        }
        let plainest = (0..weights.len()).max_by(|&a, &b| weights[a].total_cmp(&weights[b]));
        let plainest = plainest.unwrap_or(0);
        Self {
            area: Area::default(),
            cells,
            map: plainest / 2,
            sign: if plainest % 2 == 1 { 1.0 } else { -1.0 },
            weight: weights[plainest],
            peak,
            runs_along: None,
        }
    }

    pub fn is_long(&self) -> bool {
        self.area.length() >= ELONGATION * self.area.thickness()
    }

    pub fn is_a_line(&self) -> bool {
        self.is_long() && self.area.thickness() <= LINE_PIXELS
    }

    /// Marks its cells and those that touch them. A band is marked where it is not judged too.
    pub fn add_to(&self, mask: &mut Grid<bool>) {
        if self.runs_along.is_some() {
            mask.fill(mask.under(self.area).grown(1), true);
        }
        let near = mask.under(self.area).grown(BAND_MARGIN);
        for &cell in self.cells.iter().filter(|&&cell| near.holds(cell)) {
            mask.fill(Area::point(cell).grown(1), true);
        }
    }

    /// Sets the area to the part of `cells` that departs by half of its usual height or more:
    /// first in whole cells, and then in rows and columns of pixels.
    fn trim(&mut self, mut cells: Area, map: &Map) {
        for axis in [0, 1] {
            let line = |at: usize| cells.with_span(axis, at..at + 1);
            let profile = cells.span(axis).map(|at| {
                let judged = map.floor.values_in(line(at)).filter(|&floor| floor > 0.0);
                let sum: f32 = map.cells.values_in(line(at)).sum();
                (self.sign * sum, judged.count() as f32)
            });
            // Along a band the height may vary much, so only its ends are trimmed.
            let is_along = Some(axis) == self.runs_along;
            let most = if is_along { 3 * LINE_TILE } else { usize::MAX };
            let kept = trimmed(&Vec::from_iter(profile), most);
            let first = cells.span(axis).start;
            cells = cells.with_span(axis, first + kept.start..first + kept.end);
        }

        self.area = map.cells.pixels_in(cells);
        let side = map.cells.tile[0];
        for axis in [0, 1]
            .into_iter()
            .filter(|&axis| Some(axis) != self.runs_along)
        {
            let lines = &map.lines[axis];
            let wider = self.area.with_span(axis, self.area.grown(side).span(axis));
            let tiles = lines.under(wider);
            let profile = tiles.span(axis).map(|at| {
                let sum: f32 = lines.values_in(tiles.with_span(axis, at..at + 1)).sum();
                (self.sign * sum, 1.0)
            });
            let kept = trimmed(&Vec::from_iter(profile), 2 * side / lines.tile[axis]);
            let first = tiles.span(axis).start;
            let tiles = tiles.with_span(axis, first + kept.start..first + kept.end);
            self.area = self.area.with_span(axis, lines.pixels_in(tiles).span(axis));
        }
    }
}

/// Cuts up to `most` entries from each end of a profile, where their mean is under half of the mean
/// of the rest. An entry is a sum and its weight. At least one entry stays.
fn trimmed(profile: &[(f32, f32)], most: usize) -> Range<usize> {
    let mut kept = 0..profile.len();
    for _ in 0..TRIMMING_ROUNDS {
        let sum: f32 = profile[kept.clone()].iter().map(|entry| entry.0).sum();
        let weight: f32 = profile[kept.clone()].iter().map(|entry| entry.1).sum();
        let excess = |entry: &(f32, f32)| entry.0 - entry.1 * sum / weight / 2.0;
        let start = lowest_prefix(profile[..kept.end - 1].iter().take(most).map(excess));
        let end = lowest_prefix(profile[start + 1..].iter().rev().take(most).map(excess));
        kept = start..profile.len() - end;
    }
    kept
}

/// How many of the first values have the lowest sum.
fn lowest_prefix(values: impl Iterator<Item = f32>) -> usize {
    let (mut sum, mut lowest, mut count) = (0.0, 0.0, 0);
    for (index, value) in values.enumerate() {
        sum += value;
        if sum < lowest {
            (lowest, count) = (sum, index + 1);
        }
    }
    count
}
