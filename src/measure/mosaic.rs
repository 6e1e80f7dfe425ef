//! A raw frame (§3.3.1) as a picture that can be measured, with no demosaic.
//!
//! Each 2×2 cell is one pixel. Red and blue are balanced on the chart's own grey, and all three
//! are cut at the first one's clip, as a camera does.

use super::sampling;
use super::{Code, Finding, Measurement, Quantity};
use crate::chart::{Chart, Point, Pose};
use crate::frame::{Cfa, Colour, Format, Frame};
use crate::numeric::{self, DataPoint, Polynomial};

/// Photosites to a cell, each way.
pub const CELL: usize = 2;
/// The noise of a cell's luminance over that of one photosite: √(0.21² + 0.72² / 2 + 0.07²).
pub const NOISE_OF_A_CELL: f64 = 0.555;
/// The picture has 16 bits, so that balancing rounds nothing off.
const DEPTH: u8 = 16;
const GREEN: usize = 1;
/// A channel has clipped if the brightest field has under this share of the noise of one well below
/// it.
const COLLAPSED: f64 = 0.4;
/// A plateau may have a fixed pattern. So a channel has also clipped if it lags another by this
/// share.
const LAGGING: f64 = 0.1;
/// The fields that give the balance stay under this share of every channel's top.
const WELL_BELOW: f64 = 0.85;
/// cut = level − `CUT_SIGMAS` · noise of a clipped field, since photosites fill unevenly.
const CUT_SIGMAS: f64 = 3.0;
/// A sensor's channels agree on grey to this share of the signal, from one field to the next.
const GREY_ERROR: f64 = 0.003;
/// A sensor's two greens differ by much less than this, in stops.
const GREENS_APART: f64 = 0.05;

pub struct Developer {
    cfa: Cfa,
    /// For each channel, what turns its codes into green's: an offset, and then a divisor.
    lines: [ChannelGain; 3],
    /// In green's codes. None if no channel clips.
    cut: Option<f64>,
}

#[derive(Clone, Copy)]
struct ChannelGain {
    offset: f64,
    gain: f64,
}

/// One channel in one field, in codes.
#[derive(Clone, Copy)]
struct ChannelLevel {
    mean: f64,
    noise: f64,
}

/// Red, one of the greens, and blue, as they are: enough to find the chart in.
pub fn cells(raw: &Frame, cfa: Cfa) -> Frame {
    picture(raw, cfa, raw.format.depth, |[red, green, _, blue]| {
        [red, green, blue]
    })
}

/// A cell's place, from that of a pixel of the raw frame.
pub fn to_cell(pixel: Point) -> Point {
    pixel.map(|at| (at - 0.5) / CELL as f64)
}

/// `pixel` is given a cell's red, its two greens and its blue.
fn picture(raw: &Frame, cfa: Cfa, depth: u8, pixel: impl Fn([u16; 4]) -> [u16; 3]) -> Frame {
    let width = raw.format.width / CELL;
    let height = raw.format.height / CELL;
    let (red_x, red_y) = cfa.red();
    let mut red_row = vec![0; width * CELL];
    let mut blue_row = vec![0; width * CELL];
    let mut samples = Vec::with_capacity(3 * width * height);
    for y in 0..height {
        raw.unpack(0, 0, CELL * y + red_y, &mut red_row);
        raw.unpack(0, 0, CELL * y + 1 - red_y, &mut blue_row);
        for (reds, blues) in red_row.chunks_exact(CELL).zip(blue_row.chunks_exact(CELL)) {
            samples.extend(pixel([
                reds[red_x],
                reds[1 - red_x],
                blues[red_x],
                blues[1 - red_x],
            ]));
        }
    }
    let format = Format {
        width,
        height,
        depth,
        colour: Colour::Rgb,
        ..raw.format
    };
    let mut frame = Frame::from_samples(format, 3, samples).expect("a mosaic has a whole cell");
    frame.metadata = raw.metadata;
    frame
}

impl Developer {
    /// Finds the balance and the clip in the first frame's [`cells`].
    pub fn new(cells: &Frame, cfa: Cfa, chart: &Chart, pose: &Pose) -> Self {
        let darkest_first = sampling::samples_of_fields(cells, chart, pose);
        let fields: Vec<[ChannelLevel; 3]> = darkest_first
            .iter()
            .map(|field| [0, 1, 2].map(|channel| ChannelLevel::from_codes(&field[channel])))
            .collect();
        let tops = [0, 1, 2]
            .map(|channel| numeric::greatest(fields.iter().map(|field| field[channel].mean)));
        let is_well_below = |field: &&[ChannelLevel; 3]| {
            (0..3).all(|channel| field[channel].mean < WELL_BELOW * tops[channel])
        };
        let unclipped: Vec<[ChannelLevel; 3]> =
            fields.iter().filter(is_well_below).copied().collect();
        let lines = [0, 1, 2].map(|channel| ChannelGain::to_green(&unclipped, channel));

        let highest = numeric::greatest((0..3).map(|channel| lines[channel].apply(tops[channel])));
        let mut clips = Vec::new();
        for (channel, line) in lines.iter().enumerate() {
            let top = fields
                .iter()
                .map(|field| field[channel])
                .max_by(|a, b| a.mean.total_cmp(&b.mean));
            if let (Some(top), Some(below)) = (top, unclipped.last())
                && (top.noise <= COLLAPSED * below[channel].noise
                    || line.apply(top.mean) < (1.0 - LAGGING) * highest)
            {
                clips.push(line.apply(top.mean - CUT_SIGMAS * top.noise));
            }
        }
        Self {
            cfa,
            lines,
            cut: clips.into_iter().reduce(f64::min),
        }
    }

