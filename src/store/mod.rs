//! The results database: a station's SQLite file, or the factory's PostgreSQL server.
//!
//! All of the SQL is here, in one form for both. Callers see none of its asynchrony.

mod admin;
mod filter;
mod fleet;
mod history;
mod issues;
mod link;
mod load;
mod parcel;
mod place;
mod postgres;
mod save;
mod shifts;
mod snapshots;
mod sql;
mod sqlite;
mod summary;
mod sync;
#[cfg(test)]
mod tests;

use crate::error::Result;
pub use filter::{Filter, Hours};
pub use fleet::{Causes, Decided, Population, Yield};
pub use history::Listing;
pub use parcel::Added;
pub use place::{Place, Server};
pub use shifts::Shift;
pub use sqlite::READ_ONLY;
pub use summary::Summary;

pub struct Store {
    place: Place,
    link: link::Link,
    snapshots: snapshots::Known,
}

impl Store {
    /// Opens a database only to read it. A file is never changed, whatever its version.
    pub fn read(place: &Place) -> Result<Self> {
        match place {
            Place::File(path) => Self::read_file(path),
            Place::Server(server) => Self::read_server(server),
        }
    }

    /// Opens a database that exists, to add to it.
    pub fn amend(place: &Place) -> Result<Self> {
        match place {
            Place::File(path) if path.exists() => Self::open(path),
            _ => Self::read(place),
        }
    }

    pub fn place(&self) -> &Place {
        &self.place
    }

    fn new(place: Place, link: link::Link) -> Self {
        Self {
            place,
            link,
            snapshots: snapshots::Known::default(),
        }
    }
}
