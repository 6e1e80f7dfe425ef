//! A DNG's opcodes: steps that the camera asks a reader to take.
//!
//! Marked photosites are replaced. Optional opcodes, and lens corrections after the demosaic, are
//! left out, since the sensor is what is measured. Any other opcode changes what the samples mean,
//! so the file is refused.

use crate::frame::tiff::directory::Directory;
use crate::frame::{ByteOrder, Colour, Format};

/// The lists for the stored samples, for the linear ones, and for the picture after a demosaic.
const STORED_LIST: u16 = 51008;
const LINEAR_LIST: u16 = 51009;
const DEMOSAICED_LIST: u16 = 51022;
/// In the order of their numbers, from 1.
const NAMES: [&str; 14] = [
    "WarpRectilinear",
    "WarpFisheye",
    "FixVignetteRadial",
    "FixBadPixelsConstant",
    "FixBadPixelsList",
    "TrimBounds",
    "MapTable",
    "MapPolynomial",
    "GainMap",
    "DeltaPerRow",
    "DeltaPerColumn",
    "ScalePerRow",
    "ScalePerColumn",
    "WarpRectilinear2",
];
const OF_THE_LENS: [usize; 5] = [1, 2, 3, 9, 14];
const BAD_CONSTANT: usize = 4;
const BAD_LIST: usize = 5;
/// With a larger share of marked photosites, too much of the picture would be made up.
const MOST_MARKED_ONE_IN: usize = 20;
/// How far a good photosite is looked for, in photosites of the same colour.
const REACH: isize = 32;
const DAMAGED: &str = "its list of opcodes is damaged";

struct Opcode<'a> {
    number: usize,
    is_optional: bool,
    parameters: Words<'a>,
}

/// Numbers of 32 bits. In an opcode they are big-endian, whatever the file's order is.
struct Words<'a>(&'a [u8]);

impl<'a> Words<'a> {
    fn bytes(&mut self, count: usize) -> Result<&'a [u8], &'static str> {
        self.0.split_off(..count).ok_or(DAMAGED)
    }

    fn word(&mut self) -> Result<usize, &'static str> {
        Ok(ByteOrder::Big.number(self.bytes(4)?) as usize)
    }
}

pub fn apply(raw: &Directory, format: &Format, samples: &mut [u16]) -> Result<(), String> {
    let mut marked = Vec::new();
    for list in [STORED_LIST, LINEAR_LIST, DEMOSAICED_LIST] {
        for opcode in opcodes(raw.bytes(list))? {
            let has_one_channel = format.colour.channels() == 1;
            match opcode.number {
                BAD_CONSTANT if list == STORED_LIST && has_one_channel => {
                    mark_constant(opcode.parameters, samples, &mut marked)?;
                }
                BAD_LIST if has_one_channel => mark_list(opcode.parameters, format, &mut marked)?,
                _ if opcode.is_optional => {}
                number if OF_THE_LENS.contains(&number) && list == DEMOSAICED_LIST => {}
                number => return Err(refusal(number)),
            }
            check_count(marked.len(), format)?;
        }
    }
    replace(&marked, format, samples);
    Ok(())
}

fn opcodes(list: &[u8]) -> Result<Vec<Opcode<'_>>, &'static str> {
    let mut opcodes = Vec::new();
    if list.is_empty() {
        return Ok(opcodes);
    }
    let mut words = Words(list);
    for _ in 0..words.word()? {
        let number = words.word()?;
        let _version = words.word()?;
        let flags = words.word()?;
        let length = words.word()?;
        opcodes.push(Opcode {
            number,
            is_optional: flags & 1 == 1,
            parameters: Words(words.bytes(length)?),
        });
    }
    Ok(opcodes)
}

fn refusal(number: usize) -> String {
    let name = NAMES.get(number.wrapping_sub(1));
    let name = name.map_or(number.to_string(), |name| name.to_string());
    format!(
        "its opcode {name} changes the samples, and is not supported; turn that correction off in \
         the camera"
    )
}

fn check_count(marked: usize, format: &Format) -> Result<(), String> {
    if marked > format.width * format.height / MOST_MARKED_ONE_IN {
        return Err(format!(
            "its opcodes mark more than one photosite in {MOST_MARKED_ONE_IN} as bad"
        ));
    }
    Ok(())
}

/// Every photosite that holds a given code is bad.
fn mark_constant(mut words: Words, samples: &[u16], marked: &mut Vec<usize>) -> Result<(), String> {
    let constant = words.word()?;
    marked.extend((0..samples.len()).filter(|&index| usize::from(samples[index]) == constant));
    Ok(())
}

/// The bad photosites are given as points and as rectangles.
fn mark_list(mut words: Words, format: &Format, marked: &mut Vec<usize>) -> Result<(), String> {
    let _bayer_phase = words.word()?;
    let points = words.word()?;
    let rectangles = words.word()?;
    for index in 0..points + rectangles {
        let top = words.word()?;
        let left = words.word()?;
        let (bottom, right) = if index < points {
            (top + 1, left + 1)
        } else {
            (words.word()?, words.word()?)
        };
        for y in top..bottom.min(format.height) {
            marked.extend((left..right.min(format.width)).map(|x| y * format.width + x));
            check_count(marked.len(), format)?;
        }
    }
    Ok(())
}

/// Each gets the code of the nearest good photosite of its colour. A mean of several would have too
/// little noise. Those above and below come first, since a chart's raster runs that way.
fn replace(marked: &[usize], format: &Format, samples: &mut [u16]) {
    let mut is_marked = vec![false; samples.len()];
    for &index in marked {
        is_marked[index] = true;
    }
    let pitch = match format.colour {
        Colour::Mosaic(_) => 2,
        _ => 1,
    };
    for &index in marked {
        let good_at = |(across, down): (isize, isize)| {
            let x = (index % format.width).checked_add_signed(pitch * across)?;
            let y = (index / format.width).checked_add_signed(pitch * down)?;
            let other = y * format.width + x;
            (x < format.width && y < format.height && !is_marked[other]).then_some(other)
        };
        let mut around = (1..=REACH).flat_map(|far| [(0, -far), (0, far), (-far, 0), (far, 0)]);
        if let Some(good) = around.find_map(good_at) {
            samples[index] = samples[good];
        }
    }
}
