//! Takes pulldown out: 24 pictures a second, carried in 60 fields.
//!
//! Each picture is sent as two fields, and every other picture has its first field sent again:
//!
//! ```text
//! first field   A B B C D
//! second field  A B C D D
//! ```
//!
//! The third and fourth frames hold fields of two pictures. A repeated field shows where a picture
//! starts, and the others start every two fields from there.

use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::Frame;

/// The rates of a link that may carry pulldown.
const LINK_RATES: std::ops::RangeInclusive<f32> = 29.9..=30.1;
/// No interlaced video has more rows than HD, as a codec pads it.
const MOST_ROWS: usize = 1088;
const PICTURES_A_FRAME: f32 = 24.0 / 30.0;
/// A number of fields that always holds a repeat, in the cadence 2:3:3:2 as well.
const WINDOW: usize = 12;
/// The rows that are hashed, to tell one field from another.
const DIGEST_ROWS: usize = 32;

#[derive(Default)]
pub struct Pulldown {
    /// In the order of time.
    fields: VecDeque<VideoField>,
    is_found: bool,
}

struct VideoField {
    frame: Frame,
    is_first: bool,
    digest: u64,
}

impl Pulldown {
    /// Returns the next picture, if it is known by now. Without pulldown that is a frame as it
    /// came.
    pub fn push(&mut self, frame: Frame) -> Option<Frame> {
        let has_changed = |field: &VideoField| field.frame.format != frame.format;
        if !may_carry_it(&frame) || self.fields.iter().any(has_changed) {
            *self = Self::default();
            return Some(frame);
        }
        self.fields
            .extend([true, false].map(|is_first| VideoField::from_frame(&frame, is_first)));
        if self.fields.len() < WINDOW {
            return None;
        }
        self.is_found = self.first_repeat().is_some();
        self.pop()
    }

    /// The next picture, without waiting for more frames.
    pub fn pop(&mut self) -> Option<Frame> {
        let repeat = self.first_repeat();
        self.is_found |= repeat.is_some();
        let starts_at = match repeat {
            Some(index) => index % 2,
            None if self.is_found => 0,
            None => usize::from(!self.fields.front()?.is_first),
        };
        self.fields.drain(..starts_at);
        let first = self.fields.pop_front()?;
        let second = self.fields.pop_front()?;
        if repeat == Some(starts_at) {
            self.fields.pop_front();
        }

        let mut picture = if first.is_first {
            first.frame
        } else {
            first.woven_with(&second)
        };
        if self.is_found
            && let Some(rate) = &mut picture.metadata.frames_per_second
        {
            *rate *= PICTURES_A_FRAME;
        }
        Some(picture)
    }

    /// The first field that is sent again, and not as part of a whole frame that is.
    fn first_repeat(&self) -> Option<usize> {
        let repeats = |index: usize| match (self.fields.get(index), self.fields.get(index + 2)) {
            (Some(field), Some(later)) => field.digest == later.digest,
            _ => false,
        };
        (0..self.fields.len()).find(|&index| {
            let other = if self.fields[index].is_first {
                Some(index + 1)
            } else {
                index.checked_sub(1)
            };
            let other_repeats = other.map_or(!self.is_found, repeats);
            repeats(index) && !other_repeats
        })
    }
}

/// Only such frames are held back. A sequence of pictures often states no rate.
fn may_carry_it(frame: &Frame) -> bool {
    let rate = frame.metadata.frames_per_second;
    let is_video = !frame.is_raw() && frame.format.height <= MOST_ROWS;
    is_video && rate.is_none_or(|rate| LINK_RATES.contains(&rate))
}

impl VideoField {
    fn from_frame(frame: &Frame, is_first: bool) -> Self {
        let mut field = Self {
            frame: frame.clone(),
            is_first,
            digest: 0,
        };
        let stride = 2 * (frame.format.height / 2 / DIGEST_ROWS).max(1);
        let mut hasher = DefaultHasher::new();
        let mut row = vec![0; frame.format.width];
        for y in (field.first_row()..frame.format.height).step_by(stride) {
            frame.unpack(0, 0, y, &mut row);
            row.hash(&mut hasher);
        }
        field.digest = hasher.finish();
        field
    }

    fn first_row(&self) -> usize {
        usize::from(self.is_first == self.frame.metadata.bottom_field_first)
    }

    fn woven_with(&self, other: &Self) -> Frame {
        let format = self.frame.format;
        let channels = format.colour.channels();
        let mut samples = Vec::with_capacity(format.width * format.height * channels);
        let mut planes = std::array::from_fn(|_| vec![0; format.width]);
        for y in 0..format.height {
            let field = if y % 2 == self.first_row() {
                self
            } else {
                other
            };
            field
                .frame
                .unpack_colour(0, y, &mut planes, 0..format.width);
            for x in 0..format.width {
                samples.extend(planes[..channels].iter().map(|plane| plane[x]));
            }
        }
        let mut picture =
            Frame::from_samples(format, channels, samples).expect("it has its fields' format");
        picture.metadata = self.frame.metadata;
        picture
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::frame::{Colour, Format, Range};

    /// Each frame is given by the pictures of its two fields, such as `BC`. Returns the pictures,
    /// and their rate.
    fn pictures(frames: &[&str], bottom_field_first: bool) -> (String, f32) {
        let format = Format {
            width: 1,
            height: 2,
            depth: 10,
            colour: Colour::Luma,
            range: Range::Full,
        };
        let mut pulldown = Pulldown::default();
        let mut pictures = Vec::new();
        for fields in frames {
            let mut rows: Vec<_> = fields.bytes().map(u16::from).collect();
            if bottom_field_first {
                rows.reverse();
            }
            let mut frame = Frame::from_samples(format, 1, rows).unwrap();
            frame.metadata.frames_per_second = Some(30.0);
            frame.metadata.bottom_field_first = bottom_field_first;
            pictures.extend(pulldown.push(frame));
        }
        pictures.extend(std::iter::from_fn(|| pulldown.pop()));
        let name = |picture: &Frame| {
            let [mut top, mut bottom] = [[0], [0]];
            picture.unpack(0, 0, 0, &mut top);
            picture.unpack(0, 0, 1, &mut bottom);
            assert_eq!(top, bottom, "{frames:?}");
            char::from(top[0] as u8)
        };
        let rate = pictures[0].metadata.frames_per_second.unwrap();
        (pictures.iter().map(name).collect(), rate)
    }

    #[test]
    fn each_whole_picture_comes_once_wherever_the_clip_starts() {
        let usual = "AA BB BC CD DD EE FF FG GH HH II JJ JK KL LL MM";
        let advanced = "AA BB BC CC DD EE FF FG GG HH II JJ JK KK LL MM";
        for (cadence, firsts) in [(usual, [0, 1, 2, 3, 3]), (advanced, [0, 1, 2, 2, 3])] {
            let frames: Vec<_> = cadence.split(' ').collect();
            for (start, first) in firsts.into_iter().enumerate() {
                for bottom_field_first in [false, true] {
                    let expected = ("ABCDEFGHIJKLM"[first..].into(), 24.0);
                    assert_eq!(pictures(&frames[start..], bottom_field_first), expected);
                }
            }
        }
    }

    #[test]
    fn whole_frames_are_left_as_they_are() {
        for names in ["ABCDEFGHIJ", "ABCDDEFGHH", "AAAAAAAA", "A"] {
            let frames: Vec<_> = names.chars().map(|name| format!("{name}{name}")).collect();
            let frames: Vec<_> = frames.iter().map(String::as_str).collect();
            assert_eq!(pictures(&frames, false), (names.into(), 30.0));
        }
    }
}
