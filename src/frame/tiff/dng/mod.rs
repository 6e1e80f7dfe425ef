//! DNG and CinemaDNG: the sensor's own samples, and never a preview.
//!
//! The steps are in the order of Adobe's *Digital Negative Specification*, chapter 5: marked
//! photosites, the linearisation table, the black level and the white level, in the active area.

mod levels;
mod opcodes;

use std::sync::Arc;

use super::directory::Directory;
use super::samples::TiffSamples;
use super::{PHOTOMETRIC, SUBFILE_KIND, significant_bits};
use crate::frame::{Area, CameraTags, Cfa, Colour, Format, Frame, Range, pixel_aspect};
use levels::{CORRECTED_DEPTH, RawLevels};

pub const VERSION: u16 = 50706;
const CFA_SIZE: u16 = 33421;
const CFA_PATTERN: u16 = 33422;
const CFA_PLANE_COLOUR: u16 = 50710;
const DEFAULT_SCALE: u16 = 50718;
const DEFAULT_CROP_ORIGIN: u16 = 50719;
const DEFAULT_CROP_SIZE: u16 = 50720;
const ACTIVE_AREA: u16 = 50829;
const FRAME_RATE: u16 = 51044;
const EXPOSURE_TIME: u16 = 33434;
const ISO: u16 = 34855;
/// DNG's own tag, and Exif's.
const SERIALS: [u16; 2] = [50735, 42033];
/// Tags that put the samples in another order, unless their values are 1.
const OTHER_ORDERS: [(u16, &str); 5] = [
    (266, "FillOrder"),
    (50711, "CFALayout"),
    (50974, "SubTileBlockSize"),
    (50975, "RowInterleaveFactor"),
    (52547, "ColumnInterleaveFactor"),
];

/// The photometric kinds of a mosaic, and of raw samples that need no demosaic.
pub const MOSAIC: usize = 32803;
const LINEAR_RAW: usize = 34892;

/// The samples of a DNG as they are stored: with the sensor's border, and before the table.
pub struct Stored {
    format: Format,
    samples: Vec<u16>,
    active: ActiveArea,
    levels: RawLevels,
}

/// The photosites that see light.
struct ActiveArea {
    rows: std::ops::Range<usize>,
    columns: std::ops::Range<usize>,
}

pub fn read(directories: &[Directory]) -> Result<Frame, String> {
    let is_raw = |directory: &&Directory| {
        directory.number(SUBFILE_KIND).unwrap_or(0) == 0
            && matches!(directory.number(PHOTOMETRIC), Some(MOSAIC | LINEAR_RAW))
    };
    let raw = directories
        .iter()
        .find(is_raw)
        .ok_or("this DNG holds a preview and no raw picture")?;
    let stored = Stored::read(raw)?;

    let mut frame = stored.corrected()?;
    frame.stored = Some(Arc::new(stored));
    frame.metadata.range_is_stated = true;
    frame.metadata.default_crop = default_crop(raw, frame.format.area());
    if let [across, down] = raw.reals(DEFAULT_SCALE)[..] {
        frame.metadata.pixel_aspect = pixel_aspect(across, down);
    }
    let rate = directories
        .iter()
        .find_map(|directory| directory.real(FRAME_RATE));
    frame.metadata.frames_per_second = rate
        .filter(|rate| (1.0..=1000.0).contains(rate))
        .map(|rate| rate as f32);
    frame.metadata.camera = camera_tags(directories);
    Ok(frame)
}

/// A tag that is zero or empty says nothing, and nor does an ISO that has filled its 16 bits.
fn camera_tags(directories: &[Directory]) -> CameraTags {
    let serial = |directory: &Directory| {
        SERIALS.into_iter().find_map(|tag| {
            let text = String::from_utf8_lossy(directory.bytes(tag));
            let text = text.split('\0').next()?.trim();
            text.try_into().ok().filter(|_| text.contains(|c| c != '0'))
        })
    };
    let all = || directories.iter();
    let iso = all().find_map(|directory| directory.number(ISO));
    let seconds = all().find_map(|directory| directory.real(EXPOSURE_TIME));
    CameraTags {
        iso: iso
            .filter(|iso| (1..0xffff).contains(iso))
            .map(|iso| iso as u32),
        exposure_seconds: seconds.filter(|&seconds| seconds.is_normal() && seconds > 0.0),
        shutter_degrees: None,
        serial: all().find_map(serial),
    }
}

impl Stored {
    fn read(raw: &Directory) -> Result<Self, String> {
        let source = TiffSamples::new(raw)?;
        if source.is_float || !(8..=16).contains(&source.bits) {
            return Err("a DNG is read with whole samples of 8 to 16 bits; export it so".into());
        }
        for (tag, name) in OTHER_ORDERS {
            if raw.numbers(tag).iter().any(|&value| value != 1) {
                return Err(format!(
                    "this DNG's {name} is not supported; export it without"
                ));
            }
        }
        let colour = match (raw.number(PHOTOMETRIC), source.channels) {
            (Some(MOSAIC), 1) => Colour::Mosaic(cfa(raw)?),
            (Some(LINEAR_RAW), 1) => Colour::Luma,
            (Some(LINEAR_RAW), 3) => Colour::Rgb,
            (_, channels) => return Err(format!("a DNG of {channels} channels is not supported")),
        };
        let format = Format {
            width: source.width,
            height: source.height,
            depth: source.bits as u8,
            colour,
            range: Range::Full,
        };
        let active = ActiveArea::read(raw, &format)?;
        let levels = RawLevels::read(raw, &format, &active)?;
        let mut samples = source.read(|bits| bits as u16)?;
        opcodes::apply(raw, &format, &mut samples)?;
        Ok(Self {
            format,
            samples,
            active,
            levels,
        })
    }

