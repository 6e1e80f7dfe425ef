//! The `sensito` command, as its users run it.

mod awkward;
mod central;
mod charts;
mod control;
mod convert;
mod damaged;
mod dng_writer;
mod durability;
mod evidence;
mod factory;
mod first_day;
mod line;
mod measure;
mod modes;
mod plans;
mod postgres;
mod raw;
mod real;
mod recorder;
mod records;
mod reference;
mod released;
mod runs;
mod server_set_up;
mod shared;
#[cfg(target_os = "linux")]
mod soak;
mod stand_in;
mod standing;
mod support;
mod swap;
mod terminal;
