//! The search of the whole picture for whatever departs from what is expected of it.
//!
//! It knows no list of faults, and nothing of charts. Its caller says what each part of the picture
//! should show, and the picture itself says how much that scatters.
//!
//! | Step | File |
//! |---|---|
//! | Every frame is reduced to the means of small square cells | `cells`, `planes`, `stack` |
//! | The first frame gives each cell's rows, columns, extremes and scatter too | `detail`, `vectors` |
//! | The first frames are compared pixel by pixel | `differences` |
//! | Each cell gets an expected level and noise | `expectation`, `baseline` |
//! | Single pixels are tried against those | `specks`, `photosite`, `crowds`, `sparkles` |
//! | So are boxes of every size | `scan`, `changes`, `views` |
//! | Whole rows and columns are tried against those beside them | `steps` |
//! | In and around a patch, each pixel is tried against its peers | `extent`, `rings`, `phases`, `wrong`, `edges` |
//! | Marked cells that touch are one blemish | `marks`, `pieces`, `sorting` |
//! | It gets a box, words and a picture | `outline`, `profiles`, `words`, `crop` |

mod baseline;
mod cells;
mod changes;
mod crop;
mod crowds;
mod detail;
mod differences;
mod edges;
mod expectation;
mod extent;
mod marks;
mod outline;
mod phases;
mod photosite;
mod pieces;
mod planes;
mod profiles;
mod rings;
mod scan;
mod sorting;
mod sparkles;
mod specks;
mod stack;
mod steps;
mod vectors;
mod views;
mod words;
mod wrong;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use baseline::Baseline;
pub use cells::{Area, Cells};
pub use detail::Details;
pub use expectation::{EdgePixel, Expectation, Expected, Ground, PatchEdge, RasterRow, Response};
use marks::Marks;
pub use marks::{Look, Mask};
use outline::Outline;
pub use stack::Stack;
pub use steps::step_sizes;
pub use words::BlemishShape;

/// So many blemishes get a picture, which takes some 5 kB.
const MOST_CROPS: usize = 6;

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
    /// It follows the pixel grid, or comes and goes, or is noise. No rig can do that.
    pub in_camera: bool,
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
    /// The strongest first.
    pub blemishes: Vec<Blemish>,
    /// For each of them, boxes of pixels that cover it tightly.
    pub covers: Vec<Vec<Area>>,
    /// The x and y of each single photosite that departs.
    pub defects: Vec<[usize; 2]>,
    /// What should be kept out of any fit.
    pub mask: Mask,
}

pub fn search(stack: &Stack, details: Details, expectation: &Expectation) -> Found {
    let baselines = Baseline::of_each_plane(stack, details.first, details.pairs, expectation);
    let mut marks = Marks::none(stack.cells);
    // What comes and goes is named so first. What is always noisy may be so for another fault.
    let changes = changes::find(stack, &baselines, expectation);
    marks.add(&changes, Look::Flickering);
    sparkles::mark(&mut marks, &details.later, &baselines[0]);
    let mut defects = specks::mark(&mut marks, stack, &baselines, &expectation.response);
    views::mark_the_rest(&mut marks, &baselines);
    marks.add(&changes, Look::Noisy);
    let at_edges = edges::mark(&mut marks, stack, &baselines[0], expectation, defects.len());

    let mut mask = Mask::none(stack.cells);
    let mut outlines = Outline::of_all(&pieces::of(&marks), stack, &baselines);
    for outline in &outlines {
        outline.add_to(&mut mask);
    }
    sorting::sort_out(
        &mut defects,
        &mut outlines,
        &at_edges,
        stack,
        &expectation.response,
    );
    outlines = outline::joined(outlines);
    outlines.retain(Outline::is_plain_enough);
    for step in steps::find(&marks, &baselines[0]) {
        outlines.push(Outline::of_step(&step, stack.cells));
    }
    outlines.sort_by(|a, b| b.weight().total_cmp(&a.weight()));

    let ranked = outlines.par_iter().enumerate();
    let blemishes = ranked
        .map(|(rank, outline)| Blemish::new(outline, stack, rank < MOST_CROPS))
        .collect();
    Found {
        blemishes,
        covers: outlines.iter().map(Outline::cover).collect(),
        defects,
        mask,
    }
}

impl Found {
    /// The cells that the blemishes themselves lie on.
    pub fn mask_of_blemishes(&self) -> Mask {
        let cells = self.mask.cells;
        let mut mask = Mask::none(cells);
        for &area in self.covers.iter().flatten() {
            mask.add(cells.under(area));
        }
        mask
    }
}

impl Blemish {
    fn new(outline: &Outline, stack: &Stack, with_crop: bool) -> Self {
        let mut blemish = Self {
            area: outline.area,
            strength: crate::numeric::rounded(outline.strength.into(), 1),
            look: outline.look,
            shape: outline.shape,
            in_camera: outline.in_camera,
            description: String::new(),
            on_chart: None,
            crop: Vec::new(),
        };
        blemish.describe(stack.cells.frame);
        if with_crop {
            blemish.crop = crop::of(outline, stack);
        }
        blemish
    }

    /// Words it anew, for its place in a frame.
    pub fn describe(&mut self, frame: Area) {
        self.description = words::of(self, frame);
    }
}
