//! What one faulty photosite can do to the picture. A demosaic, a scaler and sharpening spread it
//! into a small round spot of one colour, with rings of any colour around it.

use super::cells::Area;
use super::expectation::Response;
use super::planes::{PLANES, Window};
use super::stack::Stack;
use crate::frame::Frame;
use crate::numeric;

/// The spot reaches this many pixels to each side, and the rings the second number.
pub const SPREAD: usize = 4;
pub const RING: usize = 6;
/// The spot has at most so many pixels at half its height or more. A hot photosite can be thousands
/// of times as bright as those around it, which a log curve makes wide.
pub const NARROW_PIXELS: f32 = 10.0;
const WIDE_PIXELS: f32 = 45.0;
/// Its *core* is the pixels with over half its light. It is at most so many across.
const CORE_SIDE: usize = 4;
/// Chance may put a second photosite within the rings, but not a third. Another peak is one if it
/// is lower by less than this share, which noise seldom is.
const MOST_CORES: usize = 2;
const RIVAL: f32 = 0.25;
/// At most so many pixels of a spot are white, and this share of it more if it has any colour.
const WHITE_PIXELS: f32 = 4.0;
const WHITE_SHARE: f32 = 0.35;
/// Where it clips, fewer than so many pixels in each plane come to this share of its height. A link
/// spreads a clipped colour to the pixels beside it.
const PLATEAU_PIXELS: [usize; PLANES] = [16, 25, 25];
const PLATEAU: f32 = 0.95;
/// A photosite that has rings stands above this quantile of the pixels around its spot, by this
/// share of nominal range. A raster's peaks and the overshoot along an edge do not.
const SURROUNDINGS: f64 = 0.98;
const LEAST_HEIGHT: f32 = 0.1;
/// The planes in which red, green and blue show most.
const PLANE_OF_CHANNEL: [usize; 3] = [1, 0, 2];

/// Finds a hot photosite whose rings hold all of `pixels`. It is looked for in each channel by
/// itself, since a red or a blue one shows little in luminance.
pub fn hot_one_behind(pixels: Area, stack: &Stack, response: &Response) -> Option<[usize; 2]> {
    let frame = stack.cells.frame;
    let last = [0, 1].map(|axis| pixels.span(axis).end - 1);
    let [of_first, of_last] = [[pixels.x, pixels.y], last].map(|at| Area::point(at).grown(RING));
    let near = Some(of_first.within(of_last).within(frame)).filter(|near| near.size() > 0)?;
    let area = near.grown(RING).within(frame);
    let window = Window::of(stack.first_frame(), &stack.mixer, area);
    let brightest = near.places().map(|pixel| window.extremes_at(pixel)[1]);
    // Only a link makes a channel brighter than the clip, by sharing colour between two pixels.
    let brightest = brightest.fold(f32::MIN, f32::max).min(response.signals[0]);

    let hot_in = |channel: usize| {
        let value = |pixel: [usize; 2]| window.rgb_at(pixel)[channel];
        let by_value = |a: &[usize; 2], b: &[usize; 2]| value(*a).total_cmp(&value(*b));
        let peak = near.places().max_by(by_value)?;
        let spot = Area::point(peak).grown(SPREAD).within(frame);
        let around = Area::point(peak).grown(RING).within(frame);
        let is_outside = |&pixel: &[usize; 2]| !spot.holds(pixel) && !pixels.grown(1).holds(pixel);
        let outside = around.places().filter(is_outside);
        let ground = numeric::quantile(outside.map(|at| value(at).into()), SURROUNDINGS) as f32;
        let height = value(peak) - ground;
        // A photosite's own channel is the brightest.
        if height <= LEAST_HEIGHT || value(peak) < brightest - LEAST_HEIGHT {
            return None;
        }

        let shape = Peak {
            pixel: peak,
            height,
            departures: around.places().map(|at| (at, value(at) - ground)).collect(),
        };
        let one_stop = response.one_stop_at(value(peak));
        let is_high = |channel: f32, _| channel > ground + height / 2.0;
        let stays = |later: &Frame| {
            let window = Window::of(later, &stack.mixer, Area::point(peak));
            window.rgb_at(peak)[channel] > ground + height / 2.0
        };
        let is_one = stack.kept().skip(1).all(stays)
            && shape.fits_a_hot_one(one_stop, PLANE_OF_CHANNEL[channel])
            && !is_too_white(spot.places(), &window, is_high);
        is_one.then_some(peak)
    };
    (0..3).find_map(hot_in)
}

