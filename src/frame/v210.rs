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

/// Y, Cb and Cr of one of a group's six pixels.
#[inline(always)]
fn pixel(group: &[u8; 16], index: usize) -> (u16, u16, u16) {
    let bits = u128::from_le_bytes(*group);
    let halves = [bits as u64, (bits >> 64) as u64];
    let datum = |bit: u8| (halves[usize::from(bit / 64)] >> (bit % 64)) as u16 & 0x3ff;
    (
        datum([10, 32, 52, 74, 96, 116][index]),
        datum([0, 42, 84][index / 2]),
        datum([20, 64, 106][index / 2]),
    )
}

/// Unpacks all three channels from pixel `x` on, several times as fast as one channel after
/// another.
/// `groups` must reach as far as the planes do.
#[multiversion(targets("x86_64+avx2+bmi2"))]
pub(super) fn unpack(groups: &[[u8; 16]], x: usize, planes: [&mut [u16]; 3]) {
    let [luma, cb, cr] = planes;
    let head = (x.next_multiple_of(6) - x).min(luma.len());
    let tail = luma.len() - (luma.len() - head) % 6;
    for i in (0..head).chain(tail..luma.len()) {
        (luma[i], cb[i], cr[i]) = pixel(&groups[(x + i) / 6], (x + i) % 6);
    }
    let [luma, cb, cr] = [luma, cb, cr].map(|plane| plane[head..].as_chunks_mut::<6>().0);
    for (((luma, cb), cr), group) in luma
        .iter_mut()
        .zip(cb)
        .zip(cr)
        .zip(&groups[x.div_ceil(6)..])
    {
        for i in 0..6 {
            (luma[i], cb[i], cr[i]) = pixel(group, i);
        }
    }
}
