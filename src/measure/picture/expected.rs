//! What each cell of a chart's picture should show, by the chart's file and the fit.

use rayon::prelude::*;

use super::holes::SeenHole;
use super::outlines;
use crate::blemish::{Cells, Details, Expectation, Expected, Ground, Response, Stack};
use crate::chart::{Chart, Point};
use crate::measure::fit::{Dual, Fit};
use crate::measure::readings::{NoiseAtBlack, Readings};
use crate::measure::sampling::Sampled;
use crate::measure::top::Top;
use crate::numeric;

/// A departure matters from this share of the light on, which is a tenth of a stop. A field's film
/// and the lens may change it smoothly by as much again.
const LIGHT_MATTERS: f64 = 0.07;
/// The glare may be twice what the fit says, or none. Its drift is followed over this many cells to
/// each side, and it is worked out every so many.
const SMOOTH_REACH: usize = 3;
const NODE_CELLS: usize = 5;
/// Where it is steep, its shape is not known to this share of its change between two such nodes.
const ROUGH_GLARE: f64 = 0.4;
/// Close to a hole, a lens spills this share of its light, over the square of the distance in
/// thousandths of the frame's width. It is followed out to the second number of those.
const SPILL: f64 = 0.003;
const SPILL_REACH: f64 = 25.0;
/// A field's noise is at most this many times the spread in most of its cells. Any more comes from
/// blemishes, which can also make the noise as lopsided as a cut at black does.
const NOISE_OVER_SPREAD: f64 = 3.0;
/// With this SNR a field is lit well enough for a dead photosite to show.
const LIT_SNR: f64 = 20.0;

pub struct PictureModel<'a> {
    pub chart: &'a Chart,
    pub sampled: &'a Sampled,
    pub readings: &'a Readings<'a>,
    pub top: &'a Top<'a>,
    pub fit: Option<&'a Fit<'a>>,
    /// In pixels.
    pub edge_misfit: Option<f64>,
}

/// The plate at one place.
#[derive(Clone, Copy)]
struct ExpectedPlate {
    signal: f64,
    /// dY/dL
    slope: f64,
    /// In light.
    halo: f64,
    ghost: f64,
    /// In signal: how much it changes between the nodes around.
    steepness: f64,
}

/// One cell, and where its centre lies against a hole, in pixels.
struct NearAHole {
    index: usize,
    outside: f64,
    below_the_middle: f64,
}

