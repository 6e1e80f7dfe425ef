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
/// Width, height, bits in a sample, the kind of colour, and samples in a pixel.
const SHAPE: [u16; 5] = [256, 257, 258, PHOTOMETRIC, 277];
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

/// Where each frame of a file is described: the pages that are like its first whole picture. A
/// thumbnail, a mask or a scanner's infrared page is not.
pub fn frames(bytes: &[u8]) -> Result<Vec<usize>, String> {
    let file = File::open(bytes).ok_or(directory::DAMAGED)?;
    let shape = |at: &usize| {
        let directory = file.directory(*at).filter(is_whole)?;
        Some(SHAPE.map(|tag| directory.number(tag)))
    };
    let mut pages = file.pages()?;
    let first = pages.iter().find_map(shape);
    pages.retain(|at| first.is_some() && shape(at) == first);
    Ok(pages)
}

/// One of the [`frames`] of a stack.
pub fn read_frame(bytes: &[u8], at: usize) -> Result<Frame, String> {
    let directory = File::open(bytes).and_then(|file| file.directory(at));
    read_picture(&directory.ok_or(directory::DAMAGED)?)?
        .ok_or("a stack must be of grey or RGB pages of 8 bits or more, and not JPEG".into())
}

/// A file of one frame.
pub fn read(bytes: &[u8]) -> Result<Frame, String> {
    let directories = File::open(bytes).ok_or(directory::DAMAGED)?.directories()?;
    let holds_a_mosaic = |directory: &Directory| directory.number(PHOTOMETRIC) == Some(dng::MOSAIC);
    if directories[0].has(dng::VERSION) || directories.iter().any(holds_a_mosaic) {
        return dng::read(&directories);
    }
    let count = frames(bytes)?.len();
    if count > 1 {
        return Err(format!(
            "it is a stack of {count} frames: give it as a source by itself"
        ));
    }

    // Some scanners put a thumbnail first.
    let directory = directories.iter().find(|own| is_whole(own));
    let directory = directory.unwrap_or(&directories[0]);
    if let Some(frame) = read_picture(directory)? {
        return Ok(frame);
    }
    let mut frame = still::read(bytes, ImageFormat::Tiff)?;
    let is_jpeg = TiffSamples::new(directory)?.compression == Compression::Jpeg;
    frame.metadata.lossy_codec = is_jpeg.then_some("JPEG");
    Ok(frame)
}

fn is_whole(directory: &Directory) -> bool {
    directory.number(SUBFILE_KIND).unwrap_or(0) & 1 == 0
}

/// None for the kinds that come from offices and printers, and never from a camera.
fn read_picture(directory: &Directory) -> Result<Option<Frame>, String> {
    let samples = TiffSamples::new(directory)?;
    let photometric = directory.number(PHOTOMETRIC).unwrap_or(BLACK_IS_ZERO);
    let is_jpeg = samples.compression == Compression::Jpeg;
    let colour = match photometric {
        _ if is_jpeg || samples.bits < 8 => None,
        WHITE_IS_ZERO | BLACK_IS_ZERO => Some(Colour::Luma),
        RGB if samples.channels >= 3 => Some(Colour::Rgb),
        _ => None,
    };
    colour
        .map(|colour| picture(directory, &samples, colour))
        .transpose()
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
    Orientation::from_exif(directory.number(ORIENTATION).unwrap_or(1)).upright(stored)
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
