//! The samples of one TIFF directory: in strips or tiles, interleaved or planar, of any depth.

use std::borrow::Cow;
use std::io::Read;

use super::directory::{DAMAGED, Directory};
use super::lossless_jpeg;
use crate::frame::{ByteOrder, Format};

const WIDTH: u16 = 256;
const HEIGHT: u16 = 257;
const BITS: u16 = 258;
const COMPRESSION: u16 = 259;
const STRIP_OFFSETS: u16 = 273;
const CHANNELS: u16 = 277;
const ROWS_A_STRIP: u16 = 278;
const STRIP_LENGTHS: u16 = 279;
const PLANAR: u16 = 284;
const PREDICTOR: u16 = 317;
const TILE_WIDTH: u16 = 322;
const TILE_HEIGHT: u16 = 323;
const TILE_OFFSETS: u16 = 324;
const TILE_LENGTHS: u16 = 325;
const SAMPLE_FORMAT: u16 = 339;

/// Colour, alpha and a few mattes.
const MAX_CHANNELS: usize = 8;
/// LZW cannot shrink anything further than this, and the others stay far below it.
const MOST_COMPRESSION: usize = 4000;
const CUT_SHORT: &str = "the pixel data is damaged or cut short (truncated)";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Compression {
    None,
    Lzw,
    Deflate,
    PackBits,
    /// Only the lossless kind is read here.
    Jpeg,
    /// One that is not read here, by its name.
    Other(&'static str),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Predictor {
    None,
    /// Each sample is stored less the one to its left.
    Difference,
    /// Each byte is stored less the one to its left, after the bytes are sorted by their
    /// significance.
    FloatingPoint,
}

pub struct TiffSamples<'a> {
    directory: &'a Directory<'a>,
    pub width: usize,
    pub height: usize,
    pub channels: usize,
    pub bits: usize,
    pub is_float: bool,
    pub compression: Compression,
    predictor: Predictor,
}

/// How the picture is cut up. A strip is a tile as wide as the picture.
struct Tiling {
    width: usize,
    height: usize,
    /// The channels in each tile: all of them, or one.
    channels: usize,
    offsets: Vec<usize>,
    lengths: Vec<usize>,
}

impl<'a> TiffSamples<'a> {
    pub fn new(directory: &'a Directory) -> Result<Self, String> {
        let width = directory.number(WIDTH).ok_or(DAMAGED)?;
        let height = directory.number(HEIGHT).ok_or(DAMAGED)?;
        Format::check_size(width, height)?;
        let channels = directory.number(CHANNELS).unwrap_or(1);
        let bits = directory.numbers(BITS);
        if !(1..=MAX_CHANNELS).contains(&channels) || bits.iter().any(|&each| each != bits[0]) {
            return Err(format!(
                "a TIFF is read with 1 to {MAX_CHANNELS} channels of one depth"
            ));
        }
        let is_float = match directory.number(SAMPLE_FORMAT) {
            Some(2) => return Err("signed samples are not supported; export unsigned ones".into()),
            format => format == Some(3),
        };
        let predictor = match directory.number(PREDICTOR).unwrap_or(1) {
            1 => Predictor::None,
            2 => Predictor::Difference,
            3 => Predictor::FloatingPoint,
            other => return Err(format!("TIFF predictor {other} is not supported")),
        };
        let compression = match directory.number(COMPRESSION).unwrap_or(1) {
            1 => Compression::None,
            5 => Compression::Lzw,
            8 | 32946 => Compression::Deflate,
            32773 => Compression::PackBits,
            6 | 7 => Compression::Jpeg,
            34892 => Compression::Other("lossy JPEG"),
            9 => Compression::Other("VC-5"),
            50000 => Compression::Other("Zstandard"),
            52546 => Compression::Other("JPEG XL"),
            _ => Compression::Other("an unknown scheme"),
        };
        Ok(Self {
            directory,
            width,
            height,
            channels,
            bits: bits.first().copied().unwrap_or(1),
            is_float,
            compression,
            predictor,
        })
    }

    /// Every sample, interleaved and row after row. `convert` is given each one's bits.
    pub fn read<T: Clone + Default>(&self, convert: impl Fn(u64) -> T) -> Result<Vec<T>, String> {
        let tiling = self.tiling()?;
        let across = self.width.div_ceil(tiling.width);
        let in_a_plane = across * self.height.div_ceil(tiling.height);
        let count = in_a_plane * self.channels / tiling.channels;
        let row_bytes = (tiling.width * tiling.channels * self.unpacked_bits()).div_ceil(8);
        // Before anything is allocated for it, the file must be able to hold the picture.
        let shrunk_by = if self.compression == Compression::None {
            1
        } else {
            MOST_COMPRESSION
        };
        let least_bytes = self.width * self.height * self.channels * self.bits / 8 / shrunk_by;
        if tiling.offsets.len().min(tiling.lengths.len()) < count
            || least_bytes > self.directory.file.bytes.len()
        {
            return Err(CUT_SHORT.into());
        }

        let mut picture = vec![T::default(); self.width * self.height * self.channels];
        let mut values = vec![0; tiling.width * tiling.channels];
        for tile in 0..count {
            let left = tile % across * tiling.width;
            let top = tile % in_a_plane / across * tiling.height;
            let first_channel = tile / in_a_plane;
            let rows = tiling.height.min(self.height - top);
            let bytes = self.bytes(tiling.offsets[tile], tiling.lengths[tile], rows * row_bytes)?;
            for (y, row) in (top..top + rows).zip(bytes.chunks_exact(row_bytes)) {
                self.unpack(row, tiling.channels, &mut values);
                let out = &mut picture
                    [(y * self.width + left) * self.channels..(y + 1) * self.width * self.channels];
                for (pixel, own) in out
                    .chunks_exact_mut(self.channels)
                    .zip(values.chunks_exact(tiling.channels))
                {
                    for (sample, &value) in pixel[first_channel..].iter_mut().zip(own) {
                        *sample = convert(value);
                    }
                }
            }
        }
        Ok(picture)
    }

