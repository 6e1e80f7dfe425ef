//! The fleet as a report of a few pages, for a weekly meeting.

use super::{Fleet, ModelStats, Series, UnitGroup, charts};
use crate::clock;
use crate::measure::{MeasuringUnit, Quantity};
use crate::report::Laboratory;
use crate::report::document::{Block, Document};
use crate::store::GroupKey;
use crate::text::{self, printable};

/// The most distribution plots for one model: three rows of three.
const MOST_DISTRIBUTIONS: usize = 9;
/// A drawing of more groups would not fit on a page. Their table has them all.
const MOST_DRAWN_GROUPS: usize = 30;

const METHOD: &str = "\
    Only runs that passed or failed count: no void, invalid, aborted, pilot or reference runs. The \
    trend and the distributions are of each unit's first run. A firmware, a station, an operator, \
    a plan, a tag or a span of dates is named only if its yield is lower than chance explains, at the 1% \
    level over all the groups that were tried. That is a correlation, and not yet a proven cause.";

/// Builds the report. With a `key`, it also has the yield of each such group.
pub fn build(fleet: &Fleet, key: Option<&GroupKey>, laboratory: &Laboratory) -> Document {
    let mut blocks = Vec::new();
    for model in &fleet.models {
        blocks.extend(yield_of(model));
        blocks.extend(figures_of(model));
        blocks.extend(stations_of(model));
    }
    if let (Some(key), Some(groups)) = (key, &fleet.groups) {
        blocks.push(Block::Heading(printable(&format!("Yield by {key}"))));
        if groups.len() <= MOST_DRAWN_GROUPS {
            blocks.push(Block::Drawing(charts::side_by_side(
                "First-pass yield, with its 95% interval",
                groups,
            )));
        }
        blocks.push(Block::Table(fleet.group_table(key)));
    }
    if fleet.models.is_empty() {
        blocks.push(Block::Paragraph(
            "There are no passed or failed runs to report.".into(),
        ));
    }
    blocks.extend([
        Block::Heading("Method".into()),
        Block::Paragraph(METHOD.into()),
    ]);

    let names = [
        printable(&laboratory.name),
        format!("Fleet report of {}", clock::today()),
    ];
    Document {
        title: "Fleet report".into(),
        stamp: if fleet.simulated { "SIMULATED" } else { "" }.into(),
        foot: names
            .into_iter()
            .filter(|name| !name.is_empty())
            .collect::<Vec<_>>()
            .join(" · "),
        blocks,
    }
}

fn yield_of(model: &ModelStats) -> Vec<Block> {
    let mut summary = vec![text::sentence(&model.headline())];
    summary.extend(model.latest_yield());
    let mut blocks = vec![
        Block::Chapter(printable(&model.model)),
        Block::Paragraph(summary.join(" ")),
    ];
    for sentence in model.explanations() {
        if model.suspects.is_empty() {
            blocks.push(Block::Paragraph(sentence));
        } else {
            blocks.push(Block::Alert(sentence));
        }
    }
    blocks.extend(model.early_warnings().into_iter().map(Block::Paragraph));
    if !model.trend.is_empty() {
        blocks.extend([
            Block::Heading("Trend".into()),
            Block::Drawing(charts::trend(model)),
        ]);
    }
    // The EI that most units were tested at, and of those the middle one.
    let mut of_s = Vec::from_iter(
        model
            .series
            .iter()
            .filter(|own| own.quantity == Quantity::Sensitivity),
    );
    let most = of_s.iter().map(|series| series.count).max();
    of_s.retain(|series| Some(series.count) == most);
    if let Some(chart) = of_s
        .get(of_s.len() / 2)
        .and_then(|series| charts::control(series))
    {
        blocks.extend([
            Block::Heading("Control chart".into()),
            Block::Drawing(chart),
        ]);
    }
    if !model.main_causes.is_empty() {
        blocks.extend([
            Block::Heading("Causes of failure".into()),
            Block::Drawing(charts::pareto(model)),
        ]);
    }
    blocks
}

/// Plots the figures that are nearest to their limits. The worst EI of each quantity comes first,
/// and then the second worst.
fn figures_of(model: &ModelStats) -> Vec<Block> {
    let sigmas_to_limit = |series: &Series| match (series.limit, series.sigma) {
        (Some(limit), Some(sigma)) if sigma > 0.0 => limit.clearance(series.mean) / sigma,
        _ => f64::INFINITY,
    };
    let mut all: Vec<&Series> = model.notable_series().collect();
    // A count of faults has no distribution to speak of. The Pareto chart has it.
    all.retain(|series| series.quantity.unit() != MeasuringUnit::Count);
    all.sort_by(|a, b| sigmas_to_limit(a).total_cmp(&sigmas_to_limit(b)));
    if all.iter().any(|series| sigmas_to_limit(series).is_finite()) {
        all.retain(|series| sigmas_to_limit(series).is_finite());
    }
    // Each series with its rank among those of its quantity.
    let mut ranked: Vec<(usize, &Series)> = Vec::new();
    for series in all {
        let worse = ranked
            .iter()
            .filter(|(_, other)| other.quantity == series.quantity);
        ranked.push((worse.count(), series));
    }
    ranked.sort_by_key(|&(rank, _)| rank);
    ranked.truncate(MOST_DISTRIBUTIONS);
    let chosen: Vec<&Series> = ranked.into_iter().map(|(_, series)| series).collect();

    let heading = "The figures nearest to their limits (limits in red)";
    let mut blocks = vec![Block::Heading(heading.into())];
    blocks.extend(
        chosen
            .chunks(3)
            .map(|row| Block::Drawing(charts::distributions(row))),
    );
    blocks
}

fn stations_of(model: &ModelStats) -> Vec<Block> {
    let mut groups = Vec::new();
    for station in model.stations.iter().take(MOST_DRAWN_GROUPS) {
        if let Some(share) = station.first_pass_yield {
            let passed = (share * station.judged_units as f64).round() as usize;
            groups.push(UnitGroup::new(
                station.station.clone(),
                station.judged_units,
                passed,
            ));
        }
    }
    let mut blocks = vec![
        Block::Heading("Stations".into()),
        Block::Drawing(charts::side_by_side(
            "First-pass yield, with its 95% interval",
            &groups,
        )),
    ];
    if model.stations.len() > 1 {
        blocks.push(Block::Paragraph(
            "S, C and the offset are in stops from the median station.".into(),
        ));
        blocks.push(Block::Table(model.station_table()));
    }
    blocks
}
