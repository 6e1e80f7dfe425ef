//! The density that a recorder's codes give on film, from a densitometer's readings.

use std::collections::BTreeMap;

use crate::numeric;
use crate::text::cells::{self, TableRow};

pub const MAX_CODE: u16 = 1023;
/// The code of the patch for the laboratory aim density.
pub const LAD_CODE: u16 = 445;
pub const CHANNEL_NAMES: [&str; 3] = ["red", "green", "blue"];
/// Fewer steps cannot follow a toe and a shoulder.
const LEAST_READINGS: usize = 8;
const HIGHEST_DENSITY: f64 = 6.0;
/// Within this of its lowest and its highest density a film is flat, so that a reading may equal
/// the one before it, or fall by one digit. So it may after a step of few codes.
const FLAT_WITHIN: f64 = 0.05;
const FEW_CODES: f64 = 20.0;
const ONE_DIGIT: f64 = 0.011;
/// A strip whose densities span less than this was not exposed.
const LEAST_SPAN: f64 = 0.3;

/// A smooth curve through the readings that never falls (Fritsch and Butland's cubic).
pub struct FilmCurve {
    /// Codes and their densities, in the order of the codes.
    pub readings: Vec<(f64, f64)>,
}

impl FilmCurve {
    /// Red, green and blue, from a table of `code,red,green,blue`.
    pub fn read(bytes: &[u8]) -> Result<Vec<Self>, String> {
        let rows = cells::read(bytes)?;
        let (columns, rows) = match rows.iter().position(|row| columns_of(row).is_some()) {
            Some(heading) => (columns_of(&rows[heading]), &rows[heading + 1..]),
            None => (None, &rows[..]),
        };
        let columns = columns.unwrap_or([0, 1, 2, 3]);
        // A title or a row of units has no number where a density belongs.
        let has_a_density = |row: &TableRow| {
            let mut densities = columns[1..].iter().map(|&column| row.cell(column));
            densities.any(|cell| cells::number(cell).is_some())
        };

        // A code that was read several times gets the mean.
        let mut by_code = BTreeMap::<u16, Vec<[f64; 3]>>::new();
        for row in rows.iter().skip_while(|row| !has_a_density(row)) {
            let (code, densities) =
                reading(row, columns).map_err(|cause| format!("line {}: {cause}", row.number))?;
            by_code.entry(code).or_default().push(densities);
        }
        let curve = |(channel, name): (usize, &str)| {
            let mean = |(&code, all): (&u16, &Vec<[f64; 3]>)| {
                (
                    code.into(),
                    numeric::mean(all.iter().map(|one| one[channel])),
                )
            };
            Self::new(by_code.iter().map(mean).collect(), name)
        };
        CHANNEL_NAMES.into_iter().enumerate().map(curve).collect()
    }

    fn new(mut readings: Vec<(f64, f64)>, name: &str) -> Result<Self, String> {
        let count = readings.len();
        if count < LEAST_READINGS {
            return Err(format!(
                "too few readings: there are {count} codes, and at least {LEAST_READINGS} are \
                 needed; read all steps of the strip"
            ));
        }
        if !(readings[0].0..=readings[count - 1].0).contains(&LAD_CODE.into()) {
            return Err(format!(
                "the readings do not reach to both sides of code {LAD_CODE}; read all steps of \
                 the strip"
            ));
        }
        let (lowest, highest) = (readings[0].1, readings[count - 1].1);
        for index in 1..count {
            let (code_before, before) = readings[index - 1];
            let (code, density) = readings[index];
            let may_be_flat = before.max(density) < lowest + FLAT_WITHIN
                || before.min(density) > highest - FLAT_WITHIN
                || code - code_before < FEW_CODES;
            let rises = density > before || (may_be_flat && density > before - ONE_DIGIT);
            if !rises || highest - lowest < LEAST_SPAN {
                return Err(format!(
                    "the {name} readings do not rise as they must: {before:.2} at code \
                     {code_before}, {density:.2} at code {code}, and {highest:.2} at the last \
                     step; check their order, and read those steps again"
                ));
            }
            readings[index].1 = density.max(before);
        }
        Ok(Self { readings })
    }

    pub fn lowest(&self) -> f64 {
        self.readings[0].1
    }

    pub fn highest(&self) -> f64 {
        self.readings[self.readings.len() - 1].1
    }

    pub fn density_at(&self, code: f64) -> f64 {
        let above = self.readings.partition_point(|&(at, _)| at < code);
        let above = above.clamp(1, self.readings.len() - 1);
        let (start, from) = self.readings[above - 1];
        let (end, to) = self.readings[above];
        let t = ((code - start) / (end - start)).clamp(0.0, 1.0);
        // Hermite's cubic, which has the given density and slope at both ends.
        let bend = self.slope_at(above - 1) * (1.0 - t) - self.slope_at(above) * t;
        from + (to - from) * t * t * (3.0 - 2.0 * t) + (end - start) * t * (1.0 - t) * bend
    }

    /// The nearest that can be had, for a density that the film does not reach.
    pub fn code_for(&self, density: f64) -> u16 {
        let (first, last) = numeric::extent(self.readings.iter().map(|&(code, _)| code));
        let beyond = if density <= self.lowest() {
            first
        } else {
            last
        };
        let is_inside = self.lowest() < density && density < self.highest();
        let root = numeric::root(|code| self.density_at(code) - density, first, last);
        root.filter(|_| is_inside).unwrap_or(beyond).round() as u16
    }

    /// The harmonic mean of the slopes on the two sides of a reading, which cannot overshoot.
    fn slope_at(&self, index: usize) -> f64 {
        let slope_before = |index: usize| {
            let index = index.clamp(1, self.readings.len() - 1);
            let (start, from) = self.readings[index - 1];
            let (end, to) = self.readings[index];
            (to - from) / (end - start)
        };
        2.0 / (1.0 / slope_before(index) + 1.0 / slope_before(index + 1))
    }
}

/// The columns of the code, red, green and blue, if this row is a heading.
fn columns_of(row: &TableRow) -> Option<[usize; 4]> {
    let place = |names: [&str; 2]| {
        row.cells.iter().position(|cell| {
            let mut words = cell.split(|c: char| !c.is_alphabetic());
            words.any(|word| names.contains(&word.to_lowercase().as_str()))
        })
    };
    let columns = [
        place(["code", "cv"])?,
        place(["red", "r"])?,
        place(["green", "g"])?,
        place(["blue", "b"])?,
    ];
    (columns[1] != columns[2]).then_some(columns)
}

fn reading(row: &TableRow, columns: [usize; 4]) -> Result<(u16, [f64; 3]), String> {
    let text = row.cell(columns[0]);
    let is_a_code = |code: &f64| code.fract() == 0.0 && (0.0..=MAX_CODE.into()).contains(code);
    let code = match cells::number(text).filter(is_a_code) {
        Some(code) => code as u16,
        None if text.eq_ignore_ascii_case("lad") => LAD_CODE,
        None => return Err(format!("`{text}` is no code from 0 to {MAX_CODE}")),
    };
    let mut densities = [0.0; 3];
    for (channel, name) in CHANNEL_NAMES.into_iter().enumerate() {
        let text = row.cell(columns[1 + channel]);
        densities[channel] = cells::number(text)
            .filter(|density| (-FLAT_WITHIN..=HIGHEST_DENSITY).contains(density))
            .ok_or_else(|| {
                format!("its {name} reading, `{text}`, is no density from 0 to {HIGHEST_DENSITY}")
            })?;
    }
    Ok((code, densities))
}
