//! One measurement, as it is printed, stored and put on a certificate.

use serde::{Deserialize, Serialize};

use super::{Code, Effect, Figures, Finding, Quantity, SensorMap, Severity};
use crate::exposure::{Conditions, Ei};
use crate::frame::Area;
use crate::stage::{Mode, SceneKind, Stage};
use crate::text::{self, Table};

/// The fewest frames that tell temporally correlated noise from a fixed pattern.
pub const ENOUGH_FRAMES: usize = 3;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Measurement {
    #[serde(default)]
    pub mode: Mode,
    pub ei: Ei,
    #[serde(default)]
    pub scene: SceneKind,
    /// Distinct frames that were analysed.
    pub frames: usize,
    pub valid: bool,
    pub simulated: bool,
    #[serde(flatten)]
    pub figures: Figures,
    /// Half-widths of the 95% intervals.
    pub uncertainty: Figures,
    /// The signal with no light, as a fraction of nominal range.
    pub black: Option<f64>,
    /// Whether the raster, the chart's pattern of fine lines, still shows at S.
    pub raster_detectable: Option<bool>,
    /// None where the fields were not assessed, and in results that are older than the map.
    #[serde(default)]
    pub sensor: Option<SensorMap>,
    /// Only a dark or a flat scene has this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub uniformity: Option<Uniformity>,
    /// Hashes of some frames, by which the same recording is recognised.
    #[serde(default)]
    pub frame_digests: Vec<String>,
    pub repeated_frames: usize,
    pub dropped_frames: u64,
    /// The frames at the ends of a recording that show no chart: black, bars or a slate.
    #[serde(default)]
    pub skipped_frames: usize,
    /// The source or the user said what the range is. None in results from before this was kept.
    #[serde(default)]
    pub range_stated: Option<bool>,
    pub source: String,
    pub format: Option<String>,
    /// The part of the frame that is picture. None in results from before this was kept.
    #[serde(default)]
    pub active_area: Option<Area>,
    /// The rate that the source states.
    #[serde(default)]
    pub frames_per_second: Option<f64>,
    pub chart: String,
    /// The conditions that were used. The range is the one that was applied.
    pub conditions: Conditions,
    pub findings: Vec<Finding>,
    pub fields: Vec<FieldResult>,
}

/// What EMVA 1288 reads from a stack of frames, in luminance as a fraction of nominal range.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Uniformity {
    pub signal: f64,
    /// The noise of one frame.
    pub noise: f64,
    /// The variance of the fixed pattern, without any shading. It takes two frames to tell.
    pub spatial_variance: Option<f64>,
    /// That variance is of single photosites.
    #[serde(default)]
    pub is_of_a_mosaic: bool,
}

/// Signals and noises are fractions of nominal range.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FieldResult {
    pub id: u32,
    pub x: f64,
    pub y: f64,
    /// What reached the sensor, after the lens's fall-off.
    pub exposure_stops: f64,
    #[serde(default)]
    pub fall_off_stops: f64,
    pub signal: f64,
    /// The part of the signal that stray light has added. The SNR is without it.
    #[serde(default)]
    pub stray_signal: f64,
    pub noise: f64,
    pub snr_db: Option<f64>,
    pub clipped: bool,
    /// Some of its channels, or its raster's peaks, clip.
    #[serde(default)]
    pub partly_clipped: bool,
    /// Off the curve, and left out of every fit.
    pub outlier: bool,
    /// The SNR of the light in the scene, L · dY/dL over the noise. `snr_db` is that of the signal.
    pub scene_snr_db: Option<f64>,
    pub temporal_noise: Option<f64>,
    pub fixed_pattern_noise: Option<f64>,
    pub rgb_signal: [f64; 3],
    pub rgb_noise: [f64; 3],
    /// The raster's amplitude as a share of the field's light.
    pub raster_modulation: Option<f64>,
    pub raster_detectable: Option<bool>,
    pub pixels: usize,
    pub defect_pixels: usize,
}

impl Measurement {
    pub fn stage(&self) -> Stage {
        Stage {
            mode: self.mode,
            scene: self.scene,
            ei: self.ei,
        }
    }

    /// Stores a figure and the half-width of its 95% interval. Does nothing if either is NaN or
    /// infinite.
    pub(super) fn set(&mut self, quantity: Quantity, value: f64, margin: f64) {
        if value.is_finite() && margin.is_finite() {
            self.figures[quantity] = Some(value);
            self.uncertainty[quantity] = Some(margin);
        }
    }

    /// Adds a finding. An error makes the measurement invalid.
    pub fn add_finding(&mut self, finding: Finding) {
        if finding.is_error() {
            self.valid = false;
        }
        self.findings.push(finding);
        self.findings.sort_by_key(|finding| finding.severity);
    }

    /// Adds an error that undermines every figure.
    pub fn invalidate(&mut self, finding: Finding) {
        self.figures = Figures::default();
        self.uncertainty = Figures::default();
        self.add_finding(finding);
    }

