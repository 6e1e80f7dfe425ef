//! TIFF as graders and scanners write it, and DNG.

mod directory;
mod dng;
mod lossless_jpeg;
mod samples;

use image::ImageFormat;

use super::header::{Orientation, pixel_aspect};
use super::{Colour, Format, Frame, Range, still};
use crate::numeric;
use directory::{Directory, File};
pub use dng::Stored;
use samples::{Compression, TiffSamples};

const SUBFILE_KIND: u16 = 254;
const PHOTOMETRIC: u16 = 262;
const ORIENTATION: u16 = 274;
const MAX_SAMPLE_VALUE: u16 = 281;
const X_RESOLUTION: u16 = 282;
const Y_RESOLUTION: u16 = 283;

const WHITE_IS_ZERO: usize = 0;
const BLACK_IS_ZERO: usize = 1;
const RGB: usize = 2;

pub fn recognises(magic: &[u8]) -> bool {
    File::open(magic).is_some()
}

pub fn read(bytes: &[u8]) -> Result<Frame, String> {
    let directories = File::open(bytes).ok_or(directory::DAMAGED)?.directories()?;
    let holds_a_mosaic = |directory: &Directory| directory.number(PHOTOMETRIC) == Some(dng::MOSAIC);
    if directories[0].has(dng::VERSION) || directories.iter().any(holds_a_mosaic) {
        return dng::read(&directories);
    }

    // Some scanners put a thumbnail first.
    let is_whole = |directory: &&Directory| directory.number(SUBFILE_KIND).unwrap_or(0) & 1 == 0;
    let directory = directories.iter().find(is_whole).unwrap_or(&directories[0]);
    let samples = TiffSamples::of(directory)?;
    let photometric = directory.number(PHOTOMETRIC).unwrap_or(BLACK_IS_ZERO);
    let is_jpeg = samples.compression == Compression::Jpeg;
    let colour = match photometric {
        _ if is_jpeg || samples.bits < 8 => None,
        WHITE_IS_ZERO | BLACK_IS_ZERO => Some(Colour::Luma),
        RGB if samples.channels >= 3 => Some(Colour::Rgb),
        _ => None,
    };
    let Some(colour) = colour else {
        // The kinds that come from offices and printers, and never from a camera.
        let mut frame = still::read(bytes, ImageFormat::Tiff)?;
        frame.metadata.lossy_codec = is_jpeg.then_some("JPEG");
        return Ok(frame);
    };

    picture(directory, &samples, colour)
}

fn picture(directory: &Directory, samples: &TiffSamples, colour: Colour) -> Result<Frame, String> {
    let mut format = Format {
        width: samples.width,
        height: samples.height,
        depth: 16,
        colour,
        range: Range::Full,
    };
    let mut codes = if samples.is_float {
        whole_codes(samples, &mut format)?
    } else if samples.bits <= 16 {
        let codes = samples.read(|bits| bits as u16)?;
        format.depth = significant_bits(
            samples.bits as u8,
            directory.number(MAX_SAMPLE_VALUE),
            &codes,
        );
        codes
    } else {
        return Err(format!(
            "{}-bit whole samples are not supported; export 8 to 16 bits",
            samples.bits
        ));
    };
    if directory.number(PHOTOMETRIC) == Some(WHITE_IS_ZERO) {
        for code in &mut codes {
            *code = format.max_code() - *code;
        }
    }
    let mut stored = Frame::from_samples(format, samples.channels, codes)?;
    if let (Some(across), Some(down)) = (directory.real(X_RESOLUTION), directory.real(Y_RESOLUTION))
    {
        stored.metadata.pixel_aspect = pixel_aspect(down, across);
    }
    Orientation::of_exif(directory.number(ORIENTATION).unwrap_or(1)).upright(stored)
}

/// The depth that a file's stated top code needs, if its samples keep to that.
fn significant_bits(stored_bits: u8, stated_top: Option<usize>, codes: &[u16]) -> u8 {
    let Some(top) = stated_top.filter(|&top| top > 0) else {
        return stored_bits;
    };
    let highest = codes.iter().copied().max().unwrap_or(0);
    let needed = top.max(highest.into()).ilog2() + 1;
    (needed as u8).clamp(8, stored_bits)
}

/// Floating-point samples as 16-bit codes: in full range, or in legal range if they need its
/// margins. None is clamped.
fn whole_codes(samples: &TiffSamples, format: &mut Format) -> Result<Vec<u16>, String> {
    let values = match samples.bits {
        16 => samples.read(|bits| half::f16::from_bits(bits as u16).to_f32())?,
        32 => samples.read(|bits| f32::from_bits(bits as u32))?,
        64 => samples.read(|bits| f64::from_bits(bits) as f32)?,
        other => return Err(format!("{other}-bit floating point is not supported")),
    };
    if values.iter().any(|value| !value.is_finite()) {
        return Err("some of its floating-point samples are not numbers".into());
    }
    let (low, high) = numeric::extent(values.iter().map(|&value| f64::from(value)));
    for range in [Range::Full, Range::Legal] {
        format.range = range;
        let (black, span) = format.black_and_span();
        let code = |value: f64| (black + span * value).round();
        if code(low) >= 0.0 && code(high) <= f64::from(u16::MAX) {
            return Ok(values
                .iter()
                .map(|&value| code(value.into()) as u16)
                .collect());
        }
    }
    Err(format!(
        "its floating-point samples run from {low:.3} to {high:.3}, and beyond −0.07 to 1.09 \
         they would be clamped; export it through a log curve, or scaled into 0 to 1"
    ))
}
