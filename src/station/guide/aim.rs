//! Help with aiming and focus, while the chart is not known yet.

use crate::frame::LumaImage;
use crate::measure::Severity;
use crate::numeric;
use crate::station::advice::Advice;

/// With less contrast, as a share of the signal's range, the picture is dark.
const LEAST_CONTRAST: f64 = 0.05;
/// A pixel is lit, and a step between two pixels is an edge, above these shares of the contrast.
const LIT: f64 = 0.2;
const EDGE: f64 = 0.04;
/// Lit pixels within this share of the frame from its border are cut off, or nearly so.
const MARGIN: f64 = 0.01;
/// The number of such pixels that is more than a defect.
const SOME_PIXELS: usize = 12;

pub struct Aim {
    pub advice: Advice,
    /// The height of a typical step from one pixel to the next on an edge, in percent of the
    /// contrast. It is highest in focus.
    pub sharpness: Option<f64>,
}

pub fn assess(picture: &LumaImage) -> Aim {
    let black = numeric::quantile(picture.spread(5000), 0.02);
    let contrast = numeric::quantile(picture.spread(20_000), 0.998) - black;
    let advice = |severity, text: &str| Advice {
        severity,
        text: text.into(),
    };
    if contrast < LEAST_CONTRAST {
        return Aim {
            advice: advice(
                Some(Severity::Error),
                "The picture is dark. Turn the lamp on, and take the cap off.",
            ),
            sharpness: None,
        };
    }
    let advice = if lit_at_the_border(picture, black + LIT * contrast) > SOME_PIXELS {
        advice(
            Some(Severity::Warning),
            "Light touches the edge of the picture. Move back, or turn the camera.",
        )
    } else {
        advice(
            None,
            "The bright fields are inside the picture. Leave room for the dark ones.",
        )
    };
    Aim {
        advice,
        sharpness: sharpness(picture, contrast),
    }
}

fn lit_at_the_border(picture: &LumaImage, level: f64) -> usize {
    let is_outer =
        |at: usize, length: usize| (at.min(length - 1 - at) as f64) < MARGIN * length as f64;
    let mut count = 0;
    for y in 0..picture.height {
        for x in 0..picture.width {
            let is_at_the_border = is_outer(x, picture.width) || is_outer(y, picture.height);
            count += usize::from(is_at_the_border && picture.at(x, y) > level);
        }
    }
    count
}

/// Σ step² / Σ step. Blur leaves an edge's total height as it is, and makes each step smaller.
fn sharpness(picture: &LumaImage, contrast: f64) -> Option<f64> {
    let (mut sum, mut squares) = (0.0, 0.0);
    for y in 1..picture.height {
        for x in 1..picture.width {
            let here = picture.at(x, y);
            let step = (here - picture.at(x - 1, y)).hypot(here - picture.at(x, y - 1)) / contrast;
            if step > EDGE {
                sum += step;
                squares += step * step;
            }
        }
    }
    (sum > 0.0).then(|| 100.0 * squares / sum)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{frames, scene};

    fn aim(settings: &str) -> Aim {
        let scene = scene(&format!("width=960,height=540,{settings}"), 800);
        assess(&LumaImage::reduced(&frames(&scene, 1)[0]))
    }

    #[test]
    fn the_number_falls_with_blur() {
        let [sharp, soft, blurred] =
            ["0.6", "1.5", "4"].map(|blur| aim(&format!("blur={blur}")).sharpness.unwrap());
        assert!(sharp > 1.2 * soft && soft > 1.2 * blurred);
    }

    #[test]
    fn a_chart_that_is_cut_off_or_dark_is_named() {
        assert_eq!(aim("fill=0.8").advice.severity, None);
        assert_eq!(aim("fill=1.3").advice.severity, Some(Severity::Warning));
        assert_eq!(aim("scene=dark").advice.severity, Some(Severity::Error));
    }
}
