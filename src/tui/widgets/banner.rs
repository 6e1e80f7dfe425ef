//! Words large enough to read from across the room.

use ratatui::text::Line;

pub const HEIGHT: u16 = 5;

/// Five rows of four dots for each letter of the verdicts.
const LETTERS: [(char, [u8; 5]); 15] = [
    ('A', [0b0110, 0b1001, 0b1111, 0b1001, 0b1001]),
    ('B', [0b1110, 0b1001, 0b1110, 0b1001, 0b1110]),
    ('D', [0b1110, 0b1001, 0b1001, 0b1001, 0b1110]),
    ('E', [0b1111, 0b1000, 0b1110, 0b1000, 0b1111]),
    ('F', [0b1111, 0b1000, 0b1110, 0b1000, 0b1000]),
    ('H', [0b1001, 0b1001, 0b1111, 0b1001, 0b1001]),
    ('I', [0b1110, 0b0100, 0b0100, 0b0100, 0b1110]),
    ('L', [0b1000, 0b1000, 0b1000, 0b1000, 0b1111]),
    ('N', [0b1001, 0b1101, 0b1011, 0b1001, 0b1001]),
    ('O', [0b0110, 0b1001, 0b1001, 0b1001, 0b0110]),
    ('P', [0b1110, 0b1001, 0b1110, 0b1000, 0b1000]),
    ('R', [0b1110, 0b1001, 0b1110, 0b1010, 0b1001]),
    ('S', [0b0111, 0b1000, 0b0110, 0b0001, 0b1110]),
    ('T', [0b1110, 0b0100, 0b0100, 0b0100, 0b0100]),
    ('V', [0b1001, 0b1001, 0b1001, 0b1010, 0b0100]),
];

/// A verdict's word, as wide as `width` allows.
pub fn lines(word: &str, width: u16) -> Vec<Line<'static>> {
    let dot = (usize::from(width) / (5 * word.len())).clamp(1, 3);
    let row = |row: usize| {
        let letters = word.chars().map(|c| {
            LETTERS
                .iter()
                .find(|(letter, _)| *letter == c)
                .map_or(0, |(_, rows)| rows[row])
        });
        let dots = letters.flat_map(|bits| (0..5).map(move |i| bits << i & 0b1000 != 0));
        Line::from(
            dots.map(|is_set| if is_set { "█" } else { " " }.repeat(dot))
                .collect::<String>(),
        )
        .centered()
    };
    (0..HEIGHT.into()).map(row).collect()
}
