//! The sensor: light to electrons, with every kind of noise and with its faults.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;

use super::Rig;
use super::image::Image;

/// Each frame has the random stream of its number. These are for what is the same in every frame.
const PATTERN_STREAM: u64 = u32::MAX as u64;
const FLAW_STREAM: u64 = PATTERN_STREAM - 1;
/// The fixed pattern is kept in bytes, in these parts of a standard deviation.
const PATTERN_STEPS: f32 = 32.0;
/// A telegraph photosite's jump, in read noises.
const TELEGRAPH_JUMPS: std::ops::Range<f32> = 2.0..6.0;
/// The same for a blinking photosite, and for a cosmic ray.
const HOT_JUMPS: std::ops::Range<f32> = 20.0..400.0;
/// The longest track of a cosmic ray, in photosites.
const LONGEST_TRACK: f32 = 16.0;
/// The share of the full well from which the low gain is read.
const GAIN_SWITCH: f32 = 1.0 / 16.0;

pub struct Sensor {
    rig: Rig,
    /// Each photosite's deviate. One serves for both the dark and the gain pattern.
    pattern: Vec<i8>,
    /// Electrons that each column adds.
    columns: Vec<f32>,
    /// The defects in each row.
    defects: Vec<Vec<PixelDefect>>,
}

#[derive(Clone, Copy)]
enum PixelDefect {
    Stuck { x: usize, electrons: f32 },
    Telegraph { x: usize, jump: f32 },
    Blinking { x: usize, jump: f32 },
}

impl Rig {
    pub(super) fn has_mosaic(&self) -> bool {
        self.bayer || self.raw
    }

    /// The sensor's width and height.
    pub(super) fn photosites(&self) -> (usize, usize) {
        let factor = if self.bayer && !self.raw {
            self.oversampling
        } else {
            1.0
        };
        let scaled = |pixels: usize| (pixels as f64 * factor).round() as usize;
        (scaled(self.width), scaled(self.height))
    }

    /// Electrons from grey in red, green and blue, against green.
    pub(super) fn responses(&self) -> [f32; 3] {
        if self.has_mosaic() {
            [self.red_response as f32, 1.0, self.blue_response as f32]
        } else {
            [1.0; 3]
        }
    }

    /// Samples at each place on the sensor.
    fn depth(&self) -> usize {
        if self.has_mosaic() { 1 } else { 3 }
    }
}

/// Red (0), green (1) or blue (2), in an RGGB mosaic.
pub fn colour_at(x: usize, y: usize) -> usize {
    x % 2 + y % 2
}

fn stream(seed: u64, stream: u64, row: usize) -> Pcg64Mcg {
    const SCATTER: u64 = 0x9e37_79b9_7f4a_7c15;
    Pcg64Mcg::seed_from_u64(seed.wrapping_mul(SCATTER) ^ stream << 16 ^ row as u64)
}

fn normal(random: &mut Pcg64Mcg) -> f32 {
    random.sample(StandardNormal)
}

impl Sensor {
    pub fn new(rig: &Rig) -> Self {
        let (width, height) = rig.photosites();
        let mut pattern = vec![0; width * height * rig.depth()];
        let rows = pattern.par_chunks_mut(width * rig.depth()).enumerate();
        rows.for_each(|(y, row)| {
            let mut random = stream(rig.seed, PATTERN_STREAM, y);
            row.fill_with(|| (normal(&mut random) * PATTERN_STEPS).round() as i8);
        });

        let mut random = stream(rig.seed, FLAW_STREAM, 0);
        let column_noise = (rig.column_noise * rig.read_noise) as f32;
        let columns = (0..width)
            .map(|_| column_noise * normal(&mut random))
            .collect();
        Self {
            rig: rig.clone(),
            pattern,
            columns,
            defects: defects(rig, &mut random),
        }
    }

    /// A mosaic, or three samples a pixel. `lamp` is the electrons that a light of 1 gives in
    /// green.
    pub fn expose(&self, light: &Image, lamp: f32, frame: u64) -> Image {
        let mut electrons = Image::filled(light.width, light.height, self.rig.depth(), 0.0);
        electrons.each_row(|y, row| {
            let mut random = stream(self.rig.seed, frame, y);
            self.collect(light.row(y), lamp, y, row, &mut random);
            self.read_out(y, row, &mut random);
        });
        self.add_cosmic_rays(&mut electrons, frame);
        electrons
    }

    fn add_cosmic_rays(&self, electrons: &mut Image, frame: u64) {
        // No row has this stream.
        let mut random = stream(self.rig.seed, frame, electrons.height);
        for _ in 0..self.rig.cosmic_rays {
            let start = [electrons.width, electrons.height]
                .map(|side| random.random_range(0.0..side as f32));
            let (down, across) = random.random_range(0.0..std::f32::consts::TAU).sin_cos();
            let charge = self.rig.read_noise as f32 * random.random_range(HOT_JUMPS);
            for step in 0..random.random_range(1.0..LONGEST_TRACK) as usize {
                let x = ((start[0] + step as f32 * across) as usize).min(electrons.width - 1);
                let y = ((start[1] + step as f32 * down) as usize).min(electrons.height - 1);
                let index = (y * electrons.width + x) * electrons.channels + electrons.channels / 2;
                let sample = &mut electrons.values[index];
                *sample = (*sample + charge).min(self.rig.full_well as f32);
            }
        }
    }

