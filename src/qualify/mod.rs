//! Plans, limits, verdicts, and the steps of a run.

mod blemishes;
pub mod causes;
mod check;
mod curve;
mod facts;
mod failure;
mod failure_kind;
pub mod guard;
mod judge;
pub mod learn;
mod limit;
mod names;
pub mod pilot;
mod plan;
mod plan_file;
mod plan_text;
mod procedure;
pub mod reference;
mod revision;
mod rig_features;
mod run;
mod serial_pattern;
pub mod slip;
mod standing;
mod step;
mod tags;
#[cfg(test)]
pub mod tests;
pub mod trial;
mod unit;
mod upgrade;

pub use check::{Check, Compliance};
pub use facts::{Doubt, Lineage, Note, Release, RunFacts, Void};
pub use failure::Failure;
pub use failure_kind::{FailureKind, main_quantity};
pub use limit::{Limit, Rule};
pub use names::{is_the_same_name, normalised};
pub use plan::Plan;
pub use procedure::{Attendance, Briefing, OWN_ATTEMPTS, Procedure, Task};
pub use run::{Outcome, Run};
pub use serial_pattern::SerialPattern;
pub use standing::{NAMED_RUNS, Ruling, Rulings, Standing, Story, Uncleared};
pub use step::{Step, Verdict};
pub use tags::{Tag, Tags};
pub use unit::{RunId, Unit};
