//! Whether the picture is the scene that was asked for.

use super::{EarlierSteps, Uniformity};
use crate::blemish::{Blemish, BlemishShape, Cells, Found, Look};
use crate::chart::locate;
use crate::frame::{Area, LumaImage};
use crate::measure::{Code, Finding, Request};
use crate::numeric;
use crate::stage::SceneKind;

/// With nothing else known, a dark scene is below the first signal and a flat above the second.
/// A log curve's black is at most 13%, and a faulty unit's may be higher.
const HIGHEST_BLACK: f64 = 0.2;
const LOWEST_FLAT: f64 = 0.14;
/// Where black is known, a dark scene is within this of it, and a flat has this SNR.
const NEAR_BLACK: f64 = 0.01;
const FLAT_SNR: f64 = 15.0;
/// A flat is clipped if this share of its cells is at the plateau, or at one level.
const CLIPPED_SHARE: f64 = 0.1;
/// The distance from the plateau that counts as at it, in nominal range.
const AT_THE_PLATEAU: f64 = 0.005;
/// The spread that counts as one level.
const LEVEL: f64 = 1e-5;
/// `THINGS` bright shapes, each over `THING_SHARE` of the frame, are objects in view and no faults.
/// So is one of over `PLAIN_STRENGTH` · noise that covers over `PLAIN_SHARE`.
const THINGS: usize = 5;
const THING_SHARE: f64 = 0.0005;
const PLAIN_STRENGTH: f64 = 30.0;
const PLAIN_SHARE: f64 = 0.15;

impl EarlierSteps {
    fn highest_dark(&self) -> f64 {
        self.black()
            .map_or(HIGHEST_BLACK, |black| black + NEAR_BLACK)
    }
}

/// A quick look, for a station that waits for the cap. A chart has bright fields on a tenth of the
/// picture, and a dark plate on most of it.
pub fn seems_to_show(scene: SceneKind, picture: &LumaImage, known: &EarlierSteps) -> bool {
    let level = |share: f64| numeric::quantile(picture.spread(2000), share);
    match scene {
        SceneKind::Chart => true,
        SceneKind::Dark => level(0.97) < known.highest_dark(),
        SceneKind::Flat => {
            let above_black = |share: f64| level(share) - known.black().unwrap_or(0.0);
            level(0.1) > known.highest_dark() && above_black(0.1) > above_black(0.97) / 4.0
        }
    }
}

/// The chart is looked for only if the quick look is in doubt, since that takes time.
pub fn by_the_chart(
    request: &Request,
    picture: &LumaImage,
    pixel_aspect: Option<f32>,
) -> Option<Finding> {
    let scene = request.scene;
    let is_in_view = !seems_to_show(scene, picture, &request.known)
        && locate::locate_with(&request.chart, picture, pixel_aspect).is_ok();
    let cause = format!("the chart is in view: put the {} on", scene.cap()?);
    is_in_view.then(|| finding(scene, &cause))
}

/// `black` is what the run or the file says of it.
pub fn by_its_level(
    scene: SceneKind,
    cells: &Cells,
    seen: Uniformity,
    black: Option<f64>,
    known: &EarlierSteps,
) -> Option<Finding> {
    let levels = || cells.luminance().values.iter().map(|&level| level.into());
    let usual = numeric::median(levels());
    let cause = if scene == SceneKind::Dark {
        let is_dark = usual < known.highest_dark() + seen.noise;
        (!is_dark).then_some("light reaches the sensor: put the black cap on")
    } else {
        let least = black.map_or(LOWEST_FLAT, |black| black + FLAT_SNR * seen.noise);
        let brightest = numeric::quantile(levels(), 0.97);
        if usual < least && brightest > usual + 2.0 * (least - usual) + HIGHEST_BLACK {
            Some("the picture is not even: put the white cap on")
        } else if usual < least {
            Some("the picture is too dark: use the white cap, with the chart lit")
        } else if is_clipped(cells, known) {
            Some("the picture is clipped: close the iris, or choose a lower EI for this scene")
        } else {
            None
        }
    };
    cause.map(|cause| finding(scene, cause))
}

/// It is judged by the strongest channel, since a sensor's green fills first.
fn is_clipped(cells: &Cells, known: &EarlierSteps) -> bool {
    let rgb = cells.rgb().values;
    let strongest = rgb.iter().map(|rgb| numeric::greatest(rgb.map(f64::from)));
    let level = |share: f64| numeric::quantile(strongest.clone(), 1.0 - share);
    let bright = level(CLIPPED_SHARE);
    level(CLIPPED_SHARE / 5.0) - bright < LEVEL
        || bright > known.plateau.unwrap_or(1.0) - AT_THE_PLATEAU
}

pub fn by_its_shapes(scene: SceneKind, found: &Found, frame: Area) -> Option<Finding> {
    let blemishes = || found.blemishes.iter().map(|(blemish, _)| blemish);
    if blemishes().any(|blemish| blemish.shape == BlemishShape::Text) {
        return None;
    }
    let share = |blemish: &Blemish| blemish.area.size() as f64 / frame.size() as f64;
    let bright = || blemishes().filter(|blemish| blemish.look == Look::Bright);
    let is_a_thing = |blemish: &&Blemish| !blemish.in_camera && share(blemish) > THING_SHARE;
    let is_plain = |blemish: &Blemish| {
        !matches!(blemish.shape, BlemishShape::Band | BlemishShape::Block)
            && blemish.strength > PLAIN_STRENGTH
            && share(blemish) > PLAIN_SHARE
    };
    let cause = format!("there are things in view: put the {} on", scene.cap()?);
    let things = bright().filter(is_a_thing).count();
    (things >= THINGS || bright().any(is_plain)).then(|| finding(scene, &cause))
}

fn finding(scene: SceneKind, cause: &str) -> Finding {
    Code::WrongScene.error(format!("this is no {scene} scene, since {cause}"))
}
