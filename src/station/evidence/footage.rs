//! The frames of one step: as they were taken, and as files.
//!
//! A step's folder holds a copy of its recording, or the frames of a live source. Their description
//! then lies beside the folder.

use std::fs::File;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::capture::{Source, Spec};
use crate::error::{InFile, Result};
use crate::frame::{Frame, PlainClip};
use crate::measure::{Analyser, Analysis, Request};
use crate::{files, text};

#[derive(Clone)]
pub enum Footage {
    Recording(Vec<PathBuf>),
    Live(Vec<Frame>),
}

impl Footage {
    /// Of a sequence, only the files that were read.
    pub fn taken(spec: &Spec, analysis: &mut Analysis) -> Self {
        if spec.is_live() {
            return Self::Live(std::mem::take(&mut analysis.frames));
        }
        let files = spec.files().into_iter().take(analysis.frames_read);
        Self::Recording(files.map(PathBuf::from).collect())
    }

    pub(super) fn is_in_memory(&self) -> bool {
        matches!(self, Self::Live(_))
    }

    /// As files.
    pub(super) fn bytes(&self) -> u64 {
        match self {
            Self::Recording(paths) => paths
                .iter()
                .flat_map(|path| path.metadata())
                .map(|own| own.len())
                .sum(),
            Self::Live(frames) => PlainClip::describe(frames).map_or(0, |clip| clip.bytes() as u64),
        }
    }

    /// Returns the hash of the files.
    pub(super) fn write(&self, folder: &Path) -> Result<String> {
        std::fs::create_dir_all(folder).in_file(folder)?;
        match self {
            Self::Recording(paths) => {
                for (number, path) in (1..).zip(paths) {
                    let copy = folder
                        .join(format!("{number:06}"))
                        .with_extension(files::extension(path));
                    std::fs::copy(path, &copy).in_file(&copy)?;
                }
            }
            Self::Live(frames) => {
                let clip = PlainClip::describe(frames)
                    .ok_or("the signal changed")
                    .in_file(folder)?;
                let path = folder.join(clip.file_name());
                let mut file = File::create(&path).in_file(&path)?;
                clip.write(frames, &mut file).in_file(&path)?;
                let description = serde_json::to_vec(&clip).in_file(&path)?;
                files::write(&folder.with_extension("json"), &description)?;
            }
        }
        hash_of(folder)
    }
}

impl std::fmt::Debug for Footage {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{} bytes of footage", self.bytes())
    }
}

fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder).in_file(folder)?;
    let mut paths = Vec::from_iter(entries.flatten().map(|entry| entry.path()));
    paths.sort();
    Ok(paths)
}

/// The SHA-256 of a folder's files, one after another in the order of their names.
pub(super) fn hash_of(folder: &Path) -> Result<String> {
    use std::io::BufRead;
    let mut hash = Sha256::new();
    for path in files_in(folder)? {
        let mut file =
            std::io::BufReader::with_capacity(1 << 18, File::open(&path).in_file(&path)?);
        while let bytes @ [_, ..] = file.fill_buf().in_file(&path)? {
            hash.update(bytes);
            let length = bytes.len();
            file.consume(length);
        }
    }
    Ok(text::hexadecimal(&hash.finalize()))
}

/// Measures a step's folder as its source was measured.
pub(super) fn measure(folder: &Path, request: Request) -> Result<Analysis> {
    let description = folder.with_extension("json");
    if !description.exists() {
        let spec = match files_in(folder)?.as_slice() {
            [only] => Spec::parse(only)?,
            _ => Spec::parse(folder)?,
        };
        return crate::station::measure(Source::open(&spec)?, request, false);
    }
    let clip: PlainClip = text::load(&description, |text| {
        serde_json::from_str(text).map_err(|cause| cause.to_string())
    })?;
    let path = folder.join(clip.file_name());
    let mut analyser = Analyser::new(request, true);
    for frame in clip
        .read(File::open(&path).in_file(&path)?)
        .in_file(&path)?
    {
        if analyser.wants_more() {
            analyser.push(frame).in_file(&path)?;
        }
    }
    Ok(analyser.finish())
}