    fn tiling(&self) -> Result<Tiling, String> {
        let directory = self.directory;
        let channels = if directory.number(PLANAR) == Some(2) {
            1
        } else {
            self.channels
        };
        let tiling = match (directory.number(TILE_WIDTH), directory.number(TILE_HEIGHT)) {
            (Some(width), Some(height)) => Tiling {
                width,
                height,
                channels,
                offsets: directory.numbers(TILE_OFFSETS),
                lengths: directory.numbers(TILE_LENGTHS),
            },
            _ => Tiling {
                width: self.width,
                height: directory
                    .number(ROWS_A_STRIP)
                    .unwrap_or(self.height)
                    .min(self.height),
                channels,
                offsets: directory.numbers(STRIP_OFFSETS),
                lengths: directory.numbers(STRIP_LENGTHS),
            },
        };
        Format::check_size(tiling.width, tiling.height).map_err(|_| DAMAGED)?;
        Ok(tiling)
    }

    /// The first `wanted` bytes of a tile, uncompressed.
    fn bytes(&self, at: usize, length: usize, wanted: usize) -> Result<Cow<'a, [u8]>, String> {
        let stored = self.directory.file.slice(at, length).ok_or(CUT_SHORT)?;
        let mut bytes = Vec::new();
        match self.compression {
            Compression::None => return Ok(stored.get(..wanted).ok_or(CUT_SHORT)?.into()),
            Compression::Lzw => bytes = undo_lzw(stored, wanted),
            Compression::Deflate => {
                let mut stream = flate2::read::ZlibDecoder::new(stored).take(wanted as u64);
                stream.read_to_end(&mut bytes).map_err(|_| CUT_SHORT)?;
            }
            Compression::PackBits => bytes = undo_pack_bits(stored, wanted),
            Compression::Jpeg => {
                let to_bytes = match self.directory.file.order {
                    ByteOrder::Big => u16::to_be_bytes,
                    ByteOrder::Little => u16::to_le_bytes,
                };
                let samples = lossless_jpeg::decode(stored, wanted / 2)?;
                bytes.extend(samples.into_iter().flat_map(to_bytes));
            }
            Compression::Other(name) => {
                return Err(format!(
                    "it is compressed with {name}, which is not supported; export it uncompressed"
                ));
            }
        }
        if bytes.len() < wanted {
            return Err(CUT_SHORT.into());
        }
        Ok(bytes.into())
    }

    /// The bits that a sample takes once its tile is uncompressed.
    fn unpacked_bits(&self) -> usize {
        match self.compression {
            Compression::Jpeg => 16,
            _ => self.bits,
        }
    }

    /// One row of a tile into each sample's bits.
    fn unpack(&self, row: &[u8], channels: usize, values: &mut [u64]) {
        let width = self.unpacked_bits() / 8;
        if self.predictor == Predictor::FloatingPoint {
            let mut bytes = row.to_vec();
            for i in channels..bytes.len() {
                bytes[i] = bytes[i].wrapping_add(bytes[i - channels]);
            }
            let count = values.len();
            for (i, value) in values.iter_mut().enumerate() {
                *value = (0..width).fold(0, |value, byte| {
                    value << 8 | u64::from(bytes[byte * count + i])
                });
            }
        } else if self.unpacked_bits().is_multiple_of(8) {
            for (value, bytes) in values.iter_mut().zip(row.chunks_exact(width)) {
                *value = self.directory.file.order.number(bytes);
            }
        } else {
            // Packed samples fill bytes from the highest bit, whatever the file's byte order.
            for (i, value) in values.iter_mut().enumerate() {
                let end = (i + 1) * self.bits;
                let bytes = &row[i * self.bits / 8..end.div_ceil(8)];
                *value =
                    ByteOrder::Big.number(bytes) >> (end.next_multiple_of(8) - end) & self.mask();
            }
        }
        if self.predictor == Predictor::Difference {
            for i in channels..values.len() {
                values[i] = values[i].wrapping_add(values[i - channels]) & self.mask();
            }
        }
    }

    fn mask(&self) -> u64 {
        u64::MAX >> (64 - self.bits)
    }
}

/// Decodes as much as it can, up to `wanted` bytes.
fn undo_lzw(mut stored: &[u8], wanted: usize) -> Vec<u8> {
    let mut decoder = weezl::decode::Decoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8);
    let mut bytes = vec![0; wanted];
    let mut filled = 0;
    while filled < wanted {
        let step = decoder.decode_bytes(stored, &mut bytes[filled..]);
        stored = &stored[step.consumed_in..];
        filled += step.consumed_out;
        if !matches!(step.status, Ok(weezl::LzwStatus::Ok)) {
            break;
        }
    }
    bytes.truncate(filled);
    bytes
}

/// Each run starts with a count: of bytes that follow as they are, or, if negative, of repeats of
/// one.
fn undo_pack_bits(stored: &[u8], wanted: usize) -> Vec<u8> {
    let mut stored = stored.iter().copied();
    let mut bytes = Vec::new();
    while bytes.len() < wanted
        && let Some(head) = stored.next()
    {
        let count = usize::from((head as i8).unsigned_abs()) + 1;
        match head as i8 {
            0.. => bytes.extend(stored.by_ref().take(count)),
            i8::MIN => {}
            _ => bytes.extend(stored.next().into_iter().cycle().take(count)),
        }
    }
    bytes
}
