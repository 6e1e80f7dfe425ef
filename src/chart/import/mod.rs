//! Densities from a chart's certificate, as people really save it. What is unclear is refused,
//! never guessed.

mod columns;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::path::Path;

use super::{Chart, Density};
use crate::error::{InFile, Result};
use crate::text::cells;
use crate::{files, numeric, text};
use columns::{DensityRow, Quantity};

/// A field may be this much clearer than the one that the chart puts before it. More is a slip of
/// the pen.
const MAX_REVERSAL: f64 = 0.05;
/// A transmittance whose last digit is worth more than this share of it does not fix a density.
const MAX_ROUNDING: f64 = 0.25;

/// `chart` with the certificate's densities. `column` is the heading or number of the column to
/// take.
pub fn import(path: &Path, chart: &Chart, column: Option<&str>) -> Result<Chart> {
    apply(
        &files::read_within(path, text::MAX_TEXT_BYTES)?,
        chart,
        column,
    )
    .in_file(path)
}

fn apply(bytes: &[u8], chart: &Chart, column: Option<&str>) -> Result<Chart, String> {
    let (entries, quantity) = columns::entries(cells::read(bytes)?, column)?;
    let entries = by_field(entries, chart)?;
    let quantity = quantity.unwrap_or_else(|| unlabelled(&entries, chart));
    // A tolerance that stood for guessed densities must not outlive them.
    let density_tolerance = chart.density_tolerance.filter(|_| chart.calibrated);
    let mut certified = Chart {
        calibrated: true,
        density_tolerance,
        ..chart.clone()
    };
    for (field, density) in certified
        .fields
        .iter_mut()
        .zip(densities(&entries, quantity, chart)?)
    {
        field.density = Density((density * 1e5).round() / 1e5);
    }
    check_order(chart, &certified)?;
    certified.validate()?;
    Ok(certified)
}

/// One entry for each of the chart's fields, in its order.
fn by_field(entries: Vec<DensityRow>, chart: &Chart) -> Result<Vec<DensityRow>, String> {
    if entries.iter().all(|entry| entry.id.is_none()) {
        let found = entries.len();
        let wanted = chart.fields.len();
        let lack = chart
            .fields
            .get(found)
            .map(|field| format!("field {} or an earlier one is missing: ", field.id));
        return (found == wanted).then_some(entries).ok_or_else(|| {
            format!(
                "{}the list has {found} values and no field numbers, and the chart has {wanted} \
                 fields",
                lack.unwrap_or_default()
            )
        });
    }
    let mut found = BTreeMap::new();
    for entry in entries {
        let (Some(id), row) = (entry.id, entry.row) else {
            continue;
        };
        if chart.fields.iter().all(|field| field.id != id) {
            return Err(format!(
                "row {row}: the chart has no field {id}, and only {} in all. If the plate has \
                 more, \
                 teach it again with their number",
                chart.fields.len()
            ));
        }
        if let Some(first) = found.insert(id, entry) {
            return Err(format!(
                "field {id} is given twice, in rows {} and {row}",
                first.row
            ));
        }
    }
    let missing: Vec<u32> = chart
        .fields
        .iter()
        .map(|field| field.id)
        .filter(|id| !found.contains_key(id))
        .collect();
    match missing.as_slice() {
        [] => Ok(found.into_values().collect()),
        [one] => Err(format!("field {one} is missing")),
        _ => Err(format!("fields {} are missing", text::ranges(missing))),
    }
}

/// Densities rise evenly towards the dark fields, and transmittances fall by ratios.
fn unlabelled(entries: &[DensityRow], chart: &Chart) -> Quantity {
    let values: Vec<f64> = chart
        .by_brightness()
        .iter()
        .filter_map(|&i| cells::number(&entries[i].text))
        .collect();
    let falls = numeric::median(values.windows(2).map(|pair| pair[1] - pair[0])) < 0.0;
    let (low, high) = numeric::extent(values.iter().copied());
    if falls && numeric::median(values) < low + 0.3 * (high - low) {
        Quantity::Transmittance
    } else {
        Quantity::Density
    }
}

fn densities(
    entries: &[DensityRow],
    quantity: Quantity,
    chart: &Chart,
) -> Result<Vec<f64>, String> {
    let values = || {
        entries
            .iter()
            .filter_map(|entry| cells::number(&entry.text))
    };
    let percent = entries.iter().any(|entry| entry.text.contains('%'))
        || values().filter(|&v| v > 1.0).count() > 1;
    let last_digit = numeric::extent(entries.iter().map(|entry| cells::last_digit(&entry.text))).0;
    let density = |(entry, field): (&DensityRow, &super::Field)| {
        let named = |cause: &str| {
            format!(
                "field {} (row {}): `{}` {cause}",
                field.id, entry.row, entry.text
            )
        };
        let value = cells::number(&entry.text).ok_or_else(|| named("is not a number"))?;
        let density = match quantity {
            Quantity::Density if entry.text.contains('%') => {
                return Err(named("is a percentage, not a density"));
            }
            Quantity::Density => value,
            Quantity::Transmittance if value < last_digit / MAX_ROUNDING => {
                return Err(named(
                    "has too few digits to fix a density; save the certificate with more",
                ));
            }
            Quantity::Transmittance => -(value / if percent { 100.0 } else { 1.0 }).log10(),
        };
        Density::PLAUSIBLE
            .contains(&density)
            .then_some(density)
            .ok_or_else(|| named("is implausible: densities lie between 0 and 10"))
    };
    entries.iter().zip(&chart.fields).map(density).collect()
}

fn check_order(before: &Chart, after: &Chart) -> Result<(), String> {
    let fields: Vec<_> = before
        .by_brightness()
        .into_iter()
        .map(|index| after.fields[index])
        .collect();
    let reversed = |a: usize, b: usize| fields[a].density.0 > fields[b].density.0 + MAX_REVERSAL;
    let Some(at) = (1..fields.len()).find(|&at| reversed(at - 1, at)) else {
        return Ok(());
    };
    // Of the two, blame the one without which the rest is in order.
    let later_is_wrong = if at + 1 < fields.len() {
        !reversed(at - 1, at + 1)
    } else {
        reversed(at - 2, at)
    };
    let (wrong, other) = if later_is_wrong {
        (fields[at], fields[at - 1])
    } else {
        (fields[at - 1], fields[at])
    };
    Err(format!(
        "field {} is implausible: its density of {} is out of order with the {} of field {}. \
         Check the certificate, and that the chart numbers its fields as the certificate does",
        wrong.id, wrong.density.0, other.density.0, other.id
    ))
}
