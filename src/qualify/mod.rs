//! Plans, limits, verdicts, and the steps of a run.

mod blemishes;
mod causes;
mod curve;
pub mod learn;
mod limits;
mod plan;
mod plan_file;
mod procedure;
pub mod reference;
mod rig_features;
mod run;
pub mod slip;
mod step;
#[cfg(test)]
pub mod tests;
pub mod trial;

pub use limits::{Check, Limit, Rule, Standing};
pub use plan::Plan;
pub use procedure::{Attendance, Procedure, Task};
pub use run::{Outcome, Run, RunId, Unit, Void, folded};
pub use step::{Step, Verdict};
