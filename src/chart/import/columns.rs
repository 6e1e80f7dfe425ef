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

/// The entries, and what their heading says they are.
pub fn entries(
    rows: Vec<TableRow>,
    wanted: Option<&str>,
) -> Result<(Vec<DensityRow>, Option<Quantity>), String> {
    let table = DensityTable::find(upright(rows))?;
    let heading = |column: usize| table.heading(column);
    let chosen = choose(&table.values, &table.ids, &heading, wanted)?;

    let mut entries = Vec::new();
    for &column in &chosen {
        let id_column = if chosen.len() > 1 {
            table.ids.iter().rev().find(|&&id| id < column)
        } else {
            let is_named = |&&id: &&usize| ID_HEADING.is_match(&heading(id));
            table.ids.iter().find(is_named).or(table.ids.first())
        };
        entries.extend(table.entries(column, id_column.copied()));
    }
    Ok((entries, quantity(&heading(chosen[0]))))
}

struct DensityTable {
    rows: Vec<TableRow>,
    width: usize,
    /// The columns that hold mostly fractions, and those that hold mostly field numbers.
    values: Vec<usize>,
    ids: Vec<usize>,
    /// The index of the first row with a value and, where there are any, a field number.
    start: usize,
}

impl DensityTable {
    fn find(rows: Vec<TableRow>) -> Result<Self, String> {
        let numeric: Vec<&TableRow> = rows
            .iter()
            .filter(|row| row.cells.iter().any(|cell| cells::is_fraction(cell)))
            .collect();
        let width = numeric.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        let mut values = Vec::new();
        let mut ids = Vec::new();
        for column in 0..width {
            let texts: Vec<&str> = numeric.iter().map(|row| row.cell(column)).collect();
            let mostly = |test: fn(&str) -> bool| {
                2 * texts.iter().filter(|text| test(text)).count() > texts.len()
            };
            let varies = texts.iter().any(|text| *text != texts[0]);
            if mostly(cells::is_fraction) {
                values.push(column);
            } else if mostly(|text| id(text).is_some()) && varies {
                ids.push(column);
            }
        }

        let is_entry = |row: &TableRow| {
            let has_value = |&column: &usize| cells::number(row.cell(column)).is_some();
            let has_id = |&column: &usize| id(row.cell(column)).is_some();
            values.iter().any(has_value) && (ids.is_empty() || ids.iter().any(has_id))
        };
        let start = rows.iter().position(is_entry);
        Ok(Self {
            start: start.ok_or("no column of densities was found in it")?,
            rows,
            width,
            values,
            ids,
        })
    }

    /// A column's heading, in lower case. It may be in either of the two rows above the values.
    fn heading(&self, column: usize) -> String {
        let is_no_title =
            |row: &&TableRow| self.width == 1 || !row.cell(1).is_empty() || row.cells.len() > 2;
        let above = self.rows[..self.start].iter().rev().take(2);
        let texts: Vec<String> = above
            .filter(is_no_title)
            .map(|row| row.cell(column).to_lowercase())
            .collect();
        let telling = texts.iter().find(|text| quantity(text).is_some());
        telling.or(texts.first()).cloned().unwrap_or_default()
    }

    fn entries(&self, column: usize, id_column: Option<usize>) -> Vec<DensityRow> {
        let mut entries = Vec::new();
        for (index, row) in self.rows.iter().enumerate() {
            let text = row.cell(column);
            let id = id_column.and_then(|at| id(row.cell(at)));
            let is_entry = if id_column.is_some() {
                id.is_some() && (index >= self.start || !text.is_empty()) && row.cells.len() > 1
            } else {
                cells::number(text).is_some()
            };
            if is_entry {
                entries.push(DensityRow {
                    row: row.number,
                    id,
                    text: text.to_owned(),
                });
            }
        }
        entries
    }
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
        cells: long.iter().map(|row| row.cell(column).to_owned()).collect(),
    };
    (0..long.iter().map(|row| row.cells.len()).max().unwrap_or(0))
        .map(turned)
        .collect()
}
