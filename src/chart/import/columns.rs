//! Which cells of a certificate are field numbers, and which are their values.

use std::sync::LazyLock;

use regex_lite::Regex;

use crate::text::cells::{self, TableRow};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    Density,
    Transmittance,
}

pub struct DensityRow {
    pub row: usize,
    pub id: Option<u32>,
    pub text: String,
}

fn pattern(source: &str) -> Regex {
    Regex::new(source).expect("the pattern is valid")
}

static DENSITY: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"dens|dicht|absorb|\b(o\.?d|d|d_?vis)\b"));
static TRANSMITTANCE: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"trans|trasm|durchl|τ|\b(t|tau)\b"));
/// Columns beside the measured values that must not be taken for them.
static ASIDE: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"nomin|target|aim|soll|nenn|uncert|unsich|incert|toler|±|\+/-|dev|abw|error|delta|\bu\b",
    )
});
static MEASURED: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"vis|meas|actual|certif|gemess|mesur|\bist\b"));
static ID_HEADING: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"field|patch|step|feld|stufe|champ|campo|hole|\bid\b"));
static ID: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?i)^(?:field|patch|step|feld|stufe|champ|no|nr|[fp#'])?[ .#_-]*(\d{1,6})(?:[.,]0*|:)?$",
    )
});

fn id(cell: &str) -> Option<u32> {
    ID.captures(cell)?[1].parse().ok()
}

fn quantity(heading: &str) -> Option<Quantity> {
    // "Transmission density" is a density.
    let transmittance = TRANSMITTANCE
        .is_match(heading)
        .then_some(Quantity::Transmittance);
    DENSITY
        .is_match(heading)
        .then_some(Quantity::Density)
        .or(transmittance)
}

fn cell(row: &TableRow, column: usize) -> &str {
    row.cells.get(column).map_or("", String::as_str)
}

/// The entries, and what their heading says they are.
pub fn entries(
    rows: Vec<TableRow>,
    wanted: Option<&str>,
) -> Result<(Vec<DensityRow>, Option<Quantity>), String> {
    let rows = upright(rows);
    let numeric: Vec<&TableRow> = rows
        .iter()
        .filter(|row| row.cells.iter().any(|cell| cells::is_fraction(cell)))
        .collect();
    let width = numeric.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let mostly = |column: usize, test: &dyn Fn(&str) -> bool| {
        numeric.iter().filter(|row| test(cell(row, column))).count() * 2 > numeric.len()
    };
    let values: Vec<usize> = (0..width)
        .filter(|&column| mostly(column, &cells::is_fraction))
        .collect();
    let varies = |column: usize| {
        numeric
            .windows(2)
            .any(|pair| cell(pair[0], column) != cell(pair[1], column))
    };
    let ids: Vec<usize> = (0..width)
        .filter(|&c| !values.contains(&c) && mostly(c, &|cell| id(cell).is_some()) && varies(c))
        .collect();

    // The table starts at the first row with a value and, where there are any, a field number.
    let is_entry = |row: &TableRow| {
        values
            .iter()
            .any(|&column| cells::number(cell(row, column)).is_some())
            && (ids.is_empty() || ids.iter().any(|&column| id(cell(row, column)).is_some()))
    };
    let start = rows
        .iter()
        .position(is_entry)
        .ok_or("no column of densities was found in it")?;
    let heading = |column: usize| {
        let above = rows[..start]
            .iter()
            .rev()
            .take(2)
            .filter(|row| width == 1 || !cell(row, 1).is_empty() || row.cells.len() > 2);
        let texts: Vec<String> = above.map(|row| cell(row, column).to_lowercase()).collect();
        texts
            .iter()
            .find(|text| quantity(text).is_some())
            .or(texts.first())
            .cloned()
            .unwrap_or_default()
    };
    let chosen = choose(&values, &ids, &heading, wanted)?;

    let mut entries = Vec::new();
    for &column in &chosen {
        let before = ids.iter().rev().find(|&&id| id < column);
        let named = ids.iter().find(|&&id| ID_HEADING.is_match(&heading(id)));
        let id_column = if chosen.len() > 1 {
            before
        } else {
            named.or(ids.first())
        };
        for row in &rows {
            let text = cell(row, column).to_owned();
            let id = id_column.and_then(|&at| id(cell(row, at)));
            let in_table = row.number >= rows[start].number;
            if (id.is_some() && (in_table || !text.is_empty()) && row.cells.len() > 1)
                || (id_column.is_none() && cells::number(&text).is_some())
            {
                entries.push(DensityRow {
                    row: row.number,
                    id,
                    text,
                });
            }
        }
    }
    Ok((entries, quantity(&heading(chosen[0]))))
}

/// The one column of values, or one for each block of a table printed in several.
fn choose(
    values: &[usize],
    ids: &[usize],
    heading: &dyn Fn(usize) -> String,
    wanted: Option<&str>,
) -> Result<Vec<usize>, String> {
    let mut chosen = values.to_vec();
    let names = |columns: &[usize]| {
        columns
            .iter()
            .map(|&c| format!("{} `{}`", c + 1, heading(c)))
            .collect::<Vec<_>>()
            .join(", ")
    };
    if let Some(wanted) = wanted {
        chosen.retain(|&column| {
            wanted.parse() == Ok(column + 1) || heading(column) == wanted.to_lowercase()
        });
        if chosen.is_empty() {
            return Err(format!(
                "there is no column `{wanted}`; the columns of values are {}",
                names(values)
            ));
        }
    }
    let preferences: [&dyn Fn(&str) -> bool; 4] = [
        &|text| !ASIDE.is_match(text),
        &|text| quantity(text).is_some() || MEASURED.is_match(text),
        &|text| quantity(text) != Some(Quantity::Transmittance),
        &|text| MEASURED.is_match(text),
    ];
    for prefer in preferences {
        if chosen.iter().any(|&column| prefer(&heading(column))) {
            chosen.retain(|&column| prefer(&heading(column)));
        }
    }
    let in_blocks = chosen
        .windows(2)
        .all(|pair| ids.iter().any(|&id| pair[0] < id && id < pair[1]));
    if !in_blocks || (chosen.len() > 1 && ids.first().is_none_or(|&id| id > chosen[0])) {
        return Err(format!(
            "several columns could hold the densities ({}); name one by its number, as in \
             --column {}",
            names(&chosen),
            chosen[0] + 1
        ));
    }
    Ok(chosen)
}

/// A table that runs across the page, turned to run down it.
fn upright(rows: Vec<TableRow>) -> Vec<TableRow> {
    let is_long = |row: &&TableRow| {
        row.cells
            .iter()
            .filter(|cell| cells::number(cell).is_some())
            .count()
            >= 6
    };
    let long: Vec<&TableRow> = rows.iter().filter(is_long).collect();
    if !(1..=3).contains(&long.len()) {
        return rows;
    }
    let turned = |column| TableRow {
        number: column + 1,
        cells: long
            .iter()
            .map(|row| cell(row, column).to_owned())
            .collect(),
    };
    (0..long.iter().map(|row| row.cells.len()).max().unwrap_or(0))
        .map(turned)
        .collect()
}
