//! The settings of the simulated camera and its surroundings.

use super::curve::OutputCurve;
use super::demosaic::Demosaic;
use crate::error::{Error, Result};
use crate::exposure::Ei;
use crate::settings::{SettingsTable, settings};
use crate::stage::SceneKind;

settings! {
    /// Flags of `simulate`, and the keys of `sim:key=value,…`. The defaults give a 14-stop camera.
    struct Rig, "Camera and rig (also as sim:key=value,key=value)" {
        /// The output curve
        curve: OutputCurve = OutputCurve::Logc, "CURVE";
        /// What the camera sees [default: what is asked for]
        scene: Option<SceneKind> = None, "SCENE";
        width: usize = 1920, "PIXELS", 64.0 => 8192.0;
        height: usize = 1080, "PIXELS", 64.0 => 8192.0;
        /// The sensor's width over its height; bars fill the rest [default: the frame's]
        sensor_aspect: Option<f64> = None, "NUMBER", 0.6 => 3.0;
        /// Chooses the noise, and where chance faults fall
        seed: u64 = 1, "SEED";
        /// Electrons from mid grey at EI 800
        grey: f64 = 400.0, "ELECTRONS", 1.0 => 1e6;
        /// Electrons at which the sensor saturates
        full_well: f64 = 67_560.0, "ELECTRONS", 100.0 => 1e8;
        /// How much the photosites' full wells differ
        full_well_spread: f64 = 0.0, "SHARE", 0.0 => 0.2;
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
        /// Light comes through a crack in the rig, left of the chart
        crack: bool = false;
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
        /// What the lens loses at the frame's corners
        fall_off: f64 = 0.0, "STOPS", 0.0 => 4.0;
        /// 0 loses stops as the radius squared, 0.5 as cos⁴ does, and below 0 mostly at the edge
        fall_off_shape: f64 = 0.3, "NUMBER", -0.9 => 5.0;
        /// What the lens's barrel takes at the very corners, beyond the fall-off
        dark_corners: f64 = 0.0, "STOPS", 0.0 => 4.0;
        /// The standard deviation of the lens's blur
        blur: f64 = 0.0, "PIXELS", 0.0 => 10.0;
        /// The share of the light that the lens scatters into a halo; 0.003 to 0.01 is ordinary
        glare: f64 = 0.0, "SHARE", 0.0 => 0.5;
        /// The radius of the halo's flat middle, as a share of the frame's width
        glare_radius: f64 = 0.02, "SHARE", 0.005 => 1.0;
        /// Beyond that, the halo falls with this power of the distance
        glare_power: f64 = 2.5, "NUMBER", 1.0 => 20.0;
        /// The brightness of a second image, opposite the lens's axis, as a share of the first
        ghost: f64 = 0.0, "SHARE", 0.0 => 1.0;
        /// The ghost's size, as a share of the first image's
        ghost_scale: f64 = 1.0, "SHARE", 0.2 => 5.0;
        /// The standard deviation of the ghost's blur, as a share of the frame's width
        ghost_blur: f64 = 0.005, "SHARE", 0.002 => 0.2;
        /// The lamp is this much brighter at the frame's right edge than at its left
        lamp_slope: f64 = 0.0, "STOPS", -2.0 => 2.0;
        /// The film's own unevenness: its usual change across a field
        film_slope: f64 = 0.0, "STOPS", 0.0 => 1.0;

        /// A Bayer sensor and a demosaic, in place of three perfect sensors
        bayer: bool = false;
        /// Put out the Bayer sensor's mosaic itself, in every channel
        raw: bool = false;
        /// The Bayer sensor's photosites to a pixel, each way
        oversampling: f64 = 1.0, "NUMBER", 1.0 => 3.0;
        /// The Bayer sensor's response to grey in red, against green
        red_response: f64 = 0.6, "SHARE", 0.1 => 1.0;
        /// The response of the blue photosites, as a share of green's
        blue_response: f64 = 0.7, "SHARE", 0.1 => 1.0;
        /// The way that the missing colours are filled in
        demosaic: Demosaic = Demosaic::Gradient, "KIND";
        /// Noise that a row shares, new in each frame, as a share of the read noise
        row_noise: f64 = 0.0, "SHARE", 0.0 => 10.0;
        /// Noise that a column shares, the same in each frame
        column_noise: f64 = 0.0, "SHARE", 0.0 => 10.0;
        /// The share of photosites that jump between two levels
        telegraph: f64 = 0.0, "SHARE", 0.0 => 0.1;
        /// Photosites that are hot in some frames, and sound in the others
        blinking: usize = 0, "COUNT", 0.0 => 1e6;
        /// Short bright tracks in each frame
        cosmic_rays: usize = 0, "COUNT", 0.0 => 1000.0;
        /// The factor by which the read noise is larger above a sixteenth of the full well
        dual_gain: f64 = 1.0, "NUMBER", 1.0 => 50.0;
        /// An error of white balance: red against green
        red_balance: f64 = 0.0, "STOPS", -4.0 => 4.0;
        /// An error in the white balance of blue
        blue_balance: f64 = 0.0, "STOPS", -4.0 => 4.0;
        /// Let each channel clip where its photosites fill, and not all where green does
        uncut: bool = false;
        /// The colour matrix spreads the channels by this factor
        saturation: f64 = 1.0, "NUMBER", 0.0 => 3.0;
        /// The share of fine detail that sharpening adds
        sharpening: f64 = 0.0, "SHARE", 0.0 => 3.0;
        /// Sharpening after the curve, where a video camera adds it
        late_sharpening: f64 = 0.0, "SHARE", 0.0 => 3.0;
        /// The most that it changes a pixel, as a share of nominal range
        sharpening_limit: f64 = 1.0, "SHARE", 0.0 => 1.0;
        /// Fault: pixels stuck at saturation
        hot_pixels: usize = 0, "COUNT", 0.0 => 1e6;
        /// Fault: photosites stuck at one level
        stuck: usize = 0, "COUNT", 0.0 => 1e6;
        /// That level, as a share of the full well
        stuck_level: f64 = 0.05, "SHARE", 0.0 => 1.0;
        /// Fault: the column of the frame whose photosites give nothing
        dead_column: Option<usize> = None, "X";
        /// Fault: the row whose photosites give nothing
        dead_row: Option<usize> = None, "Y";
        /// Fault: the sensor's right half has this much more gain
        gain_step: f64 = 0.0, "SHARE", -0.5 => 1.0;
        /// That gain is from this row of the frame down, and not in the right half
        gain_step_row: Option<usize> = None, "Y";
        /// Fault: this share of nominal range is added to the signal
        black_lift: f64 = 0.0, "SHARE", -0.2 => 0.2;
        /// Fault: this bit of every code value is 0
        stuck_bit: Option<u32> = None, "BIT", 0.0 => 7.0;
        /// Fault: small bright reflections on the plate
        highlights: usize = 0, "COUNT", 0.0 => 1000.0;
        /// Fault: a pool of light on the dark fields, as a share of the first field's luminance
        stray: f64 = 0.0, "SHARE", 0.0 => 1.0;
        /// The pool's radius in fields [default: by chance, 1.5 to 4]
        stray_radius: Option<f64> = None, "FIELDS", 0.1 => 100.0;
        /// Fault: the field that dust darkens
        dust: Option<u32> = None, "ID";
        dust_stops: f64 = 0.5, "STOPS", -20.0 => 20.0;
        /// Fault: a card hides this share of the frame, from the bottom up
        cover: f64 = 0.0, "SHARE", 0.0 => 1.0;
        /// Fault: the share of each pixel that noise reduction takes from its neighbour
        smoothing: f64 = 0.0, "SHARE", 0.0 => 1.0;
        /// Fault: the share of each pixel that noise reduction takes from the frame before
        persistence: f64 = 0.0, "SHARE", 0.0 => 1.0;
        /// Fault: the share of each pixel in the shadows that noise reduction takes from around it
        denoise: f64 = 0.0, "SHARE", 0.0 => 1.0;
        /// The standard deviation of that neighbourhood
        denoise_radius: f64 = 1.0, "PIXELS", 0.3 => 5.0;
        /// Fault: the chart slides this far each frame
        drift: f64 = 0.0, "PIXELS", -100.0 => 100.0;
        /// Fault: the lamp varies by this share from frame to frame
        flicker: f64 = 0.0, "SHARE", 0.0 => 1.0;
        /// Fault: one frame is repeated
        frozen: bool = false;
        /// Fault: nothing below black is put out
        crush: bool = false;
        /// Fault: dust on the sensor takes this share of the light, left of the middle
        sensor_dust: f64 = 0.0, "SHARE", 0.0 => 1.0;
        /// Fault: one that this seed draws, of any kind, place and strength
        random_fault: Option<u64> = None, "SEED";
        /// Fault: the camera writes its status into the picture
        status_display: bool = false;
        /// Fault: the cable is pulled, and the card gives blank frames
        unplugged: bool = false;
    }
}

impl Rig {
    /// Parses `key=value,key=value`.
    pub fn parse(settings: &str) -> Result<Self> {
        Self::from_pairs(settings).map_err(|cause| {
            Error::Usage(format!(
                "sim: {cause}; `sensito simulate --help` lists the settings"
            ))
        })
    }
}
