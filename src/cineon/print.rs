//! What a projected print shows.

/// Kennel and Snider's print-through curve: a code value, and the print's density in hundredths.
#[rustfmt::skip]
const PRINT_DENSITIES: [(u16, u16); 77] = [
    (95, 326), (96, 326), (98, 325), (99, 324), (100, 324), (104, 321), (108, 319), (113, 317), (115, 315),
    (128, 306), (140, 298), (153, 289), (165, 281), (180, 270), (195, 258), (210, 247), (225, 236), (240, 224),
    (255, 213), (270, 202), (285, 190), (301, 179), (318, 167), (334, 155), (350, 144), (365, 134), (380, 125),
    (395, 115), (410, 106), (425, 98), (440, 90), (455, 82), (470, 74), (485, 68), (500, 62), (515, 55), (530, 49),
    (545, 45), (560, 41), (575, 36), (590, 32), (606, 29), (623, 26), (639, 23), (655, 20), (670, 18), (685, 16),
    (700, 14), (715, 12), (730, 11), (745, 10), (760, 9), (775, 8), (790, 7), (805, 7), (820, 6), (835, 5),
    (846, 5), (858, 5), (869, 5), (880, 4), (888, 4), (895, 4), (903, 4), (910, 4), (914, 4), (918, 4), (921, 4),
    (925, 4), (926, 4), (928, 4), (929, 4), (930, 4), (931, 4), (933, 4), (934, 4), (935, 4),
];

/// The print's density, interpolated: 3.26 at film black, 0.74 at grey (470), 0.04 at its clearest.
pub fn density(code: f64) -> f64 {
    let above = PRINT_DENSITIES
        .partition_point(|&(at, _)| f64::from(at) < code)
        .clamp(1, PRINT_DENSITIES.len() - 1);
    let [(low, from), (high, to)] = [above - 1, above].map(|i| {
        (
            f64::from(PRINT_DENSITIES[i].0),
            f64::from(PRINT_DENSITIES[i].1),
        )
    });
    (from + (to - from) * ((code - low) / (high - low)).clamp(0.0, 1.0)) / 100.0
}

/// The light through the print as sRGB, 0 to 255. The clearest print is the display's white.
pub fn srgb(code: f64) -> f64 {
    let light = 10f64.powf(density(f64::MAX) - density(code));
    255.0
        * if light <= 0.003_130_8 {
            12.92 * light
        } else {
            1.055 * light.powf(1.0 / 2.4) - 0.055
        }
}
