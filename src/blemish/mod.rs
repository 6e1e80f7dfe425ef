//! The search of a picture for defects and blemishes. `docs/blemishes.md` gives its equations.
//!
//! It knows no list of faults, and nothing of charts. Its caller says which cells are plain, and
//! the picture itself says how much they scatter.
//!
//! | Step | File |
//! |---|---|
//! | Three frames are kept | `stack` |
//! | Each cell gets its mean and variance | `planes`, `grid`, `cells` |
//! | Each plain cell gets an expected level, a noise and a floor | `expectation`, `surface`, `classes`, `tolerance` |
//! | The residuals of the level, the changes and the noise become maps | `maps` |
//! | Single photosites are counted and masked | `defects` |
//! | Every map goes through the same scan | `scan` |
//! | Boxes that touch are one blemish | `outline` |
//! | It gets words and a picture | `kind`, `words`, `crop` |

mod cells;
mod classes;
mod crop;
mod defects;
mod expectation;
mod grid;
mod kind;
mod maps;
mod outline;
mod planes;
mod scan;
mod stack;
mod surface;
mod tolerance;
mod words;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::frame::{Area, Frame};
use crate::numeric;
pub use cells::Cells;
pub use defects::PHOTOSITE_PIXELS;
pub use expectation::{Expectation, Ground, LIT_SHARE, SPOILED_BORDER};
pub use grid::Grid;
use kind::Evidence;
use maps::{Map, MapKind};
use outline::Outline;
pub use stack::Stack;
pub use tolerance::Baseline;
pub use words::{BlemishShape, Look};

/// The strongest blemishes get a picture, which takes some 5 kB.
const MOST_CROPS: usize = 6;
/// What may be the rig's is listed from one floor on, and counted from `COUNTED_FLOORS`. So
/// whatever is counted in one unit was listed in the good units too, and a plan has learned it.
const COUNTED_FLOORS: f32 = 2.0;

/// Something in the picture that should not be there.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Blemish {
    /// In pixels of the frame.
    #[serde(flatten)]
    pub area: Area,
    /// How far it departs, in multiples of one frame's noise.
    pub strength: f64,
    pub look: Look,
    pub shape: BlemishShape,
    /// No rig can make it: it comes and goes, is noise, runs across the frame, or is under a cap.
    pub in_camera: bool,
    /// It may be the rig's, and is too faint to count.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub faint: bool,
    /// `bright block, 60 × 30, lower left`
    pub description: String,
    /// Its left, top, right and bottom on the chart, in the chart's units.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub on_chart: Option<[f64; 4]>,
    /// A magnified JPEG. Only the strongest few have one.
    #[serde(
        default,
        skip_serializing_if = "Vec::is_empty",
        with = "crop::as_base64"
    )]
    pub crop: Vec<u8>,
}

pub struct Found {
    /// The strongest first, each with rectangles of pixels that cover it tightly.
    pub blemishes: Vec<(Blemish, Vec<Area>)>,
    /// The x and y of each single photosite that departs.
    pub defects: Vec<[usize; 2]>,
    pub masks: Masks,
    /// What each plane should have shown.
    pub baselines: Vec<Baseline>,
}

/// The cells that should be kept out of any measurement.
pub struct Masks {
    pub blemishes: Grid<bool>,
    pub defects: Grid<bool>,
}

pub fn search(frames: &[Frame], cells: &Cells, expectation: &Expectation) -> Found {
    let (baselines, classes) = tolerance::baselines(cells, expectation);
    let (mut maps, peaks): (Vec<Map>, Vec<_>) =
        maps::of_pixels(frames, &baselines).into_iter().unzip();
    let (defects, of_noise) = rayon::join(
        || defects::find(frames, &baselines, peaks, expectation),
        || maps::of_noise(cells, expectation, &classes),
    );
    maps.extend(of_noise);

    let scan = |map: &Map| scan::departures(map, &defects.spoiled);
    let departures = Vec::from_par_iter(maps.par_iter().map(scan));
    let mut outlines = outline::join(&maps, departures, &expectation.grounds);
    outlines.sort_by(|a, b| b.weight.total_cmp(&a.weight));

    let mut blemished = defects.spoiled.with(|_| false);
    for outline in &mut outlines {
        outline.area = outline.area.within(cells.frame);
        outline.add_to(&mut blemished);
    }
    let described = |(rank, outline): (usize, &Outline)| {
        let map = &maps[outline.map];
        let evidence = Evidence {
            outline,
            map,
            cells,
            baseline: &baselines[map.plane],
        };
        let mut blemish = Blemish::new(&evidence);
        if rank < MOST_CROPS {
            blemish.crop = crop::jpeg(&evidence, frames);
        }
        (blemish, evidence.cover())
    };
    let blemishes = outlines.par_iter().enumerate().map(described).collect();
    let mut places = defects.places;
    places.retain(|&place| !blemished.at_pixel(place));
    Found {
        blemishes,
        defects: places,
        masks: Masks {
            blemishes: blemished,
            defects: defects.spoiled,
        },
        baselines,
    }
}

impl Blemish {
    fn new(evidence: &Evidence) -> Self {
        let shape = evidence.shape();
        let is_temporal = matches!(
            evidence.map.kind,
            MapKind::Change { .. } | MapKind::TemporalNoise
        );
        let runs_across = evidence.outline.runs_along.is_some();
        let in_camera = (is_temporal || runs_across) && shape != BlemishShape::Text;
        let mut blemish = Self {
            area: evidence.outline.area,
            strength: numeric::rounded(evidence.strength(), 1),
            look: evidence.look(),
            shape,
            in_camera,
            faint: !in_camera && evidence.outline.peak < COUNTED_FLOORS,
            description: String::new(),
            on_chart: None,
            crop: Vec::new(),
        };
        blemish.describe(evidence.cells.frame);
        blemish
    }

    /// Words it anew, for its place in a frame.
    pub fn describe(&mut self, frame: Area) {
        self.description = words::description(self, frame);
    }
}
