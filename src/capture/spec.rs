//! What a user means by SOURCE.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Generator;
use super::decklink::Card;
use crate::error::{Error, Result};
use crate::frame::sequence::{self, Pattern, Sequence};
use crate::frame::{Reader, TiffStack};

#[derive(Debug, Clone)]
pub enum Spec {
    Stills(Sequence),
    /// One file of several frames: a video, or a TIFF stack.
    Clip(PathBuf),
    Decklink(Card),
    Pipeline(String),
    /// Frames that are made in this process. No text parses to it.
    Generated(Arc<dyn Generator>),
}

impl Spec {
    pub fn parse(source: impl AsRef<Path>) -> Result<Self> {
        let path = source.as_ref();
        match path.to_str().and_then(|text| text.split_once(':')) {
            Some(("sim", _)) => Err(Error::usage(
                "the simulated camera is no file; `sensito simulate` writes some",
            )),
            Some(("gst", description)) if description.trim().is_empty() => {
                Err(Error::usage("gst: needs a pipeline, such as gst:v4l2src"))
            }
            Some(("gst", description)) => Ok(Self::Pipeline(description.into())),
            Some(("decklink", rest)) => Card::parse(rest).map(Self::Decklink),
            _ => match Self::on_disk(path)? {
                Self::Stills(Sequence { frames, .. })
                    if frames.len() == 1 && TiffStack::open(&frames[0].1)?.is_some() =>
                {
                    Ok(Self::Clip(frames[0].1.clone()))
                }
                other => Ok(other),
            },
        }
    }

    fn on_disk(path: &Path) -> Result<Self> {
        if path.is_dir() {
            return Sequence::in_folder(path).map(Self::Stills);
        }
        if let Some(pattern) = Pattern::parse(path).filter(|_| !path.exists()) {
            return Sequence::matching(&pattern, path).map(Self::Stills);
        }
        let is_picture = Reader::recognises(path)? || sequence::has_picture_extension(path);
        Ok(if is_picture {
            Self::Stills(Sequence::single(path))
        } else {
            Self::Clip(path.to_owned())
        })
    }

    /// Whether frames keep coming, unlike a recording's.
    pub fn is_live(&self) -> bool {
        !matches!(self, Self::Stills(_) | Self::Clip(_))
    }

    /// The files that are read, which must never be written.
    pub fn files(&self) -> Vec<&Path> {
        match self {
            Self::Stills(sequence) => sequence
                .frames
                .iter()
                .map(|(_, path)| path.as_path())
                .collect(),
            Self::Clip(path) => vec![path],
            _ => Vec::new(),
        }
    }
}
