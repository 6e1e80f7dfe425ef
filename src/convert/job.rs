//! Running a conversion: every core takes the next frame, maps it and writes it, with buffers of
//! its own.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use super::mapper::Mapper;
use super::output::{Naming, Output, StillFormat};
use super::resume::{self, Existing};
use super::video::VideoFile;
use crate::capture::{Source, Spec};
use crate::cineon::{Conversion, Transform};
use crate::error::{Error, Result};
use crate::exposure::RangeChoice;
use crate::files;
use crate::frame::{
    Bands, Colour, FileKind, Format, Frame, Metadata, OutputPicture, Range, Reader, Sample,
};

/// A worker may hold a whole frame in and one out. With more workers, the disk is the limit.
const MAX_WORKERS: usize = 4;
/// A clip's length is only a claim. Names after these are checked as their frames are written.
const MOST_NAMES_CHECKED: u64 = 10_000;

#[derive(Debug, Clone)]
pub struct Job {
    pub input: PathBuf,
    pub output: PathBuf,
    pub conversion: Conversion,
    pub format: Option<StillFormat>,
    pub range: RangeChoice,
    pub existing: Existing,
}

/// Shared with whoever watches the job.
#[derive(Debug, Default)]
pub struct JobProgress {
    pub done: AtomicU64,
    /// 0 until it is known.
    pub total: AtomicU64,
    /// Set this to end the job after the frames in hand.
    pub stop: Arc<AtomicBool>,
}

#[derive(Debug, Default)]
pub struct JobReport {
    pub written: u64,
    /// The frames that an earlier job had written.
    pub kept: u64,
    pub warnings: Vec<String>,
    /// One for each frame that could not be converted.
    pub failures: Vec<String>,
    pub stopped: bool,
}

impl JobReport {
    pub fn is_complete(&self) -> bool {
        self.failures.is_empty() && !self.stopped
    }

    /// All that there is to say, the outcome last.
    pub fn lines(&self) -> Vec<String> {
        let warnings = self
            .warnings
            .iter()
            .map(|warning| format!("warning: {warning}"));
        let failures = self
            .failures
            .iter()
            .map(|failure| format!("error: {failure}"));
        let mut outcome = format!(
            "wrote {}",
            crate::text::count(self.written as usize, "frame")
        );
        if self.kept > 0 {
            outcome += &format!(", and kept {} from before", self.kept);
        }
        if self.stopped {
            outcome = format!("stopped early; {outcome}; --resume carries on");
        }
        warnings.chain(failures).chain([outcome]).collect()
    }
}

/// A frame's number, the file that it comes from, and the frame itself if it had to be taken in
/// turn.
type Item = (u64, PathBuf, Option<Result<Frame>>);
type Items = Box<dyn Iterator<Item = Item> + Send>;

struct RunningJob<'a> {
    job: &'a Job,
    progress: &'a JobProgress,
    items: Mutex<Items>,
    is_of_a_clip: bool,
    reader: Reader,
    report: Mutex<JobReport>,
    /// A frame that is kept has been found to match this job.
    has_checked: Mutex<bool>,
}

