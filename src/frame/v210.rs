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

/// Where a group's six pixels have their Y, their Cb and their Cr among its twelve data. The
/// processor takes eight values at once, so the last is repeated.
const LUMA: [usize; 8] = [1, 3, 5, 7, 9, 11, 11, 11];
const BLUE: [usize; 8] = [0, 0, 4, 4, 8, 8, 8, 8];
const RED: [usize; 8] = [2, 2, 6, 6, 10, 10, 10, 10];
/// The groups that are unpacked at a time. A larger buffer takes too long to clear.
const BATCH: usize = 20;

#[inline(always)]
fn data_at(group: &[u8; 16], places: [usize; 8]) -> [u16; 8] {
    let words: [u32; 4] = std::array::from_fn(|word| u32::from_le_bytes(group.as_chunks().0[word]));
    let mut data = [0; 8];
    for (datum, place) in data.iter_mut().zip(places) {
        *datum = (words[place / 3] >> (10 * (place % 3)) & 0x3ff) as u16;
    }
    data
}

/// Unpacks all three channels from pixel `x` on, several times as fast as one after another.
/// `groups` must reach as far as the planes do.
#[multiversion(targets("x86_64+avx2+bmi2"))]
pub(super) fn unpack(groups: &[[u8; 16]], x: usize, mut planes: [&mut [u16]; 3]) {
    let length = planes[0].len();
    let mut unpacked = [[0; 6 * BATCH + 2]; 3];
    let mut done = 0;
    let mut skipped = x % 6;
    for batch in groups[x / 6..(x + length).div_ceil(6)].chunks(BATCH) {
        // Each group writes over the two spare values of the one before.
        for (index, group) in batch.iter().enumerate().take(BATCH) {
            unpacked[0][6 * index..][..8].copy_from_slice(&data_at(group, LUMA));
            unpacked[1][6 * index..][..8].copy_from_slice(&data_at(group, BLUE));
            unpacked[2][6 * index..][..8].copy_from_slice(&data_at(group, RED));
        }
        let count = (6 * BATCH - skipped).min(length - done);
        for (plane, values) in planes.iter_mut().zip(&unpacked) {
            plane[done..][..count].copy_from_slice(&values[skipped..][..count]);
        }
        done += count;
        skipped = 0;
    }
}
