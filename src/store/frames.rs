//! The record of the frames that were kept. They themselves are files, beside the database.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::sql::Sql;
use super::{Place, Store};
use crate::error::Result;
use crate::qualify::RunId;
use crate::text;

/// `results.frames/ID`
pub fn frames_folder(database: &Path, id: &RunId) -> PathBuf {
    database
        .with_extension("frames")
        .join(text::file_name(&id.0))
}

impl Store {
    pub fn record_frames(&mut self, id: &RunId, hashes: &BTreeMap<usize, String>) -> Result<()> {
        self.writing(|store| {
            for (&number, hash) in hashes {
                let insert =
                    Sql::new("INSERT INTO kept_frames SELECT key, ?, ? FROM runs WHERE id = ?");
                store.change(
                    insert
                        .bind(number as i64)
                        .bind(hash.as_str())
                        .bind(id.0.as_str()),
                )?;
            }
            Ok(())
        })
    }

    pub fn kept_frames(&mut self, id: &RunId) -> Result<BTreeMap<usize, String>> {
        let query =
            Sql::new("SELECT number, sha256 FROM kept_frames JOIN runs ON key = run WHERE id = ?")
                .bind(id.0.as_str());
        let hashes = self.all(query, |row| {
            Ok((row.count("number")?, row.text("sha256")?.into()))
        })?;
        Ok(hashes.into_iter().collect())
    }

    /// For a run whose frames were kept. A server cannot know if its station has deleted them since.
    pub(super) fn still_has_frames(&self, id: &RunId) -> bool {
        match &self.place {
            Place::File(path) => frames_folder(path, id).exists(),
            Place::Server(_) => true,
        }
    }
}
