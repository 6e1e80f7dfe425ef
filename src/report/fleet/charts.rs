//! The fleet's pictures: the trend, the Pareto chart, distributions and the stations.

use super::{ModelStats, Series, UnitGroup};
use crate::report::drawing::{Anchor, Drawing, INK, RED, RULE, Rgb, Style};
use crate::report::graph::{Graph, LABEL};
use crate::report::plots::{COLOURS, WIDTH};
use crate::text;

const BLUE: Rgb = COLOURS[0];
const PALE_BLUE: Rgb = [163, 200, 228];
/// The labels that fit under a plot of the full width.
const MOST_TICKS: usize = 6;
const MOST_CAUSES: usize = 8;
/// In points.
const ROW: f64 = 15.0;
const NAME_WIDTH: f64 = 165.0;
const LONGEST_NAME: usize = 34;

pub fn trend(model: &ModelStats) -> Drawing {
    let periods = &model.trend;
    let lowest = crate::numeric::least(periods.iter().map(|group| group.interval()[0]));
    let step = if lowest > 0.8 { 5 } else { 20 };
    let floor = (100.0 * lowest) as usize / step * step;
    let title = format!("First-pass yield by {}, in %", model.trend_period);
    let across = [-0.5, periods.len() as f64 - 0.5];
    let mut graph = Graph::new(
        "The trend of the yield",
        &title,
        (WIDTH, 170.0),
        across,
        [floor as f64, 100.0],
    );
    for level in (floor..=100).step_by(step) {
        graph.level(level as f64, level.to_string());
    }
    let points: Vec<_> = (0u32..)
        .zip(periods)
        .map(|(x, group)| (f64::from(x), 100.0 * group.first_pass_yield))
        .collect();
    for (&(x, _), group) in points.iter().zip(periods) {
        graph.line(group.interval().map(|end| (x, 100.0 * end)), PALE_BLUE, 2.5);
    }
    graph.line(points.iter().copied(), BLUE, 1.2);
    for &point in &points {
        graph.dot(point, BLUE);
    }
    let every = periods.len().div_ceil(MOST_TICKS);
    for (&(x, _), group) in points.iter().zip(periods).skip(every / 2).step_by(every) {
        graph.tick(x, &group.name);
    }
    graph.caption("The pale bars are 95% intervals.");
    graph.drawing
}

/// The latest units, between their control limits. None for a single unit.
pub fn control(series: &Series) -> Option<Drawing> {
    let control = series.control.as_ref()?;
    let levels = [control.lower, control.centre, control.upper];
    let (least, greatest) = crate::numeric::extent(control.recent.iter().copied().chain(levels));
    let margin = (0.05 * (greatest - least)).max(0.01);
    let title = format!(
        "{} {}: {}",
        series.quantity.heading(),
        series.stage.at(),
        series.state()
    );
    let across = [-0.5, control.recent.len() as f64 - 0.5];
    let up = [least - margin, greatest + margin];
    let mut graph = Graph::new("The control chart", &title, (WIDTH, 150.0), across, up);
    // Labels closer than a tenth of the height would overlap.
    let mut labelled: Vec<f64> = Vec::new();
    for level in [
        control.centre,
        least,
        greatest,
        control.lower,
        control.upper,
    ] {
        if labelled
            .iter()
            .all(|other| (other - level).abs() > 0.1 * (up[1] - up[0]))
        {
            graph.level(level, series.quantity.show(Some(level)));
            labelled.push(level);
        }
    }
    for limit in [control.lower, control.upper] {
        graph.line(across.map(|x| (x, limit)), RED, 0.6);
    }
    let points = Vec::from_iter((0u32..).map(f64::from).zip(control.recent.iter().copied()));
    graph.line(points.iter().copied(), PALE_BLUE, 0.8);
    for (index, &point) in points.iter().enumerate() {
        graph.dot(
            point,
            if control.flagged.contains(&index) {
                RED
            } else {
                BLUE
            },
        );
    }
    let units = text::count(points.len(), "unit");
    graph.caption(format!(
        "The last {units}, oldest first. Red: the control limits, and flagged units."
    ));
    Some(graph.drawing)
}

