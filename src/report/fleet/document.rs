//! The fleet as a report of a few pages, for a weekly meeting.

use super::{Fleet, ModelStats, Series, UnitGroup, charts};
use crate::clock;
use crate::report::Laboratory;
use crate::report::document::{Block, Document};
use crate::store::GroupKey;
use crate::text::{self, printable};

/// Of each model: three rows of three.
const MOST_DISTRIBUTIONS: usize = 9;
/// A drawing of more groups would not fit on a page. Their table has them all.
const MOST_DRAWN_GROUPS: usize = 30;

const METHOD: &str = "\
    Only runs that passed or failed count: no void, invalid, aborted, pilot or reference runs. The \
    trend and the distributions are of each unit's first run. A firmware, a station, an operator, \
    a \
    plan or a span of dates is named only if its yield is lower than chance explains, at the 1% \
    level over all the groups that were tried. That shows what goes with the failures, and not yet \
    what causes them.";

/// `key` is what its groups are by, if it has any.
pub fn of(fleet: &Fleet, key: Option<GroupKey>, laboratory: &Laboratory) -> Document {
    let mut blocks = Vec::new();
    for model in &fleet.models {
        blocks.extend(yield_of(model));
        blocks.extend(figures_of(model));
        blocks.extend(stations_of(model));
    }
    if let (Some(key), Some(groups)) = (key, &fleet.groups) {
        blocks.push(Block::Heading(format!("Yield by {key}")));
        if groups.len() <= MOST_DRAWN_GROUPS {
            blocks.push(Block::Drawing(charts::side_by_side(
                "First-pass yield, with its 95% interval",
                groups,
            )));
        }
        blocks.push(Block::Table(fleet.group_table(key)));
    }
    if fleet.models.is_empty() {
        blocks.push(Block::Paragraph("No run counts.".into()));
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
        foot: Vec::from_iter(names.into_iter().filter(|name| !name.is_empty())).join(" · "),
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
    let emphasis = if model.suspects.is_empty() {
        Block::Paragraph
    } else {
        Block::Alert
    };
    blocks.extend(model.explanations().into_iter().map(emphasis));
    blocks.extend(model.early_signs().into_iter().map(Block::Paragraph));
    if !model.trend.is_empty() {
        blocks.extend([
            Block::Heading("Trend".into()),
            Block::Drawing(charts::trend(model)),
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

/// Those nearest to their limits. Each quantity has its turn before any has a second EI.
fn figures_of(model: &ModelStats) -> Vec<Block> {
    let room = |series: &Series| match (series.limit, series.sigma) {
        (Some(limit), Some(sigma)) if sigma > 0.0 => limit.clearance(series.mean) / sigma,
        _ => f64::INFINITY,
    };
    let mut all: Vec<&Series> = model.series.iter().collect();
    all.sort_by(|a, b| room(a).total_cmp(&room(b)));
    if all.iter().any(|series| room(series).is_finite()) {
        all.retain(|series| room(series).is_finite());
    }
    let turn = |index: usize| {
        all[..index]
            .iter()
            .filter(|other| other.quantity == all[index].quantity)
            .count()
    };
    let mut order: Vec<usize> = (0..all.len()).collect();
    order.sort_by_key(|&index| turn(index));
    let chosen = Vec::from_iter(
        order
            .into_iter()
            .take(MOST_DISTRIBUTIONS)
            .map(|index| all[index]),
    );

    let mut blocks = vec![Block::Heading(
        "The figures nearest to their limits, which are in red".into(),
    )];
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
