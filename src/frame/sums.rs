//! The means of a row of small square boxes. Every pixel of every frame goes through here.

use multiversion::multiversion;

use super::{ByteOrder, Frame, Packing};

/// The buffers, which are used again from one row to the next.
#[derive(Default)]
pub struct RowSums {
    /// For each of the three data of a 32-bit word, their sums down the rows.
    by_word: [Vec<u32>; 3],
    /// For each channel, the sums down the rows at each pixel.
    columns: [Vec<u32>; 3],
    codes: [Vec<u16>; 3],
    /// For each channel, the sums over each four pixels.
    fours: [Vec<u32>; 3],
    means: [Vec<f32>; 3],
}

impl RowSums {
    /// For each channel, each box's mean code. The boxes start at row `top`, and `side` is 4 or 8.
    /// The last ends at the frame's right edge.
    pub fn box_means(&mut self, frame: &Frame, top: usize, side: usize) -> &[Vec<f32>; 3] {
        for means in &mut self.means {
            means.resize(frame.format.width.div_ceil(side), 0.0);
        }
        if !self.of_words(frame, top, side) {
            self.of_any_layout(frame, top, side);
        }
        &self.means
    }

    fn of_any_layout(&mut self, frame: &Frame, top: usize, side: usize) {
        let width = frame.format.width;
        for (codes, columns) in self.codes.iter_mut().zip(&mut self.columns) {
            codes.resize(width, 0);
            columns.clear();
            columns.resize(width, 0);
        }
        for y in top..top + side {
            frame.unpack_colour(0, y, &mut self.codes, 0..width);
            for (columns, codes) in self.columns.iter_mut().zip(&self.codes) {
                add_codes(columns, codes);
            }
        }
        for (means, columns) in self.means.iter_mut().zip(&self.columns) {
            for (index, mean) in means.iter_mut().enumerate() {
                let left = (index * side).min(width - side);
                *mean = columns[left..][..side].iter().sum::<u32>() as f32 / (side * side) as f32;
            }
        }
    }

    /// The two commonest formats have three 10-bit data in a word. Those are summed as they lie,
    /// which is several times as fast. False for any other.
    fn of_words(&mut self, frame: &Frame, top: usize, side: usize) -> bool {
        /// The pixels of two groups of v210, which are three times four.
        const TWELVE: usize = 12;
        let width = frame.format.width;
        let Packing::Filled { order, shifts } = frame.layout.packing else {
            return false;
        };
        let is_v210 = frame.layout.is_v210();
        let words = if is_v210 { width * 2 / 3 } else { width };
        let fits = frame.layout.has_a_word_a_pixel() || (is_v210 && width.is_multiple_of(TWELVE));
        if !fits || !width.is_multiple_of(side) || frame.layout.skipped[0] > 0 {
            return false;
        }

        for sums in &mut self.by_word {
            sums.resize(words, 0);
        }
        let row = |y: usize| {
            let bytes = frame.layout.row((*frame.bytes).as_ref(), &frame.format, y);
            &bytes.as_chunks().0[..words]
        };
        let rows = Vec::from_iter((top..top + side).map(row));
        let sum_words = match (order, side) {
            (ByteOrder::Big, 4) => sum_words::<true, 4>,
            (ByteOrder::Big, _) => sum_words::<true, 8>,
            (ByteOrder::Little, 4) => sum_words::<false, 4>,
            (ByteOrder::Little, _) => sum_words::<false, 8>,
        };
        let [first, middle, last] = &mut self.by_word;
        if shifts[0] < shifts[2] {
            sum_words(&rows, shifts[0], first, middle, last);
        } else {
            sum_words(&rows, shifts[2], last, middle, first);
        }

        if is_v210 {
            fours_of_v210(&self.by_word, &mut self.fours);
        } else {
            for (fours, sums) in self.fours.iter_mut().zip(&self.by_word) {
                fours_of_pixels(sums, fours);
            }
        }
        for (means, fours) in self.means.iter_mut().zip(&self.fours) {
            means_of_fours(fours, side, means);
        }
        true
    }
}

/// Eight words hold twelve pixels, as Cb Y Cr Y. Each Cb and Cr stands for two of them.
#[multiversion(targets("x86_64+avx2+bmi2"))]
fn fours_of_v210([a, b, c]: &[Vec<u32>; 3], fours: &mut [Vec<u32>; 3]) {
    let [a, b, c] = [a, b, c].map(|sums| sums.as_chunks::<8>().0);
    let [luma, blue, red] = fours.each_mut().map(|fours| {
        fours.resize(3 * a.len(), 0);
        fours.as_chunks_mut::<3>().0
    });
    for (index, ((a, b), c)) in a.iter().zip(b).zip(c).enumerate() {
        luma[index] = [
            b[0] + a[1] + c[1] + b[2],
            a[3] + c[3] + b[4] + a[5],
            c[5] + b[6] + a[7] + c[7],
        ];
        blue[index] = [2 * (a[0] + b[1]), 2 * (c[2] + a[4]), 2 * (b[5] + c[6])];
        red[index] = [2 * (c[0] + a[2]), 2 * (b[3] + c[4]), 2 * (a[6] + b[7])];
    }
}