    /// Each photosite on its own: shot noise, read noise and the fixed patterns.
    fn collect(&self, light: &[f32], lamp: f32, y: usize, row: &mut [f32], random: &mut Pcg64Mcg) {
        let rig = &self.rig;
        let responses = rig.responses();
        let dark_variance = rig.dark_pattern.powi(2) as f32;
        let gain_pattern = rig.gain_pattern as f32;
        let high_gain_variance = rig.read_noise.powi(2) as f32;
        let low_gain_variance = (rig.read_noise * rig.dual_gain).powi(2) as f32;
        let switch = GAIN_SWITCH * rig.full_well as f32;

        let patterns = self.pattern[y * row.len()..].chunks_exact(rig.depth());
        for (x, (samples, deviates)) in row.chunks_exact_mut(rig.depth()).zip(patterns).enumerate()
        {
            let mean = (light[x] * lamp * responses[colour_at(x, y)]).max(0.0);
            let read_variance = if mean > switch {
                low_gain_variance
            } else {
                high_gain_variance
            };
            let temporal = (read_variance + mean).sqrt();
            let fixed = (dark_variance + (gain_pattern * mean).powi(2)).sqrt() / PATTERN_STEPS;
            for (sample, &deviate) in samples.iter_mut().zip(deviates) {
                *sample = mean + fixed * f32::from(deviate) + temporal * normal(random);
            }
        }
    }

    /// What rows, columns and halves share, the flawed photosites, and the clip.
    fn read_out(&self, y: usize, row: &mut [f32], random: &mut Pcg64Mcg) {
        let rig = &self.rig;
        let depth = rig.depth();
        let banding = (rig.row_noise * rig.read_noise) as f32 * normal(random);
        let floor = if rig.crush { 0.0 } else { f32::MIN };
        let patterns = &self.pattern[y * row.len()..];
        let stepped_gain = 1.0 + rig.gain_step as f32;
        let first_row = rig
            .gain_step_row
            .map(|row| row * self.defects.len() / rig.height);
        for (x, (samples, column)) in row.chunks_exact_mut(depth).zip(&self.columns).enumerate() {
            let is_stepped = match first_row {
                Some(first_row) => y >= first_row,
                None => 2 * x >= self.columns.len(),
            };
            let gain = if is_stepped { stepped_gain } else { 1.0 };
            let deviate = f32::from(patterns[x * depth]) / PATTERN_STEPS;
            let full_well = rig.full_well as f32 * (1.0 + rig.full_well_spread as f32 * deviate);
            for sample in samples {
                *sample = ((*sample + banding + column) * gain).clamp(floor, full_well);
            }
        }

        for defect in &self.defects[y] {
            match *defect {
                PixelDefect::Stuck { x, electrons } => row[x * depth..][..depth].fill(electrons),
                PixelDefect::Blinking { x, jump } => {
                    let sample = &mut row[x * depth + depth / 2];
                    if random.random() {
                        *sample = (*sample + jump).min(rig.full_well as f32);
                    }
                }
                PixelDefect::Telegraph { x, jump } => {
                    let sample = &mut row[x * depth + depth / 2];
                    if *sample < rig.full_well as f32 {
                        *sample += if random.random() {
                            jump / 2.0
                        } else {
                            -jump / 2.0
                        };
                    }
                }
            }
        }
    }
}

fn defects(rig: &Rig, random: &mut Pcg64Mcg) -> Vec<Vec<PixelDefect>> {
    let (width, height) = rig.photosites();
    let mut rows = vec![Vec::new(); height];
    for _ in 0..(rig.telegraph * (width * height) as f64) as usize {
        let jump = rig.read_noise as f32 * random.random_range(TELEGRAPH_JUMPS);
        let x = random.random_range(0..width);
        rows[random.random_range(0..height)].push(PixelDefect::Telegraph { x, jump });
    }
    for (count, level) in [(rig.hot_pixels, 1.0), (rig.stuck, rig.stuck_level)] {
        let electrons = (level * rig.full_well) as f32;
        for _ in 0..count {
            let x = random.random_range(0..width);
            rows[random.random_range(0..height)].push(PixelDefect::Stuck { x, electrons });
        }
    }

    for _ in 0..rig.blinking {
        let jump = rig.read_noise as f32 * random.random_range(HOT_JUMPS);
        let x = random.random_range(0..width);
        rows[random.random_range(0..height)].push(PixelDefect::Blinking { x, jump });
    }

    let dead = |x| PixelDefect::Stuck { x, electrons: 0.0 };
    if let Some(column) = rig.dead_column.filter(|&x| x < rig.width) {
        for row in &mut rows {
            row.push(dead(column * width / rig.width));
        }
    }
    if let Some(row) = rig.dead_row.filter(|&y| y < rig.height) {
        rows[row * height / rig.height].extend((0..width).map(dead));
    }
    rows
}
