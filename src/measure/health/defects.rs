//! Judging the suspects of the whole-frame search, and the fields' odd lines, against the camera's
//! noise.

use std::collections::HashSet;

use super::map::{DefectLine, SensorMap};
use crate::measure::oecf::{Level, Oecf};
use crate::measure::readings::{Black, Readings};
use crate::measure::sampling::{Sampled, Suspect};
use crate::measure::{Measurement, Quantity};
use crate::numeric;

/// A defect is this many times the noise from its surroundings, which no telegraph pixel is in
/// every frame.
const DEFECT_SIGMAS: f64 = 8.0;
/// And it is this far off in its light. Specks in the film, and the sensor's own pattern, are less.
const LEAST_STOPS: f64 = 0.1;
/// Pixels this near each other are one defect, and lines this near are one line.
const CLUSTER_PIXELS: usize = 4;
/// With this SNR a field is lit well enough for a dead photosite to show.
const LIT_SNR: f64 = 20.0;
/// The most that a map lists, which keeps it to some 2 kB.
const MAPPED_DEFECTS: usize = 200;
const MAPPED_LINES: usize = 50;

/// Sets the counts, and returns the map.
pub fn assess(
    measurement: &mut Measurement,
    sampled: &Sampled,
    oecf: &Oecf,
    readings: &Readings,
) -> SensorMap {
    let limits = Limits::of(oecf, readings.black);
    let is_defect = |suspect: &&Suspect| {
        // Where a raster nearly clips, its troughs come through the plateau as specks.
        let is_bare = suspect
            .field
            .is_some_and(|index| sampled.fields[index].peak.is_none());
        let may_be_a_trough = suspect.level > limits.highest_signal() && !is_bare;
        !may_be_a_trough
            && suspect.offset.abs() > limits.at(suspect.level).pixel[suspect.plane as usize]
    };
    let defects = one_of_each_cluster(sampled.survey.suspects.iter().filter(is_defect));

    let is_lit = |index: usize| {
        let field = &sampled.fields[index];
        field.signal - readings.floor > LIT_SNR * field.noise
    };
    let lit_fields = (0..sampled.fields.len()).filter(|&index| is_lit(index));
    let lit_pixels: usize = lit_fields.map(|index| sampled.fields[index].pixels).sum();
    let lit_defects = defects
        .iter()
        .filter(|defect| defect.field.is_some_and(is_lit))
        .count();
    let frame_pixels = sampled.format.width * sampled.format.height;

    // Hot pixels show everywhere, and are counted. Dead ones show only in the lit fields, which
    // stand for the whole sensor: with so few pixels, the least that their count allows is taken.
    let everywhere = 1e6 * defects.len() as f64 / frame_pixels as f64;
    let at_least = lit_defects as f64 - numeric::z95() * (lit_defects as f64).sqrt();
    let where_lit = 1e6 * at_least / lit_pixels.max(1) as f64;
    measurement.figures[Quantity::Defects] = Some(everywhere.max(where_lit));

    let mut lines = lines(sampled, &limits);
    measurement.figures[Quantity::DefectLines] = Some(lines.len() as f64);
    lines.truncate(MAPPED_LINES);

    let stride = defects.len().div_ceil(MAPPED_DEFECTS).max(1);
    SensorMap {
        width: sampled.format.width,
        height: sampled.format.height,
        lit_share: numeric::rounded(lit_pixels as f64 / frame_pixels as f64, 4),
        defect_count: defects.len(),
        defects: defects
            .iter()
            .step_by(stride)
            .map(|defect| [defect.x, defect.y])
            .collect(),
        lines,
        steps: Vec::new(),
    }
}

/// How far off a defect must be, at each usable field's signal.
struct Limits(Vec<Limit>);

#[derive(Clone, Copy, Default)]
struct Limit {
    signal: f64,
    /// In the luminance, and in the brightest channel.
    pixel: [f64; 2],
    /// A field has judged its lines against its noise already.
    line: f64,
}

impl Limits {
    fn of(oecf: &Oecf, black: Black) -> Self {
        // A cut hides most of the darkest fields' noise, but its peaks still come through in full.
        let noise_of = |level: &Level, noise: fn(&Level) -> f64| {
            if black == Black::Whole || level.is_lit {
                noise(level)
            } else {
                numeric::greatest(oecf.dark().map(noise))
            }
        };
        let limit = |level: &Level| {
            let line = LEAST_STOPS * level.signal_a_stop();
            let noises = [
                noise_of(level, |level| level.stats.noise),
                noise_of(level, |level| numeric::greatest(level.stats.rgb_noise)),
            ];
            Limit {
                signal: level.stats.signal,
                pixel: noises.map(|noise| line.max(DEFECT_SIGMAS * noise)),
                line,
            }
        };
        Self(oecf.on_curve().map(limit).collect())
    }

    fn highest_signal(&self) -> f64 {
        numeric::greatest(self.0.iter().map(|limit| limit.signal))
    }

    fn at(&self, signal: f64) -> Limit {
        let distance = |limit: &Limit| (limit.signal - signal).abs();
        let nearest = self
            .0
            .iter()
            .copied()
            .min_by(|a, b| distance(a).total_cmp(&distance(b)));
        nearest.unwrap_or_default()
    }
}

/// The first of each. Suspects come row by row, so a later one of a cluster always has an earlier
/// one near.
fn one_of_each_cluster<'a>(pixels: impl Iterator<Item = &'a Suspect>) -> Vec<Suspect> {
    let mut seen = HashSet::new();
    let mut firsts = Vec::new();
    for pixel in pixels {
        let columns = pixel.x.saturating_sub(CLUSTER_PIXELS)..=pixel.x + CLUSTER_PIXELS;
        let mut rows = pixel.y.saturating_sub(CLUSTER_PIXELS)..=pixel.y;
        if !rows.any(|y| columns.clone().any(|x| seen.contains(&(x, y)))) {
            firsts.push(*pixel);
        }
        seen.insert((pixel.x, pixel.y));
    }
    firsts
}

fn lines(sampled: &Sampled, limits: &Limits) -> Vec<DefectLine> {
    let whole = sampled.survey.lines.iter();
    let mut lines: Vec<DefectLine> = whole
        .map(|&(direction, at)| DefectLine { direction, at })
        .collect();
    for field in &sampled.fields {
        for line in &field.odd_lines {
            if line.offset.abs() > limits.at(field.signal).line {
                lines.push(DefectLine {
                    direction: line.direction,
                    at: line.at,
                });
            }
        }
    }
    lines.sort();
    let same_line = |a: &DefectLine, b: &DefectLine| {
        a.direction == b.direction && b.at - a.at <= CLUSTER_PIXELS
    };
    lines
        .chunk_by(same_line)
        .map(|sightings| sightings[sightings.len() / 2])
        .collect()
}
