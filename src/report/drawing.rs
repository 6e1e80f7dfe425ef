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
        let body: Vec<String> = self.shapes.iter().map(Element::to_svg).collect();
        format!(
            "<svg viewBox=\"0 0 {} {}\" role=\"img\" aria-label=\"{}\">\n{}\n</svg>",
            self.width,
            self.height,
            self.title,
            body.join("\n")
        )
    }
}

impl Element {
    fn to_svg(&self) -> String {
        match self {
            Self::Line {
                points,
                colour,
                width,
            } => format!(
                r#"<polyline points="{}" fill="none" stroke="{}" stroke-width="{width}"/>"#,
                svg_points(points),
                hex(*colour)
            ),
            Self::Area { points, colour } => format!(
                r#"<polygon points="{}" fill="{}"/>"#,
                svg_points(points),
                hex(*colour)
            ),
            Self::Jpeg {
                at,
                width,
                height,
                bytes,
            } => format!(
                r#"<image {} width="{width:.2}" height="{height:.2}" href="{}"/>"#,
                svg_place(*at),
                data_address("image/jpeg", bytes)
            ),
            Self::Text { at, text, style } => svg_text(*at, text, style),
        }
    }
}

fn svg_points(points: &[At]) -> String {
    let pairs = points.iter().map(|(x, y)| format!("{x:.2},{y:.2}"));
    pairs.collect::<Vec<_>>().join(" ")
}

fn svg_place((x, y): At) -> String {
    format!(r#"x="{x:.2}" y="{y:.2}""#)
}

fn svg_text(at: At, text: &str, style: &Style) -> String {
    format!(
        r#"<text {} font-size="{}" fill="{}" font-weight="{}" text-anchor="{}">{}</text>"#,
        svg_place(at),
        style.size,
        hex(style.colour),
        if style.bold { "bold" } else { "normal" },
        format!("{:?}", style.anchor).to_lowercase(),
        text.replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('>', "&gt;"),
    )
}

fn hex([red, green, blue]: Rgb) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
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
