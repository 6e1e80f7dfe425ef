//! PostgreSQL's side of a statement: its values, its rows, and its failures in words.

use sqlx::postgres::{PgArguments, PgRow};
use sqlx::query::Query;
use sqlx::{AssertSqlSafe, Postgres, Row, TypeInfo, ValueRef};

use super::postgres_options;
use super::sql::{Sql, Value};

// Settings hold for one transaction, since behind PgBouncer a session is shared. Compiling a query
// costs more than any of ours takes, and a station that vanishes must not hold its locks.
pub const BEGIN_READING: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ; SET LOCAL jit = off";
pub const BEGIN_WRITING: &str =
    "BEGIN; SET LOCAL jit = off; SET LOCAL idle_in_transaction_session_timeout = '60s'";
pub const LOCK_FOR_MIGRATION: &str = "SELECT pg_advisory_xact_lock(1397050964)";

/// SQLSTATE codes.
const BAD_PASSWORD: &str = "28P01";
const NO_RIGHT: &str = "42501";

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
        sqlx::Error::Tls(cause) if cause.to_string().contains("UnsupportedCertVersion") => {
            "with `sslcert`, both certificates must be of X.509 version 3. docs/database.md has the \
             command that makes one"
                .into()
        }
        sqlx::Error::Io(cause) if cause.to_string().contains("certificate") => format!(
            "the server's certificate is not trusted ({cause}). To be checked, it must be of X.509 \
             version 3, have the server's name as a subjectAltName, be marked CA:FALSE, and be \
             signed by the certificate in `sslrootcert` or ~/.postgresql/root.crt. \
             docs/database.md has the command that makes one. `?sslmode=require` goes without the check"
        ),
        sqlx::Error::Tls(cause) => format!(
            "no password was sent, since TLS failed ({cause}). Give the server a certificate, as \
             docs/database.md shows, or add ?sslmode=disable to the URL"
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
