//! A plain report: headings, paragraphs, tables and drawings, one after another.

use serde::Serialize;

use super::drawing::Drawing;
use crate::text::Table;

#[derive(Serialize)]
pub struct Document {
    pub title: String,
    /// The words of a band at the head of every page. With no words there is no band.
    pub stamp: String,
    pub foot: String,
    pub blocks: Vec<Block>,
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Block {
    /// It starts a page, unless it is the first.
    Chapter(String),
    Heading(String),
    Paragraph(String),
    /// A paragraph that stands out.
    Alert(String),
    Table(Table),
    Drawing(Drawing),
}
