//! Text, on its way in and on its way out.

pub mod cells;
mod escape;
mod read;
mod secrets;
mod table;
mod words;

pub use escape::{csv_cell, file_name, is_control, printable};
pub use read::{MAX_TEXT_BYTES, at_line, decode, load, parse_toml, with_the_nearest_key};
pub use secrets::without_secrets;
pub use table::Table;
pub use words::{
    capitalised, count, fields, figure, hexadecimal, list, nearest, ranges, sentence, sha256,
    shortened, signed, span,
};

/// Shows enums under the names that they have in JSON.
macro_rules! display_as_serialized {
    ($($name:ty),+) => {$(
        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                serde::Serialize::serialize(self, f)
            }
        }
    )+};
}
pub(crate) use display_as_serialized;

/// Lets files name an enum's values in any letter case. The enum needs `#[serde(remote = "Self")]`,
/// which makes serde derive plain functions for these two traits to call.
macro_rules! read_in_any_case {
    ($($name:ty),+) => {$(
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, file: S) -> std::result::Result<S::Ok, S::Error> {
                <$name>::serialize(self, file)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(file: D) -> std::result::Result<Self, D::Error> {
                let word = <String as serde::Deserialize>::deserialize(file)?.to_lowercase();
                <$name>::deserialize(serde::de::IntoDeserializer::into_deserializer(word))
            }
        }
    )+};
}
pub(crate) use read_in_any_case;
