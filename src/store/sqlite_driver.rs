//! SQLite's side of a statement: its values, its rows, and its failures in words.

use sqlx::query::Query;
use sqlx::sqlite::{SqliteArguments, SqliteRow};
use sqlx::{AssertSqlSafe, Row, Sqlite, TypeInfo, ValueRef};

use super::sql::{Sql, Value};

/// Taking the write lock at once means that a transaction waits its turn, and never fails halfway.
pub const BEGIN_WRITING: &str = "BEGIN IMMEDIATE";
pub const READ_ONLY: &str = "it is read-only";
pub const LOCKED: &str = "it is locked by another program";

/// SQLite's primary result codes.
const BUSY: i32 = 5;
const NOT_WRITABLE: i32 = 8;
const IO_ERROR: i32 = 10;
const CORRUPT: i32 = 11;
const FULL: i32 = 13;
const CANNOT_OPEN: i32 = 14;
const NOT_A_DATABASE: i32 = 26;

pub fn query(sql: &Sql) -> Query<'_, Sqlite, SqliteArguments> {
    let mut query = sqlx::query(AssertSqlSafe(sql.text.as_str()));
    for value in &sql.values {
        query = match value {
            Value::Null => query.bind(None::<i64>),
            Value::Number(number) => query.bind(number),
            Value::Text(text) => query.bind(text),
            Value::Bytes(bytes) => query.bind(bytes),
        };
    }
    query
}

pub fn value(row: &SqliteRow, index: usize) -> sqlx::Result<Value> {
    let raw = row.try_get_raw(index)?;
    Ok(match raw.type_info().name() {
        _ if raw.is_null() => Value::Null,
        "TEXT" => Value::Text(row.try_get_unchecked(index)?),
        "BLOB" => Value::Bytes(row.try_get_unchecked(index)?),
        // No column holds a fraction. As text, it is refused by whatever wants a whole number.
        "REAL" => Value::Text(row.try_get_unchecked(index)?),
        _ => Value::Number(row.try_get_unchecked(index)?),
    })
}

pub fn explain(error: &sqlx::Error) -> String {
    let extended = error
        .as_database_error()
        .and_then(|error| error.code()?.parse::<i32>().ok());
    let cause = match extended.map(|code| code & 0xff) {
        Some(BUSY) => LOCKED,
        Some(FULL) => "the disk is full",
        Some(IO_ERROR) => "the disk is full or failing",
        Some(NOT_WRITABLE) => READ_ONLY,
        Some(CANNOT_OPEN) => "it cannot be opened: check the folder and its permissions",
        Some(CORRUPT) => "it is damaged: restore a backup",
        Some(NOT_A_DATABASE) => "it is not a database",
        _ => return error.to_string(),
    };
    cause.into()
}
