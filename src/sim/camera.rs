//! The whole camera: from the light on its sensor to code values.

use std::borrow::Cow;

use rayon::prelude::*;

use super::curve::Response;
use super::fault::{CameraPart, Fault};
use super::image::Image;
use super::sensor::Sensor;
use super::{Scene, processing};
use crate::frame::{Format, Matrix, v210};

/// Radians that the lamp's flicker advances each frame: no simple share of a turn, so that it never
/// repeats.
const FLICKER_STEP: f64 = 2.4;
/// SDI keeps the four lowest and highest codes for itself.
const LOWEST_SDI_CODE: u16 = 4;
const HIGHEST_SDI_CODE: u16 = 1019;

pub struct SimulatedCamera {
    pub scene: Scene,
    sensor: Sensor,
    response: Response,
    light: Image,
    fault: Option<Fault>,
    /// The last frame, if noise reduction remembers it.
    memory: Option<Image>,
    shot: u64,
}

impl SimulatedCamera {
    pub fn new(scene: Scene) -> Self {
        Self::lit_by(scene.light(0), scene)
    }

    /// The same camera from its first frame on, with a fault.
    #[cfg(test)]
    pub fn with_fault(&self, fault: Fault) -> Self {
        Self {
            fault: Some(fault),
            ..Self::lit_by(self.light.clone(), self.scene.clone())
        }
    }

    pub(super) fn lit_by(light: Image, scene: Scene) -> Self {
        Self {
            sensor: Sensor::new(&scene.rig),
            response: Response::new(&scene),
            light,
            fault: Fault::from_rig(&scene.rig),
            memory: None,
            shot: 0,
            scene,
        }
    }

    /// The next frame as interleaved code values.
    pub fn shoot_rgb(&mut self, format: &Format) -> Vec<u16> {
        let (black, span) = format.black_and_span();
        let working_bits = self.working_bits();
        self.shoot(format.width * 3, |signals, codes: &mut [u16]| {
            for (code, signal) in codes.iter_mut().zip(signals) {
                let rounded = (black as f32 + span as f32 * signal + 0.5) as u16;
                *code = rounded.min(format.max_code()) & working_bits;
            }
        })
    }

    /// The next frame as an SDI card would deliver it.
    pub fn shoot_v210(&mut self) -> Vec<u8> {
        let working_bits = self.working_bits();
        let code = |value: f64| {
            ((value + 0.5) as u16).clamp(LOWEST_SDI_CODE, HIGHEST_SDI_CODE) & working_bits
        };
        let luma = |y: f64| code(64.0 + 876.0 * y);
        let chroma = |c: f64| code(512.0 + 896.0 * c);
        // A camera's curve ends where its codes do, so each channel is cut before the matrix.
        let [lowest, highest] =
            [LOWEST_SDI_CODE, HIGHEST_SDI_CODE].map(|code| (f64::from(code) - 64.0) / 876.0);
        let cut = |signal: f32| f64::from(signal).clamp(lowest, highest);
        let encode = |rgb: [f32; 3]| Matrix::BT709.encode(rgb.map(cut));
        self.shoot(v210::stride(self.scene.rig.width), |signals, row| {
            let mut data = Vec::with_capacity(signals.len());
            for pair in signals.as_chunks().0.chunks(2) {
                let [left, cb, cr] = encode(pair[0]);
                let [right, ..] = encode(pair[pair.len() - 1]);
                data.extend([chroma(cb), luma(left), chroma(cr), luma(right)]);
            }
            v210::pack(&data, row);
        })
    }

    /// Any that strikes the frame that is being shot.
    fn fault_in(&self, part: CameraPart) -> Option<&Fault> {
        self.fault
            .as_ref()
            .filter(|fault| fault.strikes(part, self.shot - 1))
    }

    /// `electron` is what one comes to in the picture.
    fn spoil(&self, part: CameraPart, picture: &mut Image, electron: f32) {
        if let Some(fault) = self.fault_in(part) {
            fault.apply(picture, &self.scene.rig, electron, self.shot - 1);
        }
    }

    fn working_bits(&self) -> u16 {
        self.scene.rig.stuck_bit.map_or(u16::MAX, |bit| !(1 << bit))
    }

    /// `encode` turns a row of signals into `stride` units of output.
    fn shoot<T: Default + Clone + Send>(
        &mut self,
        stride: usize,
        encode: impl Fn(&[f32], &mut [T]) + Sync,
    ) -> Vec<T> {
        let mut picture = self.next_picture();
        let rig = &self.scene.rig;
        let least_electrons = if rig.crush { 0.0 } else { f32::MIN };
        let signal = |electrons: f32| {
            self.response.signal(electrons.max(least_electrons)) + rig.black_lift as f32
        };
        picture.each_row(|_, row| {
            for value in row {
                *value = signal(*value);
            }
        });
        if rig.late_sharpening > 0.0 {
            let lowest = if rig.crush { signal(0.0) } else { f32::MIN };
            processing::sharpen_late(&mut picture, rig, lowest, signal(rig.cut()));
        }
        self.spoil(CameraPart::Link, &mut picture, 1.0);
        rig.lay_over(&mut picture);

        let mut out = vec![T::default(); stride * picture.height];
        let rows = picture.values.par_chunks(3 * picture.width);
        rows.zip(out.par_chunks_mut(stride))
            .for_each(|(row, out)| encode(row, out));
        out
    }

    /// The next picture, in linear light.
    fn next_picture(&mut self) -> Image {
        let rig = &self.scene.rig;
        let frame = if rig.frozen { 0 } else { self.shot };
        self.shot += 1;
        if rig.drift != 0.0 {
            self.light = self.scene.light(frame);
        }
        let flicker = 1.0 + rig.flicker * (FLICKER_STEP * frame as f64).sin();
        let lamp = (self.scene.first_field_electrons() * flicker) as f32;
        let mut light = Cow::Borrowed(&self.light);
        if self.fault_in(CameraPart::Optics).is_some() {
            self.spoil(CameraPart::Optics, light.to_mut(), 1.0 / lamp);
        }
        let mut electrons = self.sensor.expose(&light, lamp, frame);
        self.spoil(CameraPart::Sensor, &mut electrons, 1.0);
        let mut picture = processing::develop(electrons, &self.scene);
        self.spoil(CameraPart::Processing, &mut picture, 1.0);

        if rig.persistence > 0.0 && !rig.frozen {
            if let Some(last) = &self.memory {
                for (value, last) in picture.values.iter_mut().zip(&last.values) {
                    *value += rig.persistence as f32 * (last - *value);
                }
            }
            self.memory = Some(picture.clone());
        }
        picture
    }
}
