//! Arranging `--help`: the commands by their job, and of each command only the flags that it uses.

use clap::{Arg, Command};

const JOBS: [(&str, &[&str]); 5] = [
    (
        "Every day",
        &["qualify", "history", "report", "verify", "fleet", "note"],
    ),
    (
        "Measuring",
        &[
            "measure",
            "compare",
            "remeasure",
            "gauge",
            "inspect",
            "simulate",
        ],
    ),
    ("Standing", &["void", "release", "reference"]),
    (
        "Setting up",
        &[
            "demo",
            "setup",
            "doctor",
            "config",
            "chart",
            "plan",
            "db",
            "completions",
            "man",
        ],
    ),
    ("Log footage", &["convert", "lut", "recorder"]),
];
const OF_THE_STATION: &[&str] = &["db", "config"];
/// Commands that take shared flags, and have no use for these.
const UNUSED: [(&[&str], &[&str]); 3] = [
    (
        &[
            "demo",
            "convert",
            "lut",
            "recorder",
            "inspect",
            "completions",
            "man",
            "new",
        ],
        OF_THE_STATION,
    ),
    (&["measure", "simulate", "chart"], &["db"]),
    (
        &["simulate"],
        &[
            "luminance_tolerance",
            "t_stop_tolerance",
            "shutter_tolerance",
            "cfa",
            "depth",
            "crop",
        ],
    ),
];

pub fn arranged(command: Command) -> Command {
    let heading = command.get_styles().get_header();
    let mut lists = String::new();
    for (job, names) in JOBS {
        lists += &format!("{heading}{job}:{heading:#}\n");
        for name in names {
            let about = command.find_subcommand(name).and_then(Command::get_about);
            lists += &format!("  {name:13}{}\n", about.cloned().unwrap_or_default());
        }
        lists += "\n";
    }
    let template = format!(
        "{{about}}\n\n{{usage-heading}} {{usage}}\n\n{lists}\
         {heading}Options of the app:{heading:#}\n{{options}}{{after-help}}"
    );
    let command = command.help_template(template);
    command.mut_subcommands(|own| hiding_unused_flags(own, Vec::new()))
}

fn hiding_unused_flags(mut command: Command, mut unused: Vec<&'static str>) -> Command {
    for (names, flags) in UNUSED {
        if names.contains(&command.get_name()) {
            unused.extend(flags);
        }
    }
    for &flag in &unused {
        // A command's own flag takes the place of the global one.
        command = if OF_THE_STATION.contains(&flag) {
            let path = clap::value_parser!(std::path::PathBuf);
            command.arg(Arg::new(flag).long(flag).value_parser(path).hide(true))
        } else {
            command.mut_arg(flag, |own| own.hide(true))
        };
    }
    command.mut_subcommands(|own| hiding_unused_flags(own, unused.clone()))
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn every_command_has_a_job() {
        for command in crate::cli::Cli::command().get_subcommands() {
            let name = command.get_name();
            assert!(
                super::JOBS.iter().any(|(_, names)| names.contains(&name)),
                "{name}"
            );
        }
    }
}
