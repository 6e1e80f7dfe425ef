//! What each cell of a chart's picture should show, by the chart's file and the fit.

use rayon::prelude::*;

use crate::blemish::{Area, Cells, Expectation, Expected, Ground};
use crate::chart::{Chart, Cover, Field, Point};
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
/// An edge reaches so many pixels to each side, and so many times its measured misfit, and further
/// by the third number each time that its height grows by e. Where the misfit is unknown, it
/// reaches this share of the field's size.
const EDGE_PIXELS: f64 = 1.5;
const EDGE_MISFITS: f64 = 4.0;
const EDGE_TAIL_PIXELS: f64 = 0.2;
const EDGE_SHARE: f64 = 0.15;
/// However little of a raster a demosaic leaves, the sensor saw at least this share of the light.
const LEAST_RASTER: f64 = 0.25;
/// One that is too fine for the pixels can come back as anything, down to black.
const ALIASES: f64 = 3.0;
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

/// A field or a control point, as it was seen.
struct SeenHole {
    place: Field,
    signal: f64,
    light: f64,
    slope: f64,
    noise: f64,
    amplitude: f64,
    may_clip: bool,
    /// Pixels to one unit of the chart.
    scale: f64,
}

impl PictureModel<'_> {
    /// Returns the expectation, and for each cell whether it is well lit.
    pub fn expectation(&self, cells: Cells) -> (Expectation, Vec<bool>) {
        let plates = self.plates(cells);
        let dark_noise = numeric::greatest(self.readings.dark().map(|dark| dark.stats.noise));
        let mut expected: Vec<Expected> = plates
            .iter()
            .map(|plate| self.on(plate, dark_noise))
            .collect();
        let mut is_lit = vec![false; cells.count()];
        let spill_unit = cells.frame.width as f64 / 1000.0;

        for (number, hole) in self.holes().iter().enumerate() {
            let edge = self.reach_of_edge(hole, cells);
            for index in
                cells.indices(self.cells_near(hole, edge + SPILL_REACH * spill_unit, cells))
            {
                let point = self
                    .sampled
                    .pose
                    .to_chart(cells.pixels_of(cells.place(index)).centre());
                let outside = hole.place.distance(point) * hole.scale;
                let below_the_middle = (point.y - hole.place.centre.y) * hole.scale;
                let (plate, cell) = (&plates[index], &mut expected[index]);
                if outside > edge {
                    let far = ((outside - cells.side as f64 / 2.0) / spill_unit).max(1.0);
                    let spill = plate.slope * hole.light * SPILL / (far * far);
                    cell.matters += spill.min((hole.signal - plate.signal).abs()) as f32;
                } else if outside > -edge || hole.place.id == 0 {
                    *cell = self.on_the_edge(hole, plate, dark_noise, cell);
                } else if self.has_half_raster() && below_the_middle.abs() < edge {
                    *cell = self.inside(hole, plate, 0, true);
                    cell.ground = Ground::Edge {
                        noise: hole.noise.max(dark_noise) as f32,
                    };
                    cell.level = hole.signal as f32;
                    cell.slack += 3.0 * hole.amplitude as f32;
                } else {
                    let is_lower = self.has_half_raster() && below_the_middle > 0.0;
                    let has_raster = is_lower || !self.has_half_raster();
                    *cell =
                        self.inside(hole, plate, 2 * number + usize::from(is_lower), has_raster);
                    is_lit[index] =
                        !is_lower && hole.signal - self.readings.floor > LIT_SNR * hole.noise;
                }
            }
        }
        let expectation = Expectation {
            cells: expected,
            smooth_reach: SMOOTH_REACH,
            quantum: self.sampled.rounding.coarse_quantum as f32,
            least_noise: self.noise_without_a_cut() as f32,
        };
        (expectation, is_lit)
    }

    /// A cell whose centre is within so many pixels of a hole's edge may show some of that edge.
    fn reach_of_edge(&self, hole: &SeenHole, cells: Cells) -> f64 {
        let dark_light = numeric::greatest(self.readings.dark().map(|dark| dark.stops.exp2()));
        let tail = EDGE_TAIL_PIXELS * (hole.light / dark_light).ln_1p();
        let blurred = match self.edge_misfit.filter(|_| self.readings.has_plate) {
            Some(misfit) => EDGE_PIXELS + EDGE_MISFITS * misfit + tail,
            None => EDGE_SHARE * hole.place.size.min() * hole.scale,
        };
        // A cell's corners are this far from its centre.
        blurred + 0.65 * cells.side as f64
    }

    fn has_half_raster(&self) -> bool {
        let raster = self.chart.raster;
        raster.is_some_and(|raster| raster.cover == Cover::LowerHalf)
    }

    /// Zero if there is no cut at black.
    fn noise_without_a_cut(&self) -> f64 {
        if self.readings.black == NoiseAtBlack::Whole {
            return 0.0;
        }
        numeric::greatest(self.readings.dark().flat_map(|dark| dark.stats.rgb_noise))
    }

    fn knows_the_plate(&self) -> bool {
        self.fit.is_some() && self.readings.has_plate
    }

    fn on(&self, plate: &ExpectedPlate, dark_noise: f64) -> Expected {
        let rough = 2.0 * LIGHT_MATTERS * plate.halo + plate.ghost;
        let matters = plate.slope * rough + ROUGH_GLARE * plate.steepness;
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
        Expected {
            ground: if hole.may_clip {
                Ground::ClippedPatch(patch)
            } else {
                Ground::Patch(patch)
            },
            level: 0.0,
            slack: (hole.slope * (own + stray.min(hole.light))) as f32,
            matters: (hole.slope * (own + plate.ghost)) as f32,
            raster: if has_raster {
                hole.amplitude as f32
            } else {
                0.0
            },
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
            raster: 0.0,
        }
    }

    /// A box of cells that holds all within so many pixels of a hole.
    fn cells_near(&self, hole: &SeenHole, pixels: f64, cells: Cells) -> Area {
        let outline = self.sampled.pose.polygon(&hole.place.outline(1.0));
        let span = |axis: usize| {
            let (low, high) = numeric::extent(outline.iter().map(|corner| corner[axis]));
            (low - pixels) as usize..(high + pixels) as usize
        };
        cells.under(Area::of(span(0), span(1)))
    }

    /// The fields, and then the control points, which are taken to be as bright as any field.
    fn holes(&self) -> Vec<SeenHole> {
        let hole = |(index, place): (usize, Field)| {
            let stats = self
                .sampled
                .fields
                .get(index)
                .unwrap_or(self.top.reading.stats);
            let reading = self
                .readings
                .all
                .iter()
                .find(|reading| reading.field.id == place.id);
            let stated = reading.unwrap_or(&self.readings.all[0]).stops.exp2();
            let (light, slope) = match self.fit {
                Some(fit) => {
                    let curve = &fit.model.curve;
                    let seen = curve
                        .light(stats.signal)
                        .map_or(stated, |light| light.value);
                    (seen.max(0.0), curve.slope(Dual::constant(seen)).value)
                }
                None => (1.0, (stats.signal - self.readings.floor).abs()),
            };
            let may_clip = reading.is_none_or(|reading| self.top.touches(reading));
            let amplitude = match stats.raster {
                Some(wave) if !wave.resolved => wave.amplitude.max(ALIASES * light * slope),
                // Where a raster clips, its troughs may still come through in full.
                Some(wave) if may_clip => wave.amplitude.max(light * slope),
                Some(wave) => wave.amplitude.max(LEAST_RASTER * light * slope),
                None => 0.0,
            };
            SeenHole {
                place,
                signal: stats.signal,
                light,
                slope,
                noise: stats.noise,
                amplitude,
                may_clip,
                scale: self.sampled.pose.scale_at(&place),
            }
        };
        self.chart
            .holes()
            .into_iter()
            .enumerate()
            .map(hole)
            .collect()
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
