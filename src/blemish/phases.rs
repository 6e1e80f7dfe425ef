//! What is sound under a raster. A pixel's peers are those at its own *phase*: they lie as far from
//! the nearest line's crest as it does. Their luminance differs far less than the raster's does.

use super::expectation::RasterRow;
use super::extent::Extent;
use super::planes::Window;

/// A period is cut into so many phases.
const PHASES: usize = 12;
/// About so many pixels of each are read.
const SAMPLES: usize = 50;

pub struct Phases {
    /// None if anything may show.
    sound: [Option<Extent>; PHASES],
}

impl Phases {
    pub fn of(rows: &[RasterRow], window: &Window) -> Self {
        let pixels: usize = rows.iter().map(|row| row.span.length).sum();
        let mut samples: [Vec<[f32; 2]>; PHASES] = Default::default();
        // An odd step takes every colour of a mosaic.
        for row in rows.iter().step_by((pixels / (PHASES * SAMPLES)) | 1) {
            for (pixel, phase) in pixels_of(row) {
                samples[phase].push([window.luminance_at(pixel); 2]);
            }
        }
        let seen = samples.map(|samples| Extent::usual_in(&samples));
        let sound_at = |phase: usize| {
            let beside = [PHASES - 1, 1].map(|further| seen[(phase + further) % PHASES]);
            seen[phase].map(|own| own.with(&beside).grown(own.margin()))
        };
        Self {
            sound: std::array::from_fn(sound_at),
        }
    }

    /// Each pixel of a row that can be judged, with what is sound there.
    pub fn along(&self, row: &RasterRow) -> impl Iterator<Item = ([usize; 2], Extent)> {
        pixels_of(row).filter_map(|(pixel, phase)| Some((pixel, self.sound[phase]?)))
    }
}

/// Each pixel with its phase.
fn pixels_of(row: &RasterRow) -> impl Iterator<Item = ([usize; 2], usize)> + use<> {
    let RasterRow { span, start, step } = *row;
    (0..span.length).map(move |along| {
        let phases = (start + step * along as f32) * PHASES as f32;
        ([span.x + along, span.y], phases as usize % PHASES)
    })
}
