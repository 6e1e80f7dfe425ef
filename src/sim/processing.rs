//! What a camera does between its sensor and its curve, in linear light, and just after it.

use super::image::Image;
use super::sensor::colour_at;
use super::{Rig, Scene};
use crate::frame::LUMINANCE;

/// The standard deviation, in pixels, of the blur that sharpening takes away.
const SHARPENING_RADIUS: f64 = 0.8;
/// Noise reduction is at full strength below this share of mid grey.
const DEEP_SHADOW: f32 = 0.125;
/// It is off above this one.
const MID_TONE: f32 = 0.7;

impl Rig {
    /// The gains that make grey grey, but for the errors of balance.
    pub(super) fn white_balance(&self) -> [f32; 3] {
        let errors = [self.red_balance, 0.0, self.blue_balance];
        let responses = self.responses();
        [0, 1, 2].map(|colour| errors[colour].exp2() as f32 / responses[colour])
    }

    /// The level at which every channel is cut off, so that highlights stay white.
    pub(super) fn cut(&self) -> f32 {
        if self.uncut {
            f32::MAX
        } else {
            self.full_well as f32
        }
    }

    pub(super) fn matrix(&self, rgb: [f32; 3]) -> [f32; 3] {
        let grey = luminance(&rgb);
        rgb.map(|value| grey + self.saturation as f32 * (value - grey))
    }
}

fn luminance(rgb: &[f32]) -> f32 {
    LUMINANCE
        .iter()
        .zip(rgb)
        .map(|(&weight, value)| weight as f32 * value)
        .sum()
}

/// From the sensor's electrons to a picture of the frame's size, in three channels.
pub fn develop(mut picture: Image, scene: &Scene) -> Image {
    let rig = &scene.rig;
    if rig.raw {
        let values = picture
            .values
            .iter()
            .flat_map(|&value| [value; 3])
            .collect();
        return Image {
            channels: 3,
            values,
            ..picture
        };
    }
    balance(&mut picture, rig);
    if rig.bayer {
        picture = rig.demosaic.apply(&picture);
    }
    if picture.width != rig.width {
        picture = picture.scaled(rig.width, rig.height);
    }
    if rig.saturation != 1.0 {
        picture.each_row(|_, row| {
            for pixel in row.as_chunks_mut().0 {
                *pixel = rig.matrix(*pixel);
            }
        });
    }
    if rig.sharpening > 0.0 {
        mix_with_blur(&mut picture, SHARPENING_RADIUS, |_| -rig.sharpening as f32);
    }
    if rig.denoise > 0.0 {
        let grey = scene.grey_electrons(scene.camera_ei()) as f32;
        let in_shadow =
            |light: f32| ((MID_TONE - light / grey) / (MID_TONE - DEEP_SHADOW)).clamp(0.0, 1.0);
        mix_with_blur(&mut picture, rig.denoise_radius, |light| {
            rig.denoise as f32 * in_shadow(light)
        });
    }
    if rig.smoothing > 0.0 {
        picture.each_row(|_, row| {
            for i in 3..row.len() {
                row[i - 3] += rig.smoothing as f32 * (row[i] - row[i - 3]);
            }
        });
    }
    if rig.bayer {
        // What the filters have pushed past white is cut off again.
        let cut = rig.cut();
        for value in &mut picture.values {
            *value = value.min(cut);
        }
    }
    picture
}

/// Sharpens a picture that has been through the curve, and cuts what that pushes past two levels.
pub fn sharpen_late(picture: &mut Image, rig: &Rig, lowest: f32, highest: f32) {
    let blurred = picture.blurred(SHARPENING_RADIUS);
    let limit = rig.sharpening_limit as f32;
    for (value, soft) in picture.values.iter_mut().zip(blurred.values) {
        let detail = rig.late_sharpening as f32 * (*value - soft);
        *value = (*value + detail.clamp(-limit, limit)).clamp(lowest, highest);
    }
}

fn balance(picture: &mut Image, rig: &Rig) {
    let gains = rig.white_balance();
    let cut = rig.cut();
    if gains == [1.0; 3] {
        return;
    }
    picture.each_row(|y, row| {
        for (i, value) in row.iter_mut().enumerate() {
            let colour = if rig.bayer { colour_at(i, y) } else { i % 3 };
            *value = (*value * gains[colour]).min(cut);
        }
    });
}

/// Moves each pixel towards a blurred copy, by a share that depends on that copy's luminance.
fn mix_with_blur(picture: &mut Image, radius: f64, share: impl Fn(f32) -> f32 + Sync) {
    let blurred = picture.blurred(radius);
    picture.each_row(|y, row| {
        for (pixel, soft) in row.chunks_exact_mut(3).zip(blurred.row(y).chunks_exact(3)) {
            let share = share(luminance(soft));
            for (value, soft) in pixel.iter_mut().zip(soft) {
                *value += share * (soft - *value);
            }
        }
    });
}
