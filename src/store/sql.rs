//! Statements with their values, and the rows that answer them, for either engine.

use std::str::FromStr;
use std::sync::Arc;

use crate::error::{Error, Result};

#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    Null,
    Number(i64),
    Text(String),
    Bytes(Vec<u8>),
}

impl From<i64> for Value {
    fn from(number: i64) -> Self {
        Self::Number(number)
    }
}

impl From<bool> for Value {
    fn from(flag: bool) -> Self {
        Self::Number(flag.into())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

/// Each `?` in the text takes the next value. Users' text is only ever a value.
#[derive(Debug, Clone, Default)]
pub struct Sql {
    pub text: String,
    pub values: Vec<Value>,
}

impl Sql {
    pub fn new(text: impl Into<String>) -> Self {
        Self {
            text: text.into(),
            values: Vec::new(),
        }
    }

    pub fn bind(mut self, value: impl Into<Value>) -> Self {
        self.values.push(value.into());
        self
    }

    /// `column IN (?, ?, …)`, which is false of no values.
    pub fn among<T: Into<Value>>(column: &str, values: impl IntoIterator<Item = T>) -> Self {
        let values: Vec<Value> = values.into_iter().map(Into::into).collect();
        if values.is_empty() {
            return Self::new("false");
        }
        Self {
            text: format!("{column} IN ({})", marks(values.len())),
            values,
        }
    }

    /// Like [`Self::among`], for the database's own keys. There may be any number of them.
    pub fn among_keys(column: &str, keys: impl IntoIterator<Item = i64>) -> Self {
        let keys: Vec<String> = keys.into_iter().map(|key| key.to_string()).collect();
        if keys.is_empty() {
            return Self::new("false");
        }
        Self::new(format!("{column} IN ({})", keys.join(", ")))
    }

    pub fn then(mut self, more: impl Into<Self>) -> Self {
        let more = more.into();
        self.text = format!("{} {}", self.text, more.text);
        self.values.extend(more.values);
        self
    }

    pub fn and(self, condition: impl Into<Self>) -> Self {
        self.then("AND").then(condition)
    }
}

impl From<&str> for Sql {
    fn from(text: &str) -> Self {
        Self::new(text)
    }
}

/// `?, ?, ?`
pub fn marks(count: usize) -> String {
    vec!["?"; count].join(", ")
}

/// What all rows of an answer share.
pub struct Heading {
    /// The database's name, for messages.
    pub database: String,
    pub columns: Vec<String>,
}

/// A value that is not of the type that is asked for is an error, and so is a null.
pub struct Row {
    pub heading: Arc<Heading>,
    pub values: Vec<Value>,
}

impl Row {
    pub fn first_column(&self) -> &str {
        &self.heading.columns[0]
    }

    fn get(&self, column: &str) -> &Value {
        let index = self.heading.columns.iter().position(|name| name == column);
        &self.values[index.expect("the query has the column")]
    }

    pub fn has(&self, column: &str) -> bool {
        *self.get(column) != Value::Null
    }

    pub fn number(&self, column: &str) -> Result<i64> {
        match self.get(column) {
            Value::Number(number) => Ok(*number),
            _ => Err(self.unreadable(column, "it is no whole number")),
        }
    }

    pub fn count(&self, column: &str) -> Result<usize> {
        usize::try_from(self.number(column)?).map_err(|cause| self.unreadable(column, cause))
    }

    pub fn flag(&self, column: &str) -> Result<bool> {
        Ok(self.number(column)? != 0)
    }

    pub fn text(&self, column: &str) -> Result<&str> {
        match self.get(column) {
            Value::Text(text) => Ok(text),
            _ => Err(self.unreadable(column, "it is no text")),
        }
    }

    /// The text of a column that joins the texts of many rows, and is null if there are none.
    pub fn joined_text(&self, column: &str) -> Result<&str> {
        if self.has(column) {
            self.text(column)
        } else {
            Ok("")
        }
    }

    pub fn bytes(&self, column: &str) -> Result<&[u8]> {
        match self.get(column) {
            Value::Bytes(bytes) => Ok(bytes),
            _ => Err(self.unreadable(column, "it is no binary value")),
        }
    }

    pub fn parsed<T: FromStr<Err: ToString>>(&self, column: &str) -> Result<T> {
        let parsed = self.text(column)?.parse();
        parsed.map_err(|cause| self.unreadable(column, cause))
    }

    pub fn json<T: serde::de::DeserializeOwned>(&self, column: &str) -> Result<T> {
        serde_json::from_str(self.text(column)?).map_err(|cause| self.unreadable(column, cause))
    }

    fn unreadable(&self, column: &str, cause: impl ToString) -> Error {
        Error::Store {
            name: self.heading.database.clone(),
            cause: format!("a stored `{column}` is unreadable: {}", cause.to_string()),
        }
    }
}

/// One column of whole numbers.
pub fn numbers(rows: &[Row], column: &str) -> Result<Vec<i64>> {
    rows.iter().map(|row| row.number(column)).collect()
}

/// One column of text.
pub fn texts(rows: &[Row], column: &str) -> Result<Vec<String>> {
    rows.iter()
        .map(|row| Ok(row.text(column)?.into()))
        .collect()
}
