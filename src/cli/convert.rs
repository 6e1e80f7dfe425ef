//! `sensito convert` and `lut`

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::values::{Flags, one_of};
use super::{Status, print_remark};
use crate::cineon::{Conversion, LookUpTable, Settings, Transform};
use crate::convert::{Existing, Job, JobProgress, JobReport, StillFormat};
use crate::error::{Error, Result};
use crate::exposure::RangeChoice;
use crate::files;

#[derive(clap::Args)]
struct TransformFlags {
    /// The conversion
    #[arg(long, short, value_parser = one_of::<Transform>(), ignore_case = true)]
    transform: Transform,
    /// Replace files that exist. The input is never replaced
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    settings: Flags<Settings>,
}

impl TransformFlags {
    fn conversion(&self) -> Result<Conversion> {
        Conversion::new(self.transform, &self.settings.0).map_err(Error::Usage)
    }
}

/// Convert log footage with a Cineon transform
#[derive(clap::Args)]
#[command(after_help = "Examples:
  sensito convert scan.0001.dpx still.png --transform video8 --softclip 20
  sensito convert shot/ out/shot.%04d.tif --transform linear16 --offset 90
  sensito convert shot/ shot.mov --transform ccir601")]
pub struct Convert {
    /// A picture, a folder or pattern of frames, or a video file
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// A .tif, .png, .dpx or .cin file or pattern; a folder; or, for ccir601, a .mov or .yuv file
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// The kind of file to put in a folder [default: tif, and dpx for to-log]
    #[arg(long, value_parser = one_of::<StillFormat>(), ignore_case = true)]
    format: Option<StillFormat>,
    /// The input's range
    #[arg(long, value_parser = one_of::<RangeChoice>(), default_value = "auto", ignore_case = true)]
    range: RangeChoice,
    /// Carry on with an interrupted conversion, keeping the frames that it wrote
    #[arg(long, conflicts_with = "force")]
    resume: bool,
    #[command(flatten)]
    choice: TransformFlags,
}

impl Convert {
    pub fn run(self) -> Result<Status> {
        let Self {
            input,
            output,
            format,
            range,
            resume,
            choice,
        } = self;
        let existing = match (choice.force, resume) {
            (true, _) => Existing::Replace,
            (_, true) => Existing::Keep,
            _ => Existing::Refuse,
        };
        let job = Job {
            input,
            output,
            conversion: choice.conversion()?,
            format,
            range,
            existing,
        };
        let report = run_with_a_progress_bar(&job)?;
        for line in report.lines() {
            print_remark(line);
        }
        Ok(if report.is_complete() {
            Status::Done
        } else {
            Status::BadInput
        })
    }
}

fn run_with_a_progress_bar(job: &Job) -> Result<JobReport> {
    let progress = JobProgress::default();
    crate::signals::raise_on_termination(&progress.stop)?;
    let style =
        ProgressStyle::with_template("{wide_bar} {pos}/{len} frames, {per_sec:1}, {eta} left")
            .map_err(Error::usage)?;
    let bar = ProgressBar::no_length().with_style(style);
    let report = std::thread::scope(|scope| {
        let (running, ended) = channel::<()>();
        let bar = &bar;
        let progress = &progress;
        scope.spawn(move || {
            while ended.recv_timeout(Duration::from_millis(100)) == Err(RecvTimeoutError::Timeout) {
                bar.set_length(progress.total.load(Ordering::Relaxed));
                bar.set_position(progress.done.load(Ordering::Relaxed));
            }
        });
        let report = job.run(progress);
        drop(running);
        report
    });
    bar.finish_and_clear();
    report
}

/// Write a transform's look-up table
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sensito lut --transform video8 --softclip 30 -o video8.cube")]
pub struct Lut {
    /// A .cube or .csv file
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    choice: TransformFlags,
}

impl Lut {
    pub fn run(self) -> Result<Status> {
        let table = LookUpTable::from_conversion(&self.choice.conversion()?);
        write_table(&table, &self.output, self.choice.force)?;
        Ok(Status::Done)
    }
}

pub fn write_table(table: &LookUpTable, path: &Path, force: bool) -> Result<()> {
    let text = match files::extension(path).as_str() {
        "cube" => table.to_cube(),
        "csv" => table.to_csv(),
        _ => return Err(Error::file(path, "name a .cube or .csv file")),
    };
    files::guard(path, force)?;
    files::write(path, text.as_bytes())
}
