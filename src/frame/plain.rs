//! Frames of a live source in one uncompressed file that FFmpeg opens: YUV4MPEG2, or for RGB one PPM
//! after another. What such a file cannot say of them is kept beside it, in a [`PlainClip`].

use std::io::{Read, Write};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{ByteOrder, Colour, Format, Frame, Lane, Layout, Metadata, Packing};

#[derive(Serialize, Deserialize)]
pub struct PlainClip {
    format: Format,
    /// Of the chroma, across and down, as powers of two.
    subsampling: (u8, u8),
    frames: Vec<Metadata>,
    lossy_codec: Option<String>,
}

impl PlainClip {
    /// None if there are no frames, or if their format changes.
    pub fn describe(frames: &[Frame]) -> Option<Self> {
        let first = frames.first()?;
        let subsampling = first
            .layout
            .lanes
            .get(1)
            .map(|lane| lane.sub)
            .filter(|sub| matches!(sub, (1, 0) | (1, 1)))
            .unwrap_or((0, 0));
        let is_even = frames.iter().all(|frame| frame.format == first.format);
        is_even.then(|| Self {
            format: first.format,
            subsampling,
            frames: frames.iter().map(|frame| frame.metadata).collect(),
            lossy_codec: first.metadata.lossy_codec.map(String::from),
        })
    }

    pub fn file_name(&self) -> &'static str {
        match self.format.colour {
            Colour::Rgb => "frames.ppm",
            _ => "frames.y4m",
        }
    }

    /// What stands at the start of the file, and before each frame.
    fn headers(&self) -> [String; 2] {
        let Format {
            width,
            height,
            depth,
            ..
        } = self.format;
        let (kind, before_the_depth) = match (self.format.colour, self.subsampling) {
            (Colour::Rgb, _) => {
                let header = format!("P6\n{width} {height}\n{}\n", self.format.max_code());
                return [String::new(), header];
            }
            (Colour::YCbCr(_), (1, 1)) => ("420", "p"),
            (Colour::YCbCr(_), (1, 0)) => ("422", "p"),
            (Colour::YCbCr(_), _) => ("444", "p"),
            _ => ("mono", ""),
        };
        let depth = match depth {
            8 => String::new(),
            depth => format!("{before_the_depth}{depth}"),
        };
        let rate = self.frames[0].frames_per_second.unwrap_or(24.0);
        let rate = (1000.0 * rate).round();
        let range = if self.format.range == super::Range::Full {
            "FULL"
        } else {
            "LIMITED"
        };
        let header = format!(
            "YUV4MPEG2 W{width} H{height} F{rate}:1000 Ip C{kind}{depth} XCOLORRANGE={range}\n"
        );
        [header, "FRAME\n".into()]
    }

    /// How one frame's samples lie in the file, and their bytes.
    fn layout(&self) -> (Layout, usize) {
        let Format {
            width,
            height,
            depth,
            colour,
            ..
        } = self.format;
        let order = if colour == Colour::Rgb {
            ByteOrder::Big
        } else {
            ByteOrder::Little
        };
        let packing = if depth > 8 {
            Packing::Words { order, shift: 0 }
        } else {
            Packing::Bytes
        };
        if colour == Colour::Rgb {
            let stride = packing.bytes_for(3 * width, depth);
            return (
                Layout::new(packing, Lane::interleaved(0, stride, 3)),
                stride * height,
            );
        }
        let (mut lanes, mut start) = (Vec::new(), 0);
        for channel in 0..colour.channels() {
            let sub = if channel == 0 {
                (0, 0)
            } else {
                self.subsampling
            };
            let stride = packing.bytes_for(width.div_ceil(1 << sub.0), depth);
            lanes.push(Lane {
                start,
                stride,
                step: 1,
                sub,
                ..Lane::default()
            });
            start += stride * height.div_ceil(1 << sub.1);
        }
        (Layout::new(packing, lanes), start)
    }

    pub fn bytes(&self) -> usize {
        self.layout().1 * self.frames.len()
    }

    /// `frames` are those that it describes.
    pub fn write(&self, frames: &[Frame], file: &mut impl Write) -> std::io::Result<()> {
        let [start, before_each] = self.headers();
        let (layout, length) = self.layout();
        let (mut bytes, mut codes) = (vec![0; length], vec![0; self.format.width]);
        file.write_all(start.as_bytes())?;
        for frame in frames {
            for (channel, lane) in layout.lanes.iter().enumerate() {
                for (row, y) in (0..self.format.height).step_by(1 << lane.sub.1).enumerate() {
                    frame.unpack(channel, 0, y, &mut codes);
                    let row = &mut bytes[lane.start + row * lane.stride..][..lane.stride];
                    put_row(
                        row,
                        codes.iter().step_by(1 << lane.sub.0),
                        lane,
                        layout.packing,
                    );
                }
            }
            file.write_all(before_each.as_bytes())?;
            file.write_all(&bytes)?;
        }
        Ok(())
    }

    pub fn read(self, mut file: impl Read) -> Result<Vec<Frame>, String> {
        let mut next = |length: usize| {
            let mut bytes = Vec::new();
            let read = file.by_ref().take(length as u64).read_to_end(&mut bytes);
            read.map(|_| bytes).map_err(|cause| cause.to_string())
        };
        Format::check_size(self.format.width, self.format.height)?;
        if self.frames.is_empty()
            || !(8..=16).contains(&self.format.depth)
            || self.subsampling.0.max(self.subsampling.1) > 1
        {
            return Err("the description of its frames is damaged".into());
        }
        let [start, before_each] = self.headers();
        let (layout, length) = self.layout();
        // A codec's name is a few bytes, and frames hold it for good.
        let lossy_codec = self.lossy_codec.map(|name| &*name.leak());
        next(start.len())?;
        let mut frames = Vec::new();
        for metadata in self.frames {
            next(before_each.len())?;
            let mut frame = Frame::new(self.format, layout.clone(), Arc::new(next(length)?))?;
            frame.metadata = Metadata {
                lossy_codec,
                ..metadata
            };
            frames.push(frame);
        }
        Ok(frames)
    }
}

fn put_row<'a>(
    row: &mut [u8],
    codes: impl Iterator<Item = &'a u16>,
    lane: &Lane,
    packing: Packing,
) {
    let Packing::Words { order, .. } = packing else {
        for (byte, &code) in row[lane.first..].iter_mut().step_by(lane.step).zip(codes) {
            *byte = code as u8;
        }
        return;
    };
    let words = row.as_chunks_mut::<2>().0;
    for (word, code) in words[lane.first..].iter_mut().step_by(lane.step).zip(codes) {
        *word = if order == ByteOrder::Big {
            code.to_be_bytes()
        } else {
            code.to_le_bytes()
        };
    }
}