impl Job {
    /// An error means that nothing more could be done; single bad frames are in the report.
    pub fn run(&self, progress: &JobProgress) -> Result<JobReport> {
        let spec = Spec::parse(&self.input)?;
        let usual = if self.conversion.transform == Transform::ToLog {
            StillFormat::Dpx
        } else {
            StillFormat::Tif
        };
        let output = Output::parse(&self.output, self.format, usual)?;
        let (items, total, warnings) = items_of(&spec)?;
        self.check_names(&spec, &output, total)?;
        progress.total.store(total, Ordering::Relaxed);

        let report = Mutex::new(JobReport {
            warnings,
            ..JobReport::default()
        });
        let work = RunningJob {
            job: self,
            progress,
            items: Mutex::new(items),
            is_of_a_clip: matches!(spec, Spec::Clip(_)),
            reader: Reader::default(),
            has_checked: Mutex::new(false),
            report,
        };
        match &output {
            Output::Video { path, quicktime } => work.write_video(path, *quicktime)?,
            Output::Stills(naming) if self.conversion.transform.depth() == 8 => {
                work.on_all_cores::<u8>(naming)?;
            }
            Output::Stills(naming) => work.on_all_cores::<u16>(naming)?,
        }
        let mut report = work
            .report
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner);
        report.failures.sort();
        Ok(report)
    }

    /// Refuses, before anything is written, a job that would overwrite its input or anything
    /// unasked.
    fn check_names(&self, spec: &Spec, output: &Output, total: u64) -> Result<()> {
        let targets: Vec<PathBuf> = match (output, spec) {
            (Output::Video { .. }, _) if self.conversion.transform != Transform::Ccir601 => {
                return Err(Error::file(
                    &self.output,
                    "4:2:2 output is for the ccir601 transform only",
                ));
            }
            (Output::Video { path, .. }, _) => vec![path.clone()],
            (Output::Stills(Naming::One(path)), _) if total != 1 => {
                return Err(Error::file(
                    path,
                    "several frames need a folder, or a pattern like shot.%04d.tif",
                ));
            }
            (Output::Stills(naming), Spec::Stills(sequence)) => sequence
                .frames
                .iter()
                .map(|(number, from)| naming.path(*number, from, false))
                .collect(),
            (Output::Stills(naming), _) => (1..=total.min(MOST_NAMES_CHECKED))
                .map(|number| naming.path(number, spec.files()[0], true))
                .collect(),
        };
        files::refuse_to_overwrite(&targets, &spec.files())?;
        for path in &targets {
            match output {
                // A clip is kept only if it is whole, so there is nothing to carry on from.
                Output::Video { .. } => files::guard(path, self.existing == Existing::Replace)?,
                Output::Stills(_) => self.existing.guard(path)?,
            }
        }
        if let (Existing::Keep, Some(first)) = (self.existing, targets.first()) {
            files::clear_drafts(first);
        }
        Ok(())
    }
}

/// The frames to convert, their number, and any warnings about them.
fn items_of(spec: &Spec) -> Result<(Items, u64, Vec<String>)> {
    match spec {
        Spec::Stills(sequence) => {
            let frames = sequence.frames.clone().into_iter();
            let items = frames.map(|(number, path)| (number, path, None));
            Ok((
                Box::new(items),
                sequence.frames.len() as u64,
                sequence.warnings(),
            ))
        }
        Spec::Clip(path) => {
            let (items, total) = clip_items(path)?;
            Ok((Box::new(items), total, Vec::new()))
        }
        _ => Err(Error::usage(
            "convert reads files: a picture, a sequence or a clip",
        )),
    }
}

/// A clip's frames, numbered from 1, and how many there should be.
fn clip_items(path: &Path) -> Result<(impl Iterator<Item = Item> + Send + use<>, u64)> {
    let mut source = Source::open(&Spec::Clip(path.into()))?;
    let first = source.first_frame()?;
    let total = source.length().unwrap_or(0);
    let path = path.to_owned();
    // A demuxer does not go on after an error.
    let frames = std::iter::successors(Some(Ok(first)), move |last| {
        last.as_ref()
            .ok()
            .and_then(|_| source.next_frame().transpose())
    });
    Ok((
        (1..)
            .zip(frames)
            .map(move |(number, frame)| (number, path.clone(), Some(frame))),
        total,
    ))
}

