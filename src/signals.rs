//! Stopping in good order when the system asks.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::TERM_SIGNALS;

/// Sets `flag` on Ctrl-C, SIGTERM or a closed terminal, in place of dying at once.
pub fn raise_on_termination(flag: &Arc<AtomicBool>) -> std::io::Result<()> {
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGHUP, flag.clone())?;
    for &signal in TERM_SIGNALS {
        signal_hook::flag::register(signal, flag.clone())?;
    }
    Ok(())
}
