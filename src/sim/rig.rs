//! The settings of the simulated camera and its surroundings.

use super::curve::Curve;
use crate::error::{Error, Result};
use crate::exposure::Ei;
use crate::settings::{Table, settings};

settings! {
    /// Flags of `simulate`, and the keys of `sim:key=value,…`. The defaults give a 14-stop camera.
    struct Rig, "Camera and rig (also as sim:key=value,key=value)" {
        /// The output curve
        curve: Curve = Curve::Logc, "CURVE";
        width: usize = 1920, "PIXELS", 64.0 => 8192.0;
        height: usize = 1080, "PIXELS", 64.0 => 8192.0;
        /// Chooses the noise, and where chance faults fall
        seed: u64 = 1, "SEED";
        /// Electrons from mid grey at EI 800
        grey: f64 = 400.0, "ELECTRONS", 1.0 => 1e6;
        /// Electrons at which the sensor saturates
        full_well: f64 = 67_560.0, "ELECTRONS", 100.0 => 1e8;
        read_noise: f64 = 5.0, "ELECTRONS", 0.0 => 1e4;
        /// Fixed-pattern noise in the dark
        dark_pattern: f64 = 1.0, "ELECTRONS", 0.0 => 1e4;
        /// Fixed-pattern noise as a share of the signal
        gain_pattern: f64 = 0.003, "SHARE", 0.0 => 1.0;
        /// The camera needs this much more light than its EI says
        misrating: f64 = 0.0, "STOPS", -10.0 => 10.0;
        /// Keep the camera at this EI, whatever is asked for
        stuck_ei: Option<Ei> = None, "EI";
        /// Even flare, as a share of the first field's luminance
        flare: f64 = 1e-6, "SHARE", 0.0 => 1.0;
        /// The luminance around the fields, as a share of the first field's
        ground: f64 = 0.0, "SHARE", 0.0 => 1.0;
        /// The chart's size, as a share of the largest that fits the frame
        fill: f64 = 0.8, "SHARE", 0.05 => 3.0;
        roll: f64 = 1.0, "DEGREES", -360.0 => 360.0;
        tilt: f64 = 0.0, "DEGREES", -45.0 => 45.0;
        pan: f64 = 0.0, "DEGREES", -45.0 => 45.0;
        /// Moves the chart to the right, by a share of the frame's width
        shift: f64 = 0.0, "SHARE", -1.0 => 1.0;
        /// Radial distortion at the frame's corners; negative is barrel
        distortion: f64 = 0.0, "SHARE", -0.1 => 0.1;
        mirror: bool = false;
        /// Fault: pixels stuck at saturation
        hot_pixels: usize = 0, "COUNT", 0.0 => 1e6;
        /// Fault: small bright reflections on the plate
        highlights: usize = 0, "COUNT", 0.0 => 1000.0;
        /// Fault: a pool of light on the dark fields, as a share of the first field's luminance
        stray: f64 = 0.0, "SHARE", 0.0 => 1.0;
        /// Fault: the field that dust darkens
        dust: Option<u32> = None, "ID";
        dust_stops: f64 = 0.5, "STOPS", -20.0 => 20.0;
        /// Fault: a card hides this share of the frame, from the bottom up
        cover: f64 = 0.0, "SHARE", 0.0 => 1.0;
        /// Fault: the share of each pixel that noise reduction takes from its neighbour
        smoothing: f64 = 0.0, "SHARE", 0.0 => 1.0;
        /// Fault: the share of each pixel that noise reduction takes from the frame before
        persistence: f64 = 0.0, "SHARE", 0.0 => 1.0;
        /// Fault: the chart slides this far each frame
        drift: f64 = 0.0, "PIXELS", -100.0 => 100.0;
        /// Fault: the lamp varies by this share from frame to frame
        flicker: f64 = 0.0, "SHARE", 0.0 => 1.0;
        /// Fault: one frame is repeated
        frozen: bool = false;
        /// Fault: nothing below black is put out
        crush: bool = false;
        /// Fault: the cable is pulled, and the card gives blank frames
        unplugged: bool = false;
    }
}

impl Rig {
    /// From `key=value,key=value`.
    pub fn parse(settings: &str) -> Result<Self> {
        Self::from_pairs(settings).map_err(|cause| {
            Error::Usage(format!(
                "sim: {cause}; `sensito simulate --help` lists the settings"
            ))
        })
    }
}
