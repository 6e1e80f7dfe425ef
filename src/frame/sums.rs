//! The means of a row of small square boxes. Every pixel of every frame goes through here.

use multiversion::multiversion;

use super::{Frame, Packing};

/// The buffers, which are used again from one row to the next.
#[derive(Default)]
pub struct RowSums {
    /// For each of the three data of a 32-bit word, their sums down the rows.
    by_word: [Vec<u16>; 3],
    /// For each channel, the sums down the rows at each pixel.
    columns: [Vec<u32>; 3],
    codes: [Vec<u16>; 3],
    /// The sums over each four pixels, with the channels side by side.
    fours: Vec<[u32; 3]>,
    means: Vec<[f32; 3]>,
}

impl RowSums {
    /// Each box's mean code in each channel. The boxes start at row `top`, and `side` is a multiple
    /// of 4, up to 64. The last ends at the frame's right edge.
    pub fn box_means(&mut self, frame: &Frame, top: usize, side: usize) -> &[[f32; 3]] {
        let width = frame.format.width;
        self.means.clear();
        if !self.of_words(frame, top, side) {
            self.of_any_layout(frame, top, side);
        }
        let share = 1.0 / (side * side) as f32;
        for mean in self.means.as_flattened_mut() {
            *mean *= share;
        }
        debug_assert_eq!(self.means.len(), width.div_ceil(side));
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
        for left in (0..width).step_by(side) {
            let sum = |columns: &Vec<u32>| columns[left.min(width - side)..][..side].iter().sum();
            let sums: [u32; 3] = self.columns.each_ref().map(sum);
            self.means.push(sums.map(|sum| sum as f32));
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
        if !fits || !width.is_multiple_of(side) {
            return false;
        }

        for sums in &mut self.by_word {
            sums.clear();
            sums.resize(words, 0);
        }
        let row = |y: usize| {
            let bytes = frame.layout.row((*frame.bytes).as_ref(), &frame.format, y);
            &bytes.as_chunks().0[..words]
        };
        for y in (top..top + side).step_by(4) {
            add_words(
                &mut self.by_word,
                [y, y + 1, y + 2, y + 3].map(row),
                order,
                shifts,
            );
        }

        if is_v210 {
            fours_of_v210(&self.by_word, &mut self.fours);
        } else {
            fours_of_pixels(&self.by_word, &mut self.fours);
        }
        let of_box = |fours: &[[u32; 3]]| {
            let add =
                |[a, b, c]: [u32; 3], four: &[u32; 3]| [a + four[0], b + four[1], c + four[2]];
            let [a, b, c] = fours.iter().fold([0; 3], add);
            [a as f32, b as f32, c as f32]
        };
        // With a width that the compiler knows, this is faster.
        if side == 8 {
            self.means
                .extend(self.fours.as_chunks::<2>().0.iter().map(|two| of_box(two)));
        } else {
            self.means
                .extend(self.fours.chunks_exact(side / 4).map(of_box));
        }
        true
    }
}

/// Eight words hold twelve pixels, as Cb Y Cr Y. Each Cb and Cr stands for two of them.
#[multiversion(targets("x86_64+avx2+bmi2"))]
fn fours_of_v210([a, b, c]: &[Vec<u16>; 3], fours: &mut Vec<[u32; 3]>) {
    let [a, b, c] = [a, b, c].map(|sums| sums.as_chunks::<8>().0);
    fours.resize(3 * a.len(), [0; 3]);
    for (((three, a), b), c) in fours.as_chunks_mut::<3>().0.iter_mut().zip(a).zip(b).zip(c) {
        let of = u32::from;
        let four = |luma: [u16; 4], blue: [u16; 2], red: [u16; 2]| {
            [
                of(luma[0]) + of(luma[1]) + of(luma[2]) + of(luma[3]),
                2 * (of(blue[0]) + of(blue[1])),
                2 * (of(red[0]) + of(red[1])),
            ]
        };
        *three = [
            four([b[0], a[1], c[1], b[2]], [a[0], b[1]], [c[0], a[2]]),
            four([a[3], c[3], b[4], a[5]], [c[2], a[4]], [b[3], c[4]]),
            four([c[5], b[6], a[7], c[7]], [b[5], c[6]], [a[6], b[7]]),
        ];
    }
}

#[multiversion(targets("x86_64+avx2+bmi2"))]
fn fours_of_pixels([a, b, c]: &[Vec<u16>; 3], fours: &mut Vec<[u32; 3]>) {
    let [a, b, c] = [a, b, c].map(|sums| sums.as_chunks::<4>().0);
    fours.resize(a.len(), [0; 3]);
    let total =
        |&[a, b, c, d]: &[u16; 4]| u32::from(a) + u32::from(b) + u32::from(c) + u32::from(d);
    for (((four, a), b), c) in fours.iter_mut().zip(a).zip(b).zip(c) {
        *four = [total(a), total(b), total(c)];
    }
}

#[multiversion(targets("x86_64+avx2+bmi2"))]
fn add_codes(sums: &mut [u32], codes: &[u16]) {
    for (sum, &code) in sums.iter_mut().zip(codes) {
        *sum += u32::from(code);
    }
}

/// Four rows at once, since memory delivers several streams faster than one.
#[multiversion(targets("x86_64+avx2+bmi2"))]
fn add_words(
    [a, b, c]: &mut [Vec<u16>; 3],
    [first, second, third, fourth]: [&[[u8; 4]]; 4],
    order: super::ByteOrder,
    shifts: [u8; 3],
) {
    let columns = first.iter().zip(second).zip(third.iter().zip(fourth));
    for (((a, b), c), ((&w, &x), (&y, &z))) in a.iter_mut().zip(b).zip(c).zip(columns) {
        let words = [order.u32(w), order.u32(x), order.u32(y), order.u32(z)];
        let total = |shift: u8| words.iter().map(|word| word >> shift & 0x3ff).sum::<u32>() as u16;
        *a += total(shifts[0]);
        *b += total(shifts[1]);
        *c += total(shifts[2]);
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
        for (colour, packing, lanes) in [
            (
                Colour::YCbCr(Matrix::BT709),
                Packing::V210,
                Lane::cbycry(0, v210::stride(48)),
            ),
            (Colour::Rgb, Packing::R210, Lane::interleaved(0, 4 * 48, 3)),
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
                assert!(fast.of_words(&frame, 3, side));
                plain.of_any_layout(&frame, 3, side);
                assert_eq!(fast.means, plain.means);
            }
        }
    }
}
