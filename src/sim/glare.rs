//! Light that the lens sends to the wrong place: a halo around everything bright, and a ghost.
//!
//! Both are smooth, so they are worked out on a small copy of the picture.

use super::Rig;
use super::image::Image;

/// The width of that copy.
const CELLS_ACROSS: usize = 160;

impl Rig {
    /// Scatters the light of a picture.
    pub(super) fn scatter(&self, light: &mut Image) {
        if self.glare > 0.0 {
            let halo = self.halo_of(&BlockMeans::new(light));
            // What goes into the halo is missing from the sharp picture.
            for value in &mut light.values {
                *value *= 1.0 - self.glare as f32;
            }
            halo.add_to(light, self.glare as f32, |x, y| (x, y));
        }
        if self.ghost > 0.0 {
            let mut cells = BlockMeans::new(light);
            cells.image = cells.image.blurred(self.ghost_blur * CELLS_ACROSS as f64);
            let middle_x = light.width as f32 / 2.0;
            let middle_y = light.height as f32 / 2.0;
            let scale = self.ghost_scale as f32;
            cells.add_to(light, self.ghost as f32, |x, y| {
                (
                    middle_x - (x - middle_x) / scale,
                    middle_y - (y - middle_y) / scale,
                )
            });
        }
    }

    /// Harvey's profile, (1 + (r / radius)²)^(−power / 2), out to the width of the frame.
    fn halo_of(&self, cells: &BlockMeans) -> BlockMeans {
        let Image { width, height, .. } = cells.image;
        let radius = self.glare_radius * width as f64;
        let profile = |across: usize, down: usize| {
            let squared = (across * across + down * down) as f64 / (radius * radius);
            (1.0 + squared).powf(-self.glare_power / 2.0) as f32
        };
        // Each row runs from width − 1 cells to the left, to as many to the right.
        let row = |down| -> Vec<f32> {
            let places = 1..2 * width;
            places.map(|x| profile(x.abs_diff(width), down)).collect()
        };
        let kernel: Vec<Vec<f32>> = (0..width.max(height)).map(row).collect();
        let sum_of = |row: &Vec<f32>| row.iter().sum::<f32>();
        let total = 2.0 * kernel.iter().map(sum_of).sum::<f32>() - sum_of(&kernel[0]);

        let mut halo = Image::filled(width, height, 1, 0.0);
        halo.each_row(|y, out| {
            for (index, &source) in cells.image.values.iter().enumerate() {
                if source > 0.0 {
                    let weights = &kernel[y.abs_diff(index / width)][width - 1 - index % width..];
                    for (sum, weight) in out.iter_mut().zip(weights) {
                        *sum += source / total * weight;
                    }
                }
            }
        });
        BlockMeans {
            image: halo,
            side: cells.side,
        }
    }
}

/// A picture as the means of square blocks of pixels.
struct BlockMeans {
    image: Image,
    /// In pixels.
    side: usize,
}

impl BlockMeans {
    fn new(light: &Image) -> Self {
        let side = light.width.div_ceil(CELLS_ACROSS);
        let mut image = Image::filled(
            light.width.div_ceil(side),
            light.height.div_ceil(side),
            1,
            0.0,
        );
        image.each_row(|cell_y, out| {
            for y in cell_y * side..light.height.min((cell_y + 1) * side) {
                for (sum, block) in out.iter_mut().zip(light.row(y).chunks(side)) {
                    *sum += block.iter().sum::<f32>() / (side * side) as f32;
                }
            }
        });
        Self { image, side }
    }

    /// Adds a share of this picture to `light`. `source` gives the pixel that each one takes from.
    fn add_to(
        &self,
        light: &mut Image,
        share: f32,
        source: impl Fn(f32, f32) -> (f32, f32) + Sync,
    ) {
        light.each_row(|y, row| {
            for (x, value) in row.iter_mut().enumerate() {
                let (from_x, from_y) = source(x as f32, y as f32);
                *value += share * self.at(from_x, from_y);
            }
        });
    }

    /// Interpolated at a pixel. Beyond the edge it stays as it is there.
    fn at(&self, x: f32, y: f32) -> f32 {
        let split = |pixel: f32, cells: usize| {
            let place = ((pixel + 0.5) / self.side as f32 - 0.5).clamp(0.0, cells as f32 - 1.0);
            let first = place as usize;
            (first, (first + 1).min(cells - 1), place - first as f32)
        };
        let (left, right, across) = split(x, self.image.width);
        let (top, bottom, down) = split(y, self.image.height);
        let in_row = |y: usize| {
            let row = self.image.row(y);
            row[left] + across * (row[right] - row[left])
        };
        in_row(top) + down * (in_row(bottom) - in_row(top))
    }
}
