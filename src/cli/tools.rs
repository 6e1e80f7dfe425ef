//! `sensito inspect`, `simulate`, `completions` and `man`

use std::path::PathBuf;

use clap::CommandFactory;

use super::options::{ChartFlag, ConditionFlags, Global};
use super::values::Flags;
use super::{Cli, Status, print_bytes, print_lines, print_remark};
use crate::capture::Source;
use crate::chart::Chart;
use crate::error::{InFile, Result};
use crate::exposure::{Conditions, Ei};
use crate::frame::Frame;
use crate::frame::summary::FrameSummary;
use crate::measure::Request;
use crate::report::export;
use crate::sim::{self, Rig, Scene};
use crate::station;
use crate::text::{self, Table};

/// Show what a file holds. Of several frames, the first is described
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sensito inspect scan.0001.dpx --json")]
pub struct Inspect {
    /// A picture, or any other source
    file: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Inspect {
    pub fn run(self) -> Result<Status> {
        let usual = Request::new(Chart::load(None)?.into(), Conditions::default(), Ei::USUAL);
        let mut source = Source::open(&station::spec_of(&self.file, &usual)?)?;
        let mut frame = source.first_frame()?;
        if let Some(stored) = &frame.stored {
            let metadata = frame.metadata;
            frame = stored.whole();
            frame.metadata = metadata;
        }
        let summary = FrameSummary::new(&frame, source.length());
        if self.json {
            print_bytes(export::json(&summary))?;
            return Ok(Status::Done);
        }
        let rows = summary.channels.iter().chain(&summary.alpha);
        let rows = rows.map(|channel| {
            vec![
                channel.name.into(),
                channel.min.to_string(),
                channel.max.to_string(),
                format!("{:.3}", channel.mean),
            ]
        });
        let facts = facts(&frame, &summary).join("; ");
        print_lines(format!(
            "{facts}\n\n{}",
            Table::new(&["Channel", ">Min", ">Max", ">Mean"], rows)
        ))?;
        Ok(Status::Done)
    }
}

fn facts(frame: &Frame, summary: &FrameSummary) -> Vec<String> {
    let metadata = frame.metadata;
    let how = if summary.range_stated {
        "stated"
    } else {
        "assumed"
    };
    let facts = [
        Some(format!("{} ({how})", frame.format)),
        metadata
            .pixel_aspect
            .map(|aspect| format!("pixel aspect {aspect:.3}")),
        summary
            .frames
            .map(|frames| text::count(frames as usize, "frame")),
        summary.frames_per_second.map(|rate| format!("{rate} fps")),
        summary
            .time_code
            .as_ref()
            .map(|code| format!("time code {code}")),
        summary
            .frame_position
            .map(|position| format!("frame position {position}")),
        metadata.lossy_codec.map(|codec| format!("through {codec}")),
        summary.simulated.then(|| "simulated".into()),
    ];
    facts.into_iter().flatten().collect()
}

/// Write frames from the simulated camera
#[derive(clap::Args)]
#[command(after_help = "Examples:
  sensito simulate -o good.dpx
  sensito simulate -o noisy.mov --ei 400 --frames 8 --read-noise 9")]
pub struct Simulate {
    /// A .dpx, .cin, .tif or .png file or pattern, a folder, or a v210 .mov
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The camera's EI
    #[arg(long, default_value = "800")]
    ei: Ei,
    #[command(flatten)]
    chart: ChartFlag,
    /// Replace files that exist
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    conditions: ConditionFlags,
    #[command(flatten)]
    rig: Flags<Rig>,
}

impl Simulate {
    pub fn run(self, global: &Global) -> Result<Status> {
        let chart = self.chart.load(global)?.into();
        let conditions = self.conditions.over(Conditions::default())?;
        let frames = sim::record(
            Scene {
                rig: self.rig.0,
                chart,
                conditions,
                ei: self.ei,
            },
            &self.output,
            self.force,
        )?;
        print_remark(format!(
            "wrote {} to {}",
            text::count(frames, "simulated frame"),
            self.output.display()
        ));
        Ok(Status::Done)
    }
}

/// Print completions for a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sensito completions bash > \
         ~/.local/share/bash-completion/completions/sensito")]
pub struct Completions {
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn run(self) -> Result<Status> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "sensito", &mut script);
        print_bytes(script)?;
        Ok(Status::Done)
    }
}

/// Print the man page, or write one for every command
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sensito man -o ~/.local/share/man/man1")]
pub struct Man {
    /// The folder for all of the pages
    #[arg(short, long, value_name = "FOLDER")]
    output: Option<PathBuf>,
}

impl Man {
    pub fn run(self) -> Result<Status> {
        if let Some(folder) = &self.output {
            std::fs::create_dir_all(folder)
                .and_then(|()| clap_mangen::generate_to(Cli::command(), folder))
                .in_file(folder)?;
        } else {
            let mut page = Vec::new();
            clap_mangen::Man::new(Cli::command()).render(&mut page)?;
            print_bytes(page)?;
        }
        Ok(Status::Done)
    }
}
