//! Font faces: the two that are built in, and the system's for any other script.

use std::sync::{Arc, LazyLock};

use krilla::text::Font;

type Bytes = Arc<dyn AsRef<[u8]> + Send + Sync>;

/// It is read only once a character is missing.
static SYSTEM: LazyLock<fontdb::Database> = LazyLock::new(|| {
    let mut fonts = fontdb::Database::new();
    fonts.load_system_fonts();
    fonts
});

pub struct Face {
    bytes: Bytes,
    /// Its place in a file of several faces.
    index: u32,
    pub font: Font,
}

impl Face {
    pub fn new(bytes: Bytes, index: u32) -> Option<Self> {
        let font = Font::new(bytes.clone().into(), index)?;
        Some(Self { bytes, index, font })
    }

    /// A face of the system that has this character: upright, without serifs and of this weight, if
    /// there is such a one.
    pub fn from_system(character: char, is_bold: bool) -> Option<Self> {
        let weight = if is_bold {
            fontdb::Weight::BOLD
        } else {
            fontdb::Weight::NORMAL
        };
        let mut all = Vec::from_iter(SYSTEM.faces());
        all.sort_by_key(|face| {
            let name = &face.post_script_name;
            let is_special = face.style != fontdb::Style::Normal || face.monospaced;
            (
                is_special,
                !name.contains("Sans"),
                face.weight.0.abs_diff(weight.0),
                name,
            )
        });
        let load = |bytes: &[u8], index| {
            rustybuzz::ttf_parser::Face::parse(bytes, index)
                .ok()?
                .glyph_index(character)?;
            Self::new(Arc::new(bytes.to_vec()), index)
        };
        all.iter()
            .find_map(|face| SYSTEM.with_face_data(face.id, load)?)
    }

    pub fn shaper(&self) -> Option<rustybuzz::Face<'_>> {
        rustybuzz::Face::from_slice((*self.bytes).as_ref(), self.index)
    }

    pub fn has(&self, character: char) -> bool {
        let face = rustybuzz::ttf_parser::Face::parse((*self.bytes).as_ref(), self.index);
        face.is_ok_and(|face| face.glyph_index(character).is_some())
    }
}
