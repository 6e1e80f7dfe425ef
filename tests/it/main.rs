//! The `sensito` command, as its users run it.

mod awkward;
mod central;
mod charts;
mod control;
mod convert;
mod durability;
mod measure;
mod plans;
mod raw;
mod records;
mod released;
mod runs;
mod servers;
mod shared;
#[cfg(target_os = "linux")]
mod soak;
mod support;
mod terminal;
