//! Look-up tables for other programs.

use super::Conversion;
use super::recorder::{Calibration, MAX_CODE};

pub struct LookUpTable {
    title: String,
    /// Red, green and blue, for every input code from 0.
    outputs: Vec<[u16; 3]>,
    output_max: u16,
    has_one_column: bool,
}

impl LookUpTable {
    pub fn from_conversion(conversion: &Conversion) -> Self {
        let outputs = |input: u16| [0, 1, 2].map(|channel| conversion.code(channel, input.into()));
        Self {
            title: conversion.transform.to_string(),
            outputs: (0..=conversion.input_max()).map(outputs).collect(),
            output_max: conversion.output_max(),
            has_one_column: conversion.treats_channels_alike(),
        }
    }

    pub fn from_recorder(channels: &[Calibration]) -> Self {
        let outputs = |input: u16| [0, 1, 2].map(|channel| channels[channel].code_to_send(input));
        Self {
            title: "film recorder".into(),
            outputs: (0..=MAX_CODE).map(outputs).collect(),
            output_max: MAX_CODE,
            has_one_column: false,
        }
    }

    /// A 1D `.cube` table. Both sides run from 0 to 1 over their full scale.
    pub fn to_cube(&self) -> String {
        let size = self.outputs.len();
        let mut text = format!("TITLE \"sensito {}\"\nLUT_1D_SIZE {size}\n", self.title);
        for codes in &self.outputs {
            let [r, g, b] = codes.map(|code| f64::from(code) / f64::from(self.output_max));
            text += &format!("{r:.9} {g:.9} {b:.9}\n");
        }
        text
    }

    /// The table as CSV, in whole code values.
    pub fn to_csv(&self) -> String {
        let mut text = String::from(if self.has_one_column {
            "input,output\n"
        } else {
            "input,output_r,output_g,output_b\n"
        });
        for (input, [r, g, b]) in self.outputs.iter().enumerate() {
            text += &if self.has_one_column {
                format!("{input},{r}\n")
            } else {
                format!("{input},{r},{g},{b}\n")
            };
        }
        text
    }
}
