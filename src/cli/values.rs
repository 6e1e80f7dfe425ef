//! Flags for the library's choices and tables of settings, which know nothing of clap.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command};

use crate::settings::{Choice, NamedChoice, SettingsTable};

/// Parses one of an enum's names, and lists them in the help.
pub fn one_of<T: Choice + Clone + Send + Sync>() -> impl TypedValueParser<Value = T> {
    possible(T::offers()).try_map(|name| name.parse::<T>().map_err(|_| "there is no such value"))
}

fn possible(offers: Vec<NamedChoice>) -> PossibleValuesParser {
    let value = |offer: NamedChoice| {
        let value = PossibleValue::new(offer.name).aliases(offer.spellings);
        match offer.help {
            Some(help) => value.help(help),
            None => value,
        }
    };
    PossibleValuesParser::new(offers.into_iter().map(value))
}

/// A flag for each setting of a table.
pub struct Flags<T>(pub T);

impl<T: SettingsTable> clap::Args for Flags<T> {
    fn augment_args(mut command: Command) -> Command {
        let mut defaults = T::default();
        for setting in T::settings() {
            let default = (setting.field)(&mut defaults);
            let mut flag = Arg::new(setting.name.clone())
                .long(setting.name)
                .help(setting.help)
                .help_heading(T::HEADING);
            if let Some(value_name) = setting.value_name {
                flag = flag
                    .action(ArgAction::Append)
                    .value_name(value_name)
                    .allow_negative_numbers(true)
                    .default_values(default.shown());
            } else {
                flag = flag.action(ArgAction::SetTrue);
            }
            if !default.options().is_empty() {
                flag = flag.value_parser(possible(default.options()));
            }
            command = command.arg(flag);
        }
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<T: SettingsTable> clap::FromArgMatches for Flags<T> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut flags = Self(T::default());
        flags.update_from_arg_matches(matches)?;
        Ok(flags)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        let refusal = |cause| clap::Error::raw(ErrorKind::ValueValidation, cause);
        for setting in T::settings() {
            let name = setting.name.as_str();
            if matches.value_source(name) != Some(ValueSource::CommandLine) {
                continue;
            }
            if setting.value_name.is_none() {
                self.0.set(name, None).map_err(refusal)?;
                continue;
            }
            for text in matches.get_many::<String>(name).into_iter().flatten() {
                self.0.set(name, Some(text)).map_err(refusal)?;
            }
        }
        Ok(())
    }
}
