//! Where a database is.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::error::Error;

#[derive(Debug, Clone, PartialEq)]
pub enum Place {
    File(PathBuf),
    Server(Server),
}

/// A PostgreSQL URL. It is never shown with a password.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct Server(String);

impl Place {
    pub fn from_name(name: &Path) -> Self {
        match Server::try_from(name.to_string_lossy().into_owned()) {
            Ok(server) => Self::Server(server),
            Err(_) => Self::File(name.into()),
        }
    }

    pub fn refusal(&self, cause: impl ToString) -> Error {
        Error::Store {
            name: self.to_string(),
            cause: cause.to_string(),
        }
    }
}

impl TryFrom<String> for Server {
    type Error = &'static str;

    fn try_from(url: String) -> Result<Self, Self::Error> {
        match url.split_once("://") {
            Some((scheme, _))
                if ["postgres", "postgresql"].contains(&scheme.to_lowercase().as_str()) =>
            {
                Ok(Self(url))
            }
            _ => Err("write a server as postgres://user@host/database"),
        }
    }
}

impl Server {
    /// The URL as it was given. It may hold a password.
    pub fn secret_url(&self) -> &str {
        &self.0
    }

    pub fn has_password(&self) -> bool {
        let (_, rest) = self.0.split_once("://").unwrap_or_default();
        let (credentials, _) = rest.rsplit_once('@').unwrap_or_default();
        credentials.contains(':') || rest.contains("password=")
    }
}

impl Display for Server {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (scheme, rest) = self.0.split_once("://").unwrap_or_default();
        // A password may follow the user, or be among the options after the question mark.
        let rest = rest.split("password=").next().unwrap_or_default();
        write!(f, "{scheme}://")?;
        let mut address = rest;
        if let Some((credentials, after)) = rest.rsplit_once('@') {
            write!(f, "{}@", credentials.split(':').next().unwrap_or_default())?;
            address = after;
        }
        f.write_str(address.split('?').next().unwrap_or_default())
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        Display::fmt(self, f)
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::Server(server) => server.fmt(f),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_password_is_shown() {
        for url in [
            "qa:se/cr?e@t@host:5/db",
            "qa@host:5/db?sslmode=require&password=se@cret",
            "qa@host:5/db",
        ] {
            let place = Place::from_name(Path::new(&format!("postgres://{url}")));
            assert_eq!(place.to_string(), "postgres://qa@host:5/db");
        }
    }
}
