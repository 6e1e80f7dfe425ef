//! What DPX and Cineon headers have in common.

use super::{Area, ByteOrder, Format, Frame, Layout};

/// Both formats fill unset fields with ones.
pub(super) const UNSET: u32 = u32::MAX;

/// How code values relate to light, as a DPX header numbers it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Transfer {
    UserDefined = 0,
    PrintingDensity = 1,
    Linear = 2,
    Logarithmic = 3,
    Video = 4,
    Bt709 = 6,
    Bt601 = 7,
}

/// What a frame says of itself, beyond its samples.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Metadata {
    /// SMPTE time code in binary-coded decimal: `0xHHMMSSFF`.
    pub time_code: Option<u32>,
    /// The time code skips numbers, to keep to the clock at 29.97 or 59.94 fps.
    #[serde(default)]
    pub is_drop_frame: bool,
    pub frame_position: Option<u32>,
    pub frames_per_second: Option<f32>,
    /// The name of the lossy codec that the samples went through, if any.
    #[serde(skip)]
    pub lossy_codec: Option<&'static str>,
    /// A pipeline element changed the samples' format.
    pub converted: bool,
    /// One mixed neighbouring samples, to scale or to deinterlace the picture.
    pub scaled: bool,
    /// The source says what its range is. If not, the usual one for its kind is assumed.
    pub range_is_stated: bool,
    /// A pixel's width over its height, where the source says that it is not square.
    pub pixel_aspect: Option<f32>,
    /// The part of a raw frame that its maker calls the picture.
    pub default_crop: Option<Area>,
    /// The video is interlaced, and its bottom field comes first.
    pub bottom_field_first: bool,
    pub simulated: bool,
    #[serde(skip)]
    pub camera: CameraTags,
}

/// What a recording says of the camera that made it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct CameraTags {
    pub iso: Option<u32>,
    pub exposure_seconds: Option<f64>,
    pub shutter_degrees: Option<f64>,
    pub serial: Option<arrayvec::ArrayString<64>>,
}

/// A pixel's width over its height. None for a square pixel, or for one that no camera has.
pub fn pixel_aspect(width: f64, height: f64) -> Option<f32> {
    let aspect = (width / height) as f32;
    ((0.25..=4.0).contains(&aspect) && (aspect - 1.0).abs() > 0.005).then_some(aspect)
}

/// A header's first bytes, and how to read them.
pub(super) struct Header<'a> {
    pub bytes: &'a [u8],
    pub order: ByteOrder,
}

impl Header<'_> {
    /// Fields past the end of the header read as unset.
    fn field<const N: usize>(&self, at: usize) -> [u8; N] {
        self.bytes
            .get(at..)
            .and_then(|rest| rest.first_chunk())
            .copied()
            .unwrap_or([0xff; N])
    }

    pub fn u8(&self, at: usize) -> u8 {
        self.field::<1>(at)[0]
    }

    pub fn u16(&self, at: usize) -> u16 {
        self.order.u16(self.field(at))
    }

    pub fn u32(&self, at: usize) -> Option<u32> {
        Some(self.order.u32(self.field(at))).filter(|&value| value != UNSET)
    }

    /// A count or an offset, where unset means none.
    pub fn size(&self, at: usize) -> usize {
        self.u32(at).unwrap_or(0) as usize
    }

    pub fn frame_rate(&self, at: usize) -> Option<f32> {
        self.u32(at)
            .map(f32::from_bits)
            .filter(|rate| (1.0..=1000.0).contains(rate))
    }

    pub fn says(&self, at: usize, text: &str) -> bool {
        self.bytes
            .get(at..)
            .is_some_and(|rest| rest.starts_with(text.as_bytes()))
    }
}

/// A big-endian header being written.
pub(super) struct Draft(pub Vec<u8>);

impl Draft {
    /// A header of zeros, but for the given runs of numeric fields, which are unset.
    pub fn new(length: usize, unset: &[std::ops::Range<usize>]) -> Self {
        let mut bytes = vec![0; length];
        for run in unset {
            bytes[run.clone()].fill(0xff);
        }
        Self(bytes)
    }

    pub fn put(&mut self, at: usize, bytes: impl AsRef<[u8]>) {
        self.0[at..at + bytes.as_ref().len()].copy_from_slice(bytes.as_ref());
    }

    pub fn put_u32(&mut self, at: usize, value: usize) {
        self.put(at, (value as u32).to_be_bytes());
    }

    pub fn put_optional(&mut self, at: usize, value: Option<u32>) {
        self.put(at, value.unwrap_or(UNSET).to_be_bytes());
    }
}

/// What the creator field says of simulated frames, so that they stay marked.
pub const SIMULATED_CREATOR: &str = "sensito simulated camera";

pub(super) fn creator(metadata: &Metadata) -> &'static str {
    if metadata.simulated {
        SIMULATED_CREATOR
    } else {
        "sensito"
    }
}

/// How the stored rows and columns lie in the picture.
#[derive(Debug, Clone, Copy)]
pub struct Orientation {
    pub right_to_left: bool,
    pub bottom_up: bool,
    /// Stored rows are the picture's columns.
    pub transposed: bool,
}

