//! A connection to either engine.

use std::time::Duration;

use sqlx::migrate::{Migration, MigrationType, Migrator};
use sqlx::{Connection, PgConnection, SqlSafeStr, SqliteConnection};
use tokio::runtime::Runtime;

use super::Place;
use crate::error::Result;

const GOODBYE_PATIENCE: Duration = Duration::from_millis(200);

pub enum Engine {
    Sqlite(SqliteConnection),
    Postgres(Box<PgConnection>),
    Closed,
}

pub struct DbConnection {
    pub engine: Engine,
    pub runtime: Runtime,
}

impl DbConnection {
    pub fn closed(place: &Place) -> Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build();
        Ok(Self {
            engine: Engine::Closed,
            runtime: runtime.map_err(|cause| place.refusal(cause))?,
        })
    }
}

impl Drop for DbConnection {
    /// Closing SQLite folds its journal into the main file, so that this one file holds everything.
    fn drop(&mut self) {
        self.runtime.block_on(async {
            match std::mem::replace(&mut self.engine, Engine::Closed) {
                Engine::Sqlite(db) => drop(db.close().await),
                Engine::Postgres(db) => {
                    drop(tokio::time::timeout(GOODBYE_PATIENCE, db.close()).await)
                }
                Engine::Closed => {}
            }
        });
    }
}

/// Takes each migration's description and text, in order from version 1.
pub fn migrator(migrations: &[(&'static str, &'static str)]) -> Migrator {
    let migration = |(version, &(description, text)): (i64, &(&'static str, &'static str))| {
        Migration::new(
            version,
            description.into(),
            MigrationType::Simple,
            text.into_sql_str(),
            false,
        )
    };
    let mut migrator = Migrator::with_migrations((1..).zip(migrations).map(migration).collect());
    // `Store::migrate` holds a lock that ends with its transaction.
    migrator.set_locking(false);
    migrator
}
