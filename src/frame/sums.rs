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
        for y in top..top + side {
            let row = frame.layout.row((*frame.bytes).as_ref(), &frame.format, y);
            add_words(
                &mut self.by_word,
                &row.as_chunks().0[..words],
                order,
                shifts,
            );
        }

        self.means.resize(width / side, [0.0; 3]);
        let fours_a_box = side / 4;
        let mut boxes = self.means.iter_mut();
        let mut sum = [0; 3];
        let mut fours = 0;
        let mut add_four = |four: [u32; 3]| {
            sum = [0, 1, 2].map(|channel| sum[channel] + four[channel]);
            fours += 1;
            if fours == fours_a_box
                && let Some(mean) = boxes.next()
            {
                *mean = sum.map(|sum| sum as f32);
                sum = [0; 3];
                fours = 0;
            }
        };
        let [a, b, c] = &self.by_word;
        if is_v210 {
            for ((a, b), c) in a
                .as_chunks()
                .0
                .iter()
                .zip(b.as_chunks().0)
                .zip(c.as_chunks().0)
            {
                for four in fours_of_v210([a, b, c]) {
                    add_four(four);
                }
            }
        } else {
            let total = |sums: &[u16; 4]| sums.iter().map(|&sum| u32::from(sum)).sum();
            for ((a, b), c) in a
                .as_chunks()
                .0
                .iter()
                .zip(b.as_chunks().0)
                .zip(c.as_chunks().0)
            {
                add_four([total(a), total(b), total(c)]);
            }
        }
        true
    }
}

/// Y, Cb and Cr of three times four pixels, from the data of eight words. Those come in the order
/// Cb Y Cr Y, and each Cb and Cr stands for two pixels.
#[inline(always)]
fn fours_of_v210(by_word: [&[u16; 8]; 3]) -> [[u32; 3]; 3] {
    let four = |first: usize| {
        let datum = |index: usize| u32::from(by_word[(first + index) % 3][(first + index) / 3]);
        [
            datum(1) + datum(3) + datum(5) + datum(7),
            2 * (datum(0) + datum(4)),
            2 * (datum(2) + datum(6)),
        ]
    };
    [four(0), four(8), four(16)]
}

#[multiversion(targets("x86_64+avx2+bmi2"))]
fn add_codes(sums: &mut [u32], codes: &[u16]) {
    for (sum, &code) in sums.iter_mut().zip(codes) {
        *sum += u32::from(code);
    }
}

#[multiversion(targets("x86_64+avx2+bmi2"))]
fn add_words(
    [a, b, c]: &mut [Vec<u16>; 3],
    words: &[[u8; 4]],
    order: super::ByteOrder,
    shifts: [u8; 3],
) {
    for (((a, b), c), &word) in a.iter_mut().zip(b).zip(c).zip(words) {
        let word = order.u32(word);
        *a += (word >> shifts[0] & 0x3ff) as u16;
        *b += (word >> shifts[1] & 0x3ff) as u16;
        *c += (word >> shifts[2] & 0x3ff) as u16;
    }
}
