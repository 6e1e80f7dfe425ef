//! Structs whose fields users set by name.
//!
//! One table gives the struct, its defaults and its ranges, and from those come the flags of a
//! command, `key=value` lists, and flags typed into a form.

use std::fmt::Display;
use std::str::FromStr;

use strum::{EnumMessage, VariantArray};

use crate::exposure::{Ei, in_ranges};
use crate::stage::SceneKind;

/// Declares a struct and its [`SettingsTable`]. A row is `name: type = default, "VALUE", least =>
/// most;`, where a switch has no `"VALUE"`, and the range is optional.
macro_rules! settings {
    (
        $(#[$about:meta])*
        struct $name:ident, $heading:literal {$(
            $(#[doc = $help:literal])*
            $field:ident: $kind:ty = $default:expr
                $(, $value_name:literal $(, $least:expr => $most:expr)?)?;
        )+}
    ) => {
        $(#[$about])*
        #[derive(Debug, Clone, PartialEq)]
        pub struct $name {
            $($(#[doc = $help])* pub $field: $kind,)+
        }

        impl Default for $name {
            fn default() -> Self {
                Self { $($field: $default,)+ }
            }
        }

        impl $crate::settings::SettingsTable for $name {
            const HEADING: &str = $heading;

            fn settings() -> Vec<$crate::settings::Setting<Self>> {
                vec![$($crate::settings::Setting {
                    name: stringify!($field).replace('_', "-"),
                    help: concat!($($help),*).trim(),
                    value_name: None $(.or(Some($value_name)))?,
                    range: None $($(.or(Some(($least, $most))))?)?,
                    field: |table: &mut Self| &mut table.$field,
                }),+]
            }
        }
    };
}
pub(crate) use settings;

/// One row of a table.
pub struct Setting<T> {
    pub name: String,
    pub help: &'static str,
    /// None for a switch.
    pub value_name: Option<&'static str>,
    pub range: Option<(f64, f64)>,
    pub field: fn(&mut T) -> &mut dyn SettingValue,
}

pub trait SettingsTable: Default {
    /// What help calls the settings together.
    const HEADING: &str;

    fn settings() -> Vec<Setting<Self>>;

    /// A switch takes no value, and any other setting needs one.
    fn set(&mut self, name: &str, value: Option<&str>) -> Result<(), String> {
        let setting = Self::named(name)?;
        let text = match (setting.value_name, value) {
            (Some(_), Some(text)) => text.trim(),
            (None, None) => "true",
            (Some(_), None) => return Err(format!("{name} needs a value")),
            (None, Some(_)) => return Err(format!("{name} takes no value")),
        };
        let field = (setting.field)(self);
        field
            .read(text)
            .map_err(|cause| format!("invalid value '{text}' for {name}: {cause}"))?;
        if let Some((least, most)) = setting.range
            && let Ok(number) = text.parse()
        {
            in_ranges(&[(name, number, least, most)])?;
        }
        Ok(())
    }

    fn named(name: &str) -> Result<Setting<Self>, String> {
        let setting = Self::settings()
            .into_iter()
            .find(|setting| setting.name == name);
        setting.ok_or_else(|| {
            let names = Self::settings().into_iter().map(|setting| setting.name);
            format!(
                "there is no setting '{name}'{}",
                crate::text::nearest(name, names)
            )
        })
    }

    /// Parses `name=value,switch,name=value`.
    fn from_pairs(text: &str) -> Result<Self, String> {
        let mut table = Self::default();
        for pair in text.split(',').filter(|pair| !pair.trim().is_empty()) {
            let (name, value) = split_at_equals(pair);
            table.set(&name.trim().replace('_', "-"), value)?;
        }
        Ok(table)
    }

    /// Parses `--name value --switch --name=value`.
    fn from_flags(text: &str) -> Result<Self, String> {
        let mut table = Self::default();
        let mut words = text.split_whitespace();
        while let Some(word) = words.next() {
            let Some(flag) = word.strip_prefix("--") else {
                return Err(format!("'{word}' is not a flag, which starts with --"));
            };
            let (name, mut value) = split_at_equals(flag);
            if value.is_none() && Self::named(name)?.value_name.is_some() {
                value = words.next();
            }
            table.set(name, value)?;
        }
        Ok(table)
    }
}

fn split_at_equals(text: &str) -> (&str, Option<&str>) {
    match text.split_once('=') {
        Some((name, value)) => (name, Some(value)),
        None => (text, None),
    }
}

/// What a setting can hold.
pub trait SettingValue {
    fn read(&mut self, text: &str) -> Result<(), String>;

    /// None where nothing is set.
    fn shown(&self) -> Option<String>;

    /// Empty unless it is a [`Choice`].
    fn options(&self) -> Vec<NamedChoice> {
        Vec::new()
    }
}

macro_rules! plain_values {
    ($($kind:ty),+) => {$(
        impl SettingValue for $kind {
            fn read(&mut self, text: &str) -> Result<(), String> {
                *self = parse(text)?;
                Ok(())
            }

            fn shown(&self) -> Option<String> {
                Some(self.to_string())
            }
        }

        impl SettingValue for Option<$kind> {
            fn read(&mut self, text: &str) -> Result<(), String> {
                *self = Some(parse(text)?);
                Ok(())
            }

            fn shown(&self) -> Option<String> {
                self.map(|value| value.to_string())
            }
        }
    )+};
}
plain_values!(bool, u32, u64, usize, f64, Ei, SceneKind);

/// Numbers with commas between them. Given again, it grows.
impl SettingValue for Vec<f64> {
    fn read(&mut self, text: &str) -> Result<(), String> {
        for number in text.split(',') {
            self.push(parse(number)?);
        }
        Ok(())
    }

    fn shown(&self) -> Option<String> {
        None
    }
}

fn parse<T: FromStr<Err: Display>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|cause: T::Err| cause.to_string())
}

/// An enum whose variants users choose by name.
pub trait Choice: VariantArray + EnumMessage + FromStr + Display {
    fn offers() -> Vec<NamedChoice> {
        let offer = |variant: &Self| NamedChoice {
            name: variant.to_string(),
            spellings: variant.get_serializations(),
            help: variant.get_documentation(),
        };
        Self::VARIANTS.iter().map(offer).collect()
    }
}

impl<T: VariantArray + EnumMessage + FromStr + Display> Choice for T {}

/// One variant of a [`Choice`].
pub struct NamedChoice {
    pub name: String,
    pub spellings: &'static [&'static str],
    pub help: Option<&'static str>,
}

/// Lets enums that are [`Choice`]s be settings.
macro_rules! choice_values {
    ($($kind:ty),+) => {$(
        impl $crate::settings::SettingValue for $kind {
            fn read(&mut self, text: &str) -> Result<(), String> {
                let names: Vec<String> = self.options().into_iter().map(|offer| offer.name).collect();
                *self = text.parse().map_err(|_| format!("it is one of {}", names.join(", ")))?;
                Ok(())
            }

            fn shown(&self) -> Option<String> {
                Some(self.to_string())
            }

            fn options(&self) -> Vec<$crate::settings::NamedChoice> {
                <Self as $crate::settings::Choice>::offers()
            }
        }
    )+};
}
pub(crate) use choice_values;

#[cfg(test)]
mod tests {
    use super::*;

    settings! {
        struct Lamp, "Lamp" {
            /// Its power
            rated_watts: f64 = 50.0, "WATTS", 1.0 => 500.0;
            tints: Vec<f64> = Vec::new(), "R,G,B";
            dimmed: bool = false;
        }
    }

    #[test]
    fn pairs_and_flags_give_the_same_table() {
        let expected = Lamp {
            rated_watts: 75.0,
            tints: vec![-2.0],
            dimmed: true,
        };
        assert_eq!(
            Lamp::from_pairs("rated_watts=75, dimmed,tints=-2"),
            Ok(expected.clone())
        );
        assert_eq!(
            Lamp::from_flags("--dimmed --tints -2 --rated-watts=75"),
            Ok(expected)
        );
    }

    #[test]
    fn a_mistake_is_named() {
        for (flags, cause) in [
            ("--colour red", "no setting 'colour'"),
            ("--rated-watts", "needs a value"),
            ("--rated-watts 501", "1 to 500"),
            ("--rated-watts NaN", "1 to 500"),
            ("--dimmed=yes", "takes no value"),
            ("dimmed", "not a flag"),
        ] {
            assert!(
                Lamp::from_flags(flags).unwrap_err().contains(cause),
                "{flags}"
            );
        }
    }
}
