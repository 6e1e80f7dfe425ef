//! What one faulty photosite can do to the picture. A demosaic, a scaler and sharpening spread it
//! into a small round spot of one colour, with rings of any colour around it.

use super::cells::Area;
use super::planes::{PLANES, Window};
use super::stack::Stack;
use crate::numeric;

/// The spot reaches this many pixels to each side, and the rings the second number.
pub const SPREAD: usize = 4;
pub const RING: usize = 6;
/// The spot has at most so many pixels at half its height or more. A hot photosite can be thousands
/// of times as bright as those around it, which a log curve makes as wide as the second number when its
/// peak has this share of nominal range.
pub const NARROW_PIXELS: f32 = 10.0;
pub const WIDE_PIXELS: f32 = 45.0;
const WIDE_PEAK: f32 = 0.7;
/// It has a peak too: in each plane, fewer than so many pixels come to this share of its height.
/// Its own colour may clip, and a link then spreads that to the pixels beside it.
const PLATEAU_PIXELS: [usize; PLANES] = [16, 25, 25];
const PLATEAU: f32 = 0.95;
/// A hot photosite's height is counted from this quantile of the pixels around its spot. That is
/// near a raster's peaks, or the lit side of an edge. It is at least so many times the noise.
const SURROUNDINGS: f64 = 0.9;
const HOT_SIGMAS: f32 = 4.0;

/// Finds a hot photosite whose rings hold all of `pixels`. It is looked for in each channel by
/// itself, since a red or a blue one shows little in luminance.
pub fn hot_one_behind(pixels: Area, noise: f32, stack: &Stack) -> Option<[usize; 2]> {
    let frame = stack.cells.frame;
    let last = [0, 1].map(|axis| pixels.span(axis).end - 1);
    let [of_first, of_last] = [[pixels.x, pixels.y], last].map(|at| Area::point(at).grown(RING));
    let near = Some(of_first.within(of_last).within(frame)).filter(|near| near.size() > 0)?;
    let area = near.grown(2 * SPREAD).within(frame);
    let window = Window::of(stack.first_frame(), &stack.mixer, area);

    // Red, green and blue show most in these planes.
    [(0, 1), (1, 0), (2, 2)]
        .into_iter()
        .find_map(|(channel, plane)| {
            let value = |pixel: [usize; 2]| window.rgb_at(pixel)[channel];
            let by_value = |a: &[usize; 2], b: &[usize; 2]| value(*a).total_cmp(&value(*b));
            let peak = near.places().max_by(by_value)?;
            let spot = Area::point(peak).grown(SPREAD).within(frame);
            let around = spot.grown(SPREAD).within(frame);
            let outside = around.places().filter(|&pixel| !spot.holds(pixel));
            let ground = numeric::quantile(outside.map(|at| value(at).into()), SURROUNDINGS) as f32;
            let height = value(peak) - ground;

            let above = Vec::from_iter(around.places().map(|at| (at, value(at) - ground)));
            let is_white = |least: f32, _| least > ground + height / 2.0;
            let is_one = height > HOT_SIGMAS * noise
                && has_its_shape(peak, height, &above, pixels_under(value(peak)), plane)
                && !is_too_white(spot.places(), &window, is_white);
            is_one.then_some(peak)
        })
}

/// The most pixels at half its height that a spot with this peak may have.
pub fn pixels_under(peak: f32) -> f32 {
    NARROW_PIXELS + (peak / WIDE_PEAK).clamp(0.0, 1.0) * (WIDE_PIXELS - NARROW_PIXELS)
}

/// A photosite has one colour, so however hot it is, only a narrow part of its spot is white.
/// `is_white` is given a pixel's least channel, and its place.
pub fn is_too_white(
    pixels: impl Iterator<Item = [usize; 2]>,
    window: &Window,
    is_white: impl Fn(f32, [usize; 2]) -> bool,
) -> bool {
    let white = pixels.filter(|&pixel| is_white(window.extremes_at(pixel)[0], pixel));
    white.count() as f32 > NARROW_PIXELS
}

/// `departures` are those of the pixels around the `peak`, which has `height`.
pub fn has_its_shape(
    peak: [usize; 2],
    height: f32,
    departures: &[([usize; 2], f32)],
    most_pixels: f32,
    plane: usize,
) -> bool {
    let above = |share: f32| {
        let high = departures
            .iter()
            .filter(move |(_, departure)| *departure > share * height);
        high.map(|(pixel, _)| *pixel)
    };
    let mut others: Vec<[usize; 2]> = above(0.5).filter(|&pixel| pixel != peak).collect();
    let high = take_touching(peak, &mut others);
    is_small_and_round(Area::around(&high))
        && high.len() as f32 <= most_pixels
        && above(PLATEAU).filter(|pixel| high.contains(pixel)).count() < PLATEAU_PIXELS[plane]
}

/// Chroma that is sent for every other pixel makes a spot twice as long as it is wide, and it may
/// be two pixels longer still.
pub fn is_small_and_round(Area { width, height, .. }: Area) -> bool {
    width.max(height) <= (2 * SPREAD).min(2 * width.min(height) + 2)
}

/// Takes the pixels that are connected to `start` out of `others`. Returns them, after `start`.
pub fn take_touching(start: [usize; 2], others: &mut Vec<[usize; 2]>) -> Vec<[usize; 2]> {
    let mut joined = vec![start];
    let mut done = 0;
    while let Some(&[x, y]) = joined.get(done) {
        let touches = |other: &mut [usize; 2]| x.abs_diff(other[0]).max(y.abs_diff(other[1])) == 1;
        joined.extend(others.extract_if(.., touches));
        done += 1;
    }
    joined
}