    pub fn develop(&self, raw: &Frame) -> Frame {
        let scale = f64::from(1u32 << (DEPTH - raw.format.depth));
        let cut = self.cut.unwrap_or(f64::MAX);
        picture(raw, self.cfa, DEPTH, |[red, green, other_green, blue]| {
            let green = (f64::from(green) + f64::from(other_green)) / 2.0;
            let codes = [f64::from(red), green, f64::from(blue)];
            [0, 1, 2].map(|channel| {
                (scale * self.lines[channel].apply(codes[channel]).min(cut) + 0.5) as u16
            })
        })
    }

    /// On a grey chart a cell's two greens match. If they do not, and its other two photosites do,
    /// the pattern is wrong.
    pub fn check_pattern(&self, raw: &Frame, chart: &Chart, pose: &Pose) -> Option<Finding> {
        let (x, y) = self.cfa.red();
        let [one, other] = [Cfa::with_red_at(x + 1, y), Cfa::with_red_at(x, y + 1)];
        let greens = Self::new(&cells(raw, one), one, chart, pose).red_to_blue_stops();
        if greens < GREENS_APART || self.red_to_blue_stops() > greens / 4.0 {
            return None;
        }
        Some(Code::WrongPattern.error(format!(
            "read as {}, the mosaic's two greens are {greens:.1} stop apart: add --cfa {one} or \
             --cfa {other}, which both fit a grey chart",
            self.cfa
        )))
    }

    fn red_to_blue_stops(&self) -> f64 {
        (self.lines[0].gain / self.lines[2].gain).log2().abs()
    }

    /// Puts the balance back to the sensor's own.
    pub fn restore_balance(&self, measurement: &mut Measurement) {
        for (quantity, channel) in [(Quantity::RedBalance, 0), (Quantity::BlueBalance, 2)] {
            if let Some(stops) = &mut measurement.figures[quantity] {
                *stops += self.lines[channel].gain.log2();
            }
        }
    }
}

/// With no chart to balance on, each channel is as it is. Both greens count.
pub fn unbalanced(raw: &Frame, cfa: Cfa) -> Frame {
    let shift = DEPTH - raw.format.depth;
    picture(raw, cfa, DEPTH, |codes| {
        let [red, green, other_green, blue] = codes.map(|code| code << shift);
        [red, green.midpoint(other_green), blue]
    })
}

impl ChannelLevel {
    /// Uses only the values near the median, which stuck photosites do not move.
    fn from_codes(codes: &[u16]) -> Self {
        /// The width of the middle 70% of a normal distribution, in standard deviations.
        const SPREAD_SIGMAS: f64 = 2.07;
        let values = || codes.iter().map(|&code| f64::from(code));
        let median = numeric::median(values());
        let spread = numeric::spread(values());
        let near = values().filter(|value| (value - median).abs() <= 2.0 * spread + 1.0);
        Self {
            mean: numeric::mean(near),
            noise: spread / SPREAD_SIGMAS,
        }
    }
}

impl ChannelGain {
    const SAME: Self = Self {
        offset: 0.0,
        gain: 1.0,
    };

    /// A channel is a straight line against green, whatever their blacks are.
    fn to_green(fields: &[[ChannelLevel; 3]], channel: usize) -> Self {
        let Some(darkest) = fields.first().filter(|_| channel != GREEN) else {
            return Self::SAME;
        };
        let point = |field: &[ChannelLevel; 3]| {
            let above_black = field[GREEN].mean - darkest[GREEN].mean;
            DataPoint {
                x: field[GREEN].mean,
                y: field[channel].mean,
                error: (field[channel].noise + 1.0).hypot(GREY_ERROR * above_black),
            }
        };
        match Polynomial::fit(&fields.iter().map(point).collect::<Vec<_>>(), 1) {
            Some(line) if line.coefficients[1] > 0.0 => Self {
                offset: line.coefficients[0],
                gain: line.coefficients[1],
            },
            _ => Self::SAME,
        }
    }

    fn apply(&self, code: f64) -> f64 {
        (code - self.offset) / self.gain
    }
}

/// A raw frame as the picture of its cells, and any other as it is.
pub fn without_mosaic(frame: Frame) -> Frame {
    match frame.format.colour {
        Colour::Mosaic(cfa) => cells(&frame, cfa),
        _ => frame,
    }
}
