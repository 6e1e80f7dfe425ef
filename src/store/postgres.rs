//! Reaching the central database, and putting PostgreSQL's failures into words.

use std::time::Duration;

use sqlx::postgres::{PgArguments, PgConnectOptions, PgRow};
use sqlx::query::Query;
use sqlx::{AssertSqlSafe, ConnectOptions, Postgres, Row, TypeInfo, ValueRef};

use super::link::{self, Engine, Link};
use super::sql::{Sql, Value};
use super::{Place, Server, Store};
use crate::error::Result;

const MIGRATIONS: [(&str, &str); 1] = [(
    "results",
    include_str!("../../migrations/central/0001_results.sql"),
)];
const CONNECT_PATIENCE: Duration = Duration::from_secs(5);
/// The best plan for a search depends on what is searched for, and compiling one costs more than
/// any of ours takes. A station that vanishes must not hold its locks.
const SESSION: &str = "SET plan_cache_mode = force_custom_plan; SET jit = off; SET \
     idle_in_transaction_session_timeout = '60s'";

/// SQLSTATE codes.
const BAD_PASSWORD: &str = "28P01";
const NO_RIGHT: &str = "42501";

impl Store {
    /// Opens the central database, making its tables or bringing them up to date as needed.
    pub fn open_server(server: &Server) -> Result<Self> {
        let mut store = Self::reach(server)?;
        if store.server_version()? < MIGRATIONS.len() {
            store.migrate(&link::migrator(&MIGRATIONS))?;
        }
        Ok(store)
    }

    pub(super) fn read_server(server: &Server) -> Result<Self> {
        let mut store = Self::reach(server)?;
        if store.server_version()? < MIGRATIONS.len() {
            return Err(store
                .place
                .refusal("it is not set up yet: run `sensito db sync` as its owner"));
        }
        Ok(store)
    }

    /// The password may come from the URL, `PGPASSWORD` or `~/.pgpass`. TLS is used if it is
    /// offered.
    fn reach(server: &Server) -> Result<Self> {
        let place = Place::Server(server.clone());
        // The parser's own complaint might quote the password.
        let options: PgConnectOptions = server
            .secret_url()
            .parse()
            .map_err(|_| place.refusal("the URL is not valid"))?;
        let options = options.application_name("sensito");
        let mut link = Link::closed(&place)?;
        let connecting = async { tokio::time::timeout(CONNECT_PATIENCE, options.connect()).await };
        let connection = link
            .runtime
            .block_on(connecting)
            .map_err(|_| place.refusal("the server does not answer"))?;
        link.engine = Engine::Postgres(
            connection
                .map_err(|error| place.refusal(explain(&error)))?
                .into(),
        );
        let mut store = Self::new(place, link);
        store.execute(SESSION)?;
        Ok(store)
    }

    /// 0 for an empty database.
    fn server_version(&mut self) -> Result<usize> {
        let has = |table: &str| Sql::new("SELECT to_regclass(?) IS NOT NULL").bind(table);
        let mut version = 0;
        if self.number(has("_sqlx_migrations"))? != 0 {
            version = self.number("SELECT max(version) FROM _sqlx_migrations")?;
        }
        if version > 0 && self.number(has("judged"))? == 0 {
            return Err(self
                .place
                .refusal("it belongs to another program, and was left untouched"));
        }
        self.no_newer(version, MIGRATIONS.len())
    }
}

pub fn query(sql: &Sql) -> Query<'_, Postgres, PgArguments> {
    let mut numbered = String::new();
    for (index, part) in sql.text.split('?').enumerate() {
        if index > 0 {
            numbered += &format!("${index}");
        }
        numbered += part;
    }
    let mut query = sqlx::query(AssertSqlSafe(numbered));
    for value in &sql.values {
        query = match value {
            Value::Null => query.bind(None::<i64>),
            Value::Number(number) => query.bind(number),
            // The one character that PostgreSQL's text cannot hold.
            Value::Text(text) => query.bind(text.replace('\0', "\u{fffd}")),
            Value::Bytes(bytes) => query.bind(bytes),
        };
    }
    query
}

pub fn value(row: &PgRow, index: usize) -> sqlx::Result<Value> {
    let raw = row.try_get_raw(index)?;
    Ok(match raw.type_info().name() {
        _ if raw.is_null() => Value::Null,
        "BOOL" => row.try_get::<bool, _>(index)?.into(),
        "INT4" => Value::Number(row.try_get::<i32, _>(index)?.into()),
        "INT8" => Value::Number(row.try_get(index)?),
        "BYTEA" => Value::Bytes(row.try_get(index)?),
        _ => Value::Text(row.try_get(index)?),
    })
}

pub fn explain(error: &sqlx::Error) -> String {
    use sqlx::migrate::MigrateError::{Execute, ExecuteMigration};
    match error {
        sqlx::Error::Io(cause) => format!("the server cannot be reached: {cause}"),
        sqlx::Error::Migrate(failure) => match &**failure {
            Execute(cause) | ExecuteMigration(cause, _) => {
                format!("its tables cannot be made: {}", explain(cause))
            }
            other => other.to_string(),
        },
        sqlx::Error::Database(refusal) => match refusal.code().as_deref() {
            Some(BAD_PASSWORD) => {
                "the password was refused: put it in ~/.pgpass or PGPASSWORD".into()
            }
            Some(NO_RIGHT) => format!("{}; docs/database.md lists the rights", refusal.message()),
            _ => refusal.message().into(),
        },
        other => other.to_string(),
    }
}
