//! A study's readings from a table, as Minitab or a spreadsheet writes it.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::GaugeReading;
use crate::error::{InFile, Result};
use crate::files;
use crate::qualify::normalised;
use crate::text::MAX_TEXT_BYTES;
use crate::text::cells::{self, TableRow};

/// The words that head each column. They may also end in an s.
const APPRAISER: &str = "operator station appraiser inspector tester technician assessor prüfer";
const TRIAL: &str = "trial replicate replication repeat repetition rep wiederholung";
const PART: &str = "part serial sample specimen piece item camera teil";
const VALUE: &str = "value measurement reading result response measured measure messwert wert";
/// Columns that hold no reading, whatever their numbers.
const ORDER: &str = "runorder stdorder order run row no date time";
/// Words that mark a row of sums.
const SUMMARY: &str = "total subtotal sum mean average avg median min max range stdev count summe";
/// Those of them that are also people's names.
const ALSO_NAMES: &str = "max min sum";
/// A cell with more words than this is part of a title.
const MOST_WORDS: usize = 4;

struct Columns {
    appraiser: usize,
    part: usize,
    trial: Option<usize>,
    /// One, or one for each trial.
    values: Vec<usize>,
    count: usize,
}

pub fn from_file(path: &Path) -> Result<Vec<GaugeReading>> {
    for mut rows in cells::readings(&files::read_within(path, MAX_TEXT_BYTES)?).in_file(path)? {
        rows.retain(|row| !row.is_empty());
        for (index, heading) in rows.iter().enumerate() {
            let below = &rows[index + 1..];
            let is_a_title = below.first().and_then(Columns::from_heading).is_some();
            if let Some(columns) = Columns::from_heading(heading).filter(|_| !is_a_title) {
                // A printed table repeats its heading on each page.
                let rows: Vec<_> = below
                    .iter()
                    .filter(|row| row.cells != heading.cells)
                    .collect();
                return columns.read(&rows).in_file(path);
            }
        }
    }
    Err("it needs a heading with the columns operator, part and value").in_file(path)
}

/// A cell's words in lower case, up to any unit in brackets.
fn words(cell: &str) -> Vec<String> {
    let name = cell.split(['(', '[']).next().unwrap_or_default();
    let words = name.split(|c: char| !c.is_alphabetic());
    words
        .filter(|word| !word.is_empty())
        .map(normalised)
        .collect()
}

fn has_one_of(names: &str, cell: &str) -> bool {
    let is_known = |word: &String| {
        let mut names = names.split(' ');
        names.any(|name| word == name || word.strip_suffix('s') == Some(name))
    };
    let words = words(cell);
    words.len() <= MOST_WORDS && words.iter().any(is_known)
}

impl Columns {
    /// None unless the row is a heading.
    fn from_heading(row: &TableRow) -> Option<Self> {
        let mut free: Vec<_> = (0..row.cells.len())
            .filter(|&at| !row.cell(at).is_empty())
            .collect();
        // Of several that fit, those with the fewest words: `Part` before `Part name`.
        let mut take = |names: &str| {
            let mut found = free.clone();
            found.retain(|&column| has_one_of(names, row.cell(column)));
            free.retain(|column| !found.contains(column));
            let length = |column: usize| words(row.cell(column)).len();
            let fewest = found.iter().map(|&column| length(column)).min();
            found.retain(|&column| Some(length(column)) == fewest);
            found
        };
        let appraiser = *take(APPRAISER).first()?;
        // `Unit` may also head the readings' unit, so it comes last.
        let part = *[take(PART), take("unit")].concat().first()?;
        let mut trials = take(TRIAL);
        let mut values = take(VALUE);
        take(ORDER);

        let is_numbered = |&column: &usize| row.cell(column).ends_with(char::is_numeric);
        if values.is_empty() && trials.len() > 1 {
            values = std::mem::take(&mut trials);
        } else if values.is_empty() && free.len() == 1 {
            // It is named for what was measured.
            values = free;
        } else if !values.iter().all(is_numbered) {
            values.truncate(1);
        }
        (!values.is_empty()).then_some(Self {
            appraiser,
            part,
            trial: trials.first().copied(),
            values,
            count: row.cells.len(),
        })
    }

