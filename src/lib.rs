//! A camera sensitometry QA station.
//!
//! The stable interface is the command line, with its JSON and its files. This library offers
//! only [`run`]; `docs/architecture.md` describes the modules behind it.

#![forbid(unsafe_code)]

mod blemish;
mod capture;
mod chart;
mod cineon;
mod cli;
mod clock;
mod control;
mod convert;
mod error;
mod exposure;
mod files;
mod frame;
mod language;
mod measure;
mod numeric;
mod qualify;
mod report;
mod settings;
mod signals;
mod sim;
mod stage;
mod station;
mod store;
#[cfg(test)]
mod testing;
mod text;
mod tui;

/// Runs the `sensito` command on this process's arguments, and returns its exit status.
pub fn run() -> std::process::ExitCode {
    cli::run()
}
