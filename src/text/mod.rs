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
