//! From a DNG's stored codes to linear ones: its table, its black level and its white level.
//!
//! The specification maps black to 0, which would cut off half of the noise in the dark. Here every
//! photosite's black is moved to the mean black:
//!
//! `out = mean black + min(linear − black(x, y), white − highest black)`

use super::ActiveArea;
use crate::frame::Format;
use crate::frame::tiff::directory::Directory;
use crate::numeric;

const LINEARISATION: u16 = 50712;
const BLACK_REPEAT: u16 = 50713;
const BLACK_LEVEL: u16 = 50714;
const BLACK_DELTA_H: u16 = 50715;
const BLACK_DELTA_V: u16 = 50716;
const WHITE_LEVEL: u16 = 50717;
/// The corrected samples have this depth, so that a black level between two codes is not rounded.
pub const CORRECTED_DEPTH: u8 = 16;
/// The span over which the table's slope at black is taken.
const SLOPE_CODES: usize = 8;

pub struct RawLevels {
    /// Empty if the samples are linear.
    table: Vec<u16>,
    black: BlackLevel,
    mean_black: f64,
    /// The highest of the channels'.
    pub white: u16,
    /// The codes from black to white: for each channel, and then the widest.
    spans: Vec<f64>,
    span: f64,
    /// The bits that the stored codes use.
    pub stored_depth: u8,
}

/// The black of a photosite is the sum of three parts.
struct BlackLevel {
    /// A small pattern that is repeated: row by row, and then by channel.
    pattern: Vec<f64>,
    pattern_rows: usize,
    pattern_columns: usize,
    channels: usize,
    of_columns: Vec<f64>,
    of_rows: Vec<f64>,
}

impl RawLevels {
    pub fn read(raw: &Directory, format: &Format, active: &ActiveArea) -> Result<Self, String> {
        let channels = format.colour.channels();
        let table: Vec<_> = raw
            .numbers(LINEARISATION)
            .iter()
            .map(|&code| code as u16)
            .collect();
        let highest = table.iter().copied().max().unwrap_or(format.max_code());
        let whites = values(raw, WHITE_LEVEL, "WhiteLevel", channels, highest.into())?;
        let whites: Vec<_> = whites
            .iter()
            .map(|white| white.min(highest.into()))
            .collect();
        let black = BlackLevel::read(raw, channels, active)?;

        let spans = (0..channels).map(|channel| whites[channel] - black.highest(channel));
        let spans: Vec<f64> = spans.collect();
        if spans.iter().any(|&span| span < 1.0) {
            return Err("its WhiteLevel is not above its BlackLevel".into());
        }
        let white = numeric::greatest(whites) as u16;
        let span = numeric::greatest(spans.iter().copied());
        let stored_top = match table.len() {
            0 => white,
            entries => (entries - 1).min(format.max_code().into()) as u16,
        };
        Ok(Self {
            table,
            mean_black: black.mean().max(0.0),
            black,
            white,
            spans,
            span,
            stored_depth: bits_for(stored_top),
        })
    }

    /// The depth of the samples after the table.
    pub fn linear_depth(&self) -> u8 {
        bits_for(self.white)
    }

    pub fn corrected_black(&self) -> f64 {
        self.mean_black * self.scale()
    }

    pub fn linear(&self, code: u16) -> u16 {
        let entry = self.table.get(usize::from(code)).or(self.table.last());
        entry.copied().unwrap_or(code)
    }

    /// `x` and `y` count from the corner of the active area.
    pub fn correct(&self, x: usize, y: usize, channel: usize, code: u16) -> u16 {
        let above_black = f64::from(self.linear(code)) - self.black.at(x, y, channel);
        let share = (above_black / self.spans[channel]).min(1.0);
        let level = (self.mean_black + share * self.span).min(self.white.into());
        (level * self.scale() + 0.5) as u16
    }

    pub fn step_at_black(&self) -> f64 {
        let is_below = |&linear: &u16| f64::from(linear) < self.mean_black;
        let black = self.table.partition_point(is_below) as u16;
        let above = black.saturating_add(SLOPE_CODES as u16);
        let rise = f64::from(self.linear(above)) - f64::from(self.linear(black));
        (rise / SLOPE_CODES as f64).max(1.0) * self.scale()
    }

    fn scale(&self) -> f64 {
        f64::from(1u16 << (CORRECTED_DEPTH - self.linear_depth()))
    }
}

impl BlackLevel {
    fn read(raw: &Directory, channels: usize, active: &ActiveArea) -> Result<Self, String> {
        let (pattern_rows, pattern_columns) = match raw.numbers(BLACK_REPEAT)[..] {
            [] => (1, 1),
            [rows @ 1..=16, columns @ 1..=16] => (rows, columns),
            _ => return Err("its BlackLevelRepeatDim is not 1 to 16 rows and columns".into()),
        };
        let count = pattern_rows * pattern_columns * channels;
        let ActiveArea { rows, columns } = active;
        Ok(Self {
            pattern: values(raw, BLACK_LEVEL, "BlackLevel", count, 0.0)?,
            pattern_rows,
            pattern_columns,
            channels,
            of_columns: values(raw, BLACK_DELTA_H, "BlackLevelDeltaH", columns.len(), 0.0)?,
            of_rows: values(raw, BLACK_DELTA_V, "BlackLevelDeltaV", rows.len(), 0.0)?,
        })
    }

    fn at(&self, x: usize, y: usize, channel: usize) -> f64 {
        let place = y % self.pattern_rows * self.pattern_columns + x % self.pattern_columns;
        self.pattern[place * self.channels + channel] + self.of_columns[x] + self.of_rows[y]
    }

    fn parts(&self) -> [&[f64]; 3] {
        [&self.pattern, &self.of_columns, &self.of_rows]
    }

    fn mean(&self) -> f64 {
        let means = self.parts().map(|part| numeric::mean(part.iter().copied()));
        means.iter().sum()
    }

    fn highest(&self, channel: usize) -> f64 {
        let own = self.pattern.iter().skip(channel).step_by(self.channels);
        numeric::greatest(own.copied())
            + numeric::greatest(self.of_columns.iter().copied())
            + numeric::greatest(self.of_rows.iter().copied())
    }
}

/// The `count` values of a tag. Some cameras give one value for all.
fn values(
    raw: &Directory,
    tag: u16,
    name: &str,
    count: usize,
    default: f64,
) -> Result<Vec<f64>, String> {
    let values = raw.reals(tag);
    match values[..] {
        _ if !raw.has(tag) => Ok(vec![default; count]),
        _ if values.iter().any(|value| !value.is_finite()) => {
            Err(format!("its {name} holds a value that is no number"))
        }
        [one] => Ok(vec![one; count]),
        _ if values.len() == count => Ok(values),
        _ => Err(format!(
            "its {name} has {} values, where {count} are needed",
            values.len()
        )),
    }
}

fn bits_for(code: u16) -> u8 {
    (code.max(1).ilog2() as u8 + 1).max(8)
}
