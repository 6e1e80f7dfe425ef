//! The shift that is under way at a station.

use jiff::Timestamp;

use super::Store;
use super::sql::Sql;
use crate::clock;
use crate::error::Result;

#[derive(Debug, Clone, PartialEq)]
pub struct Shift {
    pub station: String,
    pub operator: String,
    /// The operator that the station was started with.
    pub configured: String,
    pub started_at: Timestamp,
}

impl Store {
    pub fn shift(&mut self, station: &str) -> Result<Option<Shift>> {
        let query = Sql::new("SELECT * FROM shifts WHERE station = ?").bind(station);
        let mut found = self.all(query, |row| {
            Ok(Shift {
                station: station.into(),
                operator: row.text("operator")?.into(),
                configured: row.text("configured")?.into(),
                started_at: row.parsed("started_at")?,
            })
        })?;
        Ok(found.pop())
    }

    pub fn keep_shift(&mut self, shift: &Shift) -> Result<()> {
        let replace = Sql::new("REPLACE INTO shifts VALUES (?, ?, ?, ?)")
            .bind(shift.station.as_str())
            .bind(shift.operator.as_str())
            .bind(shift.configured.as_str())
            .bind(clock::sortable(shift.started_at));
        self.change(replace).map(drop)
    }
}
