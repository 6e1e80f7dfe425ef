//! The sensor: light to electrons with shot, read and fixed-pattern noise, then to code values.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;

use super::Scene;
use super::curve::Response;
use crate::frame::{Format, Matrix, v210};

/// Radians that the lamp's flicker advances each frame: no simple share of a turn, so that it never
/// repeats.
const FLICKER_STEP: f64 = 2.4;
/// The random stream that fixed patterns come from. Each frame has the stream of its number.
const PATTERN_STREAM: u64 = u32::MAX as u64;

type Pixel = [f32; 3];

pub struct Camera {
    pub scene: Scene,
    response: Response,
    light: Vec<f32>,
    /// Each pixel's standard normal deviate, in 32nds. One serves for both the dark and the gain
    /// pattern.
    pattern: Vec<[i8; 3]>,
    /// The last frame's electrons, if noise reduction remembers them.
    memory: Vec<Pixel>,
    shot: u64,
}

/// Marks a hot pixel in the pattern.
const HOT: i8 = i8::MIN;

fn stream(seed: u64, stream: u64, row: usize) -> Pcg64Mcg {
    Pcg64Mcg::seed_from_u64(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ stream << 16 ^ row as u64)
}

impl Camera {
    pub fn new(scene: Scene) -> Self {
        let rig = &scene.rig;
        let mut pattern = vec![[0; 3]; rig.width * rig.height];
        pattern
            .par_chunks_mut(rig.width)
            .enumerate()
            .for_each(|(y, row)| {
                let mut random = stream(rig.seed, PATTERN_STREAM, y);
                row.as_flattened_mut().fill_with(|| {
                    ((random.sample::<f32, _>(StandardNormal) * 32.0).round() as i8).max(HOT + 1)
                });
            });
        let mut random = stream(rig.seed, PATTERN_STREAM, rig.height);
        for _ in 0..rig.hot_pixels {
            pattern[random.random_range(0..rig.width * rig.height)] = [HOT; 3];
        }
        let memory = vec![
            [0.0; 3];
            if rig.persistence > 0.0 {
                pattern.len()
            } else {
                rig.height
            }
        ];
        Self {
            response: Response::of(&scene),
            light: scene.light(0),
            pattern,
            memory,
            shot: 0,
            scene,
        }
    }

    /// The next frame as interleaved code values.
    pub fn shoot_rgb(&mut self, format: &Format) -> Vec<u16> {
        let (black, span) = format.black_and_span();
        self.shoot(format.width * 3, |signals, codes: &mut [u16]| {
            for (code, signal) in codes.iter_mut().zip(signals.as_flattened()) {
                *code = ((black as f32 + span as f32 * signal + 0.5) as u16).min(format.max_code());
            }
        })
    }

    /// The next frame as an SDI card would deliver it.
    pub fn shoot_v210(&mut self) -> Vec<u8> {
        // SDI keeps the four lowest and highest codes for itself.
        let code = |value: f64| ((value + 0.5) as u16).clamp(4, 1019);
        self.shoot(v210::stride(self.scene.rig.width), |signals, row| {
            let pairs = signals.chunks(2).map(|pair| {
                let [[y0, cb, cr], [y1, ..]] = [pair[0], pair[pair.len() - 1]]
                    .map(|rgb| Matrix::BT709.encode(rgb.map(f64::from)));
                [
                    512.0 + 896.0 * cb,
                    64.0 + 876.0 * y0,
                    512.0 + 896.0 * cr,
                    64.0 + 876.0 * y1,
                ]
                .map(code)
            });
            v210::pack(pairs.collect::<Vec<_>>().as_flattened(), row);
        })
    }

    fn shoot<T: Default + Clone + Send>(
        &mut self,
        stride: usize,
        encode: impl Fn(&[Pixel], &mut [T]) + Sync,
    ) -> Vec<T> {
        let rig = &self.scene.rig;
        let frame = if rig.frozen { 0 } else { self.shot };
        self.shot += 1;
        if rig.drift != 0.0 {
            self.light = self.scene.light(frame);
        }
        let lamp = (self.scene.first_field_electrons()
            * (1.0 + rig.flicker * (FLICKER_STEP * frame as f64).sin())) as f32;
        let [read, dark, gain, full_well, smoothing] = [
            rig.read_noise,
            rig.dark_pattern,
            rig.gain_pattern,
            rig.full_well,
            rig.smoothing,
        ]
        .map(|value| value as f32);
        let persistence = if frame == 0 {
            0.0
        } else {
            rig.persistence as f32
        };
        let floor = if rig.crush { 0.0 } else { f32::MIN };

        let mut out = vec![T::default(); stride * rig.height];
        let memory_stride = self.memory.len() / rig.height;
        let rows = out
            .par_chunks_mut(stride)
            .zip(self.memory.par_chunks_mut(memory_stride))
            .enumerate();
        rows.for_each(|(y, (out, memory))| {
            let mut random = stream(rig.seed, frame, y);
            let at = y * rig.width..(y + 1) * rig.width;
            let expose = |(light, pattern): (&f32, &[i8; 3])| {
                let mean = (light * lamp).max(0.0);
                let temporal = (read * read + mean).sqrt();
                let fixed = (dark * dark + (gain * mean).powi(2)).sqrt() / 32.0;
                let sample = |deviate: i8| {
                    mean + fixed * f32::from(deviate)
                        + temporal * random.sample::<f32, _>(StandardNormal)
                };
                if pattern[0] == HOT {
                    [full_well; 3]
                } else {
                    pattern
                        .map(sample)
                        .map(|electrons| electrons.clamp(floor, full_well))
                }
            };
            let mut row: Vec<Pixel> = self.light[at.clone()]
                .iter()
                .zip(&self.pattern[at])
                .map(expose)
                .collect();
            let mix = |own: Pixel, other: Pixel, share: f32| {
                [0, 1, 2].map(|c| own[c] + share * (other[c] - own[c]))
            };
            if smoothing > 0.0 {
                for x in 1..row.len() {
                    row[x - 1] = mix(row[x - 1], row[x], smoothing);
                }
            }
            if rig.persistence > 0.0 {
                for (pixel, &last) in row.iter_mut().zip(&*memory) {
                    *pixel = mix(*pixel, last, persistence);
                }
                memory.copy_from_slice(&row);
            }
            for value in row.as_flattened_mut().iter_mut() {
                *value = self.response.signal(*value);
            }
            encode(&row, out);
        });
        out
    }
}
