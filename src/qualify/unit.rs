//! What names a unit, and a run of it.

use serde::{Deserialize, Serialize};

/// Unique across stations, so that databases can be merged.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct RunId(pub String);

impl RunId {
    /// Enough of the id to name a run.
    pub fn short(&self) -> String {
        self.0.chars().take(8).collect()
    }
}

/// What is being tested, by whom and where.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Unit {
    pub serial: String,
    pub firmware: String,
    pub operator: String,
    pub station: String,
    pub source: String,
    pub tags: super::Tags,
    /// The source is the simulated camera. Its recordings show only once they are measured.
    #[serde(skip)]
    pub simulated: bool,
}