/// A photosite has one colour, so however hot it is, only the core of its spot is white. `is_high`
/// is given one channel of a pixel, and its place.
pub fn is_too_white(
    pixels: impl Iterator<Item = [usize; 2]>,
    window: &Window,
    is_high: impl Fn(f32, [usize; 2]) -> bool,
) -> bool {
    let mut white = 0;
    let mut spot = 0;
    for pixel in pixels {
        let [least, greatest] = window.extremes_at(pixel);
        white += usize::from(is_high(least, pixel));
        spot += usize::from(is_high(greatest, pixel));
    }
    are_too_many_white(white, spot)
}

/// `spot` counts all its pixels.
pub fn are_too_many_white(white: usize, spot: usize) -> bool {
    let share = if white < spot { WHITE_SHARE } else { 0.0 };
    white as f32 > WHITE_PIXELS + share * spot as f32
}

/// The pixel that departs most in a spot.
pub struct Peak {
    pub pixel: [usize; 2],
    pub height: f32,
    /// The pixels around it, with their departures. Those that go the peak's way are positive.
    pub departures: Vec<([usize; 2], f32)>,
}

impl Peak {
    /// The spots of pixels that lie less than `drop` below the peak. Its own is the first.
    fn spots(&self, drop: f32) -> Vec<Vec<[usize; 2]>> {
        let is_high = |&&(pixel, departure): &&([usize; 2], f32)| {
            departure > self.height - drop && pixel != self.pixel
        };
        let mut high = Vec::from_iter(self.departures.iter().filter(is_high).map(|high| high.0));
        high.push(self.pixel);
        groups(high, 1, |&pixel| pixel)
    }

    /// Whether it is small and round at half its height.
    fn is_within(&self, most_pixels: f32) -> bool {
        let own = &self.spots(self.height / 2.0)[0];
        is_small_and_round(Area::around(own)) && own.len() as f32 <= most_pixels
    }

    /// The dark ring of a hot one fits too, since the output may clip its core away.
    pub fn fits_a_dead_one(&self) -> bool {
        let spots = self.spots(RIVAL * self.height);
        let is_a_ring = is_small_and_round(Area::around(&spots.concat()));
        self.is_within(NARROW_PIXELS) && (spots.len() <= MOST_CORES || is_a_ring)
    }

    /// `one_stop` is the signal that half the light would take from the peak. None if that clips.
    pub fn fits_a_hot_one(&self, one_stop: Option<f32>, plane: usize) -> bool {
        let drop = match one_stop {
            Some(one_stop) => one_stop.min(self.height / 2.0),
            None => (1.0 - PLATEAU) * self.height,
        };
        let core = &self.spots(drop)[0];
        let Area { width, height, .. } = Area::around(core);
        let has_a_peak = match one_stop {
            Some(_) => width.max(height) <= CORE_SIDE,
            None => core.len() < PLATEAU_PIXELS[plane],
        };
        let cores = self.spots(drop.min(RIVAL * self.height)).len();
        has_a_peak && cores <= MOST_CORES && self.is_within(WIDE_PIXELS)
    }
}

/// Chroma that is sent for every other pixel makes a spot twice as long as it is wide, and it may
/// be two pixels longer still.
fn is_small_and_round(Area { width, height, .. }: Area) -> bool {
    width.max(height) <= (2 * SPREAD).min(2 * width.min(height) + 2)
}

/// Sorts things into groups, in which each lies within `gap` pixels of another. The first group
/// begins with the last thing.
pub fn groups<T>(
    mut things: Vec<T>,
    gap: usize,
    pixel_of: impl Fn(&T) -> [usize; 2],
) -> Vec<Vec<T>> {
    let mut groups = Vec::new();
    while let Some(start) = things.pop() {
        let mut group = vec![start];
        let mut done = 0;
        while let Some(thing) = group.get(done) {
            let reach = Area::point(pixel_of(thing)).grown(gap);
            group.extend(things.extract_if(.., |other| reach.holds(pixel_of(other))));
            done += 1;
        }
        groups.push(group);
    }
    groups
}
