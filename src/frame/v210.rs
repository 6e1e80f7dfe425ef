//! v210, the format of SDI cards: six pixels of 10-bit Cb Y Cr Y in four little-endian words.

use multiversion::multiversion;

/// The bytes in a row, which comes in blocks of 48 pixels.
pub fn stride(width: usize) -> usize {
    width.div_ceil(48) * 128
}

/// Packs 10-bit data, in the order Cb Y Cr Y, into a row.
pub fn pack(data: &[u16], row: &mut [u8]) {
    for (word, three) in row.as_chunks_mut().0.iter_mut().zip(data.chunks(3)) {
        *word = three
            .iter()
            .rev()
            .fold(0, |word, &datum| word << 10 | u32::from(datum))
            .to_le_bytes();
    }
}

/// For Y, Cb and Cr: the bit of a group at which each of its six pixels' datum starts. Two more
/// make up the eight that the processor takes at once.
const STARTS: [[usize; 8]; 3] = [
    [10, 32, 52, 74, 96, 116, 0, 0],
    [0, 0, 42, 42, 84, 84, 0, 0],
    [20, 20, 64, 64, 106, 106, 0, 0],
];
/// The pixels that are unpacked at a time.
const BLOCK: usize = 96;

#[inline(always)]
fn channel(group: &[u8; 16], starts: &[usize; 8]) -> [u16; 8] {
    let mut data = [0; 8];
    for (datum, start) in data.iter_mut().zip(starts) {
        let pair = u16::from_le_bytes([group[start / 8], group[start / 8 + 1]]);
        // To the top by a product, since the processor cannot shift each of the eight by its own
        // count.
        *datum = pair.wrapping_mul(64 >> (start % 8)) >> 6;
    }
    data
}

/// Unpacks all three channels from pixel `x` on, several times as fast as one after another.
/// `groups` must reach as far as the planes do.
#[multiversion(targets("x86_64+avx2+bmi2"))]
pub(super) fn unpack(groups: &[[u8; 16]], x: usize, mut planes: [&mut [u16]; 3]) {
    let length = planes[0].len();
    let mut block = [[0; BLOCK + 2]; 3];
    let mut done = 0;
    while done < length {
        let first = (x + done) / 6;
        let skipped = (x + done) % 6;
        let count = (length - done).min(BLOCK - skipped);
        let needed = &groups[first..first + (skipped + count).div_ceil(6)];
        for (index, group) in needed.iter().enumerate().take(BLOCK / 6) {
            let at = 6 * index;
            block[0][at..at + 8].copy_from_slice(&channel(group, &STARTS[0]));
            block[1][at..at + 8].copy_from_slice(&channel(group, &STARTS[1]));
            block[2][at..at + 8].copy_from_slice(&channel(group, &STARTS[2]));
        }
        for (plane, data) in planes.iter_mut().zip(&block) {
            plane[done..done + count].copy_from_slice(&data[skipped..skipped + count]);
        }
        done += count;
    }
}
