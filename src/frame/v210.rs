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

/// The Y, the Cb and the Cr of a group's six pixels.
#[inline(always)]
fn pixels_of(group: &[u8; 16]) -> [[u16; 6]; 3] {
    let (words, _) = group.as_chunks();
    let datum = |index: usize| {
        let word = u32::from_le_bytes(words[index / 3]);
        (word >> (10 * (index % 3)) & 0x3ff) as u16
    };
    [
        [datum(1), datum(3), datum(5), datum(7), datum(9), datum(11)],
        [datum(0), datum(0), datum(4), datum(4), datum(8), datum(8)],
        [datum(2), datum(2), datum(6), datum(6), datum(10), datum(10)],
    ]
}

/// Unpacks all three channels from pixel `x` on, several times as fast as one after another.
/// `groups` must reach as far as the planes do.
#[multiversion(targets("x86_64+avx2+bmi2"))]
pub(super) fn unpack(groups: &[[u8; 16]], x: usize, [luma, blue, red]: [&mut [u16]; 3]) {
    let length = luma.len();
    let mut done = 0;
    let mut skipped = x % 6;
    for group in &groups[x / 6..(x + length).div_ceil(6)] {
        let [y, cb, cr] = pixels_of(group);
        let count = (6 - skipped).min(length - done);
        // A copy of a known length is much faster.
        if count == 6 {
            luma[done..done + 6].copy_from_slice(&y);
            blue[done..done + 6].copy_from_slice(&cb);
            red[done..done + 6].copy_from_slice(&cr);
        } else {
            luma[done..done + count].copy_from_slice(&y[skipped..skipped + count]);
            blue[done..done + count].copy_from_slice(&cb[skipped..skipped + count]);
            red[done..done + count].copy_from_slice(&cr[skipped..skipped + count]);
        }
        done += count;
        skipped = 0;
    }
}
