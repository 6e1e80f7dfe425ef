//! A connection to either engine, with every statement waited for.

use std::sync::Arc;
use std::time::Duration;

use sqlx::migrate::{Migration, MigrationType, Migrator};
use sqlx::{AssertSqlSafe, Column, Connection, PgConnection, SqlSafeStr, SqliteConnection};
use tokio::runtime::Runtime;

use super::sql::{Heading, Row, Sql, Value};
use super::{Place, Store, postgres, sqlite};
use crate::error::Result;

/// A server that is silent for this long is taken to be gone.
const SERVER_PATIENCE: Duration = Duration::from_secs(60);
const GOODBYE_PATIENCE: Duration = Duration::from_millis(200);

pub enum Engine {
    Sqlite(SqliteConnection),
    Postgres(Box<PgConnection>),
    Closed,
}

pub struct Link {
    pub engine: Engine,
    pub runtime: Runtime,
}

impl Link {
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

impl Drop for Link {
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

/// From each migration's description and text, in order from version 1.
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

/// `value` reads one column of one of the engine's own rows.
pub fn plain_rows<R: sqlx::Row>(
    database: &Place,
    rows: Vec<R>,
    value: fn(&R, usize) -> sqlx::Result<Value>,
) -> sqlx::Result<Vec<Row>> {
    let columns = rows.first().map_or(&[][..], |first| first.columns());
    let heading = Arc::new(Heading {
        database: database.to_string(),
        columns: columns
            .iter()
            .map(|column| column.name().to_owned())
            .collect(),
    });
    let plain = |row: R| {
        let values = (0..heading.columns.len()).map(|index| value(&row, index));
        Ok(Row {
            heading: heading.clone(),
            values: values.collect::<sqlx::Result<_>>()?,
        })
    };
    rows.into_iter().map(plain).collect()
}

impl Store {
    pub(super) fn is_server(&self) -> bool {
        matches!(self.place, Place::Server(_))
    }

    /// Does whichever of two pieces of work is for this engine.
    fn with<T>(
        &mut self,
        on_file: impl AsyncFnOnce(&mut SqliteConnection) -> sqlx::Result<T>,
        on_server: impl AsyncFnOnce(&mut PgConnection) -> sqlx::Result<T>,
    ) -> Result<T> {
        let Link { engine, runtime } = &mut self.link;
        let outcome = match engine {
            Engine::Sqlite(db) => runtime
                .block_on(on_file(db))
                .map_err(|error| sqlite::explain(&error)),
            Engine::Postgres(db) => {
                match runtime
                    .block_on(async { tokio::time::timeout(SERVER_PATIENCE, on_server(db)).await })
                {
                    Ok(outcome) => outcome.map_err(|error| postgres::explain(&error)),
                    Err(_) => {
                        *engine = Engine::Closed;
                        Err("the server has stopped answering".into())
                    }
                }
            }
            Engine::Closed => Err("the connection was lost".into()),
        };
        outcome.map_err(|cause| self.place.refusal(cause))
    }

    pub(super) fn rows(&mut self, sql: impl Into<Sql>) -> Result<Vec<Row>> {
        let mut sql = sql.into();
        if self.needs_a_transaction() {
            return self.reading(|store| store.rows(sql));
        }
        if let Some(stand_ins) = self.stand_ins {
            sql = Sql::new(stand_ins).then(sql);
        }
        let place = self.place.clone();
        self.with(
            async |db| {
                plain_rows(
                    &place,
                    sqlite::query(&sql).fetch_all(db).await?,
                    sqlite::value,
                )
            },
            async |db| {
                plain_rows(
                    &place,
                    postgres::query(&sql).fetch_all(db).await?,
                    postgres::value,
                )
            },
        )
    }

    /// A statement takes two exchanges with a server. Outside a transaction, PgBouncer may pass
    /// them to different connections.
    fn needs_a_transaction(&self) -> bool {
        self.is_server() && !self.is_in_transaction
    }

    pub(super) fn row(&mut self, sql: impl Into<Sql>) -> Result<Option<Row>> {
        Ok(self.rows(sql)?.into_iter().next())
    }

    /// The first column of the first row. It is 0 for none, as for the greatest of no rows.
    pub(super) fn number(&mut self, sql: impl Into<Sql>) -> Result<i64> {
        match self.row(sql)? {
            Some(row) if row.has(row.first_column()) => row.number(row.first_column()),
            _ => Ok(0),
        }
    }

    /// Each row through a reader.
    pub(super) fn all<T>(
        &mut self,
        sql: impl Into<Sql>,
        read: impl Fn(Row) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.rows(sql)?.into_iter().map(read).collect()
    }

    /// Returns the number of rows that it added or took.
    pub(super) fn change(&mut self, sql: Sql) -> Result<u64> {
        if self.needs_a_transaction() {
            return self.writing(|store| store.change(sql));
        }
        self.with(
            async |db| Ok(sqlite::query(&sql).execute(db).await?.rows_affected()),
            async |db| Ok(postgres::query(&sql).execute(db).await?.rows_affected()),
        )
    }

    /// Any number of statements that take no values.
    pub fn execute(&mut self, script: &'static str) -> Result<()> {
        self.with(
            async |db| sqlx::raw_sql(script).execute(db).await.map(drop),
            async |db| sqlx::raw_sql(script).execute(db).await.map(drop),
        )
    }

    /// Under one lock, so that two stations that start together cannot both migrate.
    pub(super) fn migrate(&mut self, migrator: &Migrator) -> Result<()> {
        self.with(
            async |db| {
                let mut transaction = db.begin_with(AssertSqlSafe(sqlite::BEGIN_WRITING)).await?;
                migrator.run(&mut *transaction).await?;
                transaction.commit().await
            },
            async |db| {
                let mut transaction = db.begin().await?;
                sqlx::raw_sql(postgres::LOCK_FOR_MIGRATION)
                    .execute(&mut *transaction)
                    .await?;
                migrator.run(&mut *transaction).await?;
                transaction.commit().await
            },
        )
    }

    /// All of the work is committed, or none.
    pub(super) fn writing<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let begin = if self.is_server() {
            postgres::BEGIN_WRITING
        } else {
            sqlite::BEGIN_WRITING
        };
        self.transaction(begin, work)
    }

    /// The work sees one moment of the database.
    pub(super) fn reading<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let begin = if self.is_server() {
            postgres::BEGIN_READING
        } else {
            "BEGIN"
        };
        self.transaction(begin, work)
    }

    /// Inside another transaction, the work is part of that one.
    fn transaction<T>(
        &mut self,
        begin: &'static str,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        if self.is_in_transaction {
            return work(self);
        }
        self.execute(begin)?;
        self.is_in_transaction = true;
        let outcome = work(self).and_then(|done| self.execute("COMMIT").map(|()| done));
        self.is_in_transaction = false;
        if outcome.is_err() {
            // After some errors the engine has rolled back already.
            let _ = self.execute("ROLLBACK");
        }
        outcome
    }
}
