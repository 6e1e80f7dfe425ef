//! The thread that writes a run's frames, and then its file for the MES, so that the tester never waits for them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Sender, channel};
use std::thread::JoinHandle;

use super::{Footage, folder_of_a_step};
use crate::error::{InFile, Result};
use crate::qualify::{Run, RunId, Verdict};
use crate::station::config::KeepFrames;
use crate::station::{Config, results};
use crate::store::{Store, frames_folder};

/// The most bytes of a live source's frames that wait in memory. Most runs pass, and need none.
const MOST_WAITING: u64 = 512 << 20;
/// This much of the disk is always left for the results.
const RESERVE: u64 = 256 << 20;

/// A run as it was just saved, and the frames of a new step with that step's number.
type Job = (Run, Option<(usize, Footage)>);

/// Dropping it waits until all is written.
pub struct Keeper {
    jobs: Option<Sender<Job>>,
    thread: Option<JoinHandle<()>>,
}

/// The frames of the run under way.
#[derive(Default)]
struct Frames {
    waiting: Vec<(usize, Footage)>,
    hashes: BTreeMap<usize, String>,
    are_lost: bool,
}

impl Keeper {
    /// `complain` is told what could not be written.
    pub fn spawn(config: Config, complain: impl Fn(String) + Send + 'static) -> Self {
        let (jobs, to_do) = channel::<Job>();
        let thread = std::thread::spawn(move || {
            let mut runs = BTreeMap::<RunId, Frames>::new();
            for (mut run, step) in to_do {
                let frames = runs.entry(run.id.clone()).or_default();
                frames
                    .waiting
                    .extend(step.filter(|(_, own)| !frames.are_lost && own.bytes() > 0));
                if let Err(cause) = frames.keep(&run, &config) {
                    *frames = Frames {
                        are_lost: true,
                        ..Frames::default()
                    };
                    remove(&frames_folder(&config.database, &run.id));
                    complain(format!(
                        "the frames of {} were not kept: {cause}",
                        run.unit.serial
                    ));
                }
                if run.outcome.is_some() {
                    run.kept_frames = runs.remove(&run.id).unwrap_or_default().hashes;
                    if let Err(cause) = results::export(&run, &config) {
                        let serial = &run.unit.serial;
                        complain(format!("the result of {serial} was not exported: {cause}"));
                    }
                }
            }
        });
        Self {
            jobs: Some(jobs),
            thread: Some(thread),
        }
    }

    /// It is called after each save of a run.
    pub fn update(&self, run: &Run, step: Option<(usize, Footage)>) {
        let step = step.filter(|(number, _)| *number <= run.steps.len());
        if let Some(jobs) = &self.jobs {
            let _ = jobs.send((run.clone(), step));
        }
    }
}

impl Drop for Keeper {
    fn drop(&mut self) {
        self.jobs = None;
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

impl Frames {
    fn keep(&mut self, run: &Run, config: &Config) -> Result<()> {
        let folder = frames_folder(&config.database, &run.id);
        let is_finished = run.outcome.is_some();
        let is_wanted = match config.keep_frames {
            KeepFrames::None => return Ok(()),
            KeepFrames::All => true,
            KeepFrames::NotPassed if is_finished => run.verdict() != Verdict::Pass,
            KeepFrames::NotPassed => run.steps.iter().any(|step| step.verdict() == Verdict::Fail),
        };
        if is_finished && !is_wanted {
            remove(&folder);
            self.hashes.clear();
            return Ok(());
        }
        let in_memory = self.waiting.iter().filter(|(_, own)| own.is_in_memory());
        if is_wanted || in_memory.map(|(_, own)| own.bytes()).sum::<u64>() > MOST_WAITING {
            for (number, footage) in std::mem::take(&mut self.waiting) {
                make_room(&folder, footage.bytes(), config).in_file(&folder)?;
                let hash = footage.write(&folder_of_a_step(&folder, number))?;
                self.hashes.insert(number, hash);
            }
        }
        if is_finished && !self.hashes.is_empty() {
            Store::open(&config.database)?.record_frames(&run.id, &self.hashes)?;
        }
        Ok(())
    }
}

/// Deletes the frames of the oldest runs, until `bytes` more for the run in `folder` fit under the cap.
fn make_room(folder: &Path, bytes: u64, config: &Config) -> Result<(), String> {
    let all = folder.parent().unwrap_or(folder);
    std::fs::create_dir_all(all).map_err(|cause| cause.to_string())?;
    let cap = (config.keep_gigabytes * 1e9) as u64;
    let mut room = cap
        .checked_sub(bytes + size_of(folder))
        .ok_or("they are larger than `keep_gigabytes`")?;

    let is_a_runs = |path: &PathBuf| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        path != folder && uuid::Uuid::try_parse(&name).is_ok()
    };
    let mut others = Vec::from_iter(entries(all).filter(is_a_runs));
    others.sort_by_cached_key(|path| path.metadata().and_then(|own| own.modified()).ok());
    for other in others.iter().rev() {
        room = room.checked_sub(size_of(other)).unwrap_or_else(|| {
            remove(other);
            0
        });
    }
    let disk = rustix::fs::statvfs(all).map_err(|cause| cause.to_string())?;
    if disk.f_bavail * disk.f_frsize < bytes + RESERVE {
        return Err("the disk is nearly full".into());
    }
    Ok(())
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    entries.map(|entry| entry.path())
}

/// The bytes in a file, or in all the files under a folder.
fn size_of(path: &Path) -> u64 {
    match path.symlink_metadata() {
        Ok(metadata) if metadata.is_dir() => entries(path).map(|entry| size_of(&entry)).sum(),
        metadata => metadata.map_or(0, |metadata| metadata.len()),
    }
}

/// What cannot be removed now is tried again when room is next made.
fn remove(folder: &Path) {
    let _ = std::fs::remove_dir_all(folder);
}
