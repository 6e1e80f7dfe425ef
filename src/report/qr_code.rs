//! A certificate's number as a QR code.

use qrcodegen::{QrCode, QrCodeEcc};

use super::drawing::Drawing;

/// In points. A module of a UUID's code is then over four dots wide at 150 dpi.
const SIDE: f64 = 60.0;
/// The overlap of neighbouring modules, in points, so that no seam shows between them.
const OVERLAP: f64 = 0.08;

/// The page must leave four modules of white around it.
pub fn draw(text: &str) -> Drawing {
    let mut drawing = Drawing::new(SIDE, SIDE, "The number of this certificate");
    let Ok(code) = QrCode::encode_text(text, QrCodeEcc::Medium) else {
        return drawing;
    };
    let module = SIDE / f64::from(code.size());
    for y in 0..code.size() {
        let row = Vec::from_iter((0..code.size()).filter(|&x| code.get_module(x, y)));
        for run in row.chunk_by(|a, b| a + 1 == *b) {
            let corner = (module * f64::from(run[0]), module * f64::from(y));
            drawing.rectangle(corner, module * run.len() as f64, module + OVERLAP, [0; 3]);
        }
    }
    drawing
}
