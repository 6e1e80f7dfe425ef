//! What a frame's code values mean.

use serde::{Deserialize, Serialize};
use strum::{Display, EnumMessage, EnumString, VariantArray};

use super::Area;

/// The longest side of a picture: twice that of 8K.
const MAX_SIDE: usize = 16_384;
/// The most pixels in a picture: above the largest medium-format stills.
const MAX_PIXELS: usize = 160_000_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Range {
    /// 0 to 1023 in 10 bits.
    Full,
    /// 64 to 940 in 10 bits.
    Legal,
}

/// The red and blue weights of a Y′CbCr matrix.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Matrix {
    pub kr: f64,
    pub kb: f64,
}

impl Matrix {
    pub const BT601: Self = Self {
        kr: 0.299,
        kb: 0.114,
    };
    pub const BT709: Self = Self {
        kr: 0.2126,
        kb: 0.0722,
    };

    /// Y′ (0 to 1), Cb and Cr (−0.5 to 0.5) of an R′G′B′ colour.
    pub fn encode(self, [r, g, b]: [f64; 3]) -> [f64; 3] {
        let y = self.kr * r + (1.0 - self.kr - self.kb) * g + self.kb * b;
        [
            y,
            (b - y) * (0.5 / (1.0 - self.kb)),
            (r - y) * (0.5 / (1.0 - self.kr)),
        ]
    }

    fn decode(self, [y, cb, cr]: [f64; 3]) -> [f64; 3] {
        let r = y + 2.0 * (1.0 - self.kr) * cr;
        let b = y + 2.0 * (1.0 - self.kb) * cb;
        [
            r,
            (y - self.kr * r - self.kb * b) / (1.0 - self.kr - self.kb),
            b,
        ]
    }
}

/// The colours of a mosaic's top-left cell, row by row.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    Display,
    EnumMessage,
    EnumString,
    VariantArray,
)]
#[serde(remote = "Self", rename_all = "lowercase")]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum Cfa {
    Rggb,
    Grbg,
    Gbrg,
    Bggr,
}

crate::text::read_in_any_case!(Cfa);

impl Cfa {
    /// The column and the row of the cell's red photosite.
    pub fn red(self) -> (usize, usize) {
        (self as usize % 2, self as usize / 2)
    }

    pub fn with_red_at(x: usize, y: usize) -> Self {
        Self::VARIANTS[x % 2 + 2 * (y % 2)]
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Colour {
    Luma,
    /// A Bayer sensor's raw samples, one a pixel.
    Mosaic(Cfa),
    Rgb,
    YCbCr(Matrix),
}

impl Colour {
    pub fn channel_names(self) -> &'static [&'static str] {
        match self {
            Self::Luma => &["Y"],
            Self::Mosaic(_) => &["raw"],
            Self::Rgb => &["R", "G", "B"],
            Self::YCbCr(_) => &["Y", "Cb", "Cr"],
        }
    }

    pub fn channels(self) -> usize {
        self.channel_names().len()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Format {
    pub width: usize,
    pub height: usize,
    /// Bits a sample, 8 to 16.
    pub depth: u8,
    pub colour: Colour,
    pub range: Range,
}

impl Format {
    pub fn check_size(width: usize, height: usize) -> Result<(), String> {
        if width == 0 || height == 0 {
            Err(format!("the picture is empty ({width}×{height})"))
        } else if width.max(height) > MAX_SIDE || width * height > MAX_PIXELS {
            let megapixels = MAX_PIXELS / 1_000_000;
            Err(format!(
                "{width}×{height} is over the limit of {MAX_SIDE} pixels a side and {megapixels} \
                 megapixels"
            ))
        } else {
            Ok(())
        }
    }

    /// The whole frame.
    pub fn area(&self) -> Area {
        Area::new(0..self.width, 0..self.height)
    }

    pub fn max_code(&self) -> u16 {
        u16::MAX >> (16 - self.depth)
    }

    /// The code of nominal black, and the codes from there to nominal white.
    pub fn black_and_span(&self) -> (f64, f64) {
        let scale = f64::from(1u32 << (self.depth - 8));
        match self.range {
            Range::Full => (0.0, f64::from(self.max_code())),
            Range::Legal => (16.0 * scale, 219.0 * scale),
        }
    }

    /// R, G and B as fractions of nominal range, unclamped, from a pixel's code values.
    pub fn rgb(&self, codes: [f64; 3]) -> [f64; 3] {
        let (black, span) = self.black_and_span();
        let level = |code: f64| (code - black) / span;
        match self.colour {
            Colour::Luma | Colour::Mosaic(_) => [level(codes[0]); 3],
            Colour::Rgb => codes.map(level),
            Colour::YCbCr(matrix) => {
                let chroma_span = if self.range == Range::Legal {
                    span * 224.0 / 219.0
                } else {
                    span
                };
                let chroma = |code: f64| (code - f64::from(1u32 << (self.depth - 1))) / chroma_span;
                matrix.decode([level(codes[0]), chroma(codes[1]), chroma(codes[2])])
            }
        }
    }

    /// [`Self::rgb`] as a table, with a row for each of R, G and B.
    pub fn rgb_rows(&self) -> [RgbRow; 3] {
        let origin = self.rgb([0.0; 3]);
        let units = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(|unit| self.rgb(unit));
        [0, 1, 2].map(|channel| RgbRow {
            weights: units.map(|unit| unit[channel] - origin[channel]),
            offset: origin[channel],
        })
    }
}

/// Gives red, green or blue from a pixel's three codes.
#[derive(Debug, Clone, Copy)]
pub struct RgbRow {
    pub weights: [f64; 3],
    pub offset: f64,
}

impl RgbRow {
    /// As a fraction of nominal range.
    pub fn signal(&self, [a, b, c]: [u16; 3]) -> f64 {
        let [by_a, by_b, by_c] = self.weights;
        by_a * f64::from(a) + by_b * f64::from(b) + by_c * f64::from(c) + self.offset
    }
}

impl std::fmt::Display for Format {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let colour = match self.colour {
            Colour::Luma => "luma".into(),
            Colour::Mosaic(cfa) => format!("{} mosaic", cfa.to_string().to_uppercase()),
            Colour::Rgb => "RGB".into(),
            Colour::YCbCr(_) => "Y'CbCr".into(),
        };
        let range = if self.range == Range::Full {
            "full"
        } else {
            "legal"
        };
        write!(
            f,
            "{}×{} {}-bit {colour}, {range} range",
            self.width, self.height, self.depth
        )
    }
}
