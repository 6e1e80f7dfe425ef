//! Putting whole shots through a Cineon transform.

mod job;
mod mapper;
mod output;
mod resume;
mod video;

pub use job::{Job, JobProgress, JobReport};
pub use output::StillFormat;
pub use resume::Existing;
