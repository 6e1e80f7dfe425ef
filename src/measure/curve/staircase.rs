//! Channels that clip apart (§3.3.8). The luminance then reaches its plateau in steps, and C is at
//! the last.

use super::stretch::Stretch;
use super::{Estimate, Level, Oecf};
use crate::frame::LUMINANCE;
use crate::numeric;

const GREEN: usize = 1;
/// A channel within this share of nominal range of its top is there. It is three 10-bit codes, by
/// which the rounding of chroma moves a clipped channel while another still rises.
const AT_ITS_TOP: f64 = 0.003;
/// A channel has clipped if its brightest field falls this far short of its curve.
const SHORT_STOPS: f64 = 0.08;
/// A last step shorter than the first of these is the same clip: white balance is seldom better.
/// From the second on it is C, and between the two C moves over to it.
const SAME_CLIP_STOPS: f64 = 0.15;
const OWN_CLIP_STOPS: f64 = 0.25;
/// The code steps by which rounding can part two channels' plateaus.
const ROUNDING_QUANTA: f64 = 1.0;

#[derive(Default)]
pub struct Clips {
    pub luminance: Option<Estimate>,
    /// None for one that does not clip on the chart.
    pub channels: [Option<Estimate>; 3],
}

impl<'a> Oecf<'a> {
    /// The field with the most signal, which dust cannot be on.
    pub(super) fn top(&self) -> &Level<'a> {
        let top = self
            .levels
            .iter()
            .max_by(|a, b| a.signal.total_cmp(&b.signal));
        top.expect("a chart has fields")
    }

    /// For each channel, the fields from the brightest to the last that is at the channel's top.
    fn fields_at_the_top(&self) -> [usize; 3] {
        [0, 1, 2].map(|channel| {
            let top = self.top().stats.rgb_signal[channel];
            let is_there = |level: &Level| level.stats.rgb_signal[channel] > top - AT_ITS_TOP;
            self.levels
                .iter()
                .rposition(is_there)
                .map_or(0, |last| last + 1)
        })
    }

    /// Fields on the staircase are neither on the curve nor off it.
    pub(super) fn mark_partly_clipped(&mut self) {
        let [red, green, blue] = self.fields_at_the_top();
        let any_clips = red.max(green).max(blue);
        if red.min(green).min(blue) == any_clips || any_clips >= self.dark_from {
            return;
        }
        for level in &mut self.levels[..any_clips] {
            level.partly_clipped = !level.clipped;
            level.outlier = false;
        }
    }

    pub fn clips(&self) -> Clips {
        let straight = self.straight_clip();
        self.staircase(straight).unwrap_or(Clips {
            luminance: straight,
            channels: [None; 3],
        })
    }

    /// `straight` is where the luminance would meet its plateau if the channels clipped together.
    fn staircase(&self, straight: Option<Estimate>) -> Option<Clips> {
        let has_stairs = self.levels.iter().any(|level| level.partly_clipped);
        // Under a smeared raster the channels' own plateaus are not seen.
        if (straight.is_none() && !has_stairs) || self.has_smeared_raster() {
            return None;
        }
        let top = self.top();
        let tops = top.stats.rgb_signal;
        let below = self.below_the_clip(top.signal)?;
        let below = &below[..self.longest_stretch(&below)?.fields];
        let curves = [
            channel_curve(below, 0)?,
            channel_curve(below, 1)?,
            channel_curve(below, 2)?,
        ];

        // The same fields extend each channel, so what they miss of a shoulder is common to all.
        let curve = Stretch::fit(below)?;
        let extended = curve.exposure_of(
            (0..3)
                .map(|channel| LUMINANCE[channel] * tops[channel])
                .sum(),
        )?;
        let rounding = ROUNDING_QUANTA * self.quantum / curve.slope(extended);
        let straight = straight.unwrap_or(Estimate {
            stops: extended,
            margin: SHORT_STOPS,
        });
        let reaches = |channel: usize, signal: f64| {
            Some(curves[channel].exposure_of(signal)? + straight.stops - extended)
        };

        let mut clips = Clips::default();
        let mut last = f64::NEG_INFINITY;
        for (channel, fields) in self.fields_at_the_top().into_iter().enumerate() {
            let stops = reaches(channel, tops[channel])?;
            if !has_stairs || fields > 1 || stops < top.stops - SHORT_STOPS {
                clips.channels[channel] = Some(Estimate {
                    stops,
                    margin: straight.margin.hypot(rounding),
                });
                last = last.max(stops);
            } else if tops[channel] < tops[GREEN] - AT_ITS_TOP {
                // A weak channel is still on its way up to the others' plateau.
                last = last.max(reaches(channel, tops[GREEN]).unwrap_or(f64::INFINITY));
            } else {
                last = f64::INFINITY;
            }
        }
        if last.is_finite() && clips.channels[GREEN].is_some() {
            clips.luminance = Some(last_step(
                straight,
                (last - straight.stops - rounding).max(0.0),
                last,
            ));
        }
        Some(clips)
    }
}

/// `length` is that of the last step, less what rounding explains. The interval holds the whole
/// step.
fn last_step(straight: Estimate, length: f64, last: f64) -> Estimate {
    let share = ((length - SAME_CLIP_STOPS) / (OWN_CLIP_STOPS - SAME_CLIP_STOPS)).clamp(0.0, 1.0);
    let stops = straight.stops + share * (last - straight.stops);
    let still_to_go = if length > 0.0 { last - stops } else { 0.0 };
    let staircase = numeric::greatest([still_to_go, (stops - straight.stops) / 2.0]);
    Estimate {
        stops,
        margin: straight.margin + staircase,
    }
}

fn channel_curve(levels: &[Level], channel: usize) -> Option<Stretch> {
    let mut levels = levels.to_vec();
    for level in &mut levels {
        level.signal = level.stats.rgb_signal[channel];
    }
    Stretch::fit(&levels)
}
