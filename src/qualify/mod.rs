//! Plans, limits, verdicts, and the steps of a run.

mod blemishes;
pub mod causes;
mod curve;
pub mod learn;
mod limits;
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

pub use limits::{Check, Compliance, Limit, Rule};
pub use plan::Plan;
pub use procedure::{Attendance, OWN_ATTEMPTS, Procedure, Task};
pub use run::{Outcome, Run, RunId, Unit, Void, folded};
pub use standing::{Doubt, Note, Release, Ruling, Rulings, RunFacts, Standing, Story};
pub use step::{Step, Verdict};
