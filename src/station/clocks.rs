//! Telling when the station's clock is wrong. The order of runs does not rest on it, but the dates
//! on certificates do.

use jiff::SignedDuration;

use super::Config;
use crate::clock;
use crate::error::Result;
use crate::store::Store;

/// Certificates give the time to the minute.
const MATTERS: SignedDuration = SignedDuration::from_secs(60);

pub fn against_the_last_run(store: &mut Store, config: &Config) -> Result<Option<String>> {
    let last = store.date_of_last_run(config.station.trim())?;
    let behind = last.map(|last| last.duration_since(clock::now()));
    Ok(behind.filter(|&behind| behind > MATTERS).map(|behind| {
        format!(
            "this station's clock is {} behind its own last run: check the date and the time",
            clock::roughly(behind)
        )
    }))
}

/// `error` is how far it is ahead.
pub fn against_the_server(error: SignedDuration) -> Option<String> {
    let way = if error.is_positive() {
        "ahead of"
    } else {
        "behind"
    };
    (error.abs() > MATTERS).then(|| {
        format!(
            "this station's clock is {} {way} the server's: set the date and the time",
            clock::roughly(error)
        )
    })
}

/// Says so if the clock was wrong at the last exchange with the server.
pub fn as_last_compared(store: &mut Store, config: &Config) -> Option<String> {
    against_the_server(store.clock_error(config.central.as_ref()?).ok()??)
}
