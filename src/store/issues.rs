//! The record of which files were issued.

use jiff::Timestamp;

use super::Store;
use super::sql::Sql;
use crate::clock;
use crate::error::Result;
use crate::qualify::RunId;
use crate::text::sha256;

impl Store {
    pub fn record_issue(&mut self, file: &[u8], runs: &[&RunId]) -> Result<()> {
        let insert = Sql::new("INSERT INTO issues SELECT key, ?, ? FROM runs WHERE")
            .bind(sha256(file))
            .bind(clock::sortable(clock::now()))
            .then(Sql::among("id", runs.iter().map(|id| id.0.as_str())))
            .then("ON CONFLICT DO NOTHING");
        self.change(insert).map(drop)
    }

    pub(super) fn dates_of_issue(&mut self, id: &RunId) -> Result<Vec<Timestamp>> {
        let query = Sql::new("SELECT issued_at FROM issues JOIN runs ON key = run WHERE id = ?");
        self.all(query.bind(id.0.as_str()), |row| row.parsed("issued_at"))
    }

    /// The runs that this very file was issued for, and when.
    pub fn issues_of(&mut self, file: &[u8]) -> Result<Vec<(RunId, Timestamp)>> {
        let query = Sql::new(
            "SELECT id, issued_at FROM issues JOIN runs ON key = run WHERE sha256 = ? ORDER BY \
             started_at",
        );
        self.all(query.bind(sha256(file)), |row| {
            Ok((RunId(row.text("id")?.into()), row.parsed("issued_at")?))
        })
    }
}
