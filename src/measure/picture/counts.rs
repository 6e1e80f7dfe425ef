//! From what the search has found to the counts of defects, lines and blemishes, and the map.

use super::findings::note_findings;
use super::{DefectLine, SensorMap};
use crate::blemish::{Blemish, BlemishShape, Found, Grid, Ground};
use crate::frame::Area;
use crate::measure::sampling::Direction;
use crate::measure::{Measurement, Quantity};
use crate::numeric;

/// The most that a map lists, which keeps it to some 10 kB beside the crops.
const MAPPED_DEFECTS: usize = 200;
const MAPPED_BLEMISHES: usize = 40;
/// A dead band counts as one defect line for each pixel of its thickness, up to this number.
const MOST_LINES_A_BAND: usize = 64;
/// The contrast over the noise from which a band is dead.
const DEAD_STRENGTH: f64 = 8.0;

/// Sets the counts and the map. `is_lit` holds the cells in which a dead photosite would show.
pub fn set_counts(
    measurement: &mut Measurement,
    found: &Found,
    grounds: &Grid<Ground>,
    is_lit: &Grid<bool>,
    frame: Area,
) {
    let defects = &found.defects;
    let all = found.blemishes.iter().map(|(blemish, _)| blemish.clone());
    let (faint, blemishes): (Vec<Blemish>, Vec<Blemish>) = all.partition(|blemish| blemish.faint);
    // The outermost pixels are no part of either share.
    let cells = |is_counted: fn(&&Ground) -> bool| grounds.values.iter().filter(is_counted).count();
    let inner = cells(|ground| **ground != Ground::Border) as f64;
    let examined_share = cells(|ground| ground.is_plain()) as f64 / inner;
    let lit_share = is_lit.values.iter().filter(|&&is_lit| is_lit).count() as f64 / inner;

    // Hot pixels show wherever it is plain. Dead ones show only where it is lit, which stands for
    // the whole sensor: with so few pixels, the least that their count allows is taken.
    let megapixels = frame.size() as f64 / 1e6;
    let everywhere = defects.len() as f64 / (examined_share * megapixels);
    let lit_defects = defects.iter().filter(|&&place| is_lit.at_pixel(place));
    let lit_defects = lit_defects.count() as f64;
    let at_least = lit_defects - numeric::z95() * lit_defects.sqrt();
    let where_lit = at_least / (lit_share * megapixels);
    let density = everywhere.max(where_lit).max(0.0);
    measurement.figures[Quantity::Defects] = Some(density).filter(|_| examined_share > 0.0);

    measurement.figures[Quantity::DefectLines] = Some(count_lines(&blemishes));
    measurement.figures[Quantity::Blemishes] = Some(blemishes.len() as f64);

    let stride = defects.len().div_ceil(MAPPED_DEFECTS).max(1);
    let mapped = &blemishes[..blemishes.len().min(MAPPED_BLEMISHES)];
    measurement.sensor = Some(SensorMap {
        width: frame.width,
        height: frame.height,
        lit_share: numeric::rounded(lit_share, 4),
        examined_share: Some(numeric::rounded(examined_share, 4)),
        defect_count: defects.len(),
        defects: defects.iter().step_by(stride).copied().collect(),
        lines: lines_of(mapped),
        steps: Vec::new(),
        blemishes: mapped.to_vec(),
        rig_features: without_crops(faint.into_iter().take(MAPPED_BLEMISHES)),
    });
}

impl DefectLine {
    /// The middle of a blemish that is rows or columns of the sensor, and how many they are. A
    /// demosaic spreads one over those beside it.
    pub fn from_blemish(blemish: &Blemish) -> Option<(Self, usize)> {
        let area = blemish.area;
        let direction = if area.width > area.height {
            Direction::Row
        } else {
            Direction::Column
        };
        let span = area.span(direction.axis());
        let count = match blemish.shape {
            _ if !(blemish.look.is_a_level() && blemish.in_camera) => return None,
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
    let lines = blemishes.iter().filter_map(DefectLine::from_blemish);
    lines.map(|(_, count)| count).sum::<usize>() as f64
}

fn lines_of(blemishes: &[Blemish]) -> Vec<DefectLine> {
    let lines = blemishes.iter().filter_map(DefectLine::from_blemish);
    let mut lines: Vec<DefectLine> = lines.map(|(line, _)| line).collect();
    lines.sort();
    lines
}

/// Takes the rig's own features out of the blemishes, and puts back any that were taken before.
pub fn set_aside(measurement: &mut Measurement, is_the_rigs: impl Fn(&Blemish) -> bool) {
    let Some(map) = &mut measurement.sensor else {
        return;
    };
    let all = map.all_features().cloned();
    let (features, others): (Vec<Blemish>, Vec<Blemish>) =
        all.partition(|blemish| blemish.faint || is_the_rigs(blemish));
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
    map.lines = lines_of(&others);
    map.blemishes = others;
    map.rig_features = without_crops(features.into_iter());
    note_findings(measurement);
}

fn without_crops(features: impl Iterator<Item = Blemish>) -> Vec<Blemish> {
    Vec::from_iter(features.map(|feature| Blemish {
        crop: Vec::new(),
        ..feature
    }))
}
