//! A table as rows of cells, and the numbers in them.

use std::io::Cursor;

use calamine::{DataRef, Reader, Xlsx};

use crate::error::contained;
use crate::text;

/// Far more cells than any certificate or study has.
const MAX_CELLS: usize = 100_000;
const MAX_COLUMNS: u32 = 1000;

pub struct TableRow {
    /// The row's number, from 1, as an editor counts.
    pub number: usize,
    pub cells: Vec<String>,
}

impl TableRow {
    /// Empty past the row's end.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub fn is_empty(&self) -> bool {
        self.cells.iter().all(String::is_empty)
    }
}

/// A number with a point or a comma, and perhaps a percent sign or a ± tolerance after it.
pub fn number(cell: &str) -> Option<f64> {
    let digits = cell
        .split('±')
        .next()?
        .trim_end()
        .trim_start_matches('\'')
        .trim_end_matches('%')
        .trim()
        .replace(',', ".")
        .replace('−', "-");
    digits.parse().ok().filter(|value: &f64| value.is_finite())
}

pub fn is_fraction(cell: &str) -> bool {
    number(cell).is_some_and(|value| value.fract() != 0.0)
}

/// What the last printed digit is worth; nothing for a number with an exponent, which keeps its
/// digits.
pub fn last_digit(cell: &str) -> f64 {
    let places = cell.split_once(['.', ',']).map_or(0, |(_, tail)| {
        tail.bytes().take_while(u8::is_ascii_digit).count()
    });
    if cell.contains(['e', 'E']) {
        0.0
    } else {
        0.1f64.powi(places as i32)
    }
}

/// The file's rows for each of its sheets, or for each separator that it might have.
pub fn readings(bytes: &[u8]) -> Result<Vec<Vec<TableRow>>, String> {
    Ok(match bytes {
        [b'P', b'K', 3, 4, ..] => contained(|| {
            sheets(bytes).map_err(|cause| format!("the workbook cannot be read: {cause}"))
        })?,
        [0xd0, 0xcf, 0x11, 0xe0, ..] | [b'%', b'P', b'D', b'F', ..] => {
            return Err("this kind of file cannot be read; save its table as .xlsx or .csv".into());
        }
        _ => b"\t;|, "
            .map(|separator| split(&text::decode(bytes), separator))
            .into(),
    })
}

/// The rows that are not empty, from the reading that yields the most numbers.
pub fn read(bytes: &[u8]) -> Result<Vec<TableRow>, String> {
    let readings = readings(bytes)?;
    let fractions = |rows: &Vec<TableRow>| {
        rows.iter()
            .flat_map(|row| &row.cells)
            .filter(|cell| is_fraction(cell))
            .count()
    };
    // Numbers in a title line must not outvote the table, so the first near-best reading wins.
    let most = readings.iter().map(fractions).max().unwrap_or(0);
    let mut rows = readings
        .into_iter()
        .find(|rows| most > 0 && fractions(rows) * 4 >= most * 3)
        .ok_or("no densities were found in it")?;
    rows.retain(|row| !row.is_empty());
    Ok(rows)
}

fn split(text: &str, separator: u8) -> Vec<TableRow> {
    let mut builder = csv::ReaderBuilder::new();
    builder
        .has_headers(false)
        .delimiter(separator)
        .buffer_capacity(256);
    // Line by line, so that a stray quotation mark in a title cannot swallow the table.
    let row = |(index, line): (usize, &str)| {
        let cells = if line.contains('"') {
            let record = builder
                .from_reader(line.as_bytes())
                .into_records()
                .flatten()
                .next()
                .unwrap_or_default();
            record
                .iter()
                .map(|cell| cell.trim().to_owned())
                .collect::<Vec<_>>()
        } else {
            line.split(char::from(separator))
                .map(|cell| cell.trim().to_owned())
                .collect()
        };
        TableRow {
            number: index + 1,
            cells: cells
                .into_iter()
                .filter(|cell| separator != b' ' || !cell.is_empty())
                .collect(),
        }
    };
    text.lines()
        .enumerate()
        .filter(|(_, line)| !line.trim().is_empty())
        .take(MAX_CELLS)
        .map(row)
        .collect()
}

/// Cell by cell, since a sheet's claimed size is not to be trusted with memory.
fn sheets(bytes: &[u8]) -> Result<Vec<Vec<TableRow>>, Box<dyn std::error::Error>> {
    let mut workbook = Xlsx::new(Cursor::new(bytes))?;
    let mut sheets = Vec::new();
    let mut count = 0;
    for name in workbook.sheet_names() {
        let Ok(mut reader) = workbook.worksheet_cells_reader(&name) else {
            continue;
        };
        let mut rows: Vec<TableRow> = Vec::new();
        while let Some(cell) = reader.next_cell()? {
            let text = match cell.get_value() {
                DataRef::Empty => continue,
                DataRef::Float(value) if value.abs() < 0.1 && *value != 0.0 => format!("{value:e}"),
                value => calamine::Data::from(value.clone()).to_string(),
            };
            let (row, column) = cell.get_position();
            count += 1;
            if count > MAX_CELLS || column >= MAX_COLUMNS {
                return Err(format!(
                    "it is over the limit of {MAX_CELLS} cells and {MAX_COLUMNS} columns"
                )
                .into());
            }
            if rows
                .last()
                .is_none_or(|last| last.number != row as usize + 1)
            {
                rows.push(TableRow {
                    number: row as usize + 1,
                    cells: Vec::new(),
                });
            }
            if let Some(last) = rows.last_mut() {
                last.cells.resize(column as usize, String::new());
                last.cells.push(text.trim().to_owned());
            }
        }
        sheets.push(rows);
    }
    Ok(sheets)
}
