//! The results database: a station's SQLite file, or the factory's PostgreSQL server.
//!
//! All of the SQL is here, in one form for both. Callers see none of its asynchrony.

mod admin;
mod connection;
mod fetch;
mod filter;
mod fleet;
mod frames;
mod history;
mod issues;
mod load;
mod older_runs;
mod place;
mod population;
mod postgres;
mod postgres_driver;
mod postgres_options;
mod records;
mod references;
pub mod rescue;
mod run_copy;
mod save;
mod shifts;
mod snapshots;
mod sql;
mod sqlite;
mod sqlite_driver;
mod statements;
mod stories;
mod summary;
mod sync;
mod tags;
#[cfg(test)]
mod tests;
mod tunnel;
mod yields;

use std::collections::HashMap;
use std::sync::Arc;

use crate::chart::Chart;
use crate::error::Result;
use crate::qualify::Plan;
pub use fetch::Fetched;
pub use filter::{Filter, Hours};
pub use fleet::{Causes, Decided, FleetData, ModelData};
pub use frames::frames_folder;
pub use history::Listing;
pub use place::{Place, Server};
pub use population::Population;
pub use records::{Records, UnitHistory};
pub use references::Here;
pub use run_copy::Added;
pub use shifts::Shift;
pub use sqlite_driver::READ_ONLY;
pub use summary::StepSummary;
pub use yields::{GroupKey, Yield};

pub struct Store {
    place: Place,
    connection: connection::DbConnection,
    snapshots: ParsedFiles,
    is_in_transaction: bool,
}

/// The stored chart and plan files that have been parsed, by their keys.
#[derive(Default)]
struct ParsedFiles {
    charts: HashMap<i64, Arc<Chart>>,
    plans: HashMap<i64, Arc<Plan>>,
    /// The files that have been tried as plans.
    looked_at: Vec<i64>,
}

impl Store {
    /// Opens a database only to read it. A file is never changed, whatever its version.
    pub fn read(place: &Place) -> Result<Self> {
        match place {
            Place::File(path) => Self::read_file(path),
            Place::Server(server) => Self::open_server(server),
        }
    }

    pub fn place(&self) -> &Place {
        &self.place
    }

    fn new(place: Place, connection: connection::DbConnection) -> Self {
        Self {
            place,
            connection,
            snapshots: ParsedFiles::default(),
            is_in_transaction: false,
        }
    }
}