impl PictureModel<'_> {
    /// Returns the expectation, and for each cell whether it is well lit.
    pub fn expectation(&self, stack: &Stack, details: &Details) -> (Expectation, Vec<bool>) {
        let cells = stack.cells;
        let plates = self.plates(cells);
        let dark_noise = numeric::greatest(self.readings.dark().map(|dark| dark.stats.noise));
        let mut expected: Vec<Expected> = plates
            .iter()
            .map(|plate| self.on(plate, dark_noise))
            .collect();
        let mut is_lit = vec![false; cells.count()];

        let holes = SeenHole::all(self, cells);
        for (number, hole) in holes.iter().enumerate() {
            let places = self.cells_near(hole, cells);
            let narrow_halo = narrow_halo(&places, hole.edge_reach, stack);
            for place in places {
                let (plate, cell) = (&plates[place.index], &mut expected[place.index]);
                let edge = hole.edge_reach;
                if place.outside > edge {
                    let far = (place.outside - cells.side as f64 / 2.0) / spill_unit(cells);
                    let spill = plate.slope * hole.light * SPILL / far.max(1.0).powi(2)
                        + narrow_halo * (edge / place.outside).powi(2);
                    cell.matters += spill.min((hole.signal - plate.signal).abs()) as f32;
                } else if place.outside > -edge || hole.is_a_control_point() {
                    *cell = self.on_the_edge(hole, plate, dark_noise, cell);
                } else if hole.has_half_raster() && place.below_the_middle.abs() < edge {
                    *cell = self.at_the_rasters_edge(hole, plate, dark_noise);
                } else {
                    let is_lower = hole.has_half_raster() && place.below_the_middle > 0.0;
                    let has_raster = is_lower || !hole.has_half_raster();
                    let patch = 2 * number + usize::from(is_lower);
                    *cell = self.inside(hole, plate, patch, has_raster);
                    is_lit[place.index] =
                        !is_lower && hole.signal - self.readings.floor > LIT_SNR * hole.noise;
                }
            }
        }
        let expectation = Expectation {
            cells: expected,
            edges: outlines::of_all(self, &holes, stack),
            tremor: self.sampled.tremor as f32,
            lingering: self.lingering() as f32,
            response: self.response().unwrap_or_else(Response::logarithmic),
            smooth_reach: SMOOTH_REACH,
            quantum: self.sampled.rounding.coarse_quantum as f32,
            least_noise: self.noise_without_a_cut(&holes, cells, details) as f32,
        };
        (expectation, is_lit)
    }

    /// Zero if there are too few frames to tell.
    fn lingering(&self) -> f64 {
        let dark = self.readings.dark();
        let shares = dark.filter_map(|dark| dark.stats.correlation.between_frames);
        numeric::median(shares).max(0.0)
    }

    fn response(&self) -> Option<Response> {
        const STOPS: i32 = 16;
        let curve = &self.fit?.model.curve;
        let clip = curve.light(self.top.signal)?;
        let signal = |stops: i32| curve.signal(clip * 2f64.powi(-stops)).value as f32;
        Some(Response {
            signals: (0..STOPS).map(signal).collect(),
        })
    }

    /// The cells of a hole, and those that its light spills on.
    fn cells_near(&self, hole: &SeenHole, cells: Cells) -> Vec<NearAHole> {
        let place_of = |index: usize| {
            let centre = cells.pixels_of(cells.place(index)).centre();
            let point = self.sampled.pose.to_chart(centre);
            NearAHole {
                index,
                outside: hole.outside(point),
                below_the_middle: hole.below_the_middle(point),
            }
        };
        let reach = hole.edge_reach + SPILL_REACH * spill_unit(cells);
        Vec::from_iter(cells.indices(hole.cells_near(reach, cells)).map(place_of))
    }

    /// Zero if there is no cut at black.
    fn noise_without_a_cut(&self, holes: &[SeenHole], cells: Cells, details: &Details) -> f64 {
        if self.readings.black == NoiseAtBlack::Whole {
            return 0.0;
        }
        let dark = || self.readings.dark();
        let is_dark = |hole: &&SeenHole| dark().any(|reading| reading.field.id == hole.place.id);
        let spread_in = |hole: &SeenHole| {
            details.usual_spread(&Vec::from_iter(cells.indices(hole.cells_near(0.0, cells))))
        };
        let by_cells = numeric::greatest(holes.iter().filter(is_dark).map(spread_in));
        let noise = numeric::greatest(dark().flat_map(|reading| reading.stats.rgb_noise));
        noise.min(NOISE_OVER_SPREAD * by_cells)
    }

    fn knows_the_plate(&self) -> bool {
        self.fit.is_some() && self.readings.has_plate
    }

    fn on(&self, plate: &ExpectedPlate, dark_noise: f64) -> Expected {
        let rough = 2.0 * LIGHT_MATTERS * plate.halo + plate.ghost;
        let matters = plate.slope * rough + ROUGH_GLARE * plate.steepness;
        let most_light = 2.0 * (plate.halo + plate.ghost);
        let slack = if self.knows_the_plate() {
            plate.slope * (plate.halo + plate.ghost) + dark_noise / 4.0
        } else {
            f64::INFINITY
        };
        Expected {
            ground: Ground::Background,
            level: plate.signal as f32,
            slack: slack as f32,
            matters: matters as f32,
            tenth_of_a_stop: (plate.slope * LIGHT_MATTERS * most_light) as f32,
            raster: 0.0,
        }
    }

    fn inside(
        &self,
        hole: &SeenHole,
        plate: &ExpectedPlate,
        patch: usize,
        has_raster: bool,
    ) -> Expected {
        let stray = plate.halo + plate.ghost;
        let own = LIGHT_MATTERS * hole.light;
        let raster = if has_raster { hole.amplitude } else { 0.0 };
        // The usual cell may lie on a line, and another between two.
        let by_lines = 2.0 * raster * hole.raster_in_a_cell;
        Expected {
            ground: if hole.may_clip {
                Ground::ClippedPatch(patch)
            } else {
                Ground::Patch(patch)
            },
            level: 0.0,
            slack: (hole.slope * (own + stray.min(hole.light))) as f32,
            matters: (hole.slope * (own + plate.ghost) + by_lines) as f32,
            tenth_of_a_stop: (hole.slope * own) as f32,
            raster: raster as f32,
        }
    }

    fn at_the_rasters_edge(
        &self,
        hole: &SeenHole,
        plate: &ExpectedPlate,
        dark_noise: f64,
    ) -> Expected {
        let inside = self.inside(hole, plate, 0, true);
        Expected {
            ground: Ground::Edge {
                noise: hole.noise.max(dark_noise) as f32,
            },
            level: hole.signal as f32,
            slack: inside.slack + 3.0 * hole.amplitude as f32,
            ..inside
        }
    }

    /// Sharpening overshoots on the bright side, and by far more on the dark side of a log curve.
    /// `before` is what the cell had, which may be another hole's edge.
    fn on_the_edge(
        &self,
        hole: &SeenHole,
        plate: &ExpectedPlate,
        dark_noise: f64,
        before: &Expected,
    ) -> Expected {
        let step = (hole.signal - plate.signal).abs() + 2.0 * hole.amplitude;
        let undershoot = (plate.slope * hole.light).min(1.0);
        let mut slack = 1.5 * step + undershoot / 2.0 + f64::from(self.on(plate, dark_noise).slack);
        if before.ground != Ground::Background {
            slack = f64::INFINITY;
        }
        Expected {
            ground: Ground::Edge {
                noise: hole.noise.max(dark_noise) as f32,
            },
            level: (plate.signal - undershoot / 2.0) as f32,
            slack: slack as f32,
            matters: before.matters + (LIGHT_MATTERS * step) as f32,
            tenth_of_a_stop: before.tenth_of_a_stop + (LIGHT_MATTERS * step) as f32,
            raster: 0.0,
        }
    }

    /// The plate at each cell. It is computed at a grid of nodes, and interpolated between them.
    fn plates(&self, cells: Cells) -> Vec<ExpectedPlate> {
        let across = cells.columns / NODE_CELLS + 2;
        let down = cells.rows / NODE_CELLS + 2;
        let node = |index: usize| {
            let place = Point::new((index % across) as f64, (index / across) as f64);
            self.plate_at((place * NODE_CELLS as f64).add_scalar(0.5) * cells.side as f64)
        };
        let nodes: Vec<ExpectedPlate> = (0..across * down).into_par_iter().map(node).collect();
        let between = |[column, row]: [usize; 2]| {
            let first = row / NODE_CELLS * across + column / NODE_CELLS;
            let [right, lower] =
                [column, row].map(|at| (at % NODE_CELLS) as f64 / NODE_CELLS as f64);
            let along = |first: usize| nodes[first].towards(&nodes[first + 1], right);
            let around = [0, 1, across, across + 1].map(|further| nodes[first + further].signal);
            let (darkest, brightest) = numeric::extent(around);
            ExpectedPlate {
                steepness: brightest - darkest,
                ..along(first).towards(&along(first + across), lower)
            }
        };
        cells.all().places().map(between).collect()
    }

    fn plate_at(&self, pixel: Point) -> ExpectedPlate {
        let (halo, ghost) = self
            .fit
            .and_then(|fit| fit.glare_at(pixel))
            .unwrap_or_default();
        let light = Dual::constant(halo + ghost);
        let curve = self.fit.map(|fit| &fit.model.curve);
        ExpectedPlate {
            signal: curve.map_or(self.readings.floor, |curve| curve.signal(light).value),
            slope: curve.map_or(0.0, |curve| curve.slope(light).value),
            halo,
            ghost,
            steepness: 0.0,
        }
    }
}

/// In pixels.
fn spill_unit(cells: Cells) -> f64 {
    cells.frame.width as f64 / 1000.0
}

/// How far the signal drops from the first ring of cells around a hole to the second. What lies all
/// around it is the lens's, though that halo may be too narrow for the fit to know of.
fn narrow_halo(places: &[NearAHole], edge_reach: f64, stack: &Stack) -> f64 {
    let side = stack.cells.side as f64;
    let [first, second] = [edge_reach, edge_reach + side].map(|from| {
        let is_in_the_ring = |place: &&NearAHole| (from..from + side).contains(&place.outside);
        let ring = places.iter().filter(is_in_the_ring);
        numeric::median(ring.map(|place| stack.mean_of(place.index, 0)))
    });
    (first - second).max(0.0)
}

impl ExpectedPlate {
    fn towards(&self, other: &Self, share: f64) -> Self {
        let mix = |own: f64, its: f64| own + share * (its - own);
        Self {
            signal: mix(self.signal, other.signal),
            slope: mix(self.slope, other.slope),
            halo: mix(self.halo, other.halo),
            ghost: mix(self.ghost, other.ghost),
            steepness: mix(self.steepness, other.steepness),
        }
    }
}
