//! Which code values really occur. Padding leaves regular gaps among them, and so does a stuck bit.

/// The lowest depth of a signal, however few its codes.
const LEAST_DEPTH: u8 = 8;
/// From this depth on, a signal may be padded to a deeper file, and then lacks no code.
const FULL_DEPTH: u8 = 10;
/// The sample of each field from which the step between its code values is found.
const GAP_PIXELS: usize = 200;
/// Noise must have reached a code if its two neighbours have this mean count: chance leaves it
/// empty once in 3,000.
const SURE_COUNT: u32 = 8;
/// The codes that make a side: enough to span a stuck bit 2, or a stuck bit 4.
const SIDES: [usize; 2] = [4, 16];
/// A stuck bit takes half of the codes. Fewer than this share are not a pattern.
const PATTERN_SHARE: f64 = 0.4;

#[derive(Debug, Clone, Copy)]
pub struct Codes {
    /// The least step between codes that occur.
    pub step: u16,
    /// The usual step over a gap, which is the same unless a higher bit is stuck.
    pub coarse_step: u16,
    /// The share of the codes that never occur, although the dark fields' noise should have reached
    /// them. It is that of the worst channel.
    pub missing_share: f64,
}

/// One field's code values, by channel.
pub type FieldSamples = Vec<Vec<u16>>;

impl Codes {
    /// `fields` come darkest first, and the first `dark` of them are noisy.
    pub fn from_samples(fields: &[FieldSamples], dark: usize, depth: u8) -> Self {
        let gaps = fields.iter().filter_map(|field| smallest_gap(&field[0]));
        let step = gaps.min().unwrap_or(1).min(1 << (depth - LEAST_DEPTH));
        // Depths go up in twos, so an odd bit is never padding.
        let padding = (step.ilog2() / 2 * 2).min(depth.saturating_sub(FULL_DEPTH).into());

        let mut codes = Self {
            step,
            coarse_step: step,
            missing_share: 0.0,
        };
        for channel in 0..fields[0].len() {
            let planes = fields[..dark].iter().map(|field| field[channel].as_slice());
            let is_missing = missing(planes, depth, padding);
            let share = is_missing.iter().filter(|&&is_missing| is_missing).count() as f64
                / is_missing.len().max(1) as f64;
            codes.missing_share = codes.missing_share.max(share);
            if share > PATTERN_SHARE {
                let runs = is_missing
                    .split(|&is_missing| !is_missing)
                    .map(<[bool]>::len);
                let usual =
                    crate::numeric::median(runs.filter(|&run| run > 0).map(|run| run as f64));
                codes.coarse_step = codes.coarse_step.max((usual as u16 + 1) << padding);
            }
        }
        codes
    }
}

pub fn smallest_gap(codes: &[u16]) -> Option<u16> {
    let mut some: Vec<u16> = codes.iter().copied().take(GAP_PIXELS).collect();
    some.sort_unstable();
    some.windows(2)
        .map(|pair| pair[1] - pair[0])
        .filter(|&gap| gap > 0)
        .min()
}

/// For each code that noise should have reached, in order, whether it never did.
fn missing<'a>(fields: impl Iterator<Item = &'a [u16]>, depth: u8, padding: u32) -> Vec<bool> {
    let count = 1 << (u32::from(depth) - padding);
    let mut is_due = vec![false; count];
    let mut is_seen = vec![false; count];
    for codes in fields {
        let mut histogram = vec![0u32; count];
        for &code in codes {
            histogram[usize::from(code >> padding)] += 1;
        }
        let lowest = histogram
            .iter()
            .position(|&samples| samples > 0)
            .unwrap_or(0);
        let highest = histogram
            .iter()
            .rposition(|&samples| samples > 0)
            .unwrap_or(0);
        for code in lowest..=highest {
            is_seen[code] |= histogram[code] > 0;
            is_due[code] |= SIDES.into_iter().any(|side| {
                let is_full =
                    |counts: &[u32]| counts.iter().sum::<u32>() >= SURE_COUNT * side as u32;
                is_full(&histogram[code.saturating_sub(side)..code])
                    && is_full(&histogram[code + 1..count.min(code + 1 + side)])
            });
        }
    }
    (0..count)
        .filter(|&code| is_due[code])
        .map(|code| !is_seen[code])
        .collect()
}
