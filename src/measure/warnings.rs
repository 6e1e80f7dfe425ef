//! Doubts that leave the figures standing.

use super::sampling::FieldStats;
use super::{Code, Finding};
use crate::chart::Chart;
use crate::frame::{Format, Metadata};
use crate::{numeric, text};

/// Filtering that correlates neighbours by this much, across and down together, has already gained 0.1 stop of S.
const MAX_CORRELATION: f64 = 0.07;
/// Of two frames' noise, more than this in common is not a sensor's fixed pattern.
const MAX_FIXED_SHARE: f64 = 0.6;

pub fn of_input(format: &Format, metadata: &Metadata) -> Vec<Finding> {
    let shallow = (format.depth < 10).then(|| {
        Code::LowBitDepth.warning(format!(
            "the input is {}-bit, and its rounding alters the noise: capture 10 bits or more",
            format.depth
        ))
    });
    let lossy = metadata.lossy_codec.map(|codec| {
        Code::LossyInput.warning(format!(
            "the input went through {codec}, whose lossy compression alters the noise: capture uncompressed"
        ))
    });
    let converted = metadata.converted.then(|| {
        Code::ConvertedInput
            .warning("an element of the pipeline converts the picture, which can alter the noise: take it out")
    });
    [shallow, lossy, converted].into_iter().flatten().collect()
}

pub fn of_chart(chart: &Chart) -> Vec<Finding> {
    let nominal = (!chart.calibrated).then(|| {
        Code::NominalChart.warning(
            "the chart's densities are nominal, not certified: import its certificate with `sensito chart import`",
        )
    });
    let overdue = chart.overdue(crate::clock::today()).map(|date| {
        Code::CalibrationDue
            .warning(format!("the chart was due for recalibration on {date}: have its densities measured again"))
    });
    nominal.into_iter().chain(overdue).collect()
}

pub fn of_defects(fields: &[&FieldStats]) -> Option<Finding> {
    let count = fields.iter().map(|field| field.defects).sum();
    (count > 0).then(|| {
        Code::DefectPixels.warning(format!(
            "{} in the fields, left out of the noise: run the camera's pixel correction",
            text::count(count, "defect pixel")
        ))
    })
}

/// `dark` are the fields that S comes from.
pub fn of_filtering(dark: &[&FieldStats], raster_detectable: Option<bool>) -> Option<Finding> {
    let typical = |of: &dyn Fn(&FieldStats) -> Option<f64>| numeric::median(dark.iter().filter_map(|field| of(field)));
    let neighbours = typical(&|field| Some(field.neighbours[0] + field.neighbours[1]));
    let frames = typical(&|field| field.persistence);
    let fixed_share =
        typical(&|field| Some((field.fixed_noise? / field.noise).powi(2)).filter(|_| field.persistence.is_none()));
    let cause = match () {
        () if neighbours > MAX_CORRELATION => format!("neighbouring pixels are correlated ({:.2})", neighbours / 2.0),
        () if frames > MAX_CORRELATION => format!("successive frames are correlated ({:.2})", frames.min(1.0)),
        () if fixed_share > MAX_FIXED_SHARE => format!("successive frames are correlated ({fixed_share:.2})"),
        () if raster_detectable == Some(false) => "the raster is gone before S".into(),
        () => return None,
    };
    Some(Code::NoiseFiltered.warning(format!(
        "{cause}, so S flatters the camera: turn off noise reduction and scaling, and check the focus"
    )))
}
