//! Statements with their values, and the rows that answer them, for either engine.

use std::str::FromStr;
use std::sync::Arc;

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

    /// The same for the database's own keys, of which there may be any number.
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

pub struct Row {
    pub names: Arc<[String]>,
    pub values: Vec<Value>,
}

impl Row {
    pub fn get(&self, column: &str) -> &Value {
        let index = self.names.iter().position(|name| name == column);
        &self.values[index.expect("the query has the column")]
    }

    pub fn has(&self, column: &str) -> bool {
        *self.get(column) != Value::Null
    }

    /// 0 for null.
    pub fn number(&self, column: &str) -> i64 {
        match self.get(column) {
            Value::Number(number) => *number,
            _ => 0,
        }
    }

    pub fn flag(&self, column: &str) -> bool {
        self.number(column) != 0
    }

    /// Empty for null.
    pub fn text(&self, column: &str) -> &str {
        match self.get(column) {
            Value::Text(text) => text,
            _ => "",
        }
    }

    pub fn parsed<T: FromStr<Err: ToString>>(&self, column: &str) -> Result<T, String> {
        self.text(column)
            .parse()
            .map_err(|cause| unreadable(column, &cause))
    }

    pub fn json<T: serde::de::DeserializeOwned>(&self, column: &str) -> Result<T, String> {
        serde_json::from_str(self.text(column)).map_err(|cause| unreadable(column, &cause))
    }
}

fn unreadable(column: &str, cause: &impl ToString) -> String {
    format!("a stored `{column}` is unreadable: {}", cause.to_string())
}
