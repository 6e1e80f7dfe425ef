//! `sensito recorder`

use std::path::PathBuf;

use super::convert::write_table;
use super::{Status, print_lines, print_remark};
use crate::cineon::recorder::{self, CHANNEL_NAMES, Calibration, LAD_CODE};
use crate::cineon::{FilmCurve, LookUpTable};
use crate::error::{Error, InFile, Result};
use crate::frame::{Colour, Format, Metadata, OutputPicture, Range, Transfer};
use crate::text::{self, MAX_TEXT_BYTES, Table};
use crate::{files, report};

#[derive(clap::Subcommand)]
pub enum RecorderCommand {
    Strip(Strip),
    Calibrate(Calibrate),
}

impl RecorderCommand {
    pub fn run(self) -> Result<Status> {
        match self {
            Self::Strip(command) => command.run()?,
            Self::Calibrate(command) => command.run()?,
        }
        Ok(Status::Done)
    }
}

/// Write the frames to record: the LAD patch, and 21 even steps
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sensito recorder strip -o strip")]
pub struct Strip {
    /// The folder for the 10-bit DPX frames
    #[arg(short, long, value_name = "FOLDER")]
    output: PathBuf,
    /// In pixels
    #[arg(long, default_value = "2048")]
    width: usize,
    /// In pixels
    #[arg(long, default_value = "1556")]
    height: usize,
    /// Replace files that exist
    #[arg(long)]
    force: bool,
}

impl Strip {
    fn run(self) -> Result<()> {
        Format::check_size(self.width, self.height).map_err(Error::Usage)?;
        let codes = Vec::from_iter(std::iter::once(LAD_CODE).chain(recorder::steps()));
        let name = |number: usize| format!("strip.{number:04}.dpx");
        for number in 0..codes.len() {
            files::guard(&self.output.join(name(number)), self.force)?;
        }
        let mut rows = Vec::new();
        for (number, &code) in codes.iter().enumerate() {
            let picture = OutputPicture {
                format: Format {
                    width: self.width,
                    height: self.height,
                    depth: 10,
                    colour: Colour::Rgb,
                    range: Range::Full,
                },
                transfer: Transfer::PrintingDensity,
                metadata: Metadata {
                    frame_position: Some(number as u32),
                    ..Metadata::default()
                },
            };
            picture.save(&self.output.join(name(number)), &mut |_, samples| {
                samples.fill(code);
                Ok(())
            })?;
            rows.push(vec![name(number), code.to_string()]);
        }
        print_lines(Table::new(&["Frame", ">Code"], rows))?;
        print_remark(
            "record these with no table, and save their Status M densities as code,red,green,blue",
        );
        Ok(())
    }
}

/// Make the recorder's table from the densities of its strip
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sensito recorder calibrate readings.csv -o table.csv --plot \
        curves.svg"
)]
pub struct Calibrate {
    /// A table with the columns code, red, green and blue
    readings: PathBuf,
    /// A .csv or .cube file
    #[arg(short, long, value_name = "TABLE")]
    output: PathBuf,
    /// Draw the measured curves against the aim, in an .svg, .pdf or .html file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Calibrate codes 95 to 685 only, with 95 on the film's base
    #[arg(long)]
    crt: bool,
    /// The densities that code 445 should give [default: 1.00,1.50,1.60]
    #[arg(long, value_name = "R,G,B", value_parser = three_densities)]
    lad: Option<[f64; 3]>,
    /// Replace files that exist
    #[arg(long)]
    force: bool,
}

fn three_densities(text: &str) -> Result<[f64; 3], &'static str> {
    let density = |part: &str| part.trim().parse().ok().filter(|d| (0.0..=4.0).contains(d));
    let densities: Option<Vec<f64>> = text.split(',').map(density).collect();
    densities
        .and_then(|densities| densities.try_into().ok())
        .ok_or("write three densities from 0 to 4, such as 1.00,1.50,1.60")
}

impl Calibrate {
    fn run(self) -> Result<()> {
        let outputs = || std::iter::once(&self.output).chain(&self.plot);
        files::refuse_to_overwrite(outputs(), &[&self.readings])?;
        for output in outputs() {
            files::guard(output, self.force)?;
        }
        let bytes = files::read_within(&self.readings, MAX_TEXT_BYTES)?;
        let curves = FilmCurve::read(&bytes).in_file(&self.readings)?;
        let calibrate = |(channel, curve): (usize, FilmCurve)| {
            Calibration::new(curve, channel, self.crt, self.lad.map(|lad| lad[channel]))
        };
        let channels: Vec<_> = curves.into_iter().enumerate().map(calibrate).collect();

        if let Some(path) = &self.plot {
            report::recorder::write_plot(&channels, path)?;
        }
        write_table(
            &LookUpTable::from_recorder(&channels),
            &self.output,
            self.force,
        )?;
        let head = [
            "Channel",
            ">LAD aim",
            ">LAD now",
            ">Off by",
            "Codes out of reach",
        ];
        print_lines(Table::new(
            &head,
            CHANNEL_NAMES.into_iter().zip(&channels).map(row),
        ))?;
        print_remark(format!("wrote {}", self.output.display()));
        Ok(())
    }
}

fn row((name, channel): (&str, &Calibration)) -> Vec<String> {
    let aim = channel.aim(LAD_CODE);
    let out_of_reach = channel.out_of_reach();
    vec![
        text::capitalised(name),
        format!("{aim:.2}"),
        format!("{:.2}", aim + channel.lad_error()),
        text::signed(channel.lad_error(), 2),
        if out_of_reach.is_empty() {
            "none".into()
        } else {
            text::ranges(out_of_reach)
        },
    ]
}
