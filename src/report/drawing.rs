//! Vector pictures, in points with y down, that become SVG or part of a PDF page.

use base64::Engine;

pub type Rgb = [u8; 3];
pub type At = (f64, f64);

pub const INK: Rgb = [27, 31, 36];
pub const MUTED: Rgb = [90, 100, 112];
pub const RULE: Rgb = [215, 220, 226];
pub const WHITE: Rgb = [255; 3];
pub const RED: Rgb = [179, 38, 30];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

#[derive(Debug, Clone, Copy)]
pub struct Style {
    pub size: f64,
    pub colour: Rgb,
    pub bold: bool,
    pub anchor: Anchor,
}

impl Style {
    pub const fn new(size: f64, colour: Rgb) -> Self {
        Self {
            size,
            colour,
            bold: false,
            anchor: Anchor::Start,
        }
    }

    pub const fn bold(self) -> Self {
        Self { bold: true, ..self }
    }

    pub const fn anchored(self, anchor: Anchor) -> Self {
        Self { anchor, ..self }
    }
}

#[derive(Debug, Clone)]
pub enum Element {
    Line {
        points: Vec<At>,
        colour: Rgb,
        width: f64,
    },
    Area {
        points: Vec<At>,
        colour: Rgb,
    },
    /// `at` is its top left.
    Jpeg {
        at: At,
        width: f64,
        height: f64,
        bytes: Vec<u8>,
    },
    /// `at` is on the baseline.
    Text {
        at: At,
        text: String,
        style: Style,
    },
}

#[derive(Debug, Clone)]
pub struct Drawing {
    pub width: f64,
    pub height: f64,
    /// What it shows, for those who cannot see it.
    pub title: &'static str,
    pub shapes: Vec<Element>,
}

impl Drawing {
    pub fn new(width: f64, height: f64, title: &'static str) -> Self {
        Self {
            width,
            height,
            title,
            shapes: Vec::new(),
        }
    }

    pub fn line(&mut self, points: impl Into<Vec<At>>, colour: Rgb, width: f64) {
        self.shapes.push(Element::Line {
            points: points.into(),
            colour,
            width,
        });
    }

    pub fn rectangle(&mut self, (x, y): At, width: f64, height: f64, colour: Rgb) {
        self.shapes.push(Element::Area {
            points: vec![
                (x, y),
                (x + width, y),
                (x + width, y + height),
                (x, y + height),
            ],
            colour,
        });
    }

    pub fn diamond(&mut self, (x, y): At, radius: f64, colour: Rgb) {
        self.shapes.push(Element::Area {
            points: vec![
                (x - radius, y),
                (x, y - radius),
                (x + radius, y),
                (x, y + radius),
            ],
            colour,
        });
    }

    pub fn jpeg(&mut self, at: At, width: f64, height: f64, bytes: &[u8]) {
        self.shapes.push(Element::Jpeg {
            at,
            width,
            height,
            bytes: bytes.into(),
        });
    }

    pub fn text(&mut self, at: At, text: impl Into<String>, style: Style) {
        self.shapes.push(Element::Text {
            at,
            text: text.into(),
            style,
        });
    }

    /// Adds another drawing with its corner at a point.
    pub fn place(&mut self, other: &Self, (left, top): At) {
        for mut shape in other.shapes.iter().cloned() {
            let points = match &mut shape {
                Element::Line { points, .. } | Element::Area { points, .. } => &mut points[..],
                Element::Text { at, .. } | Element::Jpeg { at, .. } => std::slice::from_mut(at),
            };
            for (x, y) in points {
                (*x, *y) = (left + *x, top + *y);
            }
            self.shapes.push(shape);
        }
    }

    pub fn to_svg(&self) -> String {
        let path = |points: &[At]| {
            points
                .iter()
                .map(|(x, y)| format!("{x:.2},{y:.2}"))
                .collect::<Vec<_>>()
                .join(" ")
        };
        let hex = |[r, g, b]: Rgb| format!("#{r:02x}{g:02x}{b:02x}");
        let element = |shape: &Element| match shape {
            Element::Line {
                points,
                colour,
                width,
            } => {
                format!(
                    r#"<polyline points="{}" fill="none" stroke="{}" stroke-width="{width}"/>"#,
                    path(points),
                    hex(*colour)
                )
            }
            Element::Area { points, colour } => {
                format!(
                    r#"<polygon points="{}" fill="{}"/>"#,
                    path(points),
                    hex(*colour)
                )
            }
            Element::Jpeg {
                at: (x, y),
                width,
                height,
                bytes,
            } => format!(
                r#"<image x="{x:.2}" y="{y:.2}" width="{width:.2}" height="{height:.2}" href="{}"/>"#,
                data_address("image/jpeg", bytes)
            ),
            Element::Text {
                at: (x, y),
                text,
                style,
            } => format!(
                r#"<text x="{x:.2}" y="{y:.2}" font-size="{}" fill="{}" font-weight="{}" text-anchor="{}">{}</text>"#,
                style.size,
                hex(style.colour),
                if style.bold { "bold" } else { "normal" },
                format!("{:?}", style.anchor).to_lowercase(),
                text.replace('&', "&amp;")
                    .replace('<', "&lt;")
                    .replace('>', "&gt;"),
            ),
        };
        let body: Vec<String> = self.shapes.iter().map(element).collect();
        format!(
            "<svg viewBox=\"0 0 {} {}\" role=\"img\" aria-label=\"{}\">\n{}\n</svg>",
            self.width,
            self.height,
            self.title,
            body.join("\n")
        )
    }
}

/// In a template, a drawing is its SVG.
impl serde::Serialize for Drawing {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.to_svg())
    }
}

/// A picture as part of the page itself.
pub fn data_address(media_type: &str, bytes: &[u8]) -> String {
    let encoded = base64::engine::general_purpose::STANDARD.encode(bytes);
    format!("data:{media_type};base64,{encoded}")
}
