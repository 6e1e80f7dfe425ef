//! A conversion as a look-up table for other programs.

use super::Conversion;

fn lines(conversion: &Conversion, head: String, line: impl Fn(u16, [u16; 3]) -> String) -> String {
    let row = |input: u16| {
        line(
            input,
            [0, 1, 2].map(|channel| conversion.code(channel, input.into())),
        )
    };
    std::iter::once(head)
        .chain((0..=conversion.input_max()).map(row))
        .map(|line| line + "\n")
        .collect()
}

/// A 1D `.cube` table with an entry for every input code. Both sides run from 0 to 1 over their
/// full scale.
pub fn cube(conversion: &Conversion) -> String {
    let head = format!(
        "TITLE \"sensito {}\"\nLUT_1D_SIZE {}",
        conversion.transform,
        conversion.input_max() + 1
    );
    let scaled = |code: u16| {
        format!(
            "{:.9}",
            f64::from(code) / f64::from(conversion.output_max())
        )
    };
    lines(conversion, head, |_, codes| codes.map(scaled).join(" "))
}

/// CSV in whole code values. Offsets that differ give an output column for each channel.
pub fn table(conversion: &Conversion) -> String {
    if conversion.treats_channels_alike() {
        lines(conversion, "input,output".into(), |input, [output, ..]| {
            format!("{input},{output}")
        })
    } else {
        lines(
            conversion,
            "input,output_r,output_g,output_b".into(),
            |input, [r, g, b]| format!("{input},{r},{g},{b}"),
        )
    }
}
