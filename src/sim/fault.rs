//! Faults that are drawn at random: any region, any effect, any channel, any stage of the camera,
//! in one frame or in all. Many are too weak to see.

use std::ops::Range;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;

use super::Rig;
use super::image::Image;
use super::sensor::colour_at;

/// A fault that lasts one frame strikes one of the first three.
const FIRST_FRAMES: u64 = 3;

/// Where in the camera it strikes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CameraPart {
    /// The light, before any noise.
    Optics,
    Sensor,
    /// The picture in linear light.
    Processing,
    /// The signal, after the curve.
    Link,
}

/// In pixels of the frame.
#[derive(Debug, Clone, PartialEq)]
pub enum Region {
    /// A disc, whose rim fades over a share of its radius.
    Spot {
        centre: [f64; 2],
        radius: f64,
        softness: f64,
    },
    /// A block, a band, an edge, a half or the whole.
    Box([Range<f64>; 2]),
    /// A box, and the lattice's pitch in columns and in rows.
    Lattice([Range<f64>; 2], [usize; 2]),
}

/// Amounts are in read noises, or on the link in hundredths of the nominal range.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum FaultEffect {
    Add(f32),
    Multiply(f32),
    /// Sticks at this share of the full well, or of the nominal range.
    Stick(f32),
    Noise(f32),
    /// Blurs with this standard deviation in pixels.
    Blur(f64),
    Shift([f64; 2]),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Fault {
    pub part: CameraPart,
    pub region: Region,
    pub effect: FaultEffect,
    /// Red (0), green (1) or blue (2). None for all.
    pub channel: Option<usize>,
    /// None for all.
    pub frame: Option<u64>,
    seed: u64,
}

struct Dice(Pcg64Mcg);

impl Dice {
    /// Each factor of ten is as likely as the next.
    fn between(&mut self, low: f64, high: f64) -> f64 {
        low * (high / low).powf(self.0.random())
    }

    fn one_in(&mut self, count: usize) -> bool {
        self.0.random_range(0..count) == 0
    }

    fn sign(&mut self) -> f64 {
        if self.one_in(2) { 1.0 } else { -1.0 }
    }

    fn span(&mut self, length: f64, within: f64) -> Range<f64> {
        let start = (self.0.random::<f64>() * (within - length)).round();
        start..start + length.round()
    }

    fn region(&mut self, size: [f64; 2]) -> Region {
        let axis = self.0.random_range(0..2);
        let whole = size.map(|side| 0.0..side);
        let with = |span: Range<f64>| {
            let mut spans = whole.clone();
            spans[axis] = span;
            spans
        };
        let block = size.map(|side| {
            let length = self.between(4.0, side / 3.0);
            self.span(length, side)
        });
        let thickness = self.between(1.0, size[axis] / 10.0).round();
        let at_one_end = |length: f64, is_first: bool| {
            if is_first {
                0.0..length
            } else {
                size[axis] - length..size[axis]
            }
        };
        match self.0.random_range(0..7) {
            0 => Region::Spot {
                centre: size.map(|side| self.0.random::<f64>() * side),
                radius: self.between(2.0, size[1] / 4.0),
                softness: self.between(0.05, 1.0),
            },
            1 => Region::Box(block),
            2 => Region::Box(with(self.span(thickness, size[axis]))),
            3 => {
                let mut periods = [1, 1].map(|_| self.between(2.0, 64.0) as usize);
                if self.one_in(2) {
                    periods[axis] = 1;
                }
                Region::Lattice(if self.one_in(2) { block } else { whole }, periods)
            }
            4 => Region::Box(with(at_one_end(thickness, self.one_in(2)))),
            5 => Region::Box(with(at_one_end(size[axis] / 2.0, self.one_in(2)))),
            _ => Region::Box(whole),
        }
    }

    fn effect(&mut self, part: CameraPart) -> FaultEffect {
        let most = if part == CameraPart::Link {
            50.0
        } else {
            3000.0
        };
        // Light has no noise of its own to add, and does not stick.
        let kinds = if part == CameraPart::Optics { 4 } else { 6 };
        match self.0.random_range(0..kinds) {
            0 => FaultEffect::Add((self.sign() * self.between(0.3, most)) as f32),
            1 => FaultEffect::Multiply((self.sign() * self.between(0.05, 3.0)).exp2() as f32),
            2 => FaultEffect::Blur(self.between(0.7, 6.0)),
            3 => {
                let mut shift = [0.0; 2];
                shift[self.0.random_range(0..2)] = (self.sign() * self.between(2.0, 60.0)).round();
                FaultEffect::Shift(shift)
            }
            4 => FaultEffect::Noise(self.between(0.5, 30.0) as f32),
            _ if self.one_in(3) => FaultEffect::Stick(0.0),
            _ => FaultEffect::Stick(self.between(0.001, 2.0).min(1.0) as f32),
        }
    }
}

impl Fault {
    /// The one that the rig's seed draws, if it has one.
    pub fn from_rig(rig: &Rig) -> Option<Self> {
        Some(Self::drawn(rig.random_fault?, rig))
    }