    /// Gives each warning the effect that a plan has for it, in place of any that another plan had.
    pub fn treat_warnings(&mut self, effect_of: impl Fn(&Finding) -> Effect) {
        self.valid = true;
        for mut finding in std::mem::take(&mut self.findings) {
            // An error that has an effect is a warning that an earlier plan raised.
            if finding.effect.is_some() || !finding.is_error() {
                let effect = effect_of(&finding);
                finding.effect = (effect != Effect::Warning).then_some(effect);
                finding.severity = if effect == Effect::Invalid {
                    Severity::Error
                } else {
                    Severity::Warning
                };
            }
            if finding.is_error() && finding.understates_noise() {
                for quantity in Quantity::FROM_THE_NOISE {
                    self.figures[quantity] = None;
                    self.uncertainty[quantity] = None;
                }
            }
            self.add_finding(finding);
        }
    }

    /// The checks that need more frames than were taken.
    pub fn checks_needing_more_frames(&self) -> Option<&'static str> {
        match self.frames {
            _ if self.scene != SceneKind::Chart => None,
            1 => Some("noise reduction between frames, and flicker"),
            frames if (2..ENOUGH_FRAMES).contains(&frames) => {
                Some("weak noise reduction between frames")
            }
            _ => None,
        }
    }

    pub fn shows_a_status_display(&self) -> bool {
        let map = self.sensor.as_ref();
        map.is_some_and(SensorMap::shows_a_status_display)
    }

    pub fn has_finding(&self, code: Code) -> bool {
        self.findings.iter().any(|finding| finding.code == code)
    }

    pub fn first_error(&self) -> Option<&Finding> {
        self.findings.iter().find(|finding| finding.is_error())
    }

    /// Whether a codec, a scaler or a noise filter flatters this figure, by an unknown amount.
    pub fn is_upper_bound(&self, quantity: Quantity) -> bool {
        Quantity::FROM_THE_NOISE.contains(&quantity)
            && self.figures[quantity].is_some()
            && self.findings.iter().any(Finding::understates_noise)
    }

    /// `EI800 +7.4/−6.6`, or `EI800 +7.4/−7.0 at best`
    pub fn rating(&self) -> Option<String> {
        let clip = self.figures[Quantity::Clip]?;
        let sensitivity = self.figures[Quantity::Sensitivity]?;
        let is_bound = self.is_upper_bound(Quantity::Sensitivity);
        let bound = if is_bound { " at best" } else { "" };
        Some(self.mode.before(format!(
            "EI{} {}/{}{bound}",
            self.ei,
            text::signed(clip, 1),
            text::signed(-sensitivity, 1)
        )))
    }

    /// `1920×1080 10-bit Y'CbCr, legal range, 24 fps`
    pub fn format_description(&self) -> Option<String> {
        let mut format = self.format.clone()?;
        if let Some(is_stated) = self.range_stated {
            format += if is_stated { " (stated)" } else { " (assumed)" };
        }
        let whole = [Quantity::FrameWidth, Quantity::FrameHeight].map(|side| self.figures[side]);
        if let (Some(area), [Some(width), Some(height)]) = (self.active_area, whole)
            && (area.size() as f64) < width * height
        {
            format += &format!(", active area {area}");
        }
        Some(match self.frames_per_second {
            Some(fps) => format!("{format}, {fps} fps"),
            None => format,
        })
    }

    pub fn skipped(&self) -> Option<String> {
        let frames = text::count(self.skipped_frames, "frame");
        (self.skipped_frames > 0)
            .then(|| format!("skipped {frames} with no chart, at the ends of the recording"))
    }

    /// `6.59 ± 0.05`, or `≤7.02`
    pub fn with_uncertainty(&self, quantity: Quantity) -> String {
        let value = quantity.show(self.figures[quantity]);
        match self.uncertainty[quantity] {
            _ if self.is_upper_bound(quantity) => format!("≤{value}"),
            Some(margin) => format!("{value} ± {margin:.*}", quantity.places()),
            None => value,
        }
    }

    pub fn field_table(&self) -> Table {
        let head = [
            ">Field",
            ">Stops",
            ">Signal %",
            ">Noise %",
            ">SNR dB",
            ">Scene dB",
            ">Temp. %",
            ">Fixed %",
            ">Raster",
            "Note",
        ];
        Table::new(&head, self.fields.iter().map(FieldResult::row))
    }
}

impl FieldResult {
    /// What its own light alone gives.
    pub fn own_signal(&self) -> f64 {
        self.signal - self.stray_signal
    }

    fn row(&self) -> Vec<String> {
        let percent =
            |value: Option<f64>, places| text::figure(value.map(|value| 100.0 * value), places);
        let raster = self
            .raster_modulation
            .filter(|_| self.raster_detectable == Some(true));
        let note = if self.outlier {
            "outlier"
        } else if self.clipped {
            "clip"
        } else if self.partly_clipped {
            "part clip"
        } else {
            ""
        };
        vec![
            self.id.to_string(),
            text::signed(self.exposure_stops, 2),
            percent(Some(self.signal), 2),
            percent(Some(self.noise), 3),
            text::figure(self.snr_db, 1),
            text::figure(self.scene_snr_db, 1),
            percent(self.temporal_noise, 3),
            percent(self.fixed_pattern_noise, 3),
            text::figure(raster, 2),
            note.into(),
        ]
    }
}
