//! Plans, limits, verdicts, and the steps of a run.

mod blemishes;
pub mod causes;
mod check;
mod curve;
mod judge;
pub mod learn;
mod limit;
pub mod order;
pub mod pilot;
mod plan;
mod plan_file;
mod procedure;
pub mod reference;
mod rig_features;
mod run;
pub mod slip;
mod standing;
mod step;
#[cfg(test)]
pub mod tests;
pub mod trial;
mod unit;
mod upgrade;

pub use check::{Check, Compliance};
pub use limit::{Limit, Rule};
pub use plan::Plan;
pub use procedure::{Attendance, OWN_ATTEMPTS, Procedure, Task};
pub use run::{Outcome, Run};
pub use standing::{Doubt, Note, Release, Ruling, Rulings, RunFacts, Standing, Story, Void};
pub use step::{Step, Verdict};
pub use unit::{RunId, Unit, normalised};