impl RunningJob<'_> {
    fn report(&self) -> std::sync::MutexGuard<'_, JobReport> {
        self.report.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The next frame that can be read. Those that cannot are noted.
    fn next(&self) -> Option<(u64, PathBuf, Bands)> {
        loop {
            let (number, from, taken) = self
                .items
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .next()?;
            if self.progress.stop.load(Ordering::Relaxed) {
                self.report().stopped = true;
                return None;
            }
            self.progress.done.fetch_add(1, Ordering::Relaxed);
            match taken.map_or_else(|| self.reader.bands(&from), |frame| frame.map(Bands::from)) {
                Ok(frame) if matches!(frame.format.colour, Colour::Mosaic(_)) => {
                    let cause = "it is a raw mosaic, and not log footage";
                    self.report()
                        .failures
                        .push(format!("frame {number} was not converted: {cause}"));
                }
                Ok(mut frame) => {
                    frame.format.range = self.job.range.or(frame.format.range);
                    return Some((number, from, frame));
                }
                Err(cause) => self
                    .report()
                    .failures
                    .push(format!("frame {number} was not converted: {cause}")),
            }
        }
    }

    fn on_all_cores<T: Sample>(&self, naming: &Naming) -> Result<()> {
        let workers = std::thread::available_parallelism()
            .map_or(1, usize::from)
            .min(MAX_WORKERS);
        // Output that cannot be written, as on a full disk, ends the job for every worker.
        let work = || {
            self.write_stills::<T>(naming)
                .inspect_err(|_| self.progress.stop.store(true, Ordering::Relaxed))
        };
        std::thread::scope(|scope| {
            let others: Vec<_> = (1..workers).map(|_| scope.spawn(work)).collect();
            let own = work();
            for other in others {
                other
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
            }
            own
        })
    }

    fn write_stills<T: Sample>(&self, naming: &Naming) -> Result<()> {
        let transform = self.job.conversion.transform;
        let mut mapper = None::<Mapper<T>>;
        while let Some((number, from, mut frame)) = self.next() {
            let path = naming.path(number, &from, self.is_of_a_clip);
            let depth = FileKind::from_path(&path)
                .map_or(transform.depth(), |kind| kind.depth_for(transform.depth()));
            mapper.take_if(|mapper| mapper.format != frame.format);
            let mapper =
                mapper.get_or_insert_with(|| Mapper::new(self.job.conversion, frame.format, depth));

            let range = if transform == Transform::Ccir601 {
                Range::Legal
            } else {
                Range::Full
            };
            let format = Format {
                depth,
                colour: Colour::Rgb,
                range,
                ..frame.format
            };
            let metadata = Metadata {
                frame_position: frame.metadata.frame_position.or(number.try_into().ok()),
                ..frame.metadata
            };
            self.job.existing.guard(&path)?;
            let picture = OutputPicture {
                format,
                transfer: transform.transfer(),
                metadata,
            };
            let mut write = |path: &Path| {
                picture.save(path, &mut |rows, out| mapper.map(&mut frame, rows, out))
            };
            if self.job.existing.keeps(&path) {
                self.check_once(&path, write)?;
                self.report().kept += 1;
            } else {
                write(&path)?;
                self.report().written += 1;
            }
        }
        Ok(())
    }

    /// Checks that the first frame that is kept is what `write` would make of it.
    fn check_once(&self, path: &Path, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
        let mut has_checked = self
            .has_checked
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if !*has_checked {
            resume::check(path, write)
                .inspect_err(|_| self.progress.stop.store(true, Ordering::Relaxed))?;
            *has_checked = true;
        }
        Ok(())
    }

    /// A clip with a frame missing would play out of step, so it is kept only if it is whole.
    fn write_video(&self, path: &Path, quicktime: bool) -> Result<()> {
        let Some((_, _, first)) = self.next() else {
            return Ok(());
        };
        let mapper = Mapper::<u8>::new(self.job.conversion, first.format, 8);
        let mut written = 0;
        let mut out = vec![0; first.format.width * first.format.height * 3];
        let mut file = VideoFile::create(path, quicktime, &first)?;
        for (_, from, mut frame) in
            std::iter::once((0, PathBuf::new(), first)).chain(std::iter::from_fn(|| self.next()))
        {
            if frame.format != mapper.format {
                return Err(Error::file(
                    &from,
                    format!(
                        "it is {}, but the first frame is {}",
                        frame.format, mapper.format
                    ),
                ));
            }
            mapper.map(&mut frame, 0..mapper.format.height, &mut out)?;
            file.push(&out)?;
            written += 1;
        }
        let mut report = self.report();
        if !report.stopped && report.failures.is_empty() {
            file.finish()?;
            report.written = written;
        }
        Ok(())
    }
}
