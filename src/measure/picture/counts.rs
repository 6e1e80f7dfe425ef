//! From what the search has found to the counts of defects, lines and blemishes, and the map.

use super::findings::note_findings;
use super::{DefectLine, SensorMap};
use crate::blemish::{Blemish, BlemishShape, Cells, Found, Look};
use crate::measure::sampling::Direction;
use crate::measure::{Measurement, Quantity};
use crate::numeric;

/// The most that a map lists, which keeps it to some 10 kB beside the crops.
const MAPPED_DEFECTS: usize = 200;
const MAPPED_BLEMISHES: usize = 40;
/// A band is as many defect lines as it is thick, up to this many, if it is so many times the
/// noise.
const MOST_LINES_A_BAND: usize = 64;
const DEAD_STRENGTH: f64 = 8.0;

/// What the search has found, and how closely it could look at each cell.
pub struct Searched {
    pub found: Found,
    pub cells: Cells,
    pub examined_share: f64,
    /// For each cell, whether it is lit well enough for a dead photosite to show.
    pub is_lit: Vec<bool>,
}

impl Searched {
    /// Sets the counts and the map.
    pub fn set_figures(&self, measurement: &mut Measurement) {
        let Found {
            blemishes, defects, ..
        } = &self.found;
        let frame = self.cells.frame;
        let lit_share = numeric::mean(self.is_lit.iter().copied().map(f64::from));
        let is_lit = |defect: &&[usize; 2]| self.is_lit[self.cells.at(**defect)];
        let lit_defects = defects.iter().filter(is_lit).count() as f64;

        // Hot pixels show everywhere, and are counted. Dead ones show only where it is lit, which
        // stands for the whole sensor: with so few pixels, the least that their count allows is
        // taken.
        let megapixels = frame.size() as f64 / 1e6;
        let everywhere = defects.len() as f64 / (self.examined_share * megapixels);
        let at_least = lit_defects - numeric::z95() * lit_defects.sqrt();
        let where_lit = at_least / (lit_share * megapixels);
        measurement.figures[Quantity::Defects] = Some(everywhere.max(where_lit).max(0.0));

        measurement.figures[Quantity::DefectLines] = Some(count_lines(blemishes));
        measurement.figures[Quantity::Blemishes] = Some(blemishes.len() as f64);

        let stride = defects.len().div_ceil(MAPPED_DEFECTS).max(1);
        let mapped = &blemishes[..blemishes.len().min(MAPPED_BLEMISHES)];
        measurement.sensor = Some(SensorMap {
            width: frame.width,
            height: frame.height,
            lit_share: numeric::rounded(lit_share, 4),
            examined_share: Some(numeric::rounded(self.examined_share, 4)),
            defect_count: defects.len(),
            defects: defects.iter().step_by(stride).copied().collect(),
            lines: lines_of(mapped),
            steps: Vec::new(),
            blemishes: mapped.to_vec(),
            rig_features: Vec::new(),
        });
    }
}

impl DefectLine {
    /// The middle of a blemish that is rows or columns of the sensor, and how many they are. A
    /// demosaic spreads one over those beside it.
    pub fn of(blemish: &Blemish) -> Option<(Self, usize)> {
        let area = blemish.area;
        let direction = if area.width > area.height {
            Direction::Row
        } else {
            Direction::Column
        };
        let span = area.span(direction.axis());
        let count = match blemish.shape {
            _ if !matches!(blemish.look, Look::Bright | Look::Dark | Look::Coloured) => {
                return None;
            }
            BlemishShape::Line => 1,
            BlemishShape::Band
                if span.len() <= MOST_LINES_A_BAND && blemish.strength > DEAD_STRENGTH =>
            {
                span.len()
            }
            _ => return None,
        };
        let at = span.start + (span.len() - 1) / 2;
        Some((Self { direction, at }, count))
    }
}

fn count_lines(blemishes: &[Blemish]) -> f64 {
    let lines = blemishes.iter().filter_map(DefectLine::of);
    lines.map(|(_, count)| count).sum::<usize>() as f64
}

fn lines_of(blemishes: &[Blemish]) -> Vec<DefectLine> {
    let lines = blemishes.iter().filter_map(DefectLine::of);
    let mut lines: Vec<DefectLine> = lines.map(|(line, _)| line).collect();
    lines.sort();
    lines
}

/// Takes the rig's own features out of the blemishes, and puts back any that were taken before.
pub fn set_aside(measurement: &mut Measurement, is_the_rigs: impl Fn(&Blemish) -> bool) {
    let Some(map) = &mut measurement.sensor else {
        return;
    };
    let (mut features, others): (Vec<Blemish>, Vec<Blemish>) =
        map.all_features().cloned().partition(is_the_rigs);
    if features.is_empty() && map.rig_features.is_empty() {
        return;
    }
    // The counts may hold more than the map lists.
    if let Some(count) = &mut measurement.figures[Quantity::Blemishes] {
        *count += map.rig_features.len() as f64 - features.len() as f64;
    }
    if let Some(count) = &mut measurement.figures[Quantity::DefectLines] {
        *count += count_lines(&map.rig_features) - count_lines(&features);
    }
    for feature in &mut features {
        feature.crop.clear();
    }
    map.lines = lines_of(&others);
    map.blemishes = others;
    map.rig_features = features;
    note_findings(measurement);
}
