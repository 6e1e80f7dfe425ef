//! Numbered picture files: finding them in order, and naming new ones.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use regex_lite::Regex;

use super::FileKind;
use crate::error::{Error, InFile, Result};
use crate::{files, text};

/// A file name with a place for the frame number: `shot.%04d.dpx` or `shot.####.dpx`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Pattern {
    pub folder: PathBuf,
    pub prefix: String,
    pub digits: usize,
    pub suffix: String,
}

impl Pattern {
    pub fn parse(path: &Path) -> Option<Self> {
        static PLACE: LazyLock<Regex> = LazyLock::new(|| {
            Regex::new(r"^(.*?)(?:%0?(\d?)d|(##+))([^#]*)$").expect("the pattern is valid")
        });
        let parts = PLACE.captures(path.file_name()?.to_str()?)?;
        let digits = parts
            .get(3)
            .map_or_else(|| parts[2].parse().unwrap_or(1), |hashes| hashes.len());
        Some(Self {
            folder: path.parent()?.to_owned(),
            prefix: parts[1].into(),
            digits,
            suffix: parts[4].into(),
        })
    }

    pub fn path(&self, number: u64) -> PathBuf {
        self.folder.join(format!(
            "{}{number:0digits$}{}",
            self.prefix,
            self.suffix,
            digits = self.digits
        ))
    }

    fn number_in(&self, path: &Path) -> Option<u64> {
        let digits = path
            .file_name()?
            .to_str()?
            .strip_prefix(&self.prefix)?
            .strip_suffix(&self.suffix)?;
        digits
            .bytes()
            .all(|b| b.is_ascii_digit())
            .then(|| digits.parse().ok())?
    }
}

/// A picture's name, split around each number in it. The likeliest frame number is last: the
/// longest, and of those the latest.
fn splits(path: &Path) -> Vec<(Pattern, u64)> {
    static NUMBER: LazyLock<Regex> =
        LazyLock::new(|| Regex::new("[0-9]+").expect("the pattern is valid"));
    let name = path.file_name().and_then(OsStr::to_str).unwrap_or_default();
    let stem = path.file_stem().and_then(OsStr::to_str).unwrap_or_default();
    let split = |digits: regex_lite::Match| {
        let pattern = Pattern {
            folder: path.parent()?.to_owned(),
            prefix: name.get(..digits.start())?.into(),
            digits: digits.len(),
            suffix: name.get(digits.end()..)?.into(),
        };
        Some((pattern, digits.as_str().parse().ok()?))
    };
    let mut splits: Vec<_> = NUMBER.find_iter(stem).filter_map(split).collect();
    splits.sort_by_key(|(pattern, _)| pattern.digits);
    splits
}

pub fn split(path: &Path) -> Option<(Pattern, u64)> {
    splits(path).pop()
}

/// The pictures by sequence. A name's frame number is the one that it shares the rest with most
/// others.
fn sequences(pictures: Vec<PathBuf>) -> Vec<Vec<(u64, PathBuf)>> {
    let key = |pattern: &Pattern| (pattern.prefix.clone(), pattern.suffix.to_lowercase());
    let mut sizes = BTreeMap::new();
    for (pattern, _) in pictures.iter().flat_map(|path| splits(path)) {
        *sizes.entry(key(&pattern)).or_insert(0) += 1;
    }
    let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for path in pictures {
        if let Some((pattern, number)) = splits(&path)
            .into_iter()
            .max_by_key(|(pattern, _)| sizes[&key(pattern)])
        {
            groups
                .entry(key(&pattern))
                .or_default()
                .push((number, path));
        }
    }
    groups.into_values().collect()
}

/// At least one file, in the order of their numbers.
#[derive(Debug, Clone)]
pub struct Sequence {
    pub frames: Vec<(u64, PathBuf)>,
    /// Other pictures in the folder.
    pub strays: usize,
}

impl Sequence {
    pub fn single(path: &Path) -> Self {
        Self {
            frames: vec![(split(path).map_or(1, |(_, number)| number), path.to_owned())],
            strays: 0,
        }
    }

    pub fn matching(pattern: &Pattern, typed: &Path) -> Result<Self> {
        let numbered = listing(&pattern.folder)?
            .into_iter()
            .filter_map(|path| Some((pattern.number_in(&path)?, path)));
        Self::sorted(numbered.collect(), typed)
    }

    /// The sequence in a folder. Stray files are ignored, but a second sequence is not guessed
    /// about.
    pub fn in_folder(folder: &Path) -> Result<Self> {
        let pictures = pictures(folder)?;
        if let [only] = pictures.as_slice() {
            return Ok(Self::single(only));
        }
        let count = pictures.len();
        let mut groups = sequences(pictures);
        // Film formats come first, so that a set of JPEG proxies cannot outvote the frames.
        let kind = |group: &[(u64, PathBuf)]| FileKind::from_path(&group[0].1);
        let is_original = |group: &[(u64, PathBuf)]| match kind(group) {
            Some(kind) => Some(kind.is_film()),
            None => (files::extension(&group[0].1) == "dng").then_some(true),
        };
        let rank = |group: &[_]| (group.len() > 1, is_original(group), group.len());
        groups.sort_by_key(|group| std::cmp::Reverse(rank(group)));
        if let [first, second, ..] = groups.as_slice()
            && (rank(first) == rank(second)
                || (second.len() > 1
                    && kind(first) == kind(second)
                    && is_original(first) == is_original(second)))
        {
            let [a, b] = [first, second].map(|group| {
                group[0]
                    .1
                    .file_name()
                    .unwrap_or_default()
                    .display()
                    .to_string()
            });
            let cause = format!(
                "it holds more than one sequence ({a}, {b}); name one with a pattern like \
                 shot.%04d.dpx"
            );
            return Err(Error::file(folder, cause));
        }
        let frames = groups.into_iter().next().unwrap_or_default();
        Ok(Self {
            strays: count - frames.len(),
            ..Self::sorted(frames, folder)?
        })
    }

