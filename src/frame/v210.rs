//! v210, the format of SDI cards: six pixels of 10-bit Cb Y Cr Y in four little-endian words.

use multiversion::multiversion;

/// The bytes in a row, which comes in blocks of 48 pixels.
pub fn stride(width: usize) -> usize {
    width.div_ceil(48) * 128
}

/// Packs 10-bit data, in the order Cb Y Cr Y, into a row.
pub fn pack(data: &[u16], row: &mut [u8]) {
    for (word, three) in row.as_chunks_mut().0.iter_mut().zip(data.chunks(3)) {
        *word = three.iter().rev().fold(0, |word, &datum| word << 10 | u32::from(datum)).to_le_bytes();
    }
}

#[inline(always)]
fn decode(group: &[u8; 16]) -> [[u16; 6]; 3] {
    let (words, _) = group.as_chunks::<4>();
    let datum = |i: usize| (u32::from_le_bytes(words[i / 3]) >> (10 * (i % 3))) as u16 & 0x3ff;
    [
        [datum(1), datum(3), datum(5), datum(7), datum(9), datum(11)],
        [datum(0), datum(0), datum(4), datum(4), datum(8), datum(8)],
        [datum(2), datum(2), datum(6), datum(6), datum(10), datum(10)],
    ]
}

/// Unpacks all three channels from pixel `x` on, several times as fast as one channel after another.
/// `groups` must reach as far as the planes do.
#[multiversion(targets("x86_64+avx2+bmi2"))]
pub(super) fn unpack(groups: &[[u8; 16]], x: usize, planes: [&mut [u16]; 3]) {
    let [luma, cb, cr] = planes;
    let length = luma.len();
    if length < 6 {
        for i in 0..length {
            let pixels = decode(&groups[(x + i) / 6]);
            [luma[i], cb[i], cr[i]] = pixels.map(|channel| channel[(x + i) % 6]);
        }
        return;
    }
    // The ends are written as six pixels too, taken from two groups, which is quicker than counting.
    for at in [0, length - 6] {
        let (first, next) = (decode(&groups[(x + at) / 6]), decode(&groups[(x + at).div_ceil(6)]));
        for (plane, (first, next)) in [&mut *luma, &mut *cb, &mut *cr].into_iter().zip(first.into_iter().zip(next)) {
            plane[at..at + 6].copy_from_slice(&[first, next].as_flattened()[(x + at) % 6..][..6]);
        }
    }
    let skip = x.next_multiple_of(6) - x;
    let outs =
        luma[skip..].as_chunks_mut().0.iter_mut().zip(cb[skip..].as_chunks_mut().0).zip(cr[skip..].as_chunks_mut().0);
    for (((luma, cb), cr), group) in outs.zip(&groups[x.div_ceil(6)..]) {
        [*luma, *cb, *cr] = decode(group);
    }
}
