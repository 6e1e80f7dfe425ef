//! A film recorder's measured curves against their aims.

use std::path::Path;

use super::document::{Block, Document};
use super::drawing::{Drawing, RED, Rgb, WHITE};
use super::graph::Graph;
use super::laboratory::Paper;
use super::plots::{COLOURS, WIDTH};
use crate::cineon::recorder::{Calibration, LAD_CODE, MAX_CODE};
use crate::error::{Error, Result};
use crate::{files, numeric};

const TITLE: &str = "The film recorder's densities";
const HEIGHT: f64 = 320.0;
const CHANNEL_COLOURS: [Rgb; 3] = [RED, COLOURS[2], COLOURS[0]];
const DENSITY_STEP: f64 = 0.5;

pub fn write_plot(channels: &[Calibration], path: &Path) -> Result<()> {
    match files::extension(path).as_str() {
        "svg" => files::write(path, plot(channels).to_svg().as_bytes()),
        "pdf" | "html" => {
            let document = Document {
                title: TITLE.into(),
                stamp: String::new(),
                foot: TITLE.into(),
                blocks: vec![Block::Drawing(plot(channels))],
            };
            super::write_document(&document, Paper::default(), path)?;
            Ok(())
        }
        _ => Err(Error::file(path, "name an .svg, a .pdf or an .html file")),
    }
}

fn plot(channels: &[Calibration]) -> Drawing {
    let top = |channel: &Calibration| channel.measured.highest().max(channel.aim(MAX_CODE));
    let levels = (numeric::greatest(channels.iter().map(top)) / DENSITY_STEP).ceil();
    let mut graph = Graph::new(
        TITLE,
        "Status M density by code, in red, green and blue",
        (WIDTH, HEIGHT),
        [0.0, MAX_CODE.into()],
        [0.0, levels * DENSITY_STEP],
    );
    for level in 0..=levels as u32 {
        let density = f64::from(level) * DENSITY_STEP;
        graph.level(density, format!("{density:.1}"));
    }
    for code in [0, 95, 250, 685, 850, MAX_CODE] {
        graph.tick(code.into(), code.to_string());
    }
    graph.tick(LAD_CODE.into(), format!("{LAD_CODE} (LAD)"));
    for (channel, colour) in channels.iter().zip(CHANNEL_COLOURS) {
        let aim = channel
            .codes
            .clone()
            .map(|code| (code.into(), channel.aim(code)));
        graph.line(aim.filter(|&(_, density)| density >= 0.0), colour, 0.5);
        let measured = &channel.measured;
        let (first, last) = numeric::extent(measured.readings.iter().map(|&(code, _)| code));
        let codes = (first as u16..=last as u16).map(f64::from);
        graph.line(
            codes.map(|code| (code, measured.density_at(code))),
            colour,
            1.4,
        );
        for &reading in &measured.readings {
            graph.dot(reading, colour);
        }
    }
    graph.caption("The thick lines are measured. The thin, straight ones are the aims.");

    let mut page = Drawing::new(WIDTH, HEIGHT, TITLE);
    page.rectangle((0.0, 0.0), WIDTH, HEIGHT, WHITE);
    page.place(&graph.drawing, (0.0, 0.0));
    page
}
