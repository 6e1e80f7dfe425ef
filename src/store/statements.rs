//! Statements and transactions on either engine. Each is waited for, so no caller is asynchronous.

use std::sync::Arc;
use std::time::Duration;

use sqlx::migrate::Migrator;
use sqlx::{AssertSqlSafe, Column, Connection, PgConnection, SqliteConnection};

use super::connection::{DbConnection, Engine};
use super::sql::{Heading, Row, Sql, Value};
use super::{Place, Store, postgres_driver, sqlite_driver};
use crate::error::Result;

/// A server that is silent for this long is taken to be gone.
const SERVER_PATIENCE: Duration = Duration::from_secs(60);

/// `value` reads one column of one of the engine's own rows.
fn plain_rows<R: sqlx::Row>(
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
        let DbConnection { engine, runtime } = &mut self.connection;
        let outcome = match engine {
            Engine::Sqlite(db) => runtime
                .block_on(on_file(db))
                .map_err(|error| sqlite_driver::explain(&error)),
            Engine::Postgres(db) => {
                match runtime
                    .block_on(async { tokio::time::timeout(SERVER_PATIENCE, on_server(db)).await })
                {
                    Ok(outcome) => outcome.map_err(|error| postgres_driver::explain(&error)),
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
        let sql = sql.into();
        if self.needs_a_transaction() {
            return self.reading(|store| store.rows(sql));
        }
        let place = self.place.clone();
        self.with(
            async |db| {
                plain_rows(
                    &place,
                    sqlite_driver::query(&sql).fetch_all(db).await?,
                    sqlite_driver::value,
                )
            },
            async |db| {
                plain_rows(
                    &place,
                    postgres_driver::query(&sql).fetch_all(db).await?,
                    postgres_driver::value,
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
            async |db| {
                Ok(sqlite_driver::query(&sql)
                    .execute(db)
                    .await?
                    .rows_affected())
            },
            async |db| {
                Ok(postgres_driver::query(&sql)
                    .execute(db)
                    .await?
                    .rows_affected())
            },
        )
    }

    /// Any number of statements that take no values.
    pub fn execute(&mut self, script: &'static str) -> Result<()> {
        self.with(
            async |db| sqlx::raw_sql(script).execute(db).await.map(drop),
            async |db| sqlx::raw_sql(script).execute(db).await.map(drop),
        )
    }

    /// Migrates under one lock, so that two stations that start together cannot both do so. The
    /// statements `first` are part of it.
    pub(super) fn migrate(&mut self, first: &[Sql], migrator: &Migrator) -> Result<()> {
        self.with(
            async |db| {
                let mut transaction = db
                    .begin_with(AssertSqlSafe(sqlite_driver::BEGIN_WRITING))
                    .await?;
                for sql in first {
                    sqlite_driver::query(sql).execute(&mut *transaction).await?;
                }
                migrator.run(&mut *transaction).await?;
                transaction.commit().await
            },
            async |db| {
                let mut transaction = db.begin().await?;
                sqlx::raw_sql(postgres_driver::LOCK_FOR_MIGRATION)
                    .execute(&mut *transaction)
                    .await?;
                for sql in first {
                    postgres_driver::query(sql)
                        .execute(&mut *transaction)
                        .await?;
                }
                migrator.run(&mut *transaction).await?;
                transaction.commit().await
            },
        )
    }

    /// All of the work is committed, or none.
    pub(super) fn writing<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let begin = if self.is_server() {
            postgres_driver::BEGIN_WRITING
        } else {
            sqlite_driver::BEGIN_WRITING
        };
        self.transaction(begin, work)
    }

    /// The work sees one moment of the database.
    pub(super) fn reading<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let begin = if self.is_server() {
            postgres_driver::BEGIN_READING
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
