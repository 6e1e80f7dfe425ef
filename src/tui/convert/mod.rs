//! Converting a folder, while the station goes on.

mod draw;

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use crossterm::event::{KeyCode, KeyEvent};
use strum::VariantArray;

use super::message::AppCommand;
use super::shared::Shared;
use super::widgets::form::{Form, FormField};
use crate::cineon::{Conversion, Settings, Transform};
use crate::convert::{Existing, Job, JobProgress, JobReport, StillFormat};
use crate::error::Result;
use crate::exposure::RangeChoice;
use crate::settings::SettingsTable;
pub use draw::{ABOUT, draw};

/// How long leaving waits for the frames in hand.
const STOP_PATIENCE: Duration = Duration::from_secs(5);

pub struct Converter {
    form: Form,
    running: Option<(Arc<JobProgress>, Instant)>,
    /// What the last job had to say, and whether it did all that it was asked.
    outcome: (Vec<String>, bool),
}

impl Default for Converter {
    fn default() -> Self {
        let form = Form::new(vec![
            FormField::text(
                "From",
                "",
                "A folder of frames, a pattern such as shot.%04d.dpx, or a clip.",
            ),
            FormField::text(
                "To",
                "",
                "The folder for the converted frames. They keep their names and numbers.",
            ),
            FormField::choice(
                "Transform",
                Transform::VARIANTS,
                "←→ choose the conversion.",
            ),
            FormField::choice(
                "Format",
                StillFormat::VARIANTS,
                "←→ choose the kind of file.",
            ),
            FormField::text(
                "Parameters",
                "",
                "As on the command line: --softclip 20 --offset 90",
            ),
            FormField::choice(
                "Replace",
                &["no", "yes", "resume"],
                "Whether frames that exist are replaced, or kept to carry on from. The input \
                 never is.",
            ),
        ]);
        Self {
            form,
            running: None,
            outcome: Default::default(),
        }
    }
}

impl Converter {
    pub fn key(&mut self, key: KeyEvent, shared: &mut Shared) {
        match (&self.running, key.code) {
            (Some((progress, _)), KeyCode::Esc) => progress.stop.store(true, Ordering::Relaxed),
            (Some(_), _) => {}
            (None, KeyCode::Enter)
                if !self.form.value(0).is_empty() && self.form.value(1).is_empty() =>
            {
                self.form.key(KeyCode::Down.into());
            }
            (None, KeyCode::Enter) => match self.job() {
                Ok(job) => {
                    let progress = Arc::new(JobProgress::default());
                    shared
                        .commands
                        .push(AppCommand::Convert(job, progress.clone()));
                    self.running = Some((progress, Instant::now()));
                    self.outcome = Default::default();
                }
                Err(cause) => self.outcome = (vec![cause], false),
            },
            _ => self.form.key(key),
        }
    }

    fn job(&self) -> Result<Job, String> {
        let [input, output, transform, format, parameters, replace] =
            std::array::from_fn(|index| self.form.value(index));
        if input.is_empty() || output.is_empty() {
            return Err("fill in From and To".into());
        }
        let transform = transform.parse().map_err(|_| "choose a transform")?;
        Ok(Job {
            input: input.into(),
            output: std::path::Path::new(output).join(""),
            conversion: Conversion::new(transform, &Settings::from_flags(parameters)?)?,
            format: format.parse().ok(),
            range: RangeChoice::Auto,
            existing: match replace {
                "yes" => Existing::Replace,
                "resume" => Existing::Keep,
                _ => Existing::Refuse,
            },
        })
    }

    pub fn ended(&mut self, report: Result<JobReport>) {
        self.running = None;
        self.outcome = report.map_or_else(
            |error| (vec![error.to_string()], false),
            |report| (report.lines(), report.is_complete()),
        );
    }

    /// Lets the job clear its unfinished files away. It drops its share of the progress when it
    /// has.
    pub fn stop_and_wait(&mut self) {
        let Some((progress, _)) = self.running.take() else {
            return;
        };
        progress.stop.store(true, Ordering::Relaxed);
        let began = Instant::now();
        while Arc::strong_count(&progress) > 1 && began.elapsed() < STOP_PATIENCE {
            std::thread::sleep(Duration::from_millis(10));
        }
    }
}
