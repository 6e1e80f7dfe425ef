//! The simulated camera's frames as files.

use std::path::{Path, PathBuf};

use super::Scene;
use super::camera::SimulatedCamera;
use crate::capture::ClipWriter;
use crate::error::{Error, Result};
use crate::files;
use crate::frame::sequence::Pattern;
use crate::frame::{FileKind, Metadata, OutputPicture, Range};

/// Frames in a clip or sequence, unless the conditions give a number.
const FRAMES: usize = 4;

/// Writes one picture, a sequence (a folder or a pattern) or a v210 `.mov`. Returns the number of
/// frames.
pub fn record(scene: Scene, out: &Path, force: bool) -> Result<usize> {
    if files::extension(out) == "mov" {
        return record_clip(scene, out, force);
    }
    record_stills(scene, out, force)
}

fn record_clip(scene: Scene, out: &Path, force: bool) -> Result<usize> {
    let frames = scene.conditions.frames.unwrap_or(FRAMES);
    files::guard(out, force)?;
    let mut writer = ClipWriter::create(out, &scene.clip_format())?;
    let mut camera = SimulatedCamera::new(scene);
    for _ in 0..frames {
        writer.push(camera.shoot_v210())?;
    }
    writer.finish()?;
    Ok(frames)
}

/// The file of each frame.
fn paths(out: &Path, wanted: Option<usize>) -> Result<Vec<PathBuf>> {
    let mut pattern = Pattern::parse(out);
    if pattern.is_none() && (out.is_dir() || out.extension().is_none()) {
        pattern = Pattern::parse(&out.join("simulated.%04d.dpx"));
    }
    let numbers = 1..=wanted.unwrap_or(FRAMES) as u64;
    match pattern {
        Some(pattern) => Ok(numbers.map(|number| pattern.path(number)).collect()),
        None if wanted.unwrap_or(1) == 1 => Ok(vec![out.to_owned()]),
        None => Err(Error::file(
            out,
            "several frames need a folder, a pattern like shot.%04d.dpx, or a .mov",
        )),
    }
}

fn record_stills(scene: Scene, out: &Path, force: bool) -> Result<usize> {
    let curve = scene.rig.curve;
    let fps = scene.conditions.fps;
    let range = scene.conditions.range;
    let paths = paths(out, scene.conditions.frames)?;
    let kind = FileKind::from_path(&paths[0]).ok_or_else(|| {
        Error::file(
            out,
            "name a .dpx, .cin, .tif, .png or .mov file, or a folder",
        )
    })?;
    for path in &paths {
        files::guard(path, force)?;
    }

    let mut format = scene.rgb_format();
    let mut camera = SimulatedCamera::new(scene);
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
        let picture = OutputPicture {
            format,
            transfer: curve.transfer(),
            metadata,
        };
        picture.save(path, &mut picture.rows_of(&camera.shoot_rgb(&format)))?;
    }
    Ok(paths.len())
}