    pub fn drawn(seed: u64, rig: &Rig) -> Self {
        let mut dice = Dice(Pcg64Mcg::seed_from_u64(seed));
        let parts = [
            CameraPart::Optics,
            CameraPart::Sensor,
            CameraPart::Processing,
            CameraPart::Link,
        ];
        let part = parts[dice.0.random_range(0..parts.len())];
        let has_a_channel = part != CameraPart::Optics && dice.one_in(3);
        Self {
            part,
            region: dice.region([rig.width as f64, rig.height as f64]),
            effect: dice.effect(part),
            channel: has_a_channel.then(|| dice.0.random_range(0..3)),
            frame: dice.one_in(4).then(|| dice.0.random_range(0..FIRST_FRAMES)),
            seed,
        }
    }

    /// The same over the whole picture, if that would be no fault: the camera's aim, or under a
    /// third of a stop of the lamp, which is the least step of an iris.
    #[cfg(test)]
    pub fn as_a_sound_change(&self) -> Option<Self> {
        let is_sound = match self.effect {
            FaultEffect::Shift(_) => true,
            FaultEffect::Multiply(factor) => {
                self.part != CameraPart::Link && factor.log2().abs() < 1.0 / 3.0
            }
            _ => false,
        };
        (is_sound && self.channel.is_none() && self.frame.is_none()).then(|| Self {
            region: Region::Box([0.0..f64::MAX, 0.0..f64::MAX]),
            ..self.clone()
        })
    }

    /// Whether it lies wholly within `pixels` of one side of the frame.
    #[cfg(test)]
    pub fn is_within_the_border(&self, pixels: f64, rig: &Rig) -> bool {
        let Region::Box(spans) = &self.region else {
            return false;
        };
        let mut sides = spans.iter().zip([rig.width, rig.height]);
        sides.any(|(span, side)| span.end <= pixels || span.start >= side as f64 - pixels)
    }

    pub fn strikes(&self, part: CameraPart, frame: u64) -> bool {
        self.part == part && self.frame.is_none_or(|own| own == frame)
    }

    /// `electron` is what one comes to in this picture.
    pub fn apply(&self, picture: &mut Image, rig: &Rig, electron: f32, frame: u64) {
        let (unit, full) = if self.part == CameraPart::Link {
            (0.01, 1.0)
        } else {
            (
                electron * rig.read_noise as f32,
                electron * rig.full_well as f32,
            )
        };
        // A sensor may have more photosites than the frame has pixels.
        let scale = picture.width as f64 / rig.width as f64;
        let source = match self.effect {
            FaultEffect::Blur(sigma) => picture.blurred(sigma * scale),
            _ => picture.clone(),
        };
        let Image {
            width,
            height,
            channels,
            ..
        } = source;
        let is_mosaic = self.part == CameraPart::Sensor && channels == 1;
        picture.each_row(|y, row| {
            let mut random = Pcg64Mcg::seed_from_u64(self.seed ^ frame << 48 ^ (y as u64) << 32);
            for (index, value) in row.iter_mut().enumerate() {
                let (x, sample) = (index / channels, index % channels);
                let colour = if is_mosaic { colour_at(x, y) } else { sample };
                let cover = self.region.cover([x as f64 / scale, y as f64 / scale]);
                if cover == 0.0 || self.channel.is_some_and(|own| own != colour) {
                    continue;
                }
                let spoiled = match self.effect {
                    FaultEffect::Add(amount) => *value + amount * unit,
                    FaultEffect::Multiply(factor) => *value * factor,
                    FaultEffect::Stick(share) => share * full,
                    FaultEffect::Noise(amount) => {
                        *value + amount * unit * random.sample::<f32, _>(StandardNormal)
                    }
                    FaultEffect::Blur(_) => source.row(y)[index],
                    FaultEffect::Shift([across, down]) => {
                        let from = |at: usize, by: f64, size: usize| {
                            (at as f64 - (by * scale).round()).rem_euclid(size as f64) as usize
                        };
                        source.row(from(y, down, height))
                            [from(x, across, width) * channels + sample]
                    }
                };
                *value += cover * (spoiled - *value);
            }
        });
    }
}

impl Region {
    /// How far the region covers a pixel: 0 outside, and 1 inside.
    fn cover(&self, pixel: [f64; 2]) -> f32 {
        let is_in =
            |spans: &[Range<f64>; 2]| spans[0].contains(&pixel[0]) && spans[1].contains(&pixel[1]);
        match self {
            Self::Spot {
                centre,
                radius,
                softness,
            } => {
                let distance = (pixel[0] - centre[0]).hypot(pixel[1] - centre[1]) / radius;
                let inside = ((1.0 - distance) / softness).clamp(0.0, 1.0);
                (inside * inside * (3.0 - 2.0 * inside)) as f32
            }
            Self::Box(spans) => is_in(spans).into(),
            Self::Lattice(spans, periods) => {
                let is_on = |axis: usize| (pixel[axis] as usize).is_multiple_of(periods[axis]);
                (is_in(spans) && is_on(0) && is_on(1)).into()
            }
        }
    }
}
