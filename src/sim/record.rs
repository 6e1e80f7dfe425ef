//! The simulated camera's frames as files.

use std::path::Path;

use super::Scene;
use super::camera::Camera;
use crate::capture::ClipWriter;
use crate::error::{Error, Result};
use crate::files;
use crate::frame::sequence::Pattern;
use crate::frame::{FileKind, Metadata, Picture, Range};

/// Frames in a clip or sequence, unless the conditions give a number.
const FRAMES: usize = 4;

/// Writes one picture, a sequence (a folder or a pattern) or a v210 `.mov`. Returns the number of
/// frames.
pub fn record(scene: Scene, out: &Path, force: bool) -> Result<usize> {
    let wanted = scene.conditions.frames;
    let curve = scene.rig.curve;
    let fps = scene.conditions.fps;
    let frames = wanted.unwrap_or(FRAMES);
    let range = scene.conditions.range;
    if files::extension(out) == "mov" {
        files::guard(out, force)?;
        let mut writer = ClipWriter::create(out, &scene.clip_format())?;
        let mut camera = Camera::new(scene);
        for _ in 0..frames {
            writer.push(camera.shoot_v210())?;
        }
        writer.finish()?;
        return Ok(frames);
    }
    let in_folder = || {
        (out.is_dir() || out.extension().is_none())
            .then(|| Pattern::parse(&out.join("simulated.%04d.dpx")))?
    };
    let paths: Vec<_> = match Pattern::parse(out).or_else(in_folder) {
        Some(pattern) => (1..=frames as u64)
            .map(|number| pattern.path(number))
            .collect(),
        None if wanted.unwrap_or(1) == 1 => vec![out.to_owned()],
        None => {
            return Err(Error::file(
                out,
                "several frames need a folder, a pattern like shot.%04d.dpx, or a .mov",
            ));
        }
    };
    let kind = FileKind::of(&paths[0]).ok_or_else(|| {
        Error::file(
            out,
            "name a .dpx, .cin, .tif, .png or .mov file, or a folder",
        )
    })?;
    for path in &paths {
        files::guard(path, force)?;
    }

    let mut format = scene.rgb_format();
    let mut camera = Camera::new(scene);
    format.depth = kind.depth_for(format.depth);
    // Only DPX can say that it is legal range.
    format.range = range.or(if kind == FileKind::Dpx {
        format.range
    } else {
        Range::Full
    });
    for (position, path) in (1..).zip(&paths) {
        let metadata = Metadata {
            simulated: true,
            frame_position: Some(position),
            frames_per_second: Some(fps as f32),
            ..Metadata::default()
        };
        let picture = Picture {
            format,
            transfer: curve.transfer(),
            metadata,
        };
        picture.save(path, &mut picture.rows_of(&camera.shoot_rgb(&format)))?;
    }
    Ok(paths.len())
}
