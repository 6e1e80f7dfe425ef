//! Who issues the certificates.

use std::path::PathBuf;

use image::ImageFormat;
use serde::{Deserialize, Serialize};
use strum::{Display, EnumMessage, EnumString, VariantArray};

use crate::error::{InFile, Result};
use crate::files;

const MAX_LOGO_BYTES: u64 = 16 << 20;
/// The longest side of a logo after scaling: 600 pixels to the inch where it is printed.
const LOGO_PIXELS: u32 = 1000;

#[derive(
    Debug,
    Clone,
    Copy,
    Default,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    Display,
    EnumMessage,
    EnumString,
    VariantArray,
)]
#[serde(remote = "Self", rename_all = "lowercase")]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum Paper {
    #[default]
    A4,
    Letter,
}

crate::text::read_in_any_case!(Paper);

impl Paper {
    /// Width and height in points.
    pub fn size(self) -> (f64, f64) {
        match self {
            Self::A4 => (595.28, 841.89),
            Self::Letter => (612.0, 792.0),
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Laboratory {
    pub name: String,
    /// One or several lines.
    pub address: String,
    /// A PNG, JPEG or TIFF file.
    pub logo: Option<PathBuf>,
    pub paper: Paper,
}

/// The logo as PNG, whatever its file was.
pub(super) struct Logo(pub Vec<u8>);

impl Laboratory {
    pub fn check_logo(&self) -> Result<()> {
        self.read_logo().map(drop)
    }

    pub(super) fn read_logo(&self) -> Result<Option<Logo>> {
        let Some(path) = &self.logo else {
            return Ok(None);
        };
        let mut picture = image::load_from_memory(&files::read_within(path, MAX_LOGO_BYTES)?)
            .map_err(|cause| format!("the logo is not a PNG, JPEG or TIFF picture: {cause}"))
            .in_file(path)?;
        if picture.width().max(picture.height()) > LOGO_PIXELS {
            picture = picture.thumbnail(LOGO_PIXELS, LOGO_PIXELS);
        }
        let mut png = std::io::Cursor::new(Vec::new());
        picture
            .to_rgba8()
            .write_to(&mut png, ImageFormat::Png)
            .in_file(path)?;
        Ok(Some(Logo(png.into_inner())))
    }
}
