//! Reaching the central database, and putting PostgreSQL's failures into words.

use std::time::Duration;

use jiff::Timestamp;
use sqlx::postgres::{PgArguments, PgConnectOptions, PgConnection, PgRow};
use sqlx::query::Query;
use sqlx::{AssertSqlSafe, ConnectOptions, Postgres, Row, TypeInfo, ValueRef};

use super::link::{self, Engine, Link};
use super::sql::{Sql, Value};
use super::{Place, Server, Store, postgres_options, tunnel};
use crate::clock::Moment;
use crate::error::Result;
use crate::qualify::order::ClockComparison;

const MIGRATIONS: [(&str, &str); 2] = [
    (
        "results",
        include_str!("../../migrations/central/0001_results.sql"),
    ),
    (
        "standing",
        include_str!("../../migrations/central/0002_standing.sql"),
    ),
];
/// For each older version, what lets it be read as it is.
const STAND_INS: [&str; MIGRATIONS.len() - 1] =
    [include_str!("../../migrations/reading/central-0001.sql")];
const CONNECT_PATIENCE: Duration = Duration::from_secs(5);

// Settings hold for one transaction, since behind PgBouncer a session is shared. Compiling a query
// costs more than any of ours takes, and a station that vanishes must not hold its locks.
pub const BEGIN_READING: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ; SET LOCAL jit = off";
pub const BEGIN_WRITING: &str =
    "BEGIN; SET LOCAL jit = off; SET LOCAL idle_in_transaction_session_timeout = '60s'";
pub const LOCK_FOR_MIGRATION: &str = "SELECT pg_advisory_xact_lock(1397050964)";

/// The tables that users have made. A schema other than `public` may be sensito's alone, in a
/// database that it shares.
const TABLES: &str = "
    SELECT relname::text AS name FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE relkind IN ('r', 'p') AND nspname !~ '^pg_' AND nspname <> 'information_schema'
      AND (pg_table_is_visible(c.oid) OR current_schema() = 'public')
      AND NOT EXISTS (SELECT 1 FROM pg_depend WHERE objid = c.oid AND deptype = 'e')";

/// SQLSTATE codes.
const BAD_PASSWORD: &str = "28P01";
const NO_RIGHT: &str = "42501";

impl Store {
    /// Opens the central database, making its tables or bringing them up to date as needed. Whoever
    /// makes them owns them, so only `db sync` does this.
    pub fn set_up_server(server: &Server) -> Result<Self> {
        let mut store = Self::reach(server)?;
        if store.server_version()? < MIGRATIONS.len() {
            store.migrate(&link::migrator(&MIGRATIONS))?;
        }
        Ok(store)
    }

    /// Opens the central database to add runs to it.
    pub fn open_server(server: &Server) -> Result<Self> {
        let store = Self::read_server(server)?;
        if store.stand_ins.is_some() {
            return Err(store.place.refusal(
                "it is from an older version, and takes no runs yet: run `sensito db sync` as its \
                 owner",
            ));
        }
        Ok(store)
    }

    pub(super) fn read_server(server: &Server) -> Result<Self> {
        let mut store = Self::reach(server)?;
        let version = store.server_version()?;
        if version == 0 {
            return Err(store
                .place
                .refusal("it is not set up yet: run `sensito db sync` as its owner"));
        }
        store.stand_ins = STAND_INS.get(version - 1).copied();
        Ok(store)
    }

    fn reach(server: &Server) -> Result<Self> {
        let place = Place::Server(server.clone());
        let options = postgres_options::of(server).map_err(|cause| place.refusal(cause))?;
        let mut link = Link::closed(&place)?;
        let connecting = async { tokio::time::timeout(CONNECT_PATIENCE, connect(options)).await };
        let connection = link
            .runtime
            .block_on(connecting)
            .map_err(|_| place.refusal("the server does not answer"))?
            .map_err(|error| place.refusal(explain(&error)))?;
        link.engine = Engine::Postgres(connection.into());
        Ok(Self::new(place, link))
    }

    /// 0 for an empty database. Refuses, having only read it, one that is newer or not ours.
    fn server_version(&mut self) -> Result<usize> {
        let version = self.reading(|store| {
            let tables = store.all(TABLES, |row| Ok(row.text("name")?.to_owned()))?;
            let has = |table: &str| tables.iter().any(|name| name == table);
            if has("_sqlx_migrations") && has("judged") {
                store.number("SELECT max(version) FROM _sqlx_migrations")
            } else if tables.iter().all(|name| name == "_sqlx_migrations") {
                Ok(0)
            } else {
                Err(store.place.refusal(
                    "it belongs to another program, and was left untouched: give sensito an empty \
                     database",
                ))
            }
        })?;
        self.no_newer(version, MIGRATIONS.len())
    }

    /// Reads the server's clock.
    pub fn compare_clocks(&mut self) -> Result<ClockComparison> {
        const NOW: &str = "SELECT (1000000 * extract(epoch FROM clock_timestamp()))::bigint";
        self.reading(|store| {
            let asked = Moment::now();
            let server = Timestamp::from_microsecond(store.number(NOW)?);
            Ok(ClockComparison {
                asked,
                server: server.map_err(|cause| store.place.refusal(cause))?,
                answered: Moment::now(),
            })
        })
    }
}

async fn connect(options: PgConnectOptions) -> sqlx::Result<PgConnection> {
    match options.connect().await {
        Err(error) if tunnel::is_needed(&options, &error) => tunnel::connect(options).await,
        outcome => outcome,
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
    // A statement that is kept under a name would stay behind on a connection that PgBouncer
    // shares.
    let mut query = sqlx::query(AssertSqlSafe(numbered)).persistent(false);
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
        sqlx::Error::Io(cause) if cause.to_string().contains("certificate") => format!(
            "the server's certificate is not trusted ({cause}). To be checked, it must be of X.509 \
             version 3, have the server's name as a subjectAltName, be marked CA:FALSE, and be \
             signed by the certificate in `sslrootcert` or ~/.postgresql/root.crt. \
             docs/database.md has the command that makes one"
        ),
        sqlx::Error::Io(cause) => format!("the server cannot be reached: {cause}"),
        sqlx::Error::Migrate(failure) => match &**failure {
            Execute(cause) | ExecuteMigration(cause, _) => {
                let cause = explain(cause);
                format!("its tables can be made or upgraded only by its owner: {cause}")
            }
            other => other.to_string(),
        },
        sqlx::Error::Database(refusal) => match refusal.code().as_deref() {
            Some(BAD_PASSWORD) => postgres_options::password_refused(),
            // PgBouncer's words for it.
            _ if refusal.message().contains("authentication failed") => {
                postgres_options::password_refused()
            }
            Some(NO_RIGHT) => format!("{}; docs/database.md lists the rights", refusal.message()),
            _ => refusal.message().into(),
        },
        other => other.to_string(),
    }
}
