//! The sensor's map beside the overlay, for the repair bench.

use super::drawing::{Drawing, INK, MUTED, RED, RULE, Rgb, Style};
use super::graph::LABEL;
use super::plots::WIDTH;
use crate::blemish::Blemish;
use crate::chart::{Point, box_corners};
use crate::measure::SensorMap;
use crate::qualify::{Run, Step};
use crate::stage::Stage;
use crate::text;

/// In points.
const GAP: f64 = 14.0;
const PANEL_WIDTH: f64 = (WIDTH - GAP) / 2.0;
const TALLEST: f64 = 170.0;
const TITLE_HEIGHT: f64 = 15.0;
const KEY_HEIGHT: f64 = 14.0;
/// Blemishes are shown so many to a row, and so many in all.
const CROPS_A_ROW: usize = 3;
const MOST_CROPS: usize = 9;
const GROUND: Rgb = [247, 248, 250];
const STEP: Rgb = [166, 98, 0];

/// None for a step that was stored without a map.
pub fn draw(step: &Step) -> Option<Drawing> {
    let map = step.measurement.sensor.as_ref()?;
    let scale = (PANEL_WIDTH / map.width as f64).min(TALLEST / map.height as f64);
    let size = Point::new(map.width as f64, map.height as f64) * scale;
    let mut drawing = Drawing::new(
        WIDTH,
        TITLE_HEIGHT + size.y + KEY_HEIGHT,
        "The sensor's defects, and what was measured",
    );
    let title = Style::new(8.5, INK).bold();
    let foot = TITLE_HEIGHT + size.y + 10.0;

    drawing.text(
        (0.0, 10.0),
        format!("Map of the sensor, {}×{} pixels", map.width, map.height),
        title,
    );
    draw_map(&mut drawing, map, scale);
    drawing.text(
        (0.0, foot),
        "Red: defects, lines and blemishes. Amber: a step in gain.",
        LABEL,
    );

    if !step.overlay.is_empty() {
        let left = PANEL_WIDTH + GAP;
        drawing.text(
            (left, 10.0),
            format!("The picture {}", step.measurement.stage().at()),
            title,
        );
        drawing.jpeg((left, TITLE_HEIGHT), size.x, size.y, &step.overlay);
        drawing.text(
            (left, foot),
            "Shadows are lifted, and the measured areas outlined.",
            LABEL,
        );
    }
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
