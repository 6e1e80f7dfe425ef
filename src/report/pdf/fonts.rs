//! Measuring, wrapping and drawing text, in any script and in both directions.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::Arc;

use krilla::geom::Point;
use krilla::surface::Surface;
use krilla::text::{GlyphId, KrillaGlyph};
use rustybuzz::{Direction, UnicodeBuffer, ttf_parser};
use unicode_bidi::{Level, ParagraphBidiInfo};
use unicode_script::{Script, UnicodeScript};
use unicode_segmentation::UnicodeSegmentation;

use super::faces::Face;
use crate::report::drawing::Style;

pub struct Fonts {
    /// Regular and bold.
    families: [Family; 2],
    missing: RefCell<BTreeSet<char>>,
}

struct Family {
    is_bold: bool,
    /// DejaVu Sans Condensed, which covers Latin, Greek, Cyrillic, Hebrew and Arabic.
    main: Rc<Face>,
    main_tables: ttf_parser::Face<'static>,
    /// The face of each character that the main one lacks.
    others: RefCell<BTreeMap<char, Option<Rc<Face>>>>,
}

/// Text of one face, script and direction. Its glyphs run from the left, and are measured in ems.
struct Piece {
    face: Rc<Face>,
    text: String,
    glyphs: Vec<KrillaGlyph>,
}

impl Family {
    fn new(bytes: &'static [u8], is_bold: bool) -> Option<Self> {
        Some(Self {
            is_bold,
            main: Face::new(Arc::new(bytes), 0)?.into(),
            main_tables: ttf_parser::Face::parse(bytes, 0).ok()?,
            others: RefCell::default(),
        })
    }

    fn face_of(&self, character: char) -> Option<Rc<Face>> {
        if self.main_tables.glyph_index(character).is_some() {
            return Some(self.main.clone());
        }
        let mut others = self.others.borrow_mut();
        if !others.contains_key(&character) {
            let known = others
                .values()
                .flatten()
                .find(|face| face.has(character))
                .cloned();
            let face = known.or_else(|| Face::from_system(character, self.is_bold).map(Rc::new));
            others.insert(character, face);
        }
        others[&character].clone()
    }

    /// Latin text needs no shaping, which would take most of a certificate's time. None for any other.
    fn plain(&self, text: &str) -> Option<Piece> {
        let tables = &self.main_tables;
        let glyph = |(at, c): (usize, char)| {
            let is_plain = c.is_ascii() || matches!(c.script(), Script::Latin | Script::Common);
            let id = tables.glyph_index(c).filter(|_| is_plain)?;
            let advance =
                f32::from(tables.glyph_hor_advance(id)?) / f32::from(tables.units_per_em());
            let id = GlyphId::new(id.0.into());
            Some(KrillaGlyph::new(
                id,
                advance,
                0.0,
                0.0,
                0.0,
                at..at + c.len_utf8(),
                None,
            ))
        };
        Some(Piece {
            glyphs: text.char_indices().map(glyph).collect::<Option<_>>()?,
            face: self.main.clone(),
            text: text.into(),
        })
    }

    /// Cuts text of one direction wherever its face or its script changes.
    fn cut(&self, text: &str) -> Vec<(Rc<Face>, Script, String)> {
        let mut parts: Vec<(Rc<Face>, Script, String)> = Vec::new();
        for c in text.chars() {
            let face = self.face_of(c).unwrap_or(self.main.clone());
            let script = c.script();
            let goes_on = |(last_face, last_script, _): &&mut (Rc<Face>, Script, String)| {
                let is_of_its_script = script == *last_script || script == Script::Common;
                script == Script::Inherited || (is_of_its_script && Rc::ptr_eq(last_face, &face))
            };
            match parts.last_mut().filter(goes_on) {
                Some((.., part)) => part.push(c),
                None => parts.push((face, script, c.into())),
            }
        }
        parts
    }
}