    fn sorted(mut frames: Vec<(u64, PathBuf)>, typed: &Path) -> Result<Self> {
        frames.sort();
        if let Some(pair) = frames.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(Error::file(
                &pair[0].1,
                format!("{} has the same frame number", pair[1].1.display()),
            ));
        }
        if frames.is_empty() {
            return Err(Error::file(
                typed,
                "there are no numbered DPX, Cineon, TIFF, DNG, PNG or JPEG frames here",
            ));
        }
        Ok(Self { frames, strays: 0 })
    }

    /// What someone who wants all of the footage should know: missing frames, and pictures left
    /// out.
    pub fn warnings(&self) -> Vec<String> {
        let holes = self
            .frames
            .windows(2)
            .filter(|pair| pair[1].0 - pair[0].0 > 1);
        let spans: Vec<_> = holes
            .map(|pair| text::span(pair[0].0 + 1, pair[1].0 - 1))
            .collect();
        let gaps = (!spans.is_empty()).then(|| {
            format!(
                "the sequence has gaps; missing frames: {}",
                spans.join(", ")
            )
        });
        let first = self.frames[0].1.file_name().unwrap_or_default().display();
        let strays = (self.strays > 0).then(|| {
            format!(
                "the sequence is that of {first}; left out: {}",
                text::count(self.strays, "other picture")
            )
        });
        gaps.into_iter().chain(strays).collect()
    }
}

pub fn has_picture_extension(path: &Path) -> bool {
    FileKind::from_path(path).is_some()
        || matches!(
            files::extension(path).as_str(),
            "dng" | "jpg" | "jpeg" | "pgm" | "ppm" | "exr"
        )
}

/// The visible picture files in a folder, by name.
pub fn pictures(folder: &Path) -> Result<Vec<PathBuf>> {
    let visible = |path: &Path| {
        !path
            .file_name()
            .unwrap_or_default()
            .as_encoded_bytes()
            .starts_with(b".")
    };
    Ok(listing(folder)?
        .into_iter()
        .filter(|path| has_picture_extension(path) && visible(path))
        .collect())
}

fn listing(folder: &Path) -> Result<Vec<PathBuf>> {
    let opened = if folder.as_os_str().is_empty() {
        Path::new(".")
    } else {
        folder
    };
    let entries = std::fs::read_dir(opened).in_file(opened)?.flatten();
    let mut paths: Vec<_> = entries
        .map(|entry| folder.join(entry.file_name()))
        .filter(|p| !p.is_dir())
        .collect();
    paths.sort();
    Ok(paths)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn folder_of(names: &[&str]) -> tempfile::TempDir {
        let folder = tempfile::tempdir().unwrap();
        for name in names {
            std::fs::write(folder.path().join(name), "").unwrap();
        }
        folder
    }

    #[test]
    fn frames_come_in_numeric_order_without_strays() {
        let folder = folder_of(&[
            "s10.dpx",
            "s9.dpx",
            "s13.DPX",
            "._s1.dpx",
            "notes.txt",
            "slate.png",
            "take2.jpg",
        ]);
        let sequence = Sequence::in_folder(folder.path()).unwrap();
        assert_eq!(
            sequence
                .frames
                .iter()
                .map(|frame| frame.0)
                .collect::<Vec<_>>(),
            [9, 10, 13]
        );
        assert!(
            sequence.warnings()[0].ends_with("11–12")
                && sequence.warnings()[1].ends_with("2 other pictures")
        );
    }

    #[test]
    fn the_frame_number_is_the_one_that_counts() {
        for names in [
            ["f_0001_v2.dpx", "f_0002_v2.dpx"],
            ["20260301_1_4k.dpx", "20260301_2_4k.dpx"],
        ] {
            let sequence = Sequence::in_folder(folder_of(&names).path()).unwrap();
            assert_eq!(
                sequence
                    .frames
                    .iter()
                    .map(|frame| frame.0)
                    .collect::<Vec<_>>(),
                [1, 2]
            );
        }
    }

    #[test]
    fn two_sequences_need_a_pattern() {
        let folder = folder_of(&["a.01.dpx", "a.02.dpx", "a.03.dpx", "b.01.dpx", "b.02.dpx"]);
        assert!(
            Sequence::in_folder(folder.path())
                .unwrap_err()
                .to_string()
                .contains("more than one sequence")
        );
        for typed in ["b.%02d.dpx", "b.##.dpx"].map(|name| folder.path().join(name)) {
            assert_eq!(
                Sequence::matching(&Pattern::parse(&typed).unwrap(), &typed)
                    .unwrap()
                    .frames
                    .len(),
                2
            );
        }
    }
}
