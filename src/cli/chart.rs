//! `sensito chart`

use std::path::{Path, PathBuf};

use jiff::civil::Date;

use super::options::{ChartFlag, Destination, Global};
use super::{Status, print_lines, print_remark, warn_of};
use crate::capture::{Source, Spec};
use crate::chart::draw::Canvas;
use crate::chart::teach::{Exposures, UNNAMED};
use crate::chart::{Chart, Density, import};
use crate::error::{Error, InFile, Result};
use crate::exposure::{Conditions, Ei};
use crate::frame::sequence;
use crate::measure::Request;
use crate::station::{self, teaching};
use crate::{files, measure, text};

/// Pictures taken from a folder, evenly through it.
const TEACHING_PICTURES: usize = 32;

#[derive(clap::Subcommand)]
pub enum ChartCommand {
    Check(CheckChart),
    Teach(Teach),
    Import(Import),
}

impl ChartCommand {
    pub fn run(self, global: &Global) -> Result<Status> {
        match self {
            Self::Check(command) => command.run(global)?,
            Self::Teach(command) => command.run(global)?,
            Self::Import(command) => command.run(global)?,
        }
        Ok(Status::Done)
    }
}

/// Validate a chart file, and draw it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sensito chart check drtc-0042.toml -o drtc-0042.png")]
pub struct CheckChart {
    /// The chart file [default: the station's]
    #[arg(conflicts_with = "chart")]
    file: Option<PathBuf>,
    #[command(flatten)]
    chart: ChartFlag,
    /// Draw it into a picture too
    #[arg(short, long, value_name = "FILE.png")]
    output: Option<PathBuf>,
}

impl CheckChart {
    fn run(self, global: &Global) -> Result<()> {
        let chart = ChartFlag {
            chart: self.file.or(self.chart.chart),
        }
        .load(global)?;
        if let Some(path) = &self.output {
            Canvas::of_chart(&chart).save(path)?;
        }
        let label = text::printable(&chart.label());
        let tolerance = chart.tolerance().0;
        print_lines(format!(
            "{label}: {}\n{:.1} stops, densities ± {tolerance}\n\n{}",
            chart.summary(),
            chart.span_stops(),
            crate::chart::draw::sketch(&chart)
        ))?;
        if chart.by_brightness()[0] != 0 {
            print_remark(format!(
                "warning: field {} is not the clearest, but --luminance is taken to be its \
                 luminance",
                chart.fields[0].id
            ));
        }
        for finding in &measure::chart_warnings(&chart) {
            print_remark(finding);
        }
        Ok(())
    }
}

/// Learn a chart file from one or several exposures of a plate with holes, or of a wedge of bars
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sensito chart teach dark.dpx bright.dpx -o taught.toml --overlay \
        taught.png"
)]
pub struct Teach {
    /// Exposures from one position of the camera
    #[arg(required = true, value_name = "SOURCE")]
    sources: Vec<PathBuf>,
    #[command(flatten)]
    destination: Destination,
    /// Draw what was found [default: beside the chart file, or taught-chart.png]
    #[arg(long, value_name = "FILE.png")]
    overlay: Option<PathBuf>,
    /// The chart's name
    #[arg(long, default_value = UNNAMED)]
    name: String,
    /// The number of fields [default: 40 on a plate, and as many as can be seen on a wedge]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(6..=500))]
    fields: Option<u16>,
}

