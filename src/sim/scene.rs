//! The simulated camera, with what it is pointed at.

use std::sync::Arc;

use super::Rig;
use super::curve::OutputCurve;
use crate::capture::ClipFormat;
use crate::chart::Chart;
use crate::exposure::{Conditions, Ei};
use crate::frame::{Colour, Format, Range};

/// All that decides what the simulated camera puts out.
#[derive(Debug, Clone, PartialEq)]
pub struct Scene {
    pub rig: Rig,
    pub chart: Arc<Chart>,
    pub conditions: Conditions,
    pub ei: Ei,
}

impl Scene {
    pub(super) fn clip_format(&self) -> ClipFormat {
        ClipFormat {
            ten_bit: true,
            width: self.rig.width,
            height: self.rig.height,
            fps: self.conditions.fps,
            simulated: true,
        }
    }

    /// How the camera is best recorded. Ten bits cannot hold a linear camera's noise, and Rec 709
    /// needs legal range to keep what lies below black.
    pub fn rgb_format(&self) -> Format {
        let Rig {
            width,
            height,
            curve,
            ..
        } = self.rig;
        let range = if curve == OutputCurve::Rec709 {
            Range::Legal
        } else {
            Range::Full
        };
        Format {
            width,
            height,
            depth: if curve == OutputCurve::Linear { 16 } else { 10 },
            colour: Colour::Rgb,
            range,
        }
    }

    /// The EI that the camera is really set to.
    pub(super) fn camera_ei(&self) -> Ei {
        self.rig.stuck_ei.unwrap_or(self.ei)
    }

    /// Electrons from the nominal exposure at an EI.
    pub(super) fn grey_electrons(&self, ei: Ei) -> f64 {
        self.rig.grey * 800.0 / f64::from(ei.0)
    }

    pub(super) fn first_field_electrons(&self) -> f64 {
        self.grey_electrons(self.ei) * self.conditions.first_field_stops(self.ei).exp2()
    }
}
