//! The `sensito` command, as its users run it.

mod charts;
mod convert;
mod durability;
mod measure;
mod plans;
mod raw;
mod released;
mod runs;
mod shared;
#[cfg(target_os = "linux")]
mod soak;
mod support;
mod terminal;
