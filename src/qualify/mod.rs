//! Plans, limits, verdicts, and the steps of a run.

mod limits;
mod plan;
mod run;
mod slip;
#[cfg(test)]
pub mod tests;

pub use limits::{Check, Limit, Rule, Standing};
pub use plan::Plan;
pub use run::{Outcome, Run, RunId, Step, Unit, Verdict, Void};
