//! One frame through one conversion, by tables that are built once for each input format.

use multiversion::multiversion;

use crate::cineon::{Conversion, Transform};
use crate::error::Result;
use crate::frame::{Bands, Colour, Format, Sample};

/// Y′CbCr gives fractional RGB, which is looked up in a table with `CELLS` for each nominal range.
const CELLS: f64 = 16_384.0;
/// The table runs from this far below black to as far above white, in nominal ranges.
const MARGIN: f64 = 0.25;
/// A cell whose middle is this far from its chord, in output codes, is computed and not
/// interpolated.
const MAX_CHORD_ERROR: f64 = 0.001;

pub struct Mapper<T> {
    pub format: Format,
    conversion: Conversion,
    /// Widens the output to fill its file's depth.
    stretch: f64,
    /// For RGB and luma: the output for every 16-bit code, so that no look-up needs a bounds check.
    whole: Vec<[T; 1 << 16]>,
    /// For Y′CbCr: each cell's start and rise; NaN where the curve has a corner.
    cells: [Vec<(f64, f64)>; 3],
}

impl<T: Sample> Mapper<T> {
    /// `depth` is that of the file. Log keeps its meaning there by filling it; the other outputs
    /// keep their code values.
    pub fn new(conversion: Conversion, format: Format, depth: u8) -> Self {
        let fills = conversion.transform == Transform::ToLog;
        let stretch = if fills {
            f64::from(u16::MAX >> (16 - depth)) / f64::from(conversion.output_max())
        } else {
            1.0
        };
        let mut mapper = Self {
            format,
            conversion,
            stretch,
            whole: Vec::new(),
            cells: Default::default(),
        };
        if matches!(format.colour, Colour::YCbCr(_)) {
            mapper.cells = [0, 1, 2].map(|channel| {
                let at = |cell: f64| mapper.exact(channel, cell / CELLS - MARGIN);
                let cell = |index: f64| {
                    let start = at(index);
                    let rise = at(index + 1.0) - at(index);
                    (
                        start,
                        if (at(index + 0.5) - start - rise / 2.0).abs() > MAX_CHORD_ERROR {
                            f64::NAN
                        } else {
                            rise
                        },
                    )
                };
                (0..(CELLS * (1.0 + 2.0 * MARGIN)) as u32)
                    .map(f64::from)
                    .map(cell)
                    .collect()
            });
        } else {
            let (black, span) = format.black_and_span();
            let scale = f64::from(conversion.input_max());
            let mut whole = vec![[T::default(); 1 << 16]; 3];
            for (channel, table) in whole.iter_mut().enumerate() {
                for code in 0..=format.max_code() {
                    // Multiplied before it is divided, so that 10-bit full range gives exactly its
                    // own codes.
                    table[usize::from(code)] = mapper.finish(
                        conversion.value(channel, (f64::from(code) - black) * scale / span),
                    );
                }
            }
            mapper.whole = whole;
        }
        mapper
    }

    fn exact(&self, channel: usize, level: f64) -> f64 {
        self.conversion
            .value(channel, level * f64::from(self.conversion.input_max()))
    }

    fn finish(&self, value: f64) -> T {
        T::from_code((f64::from((value + 0.5) as u16) * self.stretch + 0.5) as u16)
    }

    fn interpolated(&self, channel: usize, level: f64) -> T {
        let place = (level + MARGIN) * CELLS;
        self.finish(match self.cells[channel].get(place as usize) {
            Some(&(start, rise)) if place >= 0.0 && !rise.is_nan() => {
                start + rise * (place - f64::from(place as u32))
            }
            _ => self.exact(channel, level),
        })
    }

    /// Fills `out` with some rows, as interleaved RGB.
    pub fn map(
        &self,
        bands: &mut Bands,
        rows: std::ops::Range<usize>,
        out: &mut [T],
    ) -> Result<()> {
        let Format { width, colour, .. } = self.format;
        let (frame, top) = bands.take(rows)?;
        let mut planes = std::array::from_fn(|_| vec![0; width]);
        let rows = self.format.rgb_rows();
        for (y, row) in out.as_chunks_mut::<3>().0.chunks_mut(width).enumerate() {
            frame.unpack_colour(0, top + y, &mut planes, 0..width);
            let [a, b, c] = &planes;
            match (self.whole.as_slice(), colour) {
                ([red, green, blue], Colour::Luma) => look_up([red, green, blue], [a, a, a], row),
                ([red, green, blue], _) => look_up([red, green, blue], [a, b, c], row),
                _ => {
                    for (x, pixel) in row.iter_mut().enumerate() {
                        let signal = |channel: usize| rows[channel].signal([a[x], b[x], c[x]]);
                        *pixel =
                            [0, 1, 2].map(|channel| self.interpolated(channel, signal(channel)));
                    }
                }
            }
        }
        Ok(())
    }
}

#[multiversion(targets("x86_64+avx2+bmi2"))]
fn look_up<T: Sample>(tables: [&[T; 1 << 16]; 3], planes: [&[u16]; 3], out: &mut [[T; 3]]) {
    for (((pixel, &red), &green), &blue) in
        out.iter_mut().zip(planes[0]).zip(planes[1]).zip(planes[2])
    {
        *pixel = [
            tables[0][usize::from(red)],
            tables[1][usize::from(green)],
            tables[2][usize::from(blue)],
        ];
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cineon::Settings;
    use crate::frame::{Frame, Matrix, Range};

    fn mapped(
        transform: Transform,
        (depth, colour, range): (u8, Colour, Range),
        pixel: [u16; 3],
    ) -> Vec<u16> {
        let format = Format {
            width: 1,
            height: 1,
            depth,
            colour,
            range,
        };
        let mut out = vec![0; 3];
        let frame = Frame::from_samples(format, 3, pixel.into()).unwrap();
        Mapper::new(
            Conversion::new(transform, &Settings::default()).unwrap(),
            format,
            16,
        )
        .map(&mut frame.into(), 0..1, &mut out)
        .unwrap();
        out
    }

    #[test]
    fn deep_and_legal_input_is_not_rounded_to_ten_bits_first() {
        let linear16 = |code: f64| (65_535.0 * 10f64.powf((code - 685.0) / 300.0)).round() as u16;
        assert_eq!(
            mapped(
                Transform::Linear16,
                (16, Colour::Rgb, Range::Full),
                [40_000; 3]
            )[0],
            linear16(40_000.0 * 1023.0 / 65_535.0)
        );
        assert_eq!(
            mapped(
                Transform::Linear16,
                (12, Colour::Luma, Range::Full),
                [2502; 3]
            )[2],
            linear16(2502.0 * 1023.0 / 4095.0)
        );
        for luma in [20, 300, 601] {
            let expected = [linear16((f64::from(luma) - 64.0) * 1023.0 / 876.0); 3];
            assert_eq!(
                mapped(
                    Transform::Linear16,
                    (10, Colour::YCbCr(Matrix::BT709), Range::Legal),
                    [luma, 512, 512]
                ),
                expected
            );
        }
    }

    #[test]
    fn in_sixteen_bits_log_is_stretched_and_linear12_is_not() {
        assert_eq!(
            mapped(
                Transform::Linear12,
                (10, Colour::Rgb, Range::Full),
                [685; 3]
            ),
            [4095; 3]
        );
        assert_eq!(
            mapped(Transform::ToLog, (8, Colour::Rgb, Range::Full), [255; 3]),
            [(685.0f64 * 65_535.0 / 1023.0).round() as u16; 3]
        );
    }
}
