//! What OUT means, and the name of each converted frame.

use std::path::{Path, PathBuf};

use strum::{Display, EnumMessage, EnumString, VariantArray};

use crate::error::{Error, Result};
use crate::files;
use crate::frame::FileKind;
use crate::frame::sequence::Pattern;

/// The kind of file written into a folder.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Display, EnumMessage, EnumString, VariantArray)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum StillFormat {
    #[strum(to_string = "tif", serialize = "tiff")]
    Tif,
    Png,
    Dpx,
    Cin,
}

pub enum Output {
    Stills(Naming),
    /// 4:2:2 in one file: QuickTime, or else bare UYVY.
    Video {
        path: PathBuf,
        quicktime: bool,
    },
}

pub enum Naming {
    One(PathBuf),
    Numbered(Pattern),
    /// Each frame keeps its name, with another extension.
    Folder(PathBuf, StillFormat),
}

impl Output {
    /// `format` is the one asked for, and `usual` that for a folder if none is.
    pub fn parse(out: &Path, format: Option<StillFormat>, usual: StillFormat) -> Result<Self> {
        let extension = files::extension(out);
        if out.is_dir()
            || out.as_os_str().as_encoded_bytes().ends_with(b"/")
            || (extension.is_empty() && Pattern::parse(out).is_none())
        {
            return Ok(Self::Stills(Naming::Folder(
                out.into(),
                format.unwrap_or(usual),
            )));
        }
        if format.is_some_and(|format| !extension.starts_with(&format.to_string())) {
            return Err(Error::file(
                out,
                "--format is for a folder; a file's extension gives its format",
            ));
        }
        match (extension.as_str(), FileKind::from_path(out)) {
            ("mov" | "yuv" | "uyvy" | "raw", _) => Ok(Self::Video {
                path: out.into(),
                quicktime: extension == "mov",
            }),
            (_, Some(_)) => Ok(Self::Stills(
                Pattern::parse(out).map_or_else(|| Naming::One(out.into()), Naming::Numbered),
            )),
            _ => Err(Error::file(
                out,
                "name a folder, or a .tif, .png, .dpx, .cin, .mov or .yuv file",
            )),
        }
    }
}

impl Naming {
    /// The name for frame `number`, which came from a picture file or from a clip.
    pub fn path(&self, number: u64, from: &Path, is_of_a_clip: bool) -> PathBuf {
        match self {
            Self::One(path) => path.clone(),
            Self::Numbered(pattern) => pattern.path(number),
            Self::Folder(folder, format) => {
                let mut name = from.file_stem().unwrap_or_default().to_owned();
                name.push(if is_of_a_clip {
                    format!(".{number:04}.{format}")
                } else {
                    format!(".{format}")
                });
                folder.join(name)
            }
        }
    }
}
