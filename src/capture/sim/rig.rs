//! The settings of the simulated camera and its surroundings.

use std::sync::Arc;

use clap::{Args, FromArgMatches};

use super::curve::Curve;
use crate::chart::Chart;
use crate::error::{Error, Result};
use crate::exposure::{Conditions, Ei, in_ranges};
use crate::frame::{Colour, Format, Range};

/// Flags of `simulate`, and the keys of `sim:key=value,…`. The defaults give a 14-stop camera.
#[derive(Debug, Clone, PartialEq, Args)]
#[command(next_help_heading = "Camera and rig (also as sim:key=value,key=value)", allow_negative_numbers = true)]
pub struct Rig {
    /// The output curve
    #[arg(long, value_enum, default_value = "logc")]
    pub curve: Curve,
    #[arg(long, default_value_t = 1920, value_name = "PIXELS")]
    pub width: usize,
    #[arg(long, default_value_t = 1080, value_name = "PIXELS")]
    pub height: usize,
    /// Chooses the noise, and where chance faults fall
    #[arg(long, default_value_t = 1)]
    pub seed: u64,
    /// Electrons from mid grey at EI 800
    #[arg(long, default_value_t = 400.0, value_name = "ELECTRONS")]
    pub grey: f64,
    /// Electrons at which the sensor saturates
    #[arg(long, default_value_t = 67_560.0, value_name = "ELECTRONS")]
    pub full_well: f64,
    #[arg(long, default_value_t = 5.0, value_name = "ELECTRONS")]
    pub read_noise: f64,
    /// Fixed-pattern noise in the dark
    #[arg(long, default_value_t = 1.0, value_name = "ELECTRONS")]
    pub dark_pattern: f64,
    /// Fixed-pattern noise as a share of the signal
    #[arg(long, default_value_t = 0.003, value_name = "SHARE")]
    pub gain_pattern: f64,
    /// The camera needs this much more light than its EI says
    #[arg(long, default_value_t = 0.0, value_name = "STOPS")]
    pub misrating: f64,
    /// Keep the camera at this EI, whatever is asked for
    #[arg(long, value_name = "EI")]
    pub stuck_ei: Option<Ei>,
    /// Even flare, as a share of the first field's luminance
    #[arg(long, default_value_t = 1e-6, value_name = "SHARE")]
    pub flare: f64,
    /// The luminance around the fields, as a share of the first field's
    #[arg(long, default_value_t = 0.0, value_name = "SHARE")]
    pub ground: f64,
    /// The chart's size, as a share of the largest that fits the frame
    #[arg(long, default_value_t = 0.8, value_name = "SHARE")]
    pub fill: f64,
    #[arg(long, default_value_t = 1.0, value_name = "DEGREES")]
    pub roll: f64,
    #[arg(long, default_value_t = 0.0, value_name = "DEGREES")]
    pub tilt: f64,
    #[arg(long, default_value_t = 0.0, value_name = "DEGREES")]
    pub pan: f64,
    /// Moves the chart to the right, by a share of the frame's width
    #[arg(long, default_value_t = 0.0, value_name = "SHARE")]
    pub shift: f64,
    /// Radial distortion at the frame's corners; negative is barrel
    #[arg(long, default_value_t = 0.0, value_name = "SHARE")]
    pub distortion: f64,
    #[arg(long)]
    pub mirror: bool,
    /// Fault: pixels stuck at saturation
    #[arg(long, default_value_t = 0, value_name = "COUNT")]
    pub hot_pixels: usize,
    /// Fault: small bright reflections on the plate
    #[arg(long, default_value_t = 0, value_name = "COUNT")]
    pub highlights: usize,
    /// Fault: a pool of light on the dark fields, as a share of the first field's luminance
    #[arg(long, default_value_t = 0.0, value_name = "SHARE")]
    pub stray: f64,
    /// Fault: the field that dust darkens
    #[arg(long, value_name = "ID")]
    pub dust: Option<u32>,
    #[arg(long, default_value_t = 0.5, value_name = "STOPS")]
    pub dust_stops: f64,
    /// Fault: a card hides this share of the frame, from the bottom up
    #[arg(long, default_value_t = 0.0, value_name = "SHARE")]
    pub cover: f64,
    /// Fault: the share of each pixel that noise reduction takes from its neighbour
    #[arg(long, default_value_t = 0.0, value_name = "SHARE")]
    pub smoothing: f64,
    /// Fault: the share of each pixel that noise reduction takes from the frame before
    #[arg(long, default_value_t = 0.0, value_name = "SHARE")]
    pub persistence: f64,
    /// Fault: the chart slides this far each frame
    #[arg(long, default_value_t = 0.0, value_name = "PIXELS")]
    pub drift: f64,
    /// Fault: the lamp varies by this share from frame to frame
    #[arg(long, default_value_t = 0.0, value_name = "SHARE")]
    pub flicker: f64,
    /// Fault: one frame is repeated
    #[arg(long)]
    pub frozen: bool,
    /// Fault: nothing below black is put out
    #[arg(long)]
    pub crush: bool,
    /// Fault: the cable is pulled, and the card gives blank frames
    #[arg(long)]
    pub unplugged: bool,
}

