//! Whether a person would see a fault, from the same frames with it and without it.
//!
//! This shares nothing with the analysis. It is Rose's model of the eye: a patch is seen when its
//! contrast is some times the clutter that it lies in, and a larger patch needs less.

use crate::frame::LUMINANCE;

/// A patch's width and height, and how many times the clutter its mean must be off by. Rose's
/// criterion alone would ask for less than half of this.
const PATCHES: [(usize, usize, f32); 5] = [
    (4, 4, 5.0),
    (8, 8, 2.0),
    (32, 32, 1.0),
    (64, 1, 2.0),
    (1, 64, 2.0),
];
/// The clutter is the standard deviation of the sound picture, in a square of at least this side.
const CLUTTER_SIDE: usize = 16;
/// The eye's own noise, as a share of the range: two steps of an 8-bit monitor.
const EYE: f32 = 0.008;
/// A change of texture is seen if it changes the clutter by this factor.
const TEXTURE: f32 = 1.6;
/// Colour is seen this much less well than luminance.
const COLOUR: f32 = 0.5;
/// The search stops at a patch of `PLAIN` · the threshold.
const PLAIN: f32 = 5.0;

/// Luminance and two colour differences.
struct ColourPlanes {
    width: usize,
    height: usize,
    values: [Vec<f32>; 3],
}

/// How many times over the threshold the plainest patch is. The frames are interleaved R, G and B,
/// as fractions of nominal range. Where several would be `sound`, a patch shows only if it differs
/// from them all.
pub fn plainness(sound: &[&[f32]], faulty: &[f32], width: usize) -> f32 {
    if sound.contains(&faulty) {
        return 0.0;
    }
    let faulty = ColourPlanes::from_rgb(faulty, width);
    let sound: Vec<ColourPlanes> = sound
        .iter()
        .map(|rgb| ColourPlanes::from_rgb(rgb, width))
        .collect();
    let mut plainest: f32 = 0.0;
    for (width, height, threshold) in PATCHES {
        // Then only the seam between them shows, so the patches overlap to lie across it.
        let step = |side: usize| side.div_ceil(sound.len());
        for y in (0..=faulty.height - height).step_by(step(height)) {
            for x in (0..=faulty.width - width).step_by(step(width)) {
                let against =
                    |sound: &ColourPlanes| faulty.against(sound, [x, y, width, height], threshold);
                plainest = plainest.max(sound.iter().map(against).fold(f32::MAX, f32::min));
                if plainest > PLAIN {
                    return plainest;
                }
            }
        }
    }
    plainest
}

impl ColourPlanes {
    fn from_rgb(rgb: &[f32], width: usize) -> Self {
        let [red, green, blue] = LUMINANCE.map(|share| share as f32);
        let pixels = || rgb.as_chunks::<3>().0.iter();
        let luminance = |[r, g, b]: &[f32; 3]| red * r + green * g + blue * b;
        let less_luminance = |channel: usize| {
            pixels()
                .map(|pixel| COLOUR * (pixel[channel] - luminance(pixel)))
                .collect()
        };
        Self {
            width,
            height: rgb.len() / 3 / width,
            values: [
                pixels().map(luminance).collect(),
                less_luminance(0),
                less_luminance(2),
            ],
        }
    }

    /// How many times over its threshold one patch is. Zero if it is surely under.
    fn against(&self, sound: &Self, patch: [usize; 4], threshold: f32) -> f32 {
        let mut plainest: f32 = 0.0;
        for plane in 0..3 {
            let contrast = (self.statistics(plane, patch).0 - sound.statistics(plane, patch).0)
                .abs()
                / threshold;
            if contrast > EYE {
                plainest = plainest.max(contrast / sound.clutter(plane, patch));
            }
            if patch[2].min(patch[3]) > CLUTTER_SIDE {
                let ratio = self.clutter(plane, patch) / sound.clutter(plane, patch);
                plainest = plainest.max(ratio.ln().abs() / TEXTURE.ln());
            }
        }
        plainest
    }

    /// The mean and the standard deviation.
    fn statistics(&self, plane: usize, [x, y, width, height]: [usize; 4]) -> (f32, f32) {
        let [mut sum, mut squares] = [0.0; 2];
        for row in y..y + height {
            for &value in &self.values[plane][row * self.width + x..][..width] {
                sum += f64::from(value);
                squares += f64::from(value * value);
            }
        }
        let count = (width * height) as f64;
        let mean = sum / count;
        (
            mean as f32,
            (squares / count - mean * mean).max(0.0).sqrt() as f32,
        )
    }

    /// A busy luminance hides colour too.
    fn clutter(&self, plane: usize, [x, y, width, height]: [usize; 4]) -> f32 {
        let widened = |start: usize, length: usize, size: usize| {
            let wide = length.max(CLUTTER_SIDE);
            (
                start.saturating_sub((wide - length) / 2).min(size - wide),
                wide,
            )
        };
        let (x, width) = widened(x, width, self.width);
        let (y, height) = widened(y, height, self.height);
        let spread = |plane: usize| self.statistics(plane, [x, y, width, height]).1;
        spread(plane).max(COLOUR * spread(0)).hypot(EYE)
    }
}