impl Teach {
    fn run(self, global: &Global) -> Result<()> {
        let chart = Chart::load(global.config()?.chart.as_deref())?;
        let usual = Request::new(chart.into(), Conditions::default(), Ei::USUAL);
        let mut specs = Vec::new();
        for source in &self.sources {
            specs.extend(exposures_in(source, &usual)?);
        }
        let output = self.destination.output.as_deref();
        let beside_the_chart = output
            .unwrap_or(Path::new("taught-chart"))
            .with_extension("png");
        let overlay = self
            .overlay
            .clone()
            .unwrap_or(files::free_name(&beside_the_chart));
        let inputs: Vec<&Path> = specs.iter().flat_map(|(_, spec)| spec.files()).collect();
        files::refuse_to_overwrite([&overlay], &inputs)?;
        let mut exposures = Exposures::default();
        for (name, spec) in &specs {
            match teaching::add_exposure(&mut exposures, &mut Source::open(spec)?) {
                Err(Error::Usage(cause)) => return Err(Error::file(name, cause)),
                outcome => outcome?,
            }
        }
        let (taught, picture) =
            teaching::teach(exposures, &self.name, self.fields.map(usize::from))?;
        self.destination.write(&taught.chart.to_toml(), &inputs)?;
        picture.save(&overlay)?;
        print_remark(format!(
            "found {}: check them in {}",
            taught.chart.summary(),
            overlay.display()
        ));
        warn_of(&taught.notes);
        print_remark(format!(
            "the densities are placeholders. Next: sensito chart import CERTIFICATE.csv --chart \
             {} -o NEW.toml",
            output.unwrap_or(Path::new("THIS.toml")).display()
        ));
        Ok(())
    }
}

/// A folder of exposures need not be a numbered sequence.
fn exposures_in(source: &Path, usual: &Request) -> Result<Vec<(PathBuf, Spec)>> {
    let pictures = if source.is_dir() {
        Some(sequence::pictures(source)?)
            .filter(|pictures| !pictures.is_empty())
            .ok_or("there are no pictures here")
            .in_file(source)?
    } else {
        match station::spec_of(source, usual)? {
            Spec::Stills(sequence) => sequence.frames.into_iter().map(|(_, path)| path).collect(),
            spec => return Ok(vec![(source.into(), spec)]),
        }
    };
    let step = pictures.len().div_ceil(TEACHING_PICTURES);
    pictures
        .into_iter()
        .step_by(step)
        .map(|path| Spec::parse(&path).map(|spec| (path, spec)))
        .collect()
}

/// Print a chart with the densities from its certificate
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sensito chart import certificate.xlsx --chart taught.toml --serial \
        0042 -o \
         drtc-0042.toml"
)]
pub struct Import {
    /// CSV, TSV, a bare list or xlsx, of densities or transmittances
    certificate: PathBuf,
    #[command(flatten)]
    chart: ChartFlag,
    #[command(flatten)]
    destination: Destination,
    /// The heading or number of the column to take, if there are several
    #[arg(long)]
    column: Option<String>,
    /// The chart's name, as certificates are to show it
    #[arg(long)]
    name: Option<String>,
    /// The chart's serial
    #[arg(long)]
    serial: Option<String>,
    /// The certificate's 95% tolerance [default: 0.01]
    #[arg(long, value_name = "DENSITY")]
    tolerance: Option<f64>,
    /// The last day that the certificate holds
    #[arg(long, value_name = "DATE")]
    recalibrate_by: Option<Date>,
}

impl Import {
    fn run(self, global: &Global) -> Result<()> {
        let old = self.chart.load(global)?;
        let mut chart = import::import(&self.certificate, &old, self.column.as_deref())?;
        chart.name = self.name.unwrap_or(chart.name);
        chart.serial = self.serial.or(chart.serial);
        chart.recalibrate_by = self.recalibrate_by.or(chart.recalibrate_by);
        chart.density_tolerance = self.tolerance.map(Density).or(chart.density_tolerance);
        chart.validate().map_err(Error::Usage)?;
        self.destination
            .write(&chart.to_toml(), &[&self.certificate])?;
        print_remark(format!(
            "read {} densities, which span {:.1} stops",
            chart.fields.len(),
            chart.span_stops()
        ));
        for finding in &measure::chart_warnings(&chart) {
            print_remark(finding);
        }
        print_remark(match &self.destination.output {
            Some(path) => format!(
                "to use it at this station: sensito config chart={}",
                path.display()
            ),
            None => "no file was changed: add -o FILE.toml to save this chart".into(),
        });
        Ok(())
    }
}