#[multiversion(targets("x86_64+avx2+bmi2"))]
fn fours_of_pixels(sums: &[u32], fours: &mut Vec<u32>) {
    fours.resize(sums.len() / 4, 0);
    for (four, [a, b, c, d]) in fours.iter_mut().zip(sums.as_chunks().0) {
        *four = a + b + c + d;
    }
}

#[multiversion(targets("x86_64+avx2+bmi2"))]
fn means_of_fours(fours: &[u32], side: usize, means: &mut [f32]) {
    let share = 1.0 / (side * side) as f32;
    if side == 4 {
        for (mean, &four) in means.iter_mut().zip(fours) {
            *mean = four as f32 * share;
        }
    } else {
        for (mean, [left, right]) in means.iter_mut().zip(fours.as_chunks().0) {
            *mean = (left + right) as f32 * share;
        }
    }
}

#[multiversion(targets("x86_64+avx2+bmi2"))]
fn add_codes(sums: &mut [u32], codes: &[u16]) {
    for (sum, &code) in sums.iter_mut().zip(codes) {
        *sum += u32::from(code);
    }
}

/// All the rows at once, since memory delivers several streams faster than one. `low`, `middle` and
/// `high` get the sums of a word's three data, which start `padding` bits above its lowest.
#[multiversion(targets("x86_64+avx2+bmi2"))]
fn sum_words<const IS_BIG_ENDIAN: bool, const SIDE: usize>(
    rows: &[&[[u8; 4]]],
    padding: u8,
    low: &mut [u32],
    middle: &mut [u32],
    high: &mut [u32],
) {
    const LOW_AND_HIGH: u32 = 0x3ff | 0x3ff << 20;
    const MIDDLE: u32 = 0x3ff << 10;
    let order = if IS_BIG_ENDIAN {
        ByteOrder::Big
    } else {
        ByteOrder::Little
    };
    // With every length the same, the compiler need not check each index.
    let words = low.len();
    let (middle, high) = (&mut middle[..words], &mut high[..words]);
    let rows: [&[[u8; 4]]; SIDE] = std::array::from_fn(|y| &rows[y][..words]);
    for x in 0..words {
        let mut sums = [0; 3];
        // The sum of four data has 12 bits, so one word can hold two such sums.
        for four_rows in rows.as_chunks::<4>().0 {
            let mut both = 0;
            for row in four_rows {
                let word = order.u32(row[x]) >> padding;
                both += word & LOW_AND_HIGH;
                sums[1] += word & MIDDLE;
            }
            sums[0] += both & 0xfff;
            sums[2] += both >> 20;
        }
        (low[x], middle[x], high[x]) = (sums[0], sums[1] >> 10, sums[2]);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::frame::{Colour, Format, Lane, Layout, Matrix, Range, v210};

    #[test]
    fn words_give_the_means_that_single_samples_do() {
        let bytes: Vec<u8> = (0..4096u32)
            .map(|index| (index.pow(2) % 251) as u8)
            .collect();
        let padded = Packing::Filled {
            order: ByteOrder::Big,
            shifts: [22, 12, 2],
        };
        for (colour, packing, lanes) in [
            (
                Colour::YCbCr(Matrix::BT709),
                Packing::V210,
                Lane::cbycry(0, v210::stride(48)),
            ),
            (Colour::Rgb, Packing::R210, Lane::interleaved(0, 4 * 48, 3)),
            (Colour::Rgb, padded, Lane::interleaved(0, 4 * 48, 3)),
        ] {
            let format = Format {
                width: 48,
                height: 12,
                depth: 10,
                colour,
                range: Range::Full,
            };
            let frame =
                Frame::new(format, Layout::new(packing, lanes), Arc::new(bytes.clone())).unwrap();
            for side in [4, 8] {
                let [mut fast, mut plain] = [RowSums::default(), RowSums::default()];
                fast.box_means(&frame, 3, side);
                assert!(fast.of_words(&frame, 3, side));
                plain.means = std::array::from_fn(|_| vec![0.0; 48 / side]);
                plain.of_any_layout(&frame, 3, side);
                assert_eq!(fast.means, plain.means);
            }
        }
    }
}
