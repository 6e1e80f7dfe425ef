//! Marked cells that touch, and are alike, are one piece.
//!
//! Bands across the whole frame are taken out first, so that they do not join all that they cross.

use super::cells::{Area, Cells};
use super::marks::{Look, Mark, Marks};
use crate::numeric;

/// Neighbours are alike if neither departs more than this many times as far as the other.
pub const ALIKE: f32 = 3.0;
/// A row or a column of cells is in a band if most of its two ends are marked. Each end is this
/// share of it. The middle may be hidden among bright things.
const END_SHARE: usize = 10;
/// A picture with more pieces than this is all blemishes, and they are told as one.
const MOST_PIECES: usize = 400;

pub struct Piece {
    /// The indices of its cells.
    pub cells: Vec<usize>,
    /// The box of cells around those.
    pub area: Area,
    /// The strongest cell's index and its mark.
    pub peak: usize,
    pub mark: Mark,
    /// It runs from one side of the frame to the other.
    pub is_band: bool,
}

impl Piece {
    fn new(cells: Vec<usize>, marks: &Marks, is_band: bool) -> Option<Self> {
        let marked = cells
            .iter()
            .filter_map(|&index| Some((index, marks.marks[index]?)));
        let (peak, mark) = marked.max_by(|a, b| a.1.signal.abs().total_cmp(&b.1.signal.abs()))?;
        let places = cells
            .iter()
            .map(|&index| Area::point(marks.cells.place(index)));
        Some(Self {
            area: places.reduce(Area::with)?,
            cells,
            peak,
            mark,
            is_band,
        })
    }

    fn absorb(&mut self, other: Self) {
        if are_alike(self.mark, other.mark) {
            self.area = self.area.with(other.area);
        }
        self.cells.extend(other.cells);
    }
}

/// The largest first.
pub fn of(marks: &Marks) -> Vec<Piece> {
    let mut left = marks.marks.clone();
    let mut pieces = Vec::new();
    for axis in [0, 1] {
        for cells in take_bands(&mut left, marks.cells, axis) {
            pieces.extend(Piece::new(cells, marks, true));
        }
    }
    for index in 0..left.len() {
        if left[index].is_some() {
            pieces.extend(Piece::new(
                take_touching(&mut left, marks.cells, index),
                marks,
                false,
            ));
        }
    }
    pieces.sort_by_key(|piece| std::cmp::Reverse(piece.cells.len()));
    without_fringes(pieces, marks.cells)
}

fn are_alike(a: Mark, b: Mark) -> bool {
    let ratio = (a.signal / b.signal).abs();
    a.look == b.look && (1.0 / ALIKE..ALIKE).contains(&ratio)
}

/// The cells of each band that runs along rows (0), or down columns (1).
fn take_bands(left: &mut [Option<Mark>], cells: Cells, axis: usize) -> Vec<Vec<usize>> {
    let mut bands: Vec<Vec<usize>> = Vec::new();
    let mut before: Option<Mark> = None;
    for line in cells.all().span(1 - axis) {
        let indices =
            Vec::from_iter(cells.indices(cells.all().with_span(1 - axis, line..line + 1)));
        let end = indices.len().div_ceil(END_SHARE);
        let ends = [&indices[..end], &indices[indices.len() - end..]];
        let [one, other] = ends.map(|end| usual_mark(left, end));
        // Something else may lie on one end, so the weaker is the band's own.
        let usual = one.zip(other).filter(|(a, b)| a.look == b.look);
        let usual = usual.map(|(a, b)| {
            if a.signal.abs() < b.signal.abs() {
                a
            } else {
                b
            }
        });
        if let Some(usual) = usual {
            if before.is_none_or(|before| before.look != usual.look) {
                bands.push(Vec::new());
            }
            let is_its_own = |mark: &mut Mark| {
                mark.look == usual.look && (mark.signal / usual.signal).abs() < ALIKE
            };
            let own = indices
                .iter()
                .filter(|&&index| left[index].take_if(is_its_own).is_some());
            bands.last_mut().expect("one was begun").extend(own);
        }
        before = usual;
    }
    bands
}

/// The mark of middling size, if most of some cells have one.
fn usual_mark(marks: &[Option<Mark>], indices: &[usize]) -> Option<Mark> {
    let marked = || indices.iter().filter_map(|&index| marks[index]);
    let size = |mark: &Mark| f64::from(mark.signal.abs());
    let middle = numeric::median(marked().map(|mark| size(&mark)));
    let usual = marked().find(|mark| size(mark) == middle)?;
    (2 * marked().count() > indices.len()).then_some(usual)
}

fn take_touching(left: &mut [Option<Mark>], cells: Cells, start: usize) -> Vec<usize> {
    let mut piece = Vec::new();
    let mut open = Vec::from_iter(left[start].take().map(|mark| (start, mark)));
    while let Some((index, mark)) = open.pop() {
        piece.push(index);
        for next in cells.indices(Area::point(cells.place(index)).grown(1)) {
            let alike = left[next].take_if(|other| are_alike(mark, *other));
            open.extend(alike.map(|other| (next, other)));
        }
    }
    piece
}

/// A blemish frays at its rim, and may look otherwise there. So a piece that lies beside a larger
/// one is part of it, unless it is far stronger, or is as plain with a gap between them.
fn without_fringes(pieces: Vec<Piece>, cells: Cells) -> Vec<Piece> {
    /// In cells.
    const BESIDE: usize = 3;
    let mut kept: Vec<Piece> = Vec::new();
    let mut owners: Vec<Option<usize>> = vec![None; cells.count()];
    for piece in pieces {
        let around = cells.indices(piece.area.grown(BESIDE));
        let is_its_fringe = |owner: &usize| {
            let larger = &kept[*owner];
            let inside = piece.area.within(larger.area.grown(BESIDE)).size();
            let is_stronger = piece.mark.signal.abs() > ALIKE * larger.mark.signal.abs();
            let stands_out = is_stronger && piece.cells.len() > 2 * BESIDE;
            let touches = |&index: &usize| {
                let mut beside = cells.indices(Area::point(cells.place(index)).grown(1));
                beside.any(|other| owners[other] == Some(*owner))
            };
            let is_another_thing = piece.mark.look != larger.mark.look
                && ALIKE * piece.mark.signal.abs() > larger.mark.signal.abs()
                && !piece.cells.iter().any(touches);
            // What comes and goes is no part of something that may be the rig's.
            let is_apart = piece.mark.look == Look::Flickering && larger.mark.look.is_a_level();
            !piece.is_band
                && !stands_out
                && !is_another_thing
                && !is_apart
                && 2 * inside > piece.area.size()
        };
        let owner = around.filter_map(|index| owners[index]).find(is_its_fringe);
        for &index in &piece.cells {
            owners[index] = Some(owner.unwrap_or(kept.len()));
        }
        match owner {
            Some(owner) => kept[owner].absorb(piece),
            None => kept.push(piece),
        }
    }
    if kept.len() > MOST_PIECES {
        for piece in kept.split_off(1) {
            kept[0].area = kept[0].area.with(piece.area);
            kept[0].absorb(piece);
        }
    }
    kept
}
