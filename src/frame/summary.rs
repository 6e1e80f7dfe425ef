//! What a frame holds, in code values.

use serde::Serialize;

use super::{Frame, Range};

#[derive(Debug, Serialize)]
pub struct FrameSummary {
    pub width: usize,
    pub height: usize,
    pub bit_depth: u8,
    pub range: Range,
    /// If not, it is assumed.
    pub range_stated: bool,
    pub pixel_aspect: f32,
    pub channels: Vec<Channel>,
    pub alpha: Option<Channel>,
    pub frames: Option<u64>,
    pub time_code: Option<String>,
    pub frame_position: Option<u32>,
    pub frames_per_second: Option<f32>,
    pub simulated: bool,
}

#[derive(Debug, Serialize)]
pub struct Channel {
    pub name: &'static str,
    pub min: u16,
    pub max: u16,
    pub mean: f64,
}

impl FrameSummary {
    /// `frames` is the length of the recording that `frame` starts.
    pub fn new(frame: &Frame, frames: Option<u64>) -> Self {
        let format = frame.format;
        let metadata = frame.metadata;
        let names = format.colour.channel_names();
        Self {
            width: format.width,
            height: format.height,
            bit_depth: format.depth,
            range: format.range,
            range_stated: metadata.range_is_stated,
            pixel_aspect: metadata.pixel_aspect.unwrap_or(1.0),
            channels: names
                .iter()
                .enumerate()
                .map(|(index, name)| channel(frame, index, name))
                .collect(),
            alpha: (frame.channels() > names.len()).then(|| channel(frame, names.len(), "A")),
            frames,
            time_code: metadata.time_code.map(|code| {
                code.to_be_bytes()
                    .map(|part| format!("{part:02x}"))
                    .join(":")
            }),
            frame_position: metadata.frame_position,
            frames_per_second: metadata.frames_per_second,
            simulated: metadata.simulated,
        }
    }
}

fn channel(frame: &Frame, index: usize, name: &'static str) -> Channel {
    let mut min = u16::MAX;
    let mut max = 0;
    let mut sum = 0;
    let mut row = vec![0; frame.format.width];
    for y in 0..frame.format.height {
        frame.unpack(index, 0, y, &mut row);
        for &code in &row {
            min = min.min(code);
            max = max.max(code);
            sum += u64::from(code);
        }
    }
    Channel {
        name,
        min,
        max,
        mean: sum as f64 / (frame.format.width * frame.format.height) as f64,
    }
}