/// Bars that lie down, so that each cause has room for its name.
pub fn pareto(model: &ModelStats) -> Drawing {
    let causes = &model.main_causes;
    let mut rows: Vec<_> = causes
        .iter()
        .take(MOST_CAUSES)
        .map(|cause| (cause.cause.as_str(), cause.runs))
        .collect();
    if causes.len() > MOST_CAUSES {
        rows.push((
            "All others",
            causes[MOST_CAUSES..].iter().map(|cause| cause.runs).sum(),
        ));
    }
    let all: usize = rows.iter().map(|row| row.1).sum();
    let most = rows.iter().map(|row| row.1).max().unwrap_or(1);
    let mut drawing = with_rows(
        "The causes of failure",
        "Failed runs by their main cause, and the share so far",
        rows.len(),
    );
    let mut so_far = 0;
    for (row, (name, runs)) in rows.into_iter().enumerate() {
        so_far += runs;
        let y = name_row(&mut drawing, row, name);
        let length = (WIDTH - NAME_WIDTH - 80.0) * runs as f64 / most as f64;
        drawing.rectangle((NAME_WIDTH, y - 5.0), length, 10.0, BLUE);
        drawing.text(
            (NAME_WIDTH + length + 4.0, y + 2.8),
            runs.to_string(),
            Style::new(8.0, INK),
        );
        let share = format!("{:.0}%", 100.0 * so_far as f64 / all as f64);
        drawing.text((WIDTH, y + 2.8), share, LABEL.anchored(Anchor::End));
    }
    drawing
}

/// Each group's yield and its 95% interval, on one scale.
pub fn side_by_side(title: &str, groups: &[UnitGroup]) -> Drawing {
    let mut drawing = with_rows("Yields side by side", title, groups.len() + 1);
    let place = |share: f64| NAME_WIDTH + (WIDTH - NAME_WIDTH - 80.0) * share;
    let bottom = drawing.height - ROW;
    for share in [0.0, 0.25, 0.5, 0.75, 1.0] {
        drawing.line([(place(share), 18.0), (place(share), bottom)], RULE, 0.5);
        drawing.text(
            (place(share), bottom + 9.0),
            format!("{}%", 100.0 * share),
            LABEL.anchored(Anchor::Middle),
        );
    }
    for (row, group) in groups.iter().enumerate() {
        let y = name_row(&mut drawing, row, &group.name);
        drawing.line(group.interval().map(|end| (place(end), y)), PALE_BLUE, 4.0);
        drawing.diamond((place(group.first_pass_yield), y), 3.8, BLUE);
        drawing.text(
            (WIDTH, y + 2.8),
            format!("{} of {}", group.passed, group.units),
            LABEL.anchored(Anchor::End),
        );
    }
    drawing
}

fn with_rows(kind: &'static str, title: &str, rows: usize) -> Drawing {
    let mut drawing = Drawing::new(WIDTH, 20.0 + ROW * rows as f64, kind);
    drawing.text((0.0, 10.0), title, Style::new(8.5, INK).bold());
    drawing
}

/// Returns the height of the row's middle.
fn name_row(drawing: &mut Drawing, row: usize, name: &str) -> f64 {
    let y = 18.0 + ROW * (row as f64 + 0.5);
    let name = if name.is_empty() {
        "(not stated)".into()
    } else {
        text::printable(name)
    };
    let name: String = name.chars().take(LONGEST_NAME).collect();
    drawing.text(
        (NAME_WIDTH - 8.0, y + 2.8),
        name,
        Style::new(8.0, INK).anchored(Anchor::End),
    );
    y
}

/// Up to three, side by side.
pub fn distributions(series: &[&Series]) -> Drawing {
    const HEIGHT: f64 = 112.0;
    let mut row = Drawing::new(WIDTH, HEIGHT, "Distributions against their limits");
    for (column, series) in (0u8..).zip(series) {
        let own = distribution(series, (WIDTH / 3.0 - 4.0, HEIGHT));
        row.place(&own, (f64::from(column) * WIDTH / 3.0, 0.0));
    }
    row
}

fn distribution(series: &Series, size: (f64, f64)) -> Drawing {
    let histogram = &series.histogram;
    let tallest = histogram.counts.iter().copied().max().unwrap_or(1) as f64;
    let title = format!("{}, {}", series.quantity.label(), series.stage.heading());
    let mut graph = Graph::new(
        "",
        &title,
        size,
        [histogram.from, histogram.to],
        [0.0, tallest],
    );
    for level in [0.0, tallest] {
        graph.level(level, level.to_string());
    }
    let width = (histogram.to - histogram.from) / histogram.counts.len() as f64;
    for (bin, &count) in (0u32..).zip(&histogram.counts) {
        let from = histogram.from + width * f64::from(bin);
        graph.bar([from, from + 0.9 * width], count as f64, BLUE);
    }
    for end in series.limit.into_iter().flat_map(|limit| limit.ends()) {
        graph.line([(end, 0.0), (end, tallest)], RED, 1.2);
    }
    for share in [0.1, 0.5, 0.9] {
        let value = histogram.from + share * (histogram.to - histogram.from);
        graph.tick(
            value,
            text::figure(Some(value), series.quantity.places().max(1)),
        );
    }
    let limit = series
        .limit
        .map(|limit| format!("limit {}", limit.show(series.quantity)));
    let ppk = series
        .ppk
        .map(|ppk| format!(", Ppk {}", text::figure(Some(ppk.value.min(99.0)), 1)));
    graph.caption(limit.unwrap_or("no limit".into()) + &ppk.unwrap_or_default());
    graph.drawing
}
