//! The command line: a thin face on the library.

mod chart;
mod compare;
mod convert;
mod database;
mod filter;
mod fleet;
mod gauge;
mod help;
mod history;
mod measure;
mod options;
mod plan;
mod qualify;
mod recorder;
mod reference;
mod remarks;
mod remeasure;
mod report;
mod sending;
mod station;
mod tools;
mod values;
mod verify;

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::error::{Error, Result};
use crate::text;
use options::Global;

const AFTER_HELP: &str = "\
Examples:
  sensito demo                          Try the station on a simulated line
  sensito measure shot.dpx --ei 800     Measure one capture
  sensito                               Run the station

Exit status: 0 done or pass, 1 the unit failed, 2 bad usage or unreadable input, 3 the measurement is invalid.";

/// Camera sensitometry QA station. With no command, runs the full-screen app.
#[derive(Parser)]
#[command(name = "sensito", version, max_term_width = 110, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    station: station::AppFlags,
    #[command(flatten)]
    global: Global,
}

#[derive(Subcommand)]
enum Command {
    /// Run the station on a simulated line, with a scratch database
    #[command(after_help = "Example:\n  sensito demo")]
    Demo {
        /// Be asked to set each EI, as at a station that cannot control its camera
        #[arg(long)]
        by_hand: bool,
    },
    /// Set the station up, step by step: from the source to the first certificate
    #[command(after_help = "Example:\n  sensito setup --config line-2.toml")]
    Setup,
    Config(station::Configure),
    Measure(measure::Measure),
    Compare(compare::Compare),
    Qualify(qualify::Qualify),
    History(history::HistoryCommand),
    Fleet(fleet::FleetView),
    Void(remarks::VoidCommand),
    Release(remarks::ReleaseCommand),
    Note(remarks::NoteCommand),
    Report(report::ReportCommand),
    Remeasure(remeasure::Remeasure),
    Verify(verify::Verify),
    Reference(reference::Reference),
    Gauge(gauge::Gauge),
    Convert(convert::Convert),
    Lut(convert::Lut),
    /// Calibrate a film recorder
    #[command(subcommand, after_help = "Example:\n  sensito recorder strip -o strip")]
    Recorder(recorder::RecorderCommand),
    Inspect(tools::Inspect),
    Simulate(Box<tools::Simulate>),
    /// Check, teach and import chart files
    #[command(
        subcommand,
        after_help = "Example:\n  sensito chart teach plate.dpx -o chart.toml"
    )]
    Chart(chart::ChartCommand),
    /// Write a pilot plan, learn a plan from good units, or try one on stored runs
    #[command(
        subcommand,
        after_help = "Example:\n  sensito plan learn -o final.toml"
    )]
    Plan(plan::PlanCommand),
    /// Back up, check, merge and send results databases
    #[command(subcommand, after_help = "Example:\n  sensito db backup monday.db")]
    Db(database::DbCommand),
    Doctor(station::Doctor),
    Completions(tools::Completions),
    Man(tools::Man),
}

/// The exit statuses that scripts rely on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Status {
    Done = 0,
    Failed = 1,
    BadInput = 2,
    Invalid = 3,
}

pub fn run() -> ExitCode {
    crate::error::on_panic(std::panic::take_hook());
    let Cli {
        command,
        station,
        global,
    } = Cli::from_arg_matches(&help::arranged(Cli::command()).get_matches())
        .unwrap_or_else(|error| error.exit());
    let outcome = match command {
        None => station.run(&global),
        Some(_) if station.is_set() => Err(Error::usage("options go after the command's name")),
        Some(Command::Demo { by_hand }) => station::demo(by_hand),
        Some(Command::Reference(command)) => command.run(&global),
        Some(Command::Verify(command)) => command.run(&global),
        Some(Command::Gauge(command)) => command.run(&global),
        Some(Command::Compare(command)) => command.run(&global),
        Some(Command::Remeasure(command)) => command.run(&global),
        Some(Command::Setup) => station::setup(&global),
        Some(Command::Measure(command)) => command.run(&global),
        Some(Command::Qualify(command)) => command.run(&global),
        Some(Command::History(command)) => command.run(&global),
        Some(Command::Fleet(command)) => command.run(&global),
        Some(Command::Void(command)) => command.run(&global),
        Some(Command::Release(command)) => command.run(&global),
        Some(Command::Note(command)) => command.run(&global),
        Some(Command::Config(command)) => command.run(&global),
        Some(Command::Report(command)) => command.run(&global),
        Some(Command::Convert(command)) => command.run(),
        Some(Command::Lut(command)) => command.run(),
        Some(Command::Recorder(command)) => command.run(),
        Some(Command::Inspect(command)) => command.run(),
        Some(Command::Simulate(command)) => command.run(&global),
        Some(Command::Chart(command)) => command.run(&global),
        Some(Command::Plan(command)) => command.run(&global),
        Some(Command::Db(command)) => command.run(&global),
        Some(Command::Doctor(command)) => command.run(&global),
        Some(Command::Completions(command)) => command.run(),
        Some(Command::Man(command)) => command.run(),
    };
    let status = outcome.unwrap_or_else(|error| {
        print_remark(format!("error: {error}"));
        if matches!(error, Error::NoSignal(_)) {
            Status::Invalid
        } else {
            Status::BadInput
        }
    });
    ExitCode::from(status as u8)
}

/// Writes a result. A reader that has seen enough, as `head` has, does not change the exit status.
fn print_bytes(bytes: impl AsRef<[u8]>) -> Result<()> {
    let mut out = std::io::stdout().lock();
    match out.write_all(bytes.as_ref()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

/// Writes lines of a result, with any control characters in them spelled out.
fn print_lines(lines: impl Display) -> Result<()> {
    print_bytes(
        lines
            .to_string()
            .split('\n')
            .map(|line| text::printable(line) + "\n")
            .collect::<String>(),
    )
}

/// Writes anything that is not a result.
fn print_remark(line: impl Display) {
    let _ = writeln!(
        std::io::stderr(),
        "{}",
        text::printable(&text::without_secrets(&line.to_string()))
    );
}

fn warn_of(warnings: impl IntoIterator<Item = impl Display>) {
    for warning in warnings {
        print_remark(format!("warning: {warning}"));
    }
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn every_help_has_an_example() {
        fn check(command: &clap::Command) {
            let after = command
                .get_after_help()
                .map(ToString::to_string)
                .unwrap_or_default();
            assert!(
                after.contains("Example") && after.contains(command.get_name()),
                "{}",
                command.get_name()
            );
            for command in command.get_subcommands() {
                check(command);
            }
        }
        super::help::arranged(super::Cli::command()).debug_assert();
        check(&super::Cli::command());
    }
}