    fn read(&self, rows: &[&TableRow]) -> Result<Vec<GaugeReading>, String> {
        let last = rows.iter().rposition(|row| self.names_both(row));
        let mut readings = Vec::new();
        let mut seen = HashSet::new();
        let mut rows_by_name = HashMap::<&str, usize>::new();
        for row in rows {
            *rows_by_name.entry(row.cell(self.appraiser)).or_default() += 1;
        }
        for (index, row) in rows.iter().enumerate() {
            let is_units = index == 0 && self.is_a_row_of_units(rows);
            let is_repeated = rows_by_name[row.cell(self.appraiser)] > 1;
            if is_units || self.is_a_summary(row, Some(index) > last, is_repeated) {
                continue;
            }
            let complaint = |cause: &str| format!("line {}: {cause}", row.number);
            readings.extend(self.readings(row).map_err(|cause| complaint(&cause))?);
            if let Some(trial) = self.trial
                && !seen
                    .insert([self.appraiser, trial, self.part].map(|at| normalised(row.cell(at))))
            {
                return Err(complaint("this operator, trial and part came before"));
            }
        }
        Ok(readings)
    }

    fn readings(&self, row: &TableRow) -> Result<Vec<GaugeReading>, String> {
        if row
            .cells
            .iter()
            .skip(self.count)
            .any(|cell| !cell.is_empty())
        {
            return Err(
                "it has more cells than the heading; a decimal comma needs quotation marks".into(),
            );
        }
        if !self.names_both(row) {
            return Err("its operator or its part is missing".into());
        }
        let appraiser = row.cell(self.appraiser);
        let part = row.cell(self.part);
        let reading = |&column: &usize| match (row.cell(column), cells::number(row.cell(column))) {
            (_, Some(value)) => Ok(GaugeReading {
                appraiser: normalised(appraiser),
                part: normalised(part),
                value,
            }),
            // Minitab writes a star for a missing value.
            ("" | "*", _) => Err(format!(
                "the reading of part {part} by {appraiser} is empty; fill it in, or delete the row"
            )),
            (text, _) => Err(format!("`{text}` is no number")),
        };
        self.values.iter().map(reading).collect()
    }

    fn names_both(&self, row: &TableRow) -> bool {
        !row.cell(self.appraiser).is_empty() && !row.cell(self.part).is_empty()
    }

    /// Whether the first row has words for a value, and no operator who has other readings.
    fn is_a_row_of_units(&self, rows: &[&TableRow]) -> bool {
        let value = rows[0].cell(self.values[0]);
        let appraiser = |row: &TableRow| normalised(row.cell(self.appraiser));
        let is_by_the_same =
            |row: &&TableRow| self.names_both(row) && appraiser(row) == appraiser(rows[0]);
        !value.is_empty() && cells::number(value).is_none() && !rows[1..].iter().any(is_by_the_same)
    }

    /// An operator may be called Max. Such a name, `is_repeated` in other rows, gives a reading.
    fn is_a_summary(&self, row: &TableRow, is_after_the_last: bool, is_repeated: bool) -> bool {
        let names = [self.appraiser, self.part].map(|column| row.cell(column));
        let has_the_word = row.cells.iter().any(|cell| has_one_of(SUMMARY, cell));
        match names {
            ["", ""] => has_the_word || is_after_the_last,
            ["", _] | [_, ""] => has_the_word,
            [name, part] => {
                let is_a_person = is_repeated && has_one_of(ALSO_NAMES, name);
                (has_one_of(SUMMARY, name) && !is_a_person)
                    || (has_one_of(SUMMARY, part) && !part.contains(char::is_numeric))
            }
        }
    }
}