    /// The active area with each sample through `convert`, which is given its column, its row, its
    /// channel and its code.
    fn active_area(
        &self,
        depth: u8,
        convert: impl Fn(usize, usize, usize, u16) -> u16,
    ) -> Result<Frame, String> {
        let ActiveArea { rows, columns } = &self.active;
        let channels = self.format.colour.channels();
        let mut samples = Vec::with_capacity(rows.len() * columns.len() * channels);
        for (y, stored_y) in rows.clone().enumerate() {
            let start = (stored_y * self.format.width + columns.start) * channels;
            let row = &self.samples[start..start + columns.len() * channels];
            for (x, pixel) in row.chunks_exact(channels).enumerate() {
                for (channel, &code) in pixel.iter().enumerate() {
                    samples.push(convert(x, y, channel, code));
                }
            }
        }
        let format = Format {
            width: columns.len(),
            height: rows.len(),
            depth,
            ..self.format
        };
        Frame::from_samples(format, channels, samples)
    }

    /// What is measured: linear, with an even black, and cut at white.
    fn corrected(&self) -> Result<Frame, String> {
        self.active_area(CORRECTED_DEPTH, |x, y, channel, code| {
            self.levels.correct(x, y, channel, code)
        })
    }

    /// The active area in the camera's own codes, among which a stuck bit would show.
    pub fn codes(&self) -> Frame {
        let depth = self.levels.stored_depth;
        let top = u16::MAX >> (16 - depth);
        self.active_area(depth, |_, _, _, code| code.min(top))
            .expect("the active area has been read before")
    }

    /// How many codes of the corrected frame one of the camera's own is worth, near black.
    pub fn step(&self) -> f64 {
        self.levels.step_at_black()
    }

    /// The black level of the corrected frame, in its codes.
    pub fn black(&self) -> f64 {
        self.levels.corrected_black()
    }

    /// The depth of the camera's codes, after the table.
    pub fn depth(&self) -> u8 {
        self.levels.linear_depth()
    }

    /// Every photosite, the border too, through the table and nothing else.
    pub fn whole(&self) -> Frame {
        let linear: Vec<_> = self
            .samples
            .iter()
            .map(|&code| self.levels.linear(code))
            .collect();
        let colour = match self.format.colour {
            // The pattern is given from the corner of the active area.
            Colour::Mosaic(cfa) => {
                let (x, y) = cfa.red();
                let ActiveArea { rows, columns } = &self.active;
                Colour::Mosaic(Cfa::with_red_at(x + columns.start, y + rows.start))
            }
            other => other,
        };
        let format = Format {
            depth: significant_bits(16, Some(self.levels.white.into()), &linear),
            colour,
            ..self.format
        };
        Frame::from_samples(format, colour.channels(), linear)
            .expect("the samples have been read before")
    }
}

impl ActiveArea {
    fn read(raw: &Directory, format: &Format) -> Result<Self, &'static str> {
        let (rows, columns) = match raw.numbers(ACTIVE_AREA)[..] {
            [top, left, bottom, right] => (top..bottom, left..right),
            _ => (0..format.height, 0..format.width),
        };
        let is_inside = rows.end <= format.height && columns.end <= format.width;
        if rows.is_empty() || columns.is_empty() || !is_inside {
            return Err("its ActiveArea does not lie in its picture");
        }
        Ok(Self { rows, columns })
    }
}

/// It counts from the corner of the active area, and may be given in fractions of a photosite.
fn default_crop(raw: &Directory, active: Area) -> Option<Area> {
    let [origin, size] = [DEFAULT_CROP_ORIGIN, DEFAULT_CROP_SIZE].map(|tag| raw.reals(tag));
    let span = |axis: usize| {
        let start = origin.get(axis).copied().unwrap_or(0.0);
        let end = start + size.get(axis).copied().unwrap_or(f64::INFINITY);
        start.ceil() as usize..end as usize
    };
    let crop = Area::new(span(0), span(1)).within(active);
    (crop.thickness() >= 2).then_some(crop)
}

/// The pattern holds the numbers of planes, and another tag gives each plane its colour.
fn cfa(raw: &Directory) -> Result<Cfa, &'static str> {
    const RED: usize = 0;
    const GREEN: usize = 1;
    const BLUE: usize = 2;
    let mut colours = raw.numbers(CFA_PLANE_COLOUR);
    if colours.is_empty() {
        colours = vec![RED, GREEN, BLUE];
    }
    let planes = raw.numbers(CFA_PATTERN);
    let pattern = planes.iter().map(|&plane| colours.get(plane).copied());
    let pattern: Option<Vec<usize>> = pattern.collect();
    match (raw.numbers(CFA_SIZE).as_slice(), pattern.as_deref()) {
        ([2, 2], Some([RED, GREEN, GREEN, BLUE])) => Ok(Cfa::Rggb),
        ([2, 2], Some([GREEN, RED, BLUE, GREEN])) => Ok(Cfa::Grbg),
        ([2, 2], Some([GREEN, BLUE, RED, GREEN])) => Ok(Cfa::Gbrg),
        ([2, 2], Some([BLUE, GREEN, GREEN, RED])) => Ok(Cfa::Bggr),
        _ => {
            Err("its CFAPattern and CFAPlaneColor give no 2×2 Bayer pattern of red, green and blue")
        }
    }
}