impl Orientation {
    /// Takes the orientation's number in TIFF and Exif.
    pub fn from_exif(number: usize) -> Self {
        Self {
            right_to_left: matches!(number, 2 | 3 | 6 | 7),
            bottom_up: matches!(number, 3 | 4 | 7 | 8),
            transposed: matches!(number, 5..=8),
        }
    }

    pub fn upright(self, mut stored: Frame) -> Result<Frame, String> {
        if self.transposed {
            stored.metadata.pixel_aspect = stored.metadata.pixel_aspect.map(f32::recip);
        }
        if self.right_to_left || self.transposed {
            return Ok(Frame {
                metadata: stored.metadata,
                ..turn(&stored, self)?
            });
        }
        stored.layout.bottom_up = self.bottom_up;
        Ok(stored)
    }
}

/// All that a header settles, known before any pixel is read.
pub(super) struct Description {
    pub format: Format,
    pub layout: Layout,
    /// Another that the file's length allows too. The pixels decide.
    pub rival: Option<Layout>,
    pub orientation: Orientation,
    pub metadata: Metadata,
}

impl Description {
    /// Where some rows lie in a file of `length` bytes; none unless rows are stored whole and in
    /// order.
    pub fn bytes_of(
        &self,
        rows: std::ops::Range<usize>,
        length: usize,
    ) -> Option<std::ops::Range<usize>> {
        let lane = self.layout.lanes[0];
        let Orientation {
            right_to_left,
            bottom_up,
            transposed,
        } = self.orientation;
        let at = |row: usize| (lane.start + row * lane.stride).min(length);
        (lane.run_on == 0 && self.rival.is_none() && !(right_to_left || bottom_up || transposed))
            .then(|| at(rows.start)..at(rows.end))
    }

    /// The upright frame held in a whole file's bytes.
    pub fn frame(mut self, bytes: super::Bytes) -> Result<Frame, String> {
        if let Some(rival) = self.rival.take()
            && self.is_rougher_than(&rival, &bytes)
        {
            self.layout = rival;
        }
        let mut stored = Frame::new(self.format, self.layout, bytes)?;
        stored.metadata = self.metadata;
        self.orientation.upright(stored)
    }

    /// Padding is nearly always zeros. Where it is not, the picture tells: read the wrong way, each
    /// row is shifted against the one above it.
    fn is_rougher_than(&self, rival: &Layout, bytes: &super::Bytes) -> bool {
        const SURELY: f64 = 1.02;
        let length = (**bytes).as_ref().len();
        let lane = self.layout.lanes[0];
        let format = Format {
            height: self
                .format
                .height
                .min(length.saturating_sub(lane.start) / lane.stride),
            ..self.format
        };
        let with_padding = Format {
            width: format.width + 1,
            ..format
        };
        let is_zero_padded = |frame: Frame| {
            let mut padding = [0];
            (0..format.height).all(|y| {
                frame.unpack(0, format.width, y, &mut padding);
                padding == [0]
            })
        };
        if Frame::new(with_padding, self.layout.clone(), bytes.clone()).is_ok_and(is_zero_padded) {
            return false;
        }

        let roughness = |layout: &Layout| {
            let frame = Frame::new(format, layout.clone(), bytes.clone()).ok()?;
            let mut above = vec![0; format.width];
            let mut row = above.clone();
            frame.unpack(0, 0, 0, &mut above);
            let mut sum = 0;
            for y in 1..format.height {
                frame.unpack(0, 0, y, &mut row);
                sum += row
                    .iter()
                    .zip(&above)
                    .map(|(a, b)| u64::from(a.abs_diff(*b)))
                    .sum::<u64>();
                std::mem::swap(&mut row, &mut above);
            }
            Some(sum as f64)
        };
        roughness(&self.layout)
            .zip(roughness(rival))
            .is_some_and(|(own, other)| own > SURELY * other)
    }
}

fn turn(stored: &Frame, orientation: Orientation) -> Result<Frame, String> {
    let across = stored.format.width;
    let down = stored.format.height;
    let channels = stored.channels();
    let (width, height) = if orientation.transposed {
        (down, across)
    } else {
        (across, down)
    };
    let mut samples = vec![0; width * height * channels];
    let mut row = vec![0; across];
    for (line, channel) in
        (0..down).flat_map(|line| (0..channels).map(move |channel| (line, channel)))
    {
        stored.unpack(channel, 0, line, &mut row);
        for (i, &sample) in row.iter().enumerate() {
            let (x, y) = if orientation.transposed {
                (line, i)
            } else {
                (i, line)
            };
            let x = if orientation.right_to_left {
                width - 1 - x
            } else {
                x
            };
            let y = if orientation.bottom_up {
                height - 1 - y
            } else {
                y
            };
            samples[(y * width + x) * channels + channel] = sample;
        }
    }
    Frame::from_samples(
        Format {
            width,
            height,
            ..stored.format
        },
        channels,
        samples,
    )
}