impl Default for Rig {
    fn default() -> Self {
        Self::parse("").expect("the defaults are valid")
    }
}

impl Rig {
    /// From `key=value,key=value`.
    pub fn parse(settings: &str) -> Result<Self> {
        let flag = |setting: &str| {
            let (key, value) = setting.split_at(setting.find('=').unwrap_or(setting.len()));
            format!("--{}{value}", key.trim().replace('_', "-"))
        };
        let command = Self::augment_args(clap::Command::new("sim:").no_binary_name(true).disable_help_flag(true));
        let matches = command.try_get_matches_from(settings.split(',').filter(|s| !s.trim().is_empty()).map(flag));
        let rig = matches.and_then(|matches| Self::from_arg_matches(&matches)).map_err(|error| {
            let cause = error.to_string().lines().next().unwrap_or_default().replace("error: ", "").replace("'--", "'");
            Error::Usage(format!("sim: {cause}; `sensito simulate --help` lists the settings"))
        })?;
        rig.validate()?;
        Ok(rig)
    }

    pub fn validate(&self) -> Result<()> {
        let shares = [
            ("gain-pattern", self.gain_pattern),
            ("flare", self.flare),
            ("ground", self.ground),
            ("stray", self.stray),
            ("cover", self.cover),
            ("smoothing", self.smoothing),
            ("persistence", self.persistence),
            ("flicker", self.flicker),
        ];
        in_ranges(&shares.map(|(name, value)| (name, value, 0.0, 1.0))).map_err(Error::Usage)?;
        in_ranges(&[
            ("width", self.width as f64, 64.0, 8192.0),
            ("height", self.height as f64, 64.0, 8192.0),
            ("grey", self.grey, 1.0, 1e6),
            ("full-well", self.full_well, 100.0, 1e8),
            ("read-noise", self.read_noise, 0.0, 1e4),
            ("dark-pattern", self.dark_pattern, 0.0, 1e4),
            ("misrating", self.misrating, -10.0, 10.0),
            ("fill", self.fill, 0.05, 3.0),
            ("roll", self.roll, -360.0, 360.0),
            ("tilt", self.tilt, -45.0, 45.0),
            ("pan", self.pan, -45.0, 45.0),
            ("shift", self.shift, -1.0, 1.0),
            ("distortion", self.distortion, -0.1, 0.1),
            ("hot-pixels", self.hot_pixels as f64, 0.0, 1e6),
            ("highlights", self.highlights as f64, 0.0, 1000.0),
            ("dust-stops", self.dust_stops, -20.0, 20.0),
            ("drift", self.drift, -100.0, 100.0),
        ])
        .map_err(Error::Usage)
    }
}

/// All that decides what the simulated camera puts out.
#[derive(Debug, Clone, PartialEq)]
pub struct Scene {
    pub rig: Rig,
    pub chart: Arc<Chart>,
    pub conditions: Conditions,
    pub ei: Ei,
}

impl Scene {
    pub fn new(chart: Arc<Chart>, conditions: Conditions, ei: Ei) -> Self {
        Self { rig: Rig::default(), chart, conditions, ei }
    }

    /// How the camera is best recorded. Ten bits cannot hold a linear camera's noise, and Rec 709
    /// needs legal range to keep what lies below black.
    pub fn rgb_format(&self) -> Format {
        let Rig { width, height, curve, .. } = self.rig;
        let range = if curve == Curve::Rec709 { Range::Legal } else { Range::Full };
        Format { width, height, depth: if curve == Curve::Linear { 16 } else { 10 }, colour: Colour::Rgb, range }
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
