//! A report's blocks, down one page after another.

use super::fonts::Fonts;
use super::pages::{BODY, Pages};
use crate::report::Paper;
use crate::report::document::{Block, Document};
use crate::report::drawing::{Drawing, INK, RED, Style};

pub fn lay_out(document: &Document, paper: Paper, fonts: &Fonts) -> Vec<Drawing> {
    let mut pages = Pages::new(paper, fonts);
    pages.paragraph(&document.title, Style::new(19.0, INK).bold());
    for (index, block) in document.blocks.iter().enumerate() {
        match block {
            Block::Chapter(name) => {
                if index > 0 {
                    pages.turn();
                }
                pages.paragraph(name, Style::new(14.0, INK).bold());
            }
            Block::Heading(text) => match document.blocks.get(index + 1) {
                Some(Block::Drawing(drawing)) => pages.heading(text, drawing.height),
                _ => pages.heading(text, 40.0),
            },
            Block::Paragraph(text) => pages.paragraph(text, BODY),
            Block::Alert(text) => pages.paragraph(text, Style::new(10.0, RED).bold()),
            Block::Table(table) => pages.table(table, 8.0, 12.0),
            Block::Drawing(drawing) => pages.drawing(drawing),
        }
    }
    pages.finish(&document.stamp, &document.foot)
}