impl Piece {
    fn shaped(face: Rc<Face>, text: String, is_from_the_right: bool) -> Option<Self> {
        let shaper = face.shaper()?;
        let mut buffer = UnicodeBuffer::new();
        buffer.push_str(&text);
        buffer.set_direction(if is_from_the_right {
            Direction::RightToLeft
        } else {
            Direction::LeftToRight
        });
        let shaped = rustybuzz::shape(&shaper, &[], buffer);
        let starts =
            BTreeSet::from_iter(shaped.glyph_infos().iter().map(|own| own.cluster as usize));
        let mut glyphs = Vec::new();
        for (glyph, place) in shaped.glyph_infos().iter().zip(shaped.glyph_positions()) {
            let start = glyph.cluster as usize;
            let end = starts
                .range(start + 1..)
                .next()
                .copied()
                .unwrap_or(text.len());
            let [advance, x, y] = [place.x_advance, place.x_offset, place.y_offset]
                .map(|units| units as f32 / shaper.units_per_em() as f32);
            let id = GlyphId::new(glyph.glyph_id);
            glyphs.push(KrillaGlyph::new(id, advance, x, y, 0.0, start..end, None));
        }
        Some(Self { face, text, glyphs })
    }

    fn ems(&self) -> f32 {
        self.glyphs.iter().map(|glyph| glyph.x_advance).sum()
    }
}

impl Fonts {
    pub fn new() -> Option<Self> {
        Some(Self {
            families: [
                Family::new(dejavu::sans_condensed::regular(), false)?,
                Family::new(dejavu::sans_condensed::bold(), true)?,
            ],
            missing: RefCell::default(),
        })
    }

    pub fn into_missing(self) -> Vec<char> {
        self.missing.into_inner().into_iter().collect()
    }

    /// The pieces of one line, from the left. A character that no font has is shown as its code.
    fn set(&self, text: &str, style: &Style) -> Vec<Piece> {
        let family = &self.families[usize::from(style.bold)];
        if let Some(piece) = family.plain(text) {
            return vec![piece];
        }
        let mut shown = String::new();
        for c in text.chars() {
            if family.face_of(c).is_some() {
                shown.push(c);
            } else {
                self.missing.borrow_mut().insert(c);
                shown += &format!("[U+{:04X}]", u32::from(c));
            }
        }
        let paragraph = ParagraphBidiInfo::new(&shown, Some(Level::ltr()));
        let (levels, runs) = paragraph.visual_runs(0..shown.len());
        let mut pieces = Vec::new();
        for run in runs {
            let is_from_the_right = levels[run.start].is_rtl();
            let mut parts = family.cut(&shown[run]);
            if is_from_the_right {
                parts.reverse();
            }
            let shaped = |(face, _, text)| Piece::shaped(face, text, is_from_the_right);
            pieces.extend(parts.into_iter().filter_map(shaped));
        }
        pieces
    }

    pub fn width(&self, text: &str, style: &Style) -> f64 {
        f64::from(self.set(text, style).iter().map(Piece::ems).sum::<f32>()) * style.size
    }

    /// Breaks at spaces, and within a word only if it is wider than a line.
    pub fn wrap(&self, text: &str, style: &Style, width: f64) -> Vec<String> {
        let mut lines = vec![String::new()];
        let mut used = 0.0;
        for word in text.split_inclusive(' ') {
            let is_long = self.width(word.trim_end(), style) > width;
            let pieces = if is_long {
                word.graphemes(true).collect()
            } else {
                vec![word]
            };
            for piece in pieces {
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

    pub fn draw(&self, surface: &mut Surface, mut start: Point, text: &str, style: &Style) {
        let size = style.size as f32;
        for piece in self
            .set(text, style)
            .iter()
            .filter(|piece| !piece.glyphs.is_empty())
        {
            surface.draw_glyphs(
                start,
                &piece.glyphs,
                piece.face.font.clone(),
                &piece.text,
                size,
                false,
            );
            start.x += size * piece.ems();
        }
    }
}
