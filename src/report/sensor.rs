//! The sensor's map beside the overlay, for the repair bench.

use super::drawing::{Drawing, INK, MUTED, RED, RULE, Rgb, Style};
use super::graph::LABEL;
use super::plots::WIDTH;
use crate::blemish::Blemish;
use crate::chart::{Point, box_corners};
use crate::measure::SensorMap;
use crate::qualify::{Run, Step};
use crate::stage::{SceneKind, Stage};
use crate::text;

/// In points.
const GAP: f64 = 14.0;
const PANEL_WIDTH: f64 = (WIDTH - GAP) / 2.0;
const TALLEST: f64 = 170.0;
const TITLE_HEIGHT: f64 = 15.0;
const KEY_HEIGHT: f64 = 14.0;
/// The pictures of blemishes in a row.
const CROPS_A_ROW: usize = 3;
/// Those in all rows.
const MOST_CROPS: usize = 9;
const GROUND: Rgb = [247, 248, 250];
const STEP: Rgb = [166, 98, 0];

/// The map of the step that shows most, the chart, and the caps: two to a row.
pub fn pictures(run: &Run) -> Vec<Drawing> {
    let telling = run.most_telling_step();
    let Some(map) = telling.and_then(|step| step.measurement.sensor.as_ref()) else {
        return Vec::new();
    };
    let title = format!("Map of the sensor, {}×{} pixels", map.width, map.height);
    let key = "Red: defects, lines and blemishes. Amber: a step in gain.";
    let (mut of_the_map, scale) = panel(title, key, map);
    draw_map(&mut of_the_map, map, scale);

    let is_chart = |step: &&Step| step.measurement.stage().is_chart();
    let chart = telling.filter(is_chart).or(run.results().last());
    let steps = chart
        .into_iter()
        .chain(run.all_results().filter(|step| !is_chart(step)));
    let panels = Vec::from_iter([of_the_map].into_iter().chain(steps.filter_map(picture)));
    let row = |panels: &[Drawing]| {
        let height = crate::numeric::greatest(panels.iter().map(|panel| panel.height));
        let mut row = Drawing::new(WIDTH, height, "The sensor's defects, and what was measured");
        for (panel, left) in panels.iter().zip([0.0, PANEL_WIDTH + GAP]) {
            row.place(panel, (left, 0.0));
        }
        row
    };
    panels.chunks(2).map(row).collect()
}

/// Returns its title and its key, with room for a frame between them, and the points to a pixel.
fn panel(title: String, key: &str, map: &SensorMap) -> (Drawing, f64) {
    let scale = (PANEL_WIDTH / map.width as f64).min(TALLEST / map.height as f64);
    let bottom = TITLE_HEIGHT + scale * map.height as f64;
    let mut drawing = Drawing::new(PANEL_WIDTH, bottom + KEY_HEIGHT, "");
    drawing.text((0.0, 10.0), title, Style::new(8.5, INK).bold());
    drawing.text((0.0, bottom + 10.0), key, LABEL);
    (drawing, scale)
}

fn picture(step: &Step) -> Option<Drawing> {
    let map = step
        .measurement
        .sensor
        .as_ref()
        .filter(|_| !step.overlay.is_empty())?;
    let stage = step.measurement.stage();
    let key = match stage.scene {
        SceneKind::Chart => "Shadows are lifted, and the measured areas outlined.",
        SceneKind::Dark => "Shadows are lifted.",
        SceneKind::Flat => "The contrast is raised.",
    };
    let (mut drawing, scale) = panel(format!("The picture {}", stage.at()), key, map);
    let [width, height] = [map.width, map.height].map(|side| scale * side as f64);
    drawing.jpeg((0.0, TITLE_HEIGHT), width, height, &step.overlay);
    Some(drawing)
}

fn draw_map(drawing: &mut Drawing, map: &SensorMap, scale: f64) {
    let place = |pixel: Point| (scale * pixel.x, TITLE_HEIGHT + scale * pixel.y);
    let outline = |low: Point, high: Point| {
        let corners = box_corners((low, high));
        [0, 1, 2, 3, 0].map(|corner| place(corners[corner]))
    };
    let size = Point::new(map.width as f64, map.height as f64);
    drawing.rectangle((0.0, TITLE_HEIGHT), scale * size.x, scale * size.y, GROUND);
    for share in [0.25, 0.5, 0.75] {
        let column = [0.0, size.y].map(|y| Point::new(share * size.x, y));
        let row = [0.0, size.x].map(|x| Point::new(x, share * size.y));
        drawing.line(column.map(place), RULE, 0.4);
        drawing.line(row.map(place), RULE, 0.4);
    }
    drawing.line(outline(Point::zeros(), size), MUTED, 0.5);

    for step in &map.steps {
        drawing.line(map.ends_of(step.direction, step.at).map(place), STEP, 1.6);
    }
    for line in &map.lines {
        drawing.line(map.ends_of(line.direction, line.at).map(place), RED, 1.0);
    }
    for blemish in &map.blemishes {
        let (low, high) = blemish.area.bounds();
        let room = Point::repeat(1.5 / scale);
        drawing.line(outline(low - room, high + room), RED, 0.7);
    }
    for &[x, y] in &map.defects {
        drawing.diamond(place(Point::new(x as f64, y as f64)), 1.4, RED);
    }
}

/// Rows of magnified pictures. A blemish that several steps show is there once.
pub fn blemishes(run: &Run) -> Vec<Drawing> {
    let mut shown: Vec<(Stage, &Blemish)> = Vec::new();
    for step in run.most_telling_step().into_iter().chain(run.all_results()) {
        let earlier = shown.clone();
        for blemish in step
            .measurement
            .sensor
            .iter()
            .flat_map(|map| &map.blemishes)
        {
            let is_the_same = |(_, other): &(Stage, &Blemish)| {
                let larger = blemish.area.size().max(other.area.size());
                other.shape == blemish.shape && 4 * blemish.area.within(other.area).size() > larger
            };
            if !blemish.crop.is_empty() && !earlier.iter().any(is_the_same) {
                shown.push((step.measurement.stage(), blemish));
            }
        }
    }
    shown.truncate(MOST_CROPS);
    shown.chunks(CROPS_A_ROW).map(row_of_crops).collect()
}

fn row_of_crops(blemishes: &[(Stage, &Blemish)]) -> Drawing {
    let pitch = (WIDTH + GAP) / CROPS_A_ROW as f64;
    let width = pitch - GAP;
    let height = width * 2.0 / 3.0;
    let mut drawing = Drawing::new(
        WIDTH,
        height + 28.0,
        "Blemishes, magnified, with their contrast raised",
    );
    for (index, (stage, blemish)) in blemishes.iter().enumerate() {
        let left = index as f64 * pitch;
        drawing.jpeg((left, 0.0), width, height, &blemish.crop);
        let description = text::capitalised(&text::printable(&blemish.description));
        drawing.text((left, height + 10.0), description, Style::new(7.5, INK));
        let place = format!(
            "At {}, {}; seen {}",
            blemish.area.x,
            blemish.area.y,
            stage.at()
        );
        drawing.text((left, height + 20.0), place, LABEL);
    }
    drawing
}
