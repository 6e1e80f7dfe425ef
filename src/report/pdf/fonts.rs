//! The embedded fonts: measuring, wrapping and drawing text.

use std::cell::RefCell;
use std::collections::BTreeSet;

use krilla::geom::Point;
use krilla::surface::Surface;
use krilla::text::{Font, GlyphId, KrillaGlyph, TextDirection};
use ttf_parser::Face;

use crate::report::drawing::Style;

/// Hebrew to Arabic: scripts that cannot be set glyph by glyph from the left.
const NEEDS_SHAPING: std::ops::RangeInclusive<char> = '\u{590}'..='\u{8ff}';

/// DejaVu Sans Condensed, regular and bold, which covers Latin, Greek and Cyrillic.
pub struct Fonts {
    faces: [(Face<'static>, Font); 2],
    missing: RefCell<BTreeSet<char>>,
}

impl Fonts {
    pub fn new() -> Option<Self> {
        let load =
            |bytes: &'static [u8]| Some((Face::parse(bytes, 0).ok()?, Font::new(bytes.into(), 0)?));
        Some(Self {
            faces: [
                load(dejavu::sans_condensed::regular())?,
                load(dejavu::sans_condensed::bold())?,
            ],
            missing: RefCell::default(),
        })
    }

    pub fn into_missing(self) -> Vec<char> {
        self.missing.into_inner().into_iter().collect()
    }

    /// The text with each character that the font lacks replaced by its code, and its glyphs with
    /// their advances in ems.
    fn set(&self, text: &str, style: &Style) -> (String, Vec<KrillaGlyph>) {
        let face = &self.faces[usize::from(style.bold)].0;
        let mut shown = String::with_capacity(text.len());
        for c in text.chars() {
            if face.glyph_index(c).is_some() {
                shown.push(c);
            } else {
                self.missing.borrow_mut().insert(c);
                shown += &format!("[U+{:04X}]", u32::from(c));
            }
        }
        let glyph = |(at, c): (usize, char)| {
            let id = face.glyph_index(c).unwrap_or_default();
            let advance =
                f32::from(face.glyph_hor_advance(id).unwrap_or(0)) / f32::from(face.units_per_em());
            KrillaGlyph::new(
                GlyphId::new(id.0.into()),
                advance,
                0.0,
                0.0,
                0.0,
                at..at + c.len_utf8(),
                None,
            )
        };
        let glyphs = shown.char_indices().map(glyph).collect();
        (shown, glyphs)
    }

    pub fn width(&self, text: &str, style: &Style) -> f64 {
        self.set(text, style)
            .1
            .iter()
            .map(|glyph| f64::from(glyph.x_advance))
            .sum::<f64>()
            * style.size
    }

    /// Breaks at spaces, and within a word only if it is wider than a line.
    pub fn wrap(&self, text: &str, style: &Style, width: f64) -> Vec<String> {
        let mut lines = vec![String::new()];
        let mut used = 0.0;
        for word in text.split_inclusive(' ') {
            let is_long = self.width(word.trim_end(), style) > width;
            for piece in word.split_inclusive(|_| is_long) {
                if used > 0.0 && used + self.width(piece.trim_end(), style) > width {
                    lines.push(String::new());
                    used = 0.0;
                }
                used += self.width(piece, style);
                if let Some(line) = lines.last_mut() {
                    line.push_str(piece);
                }
            }
        }
        lines
            .into_iter()
            .map(|line| line.trim_end().to_owned())
            .collect()
    }

    pub fn draw(&self, surface: &mut Surface, start: Point, text: &str, style: &Style) {
        let (shown, glyphs) = self.set(text, style);
        let font = self.faces[usize::from(style.bold)].1.clone();
        if shown.chars().any(|c| NEEDS_SHAPING.contains(&c)) {
            surface.draw_text(
                start,
                font,
                style.size as f32,
                &shown,
                false,
                TextDirection::Auto,
            );
        } else if !glyphs.is_empty() {
            surface.draw_glyphs(start, &glyphs, font, &shown, style.size as f32, false);
        }
    }
}
