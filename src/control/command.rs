//! A camera that is set by a program of the factory's own.

use std::io::{Read, Seek};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use rustix::fs::{Access, access};
use rustix::process::{Pid, Signal, kill_process_group};

use super::Camera;
use crate::exposure::Ei;
use crate::stage::Stage;

const USUAL_PATIENCE: Duration = Duration::from_secs(10);
const LOOK_EVERY: Duration = Duration::from_millis(3);
/// How much of the program's output is read, and how much of its last line is quoted.
const MOST_READ: u64 = 1 << 16;
const MOST_QUOTED: usize = 200;

pub struct ControlProgram {
    program: String,
    arguments: Vec<String>,
    patience: Duration,
}

impl ControlProgram {
    pub fn new(words: &[String], patience: Option<Duration>) -> Result<Self, String> {
        match words.split_first() {
            Some((program, arguments)) if arguments.iter().any(|word| word.contains("{ei}")) => {
                Ok(Self {
                    program: program.clone(),
                    arguments: arguments.to_vec(),
                    patience: patience.unwrap_or(USUAL_PATIENCE),
                })
            }
            _ => Err(
                r#"[camera] command is a program and its arguments, such as ["set-ei", "{ei}"]"#
                    .into(),
            ),
        }
    }

    /// How it ended, unless it had to be stopped, and the last line that it wrote.
    fn run(&self, serial: &str, stage: Stage) -> std::io::Result<(Option<ExitStatus>, String)> {
        // The serial goes in last, so that nothing in it is taken for a placeholder.
        let filled = |word: &String| {
            word.replace("{ei}", &stage.ei.to_string())
                .replace("{mode}", stage.mode.name())
                .replace("{serial}", serial)
        };
        // A file, unlike a pipe, never makes the program wait.
        let mut output = tempfile::tempfile()?;
        let child = std::process::Command::new(&self.program)
            .args(self.arguments.iter().map(filled))
            .stdin(Stdio::null())
            .stdout(output.try_clone()?)
            .stderr(output.try_clone()?)
            .process_group(0)
            .spawn()?;
        let status = self.wait_for(child)?;

        let mut said = Vec::new();
        output.rewind()?;
        output.take(MOST_READ).read_to_end(&mut said)?;
        let said = String::from_utf8_lossy(&said);
        let last = said.trim().lines().last().unwrap_or_default();
        Ok((status, last.chars().take(MOST_QUOTED).collect()))
    }

    fn wait_for(&self, mut child: Child) -> std::io::Result<Option<ExitStatus>> {
        let began = Instant::now();
        while began.elapsed() < self.patience {
            if let Some(status) = child.try_wait()? {
                return Ok(Some(status));
            }
            std::thread::sleep(LOOK_EVERY);
        }
        // With all that it has started, which might otherwise set the camera during a later step.
        kill_process_group(Pid::from_child(&child), Signal::KILL)?;
        child.wait()?;
        Ok(None)
    }
}

impl Camera for ControlProgram {
    fn set(&mut self, serial: &str, stage: Stage) -> Result<(), String> {
        let name = Path::new(&self.program)
            .file_name()
            .unwrap_or_default()
            .display();
        match self.run(serial, stage) {
            Ok((Some(status), _)) if status.success() => Ok(()),
            Ok((Some(status), said)) if said.is_empty() => Err(format!("{name} failed ({status})")),
            Ok((Some(_), said)) => Err(format!("{name} failed: {said}")),
            Ok((None, _)) => Err(format!(
                "{name} did not end within {} s",
                self.patience.as_secs_f64()
            )),
            Err(cause) => Err(format!("{name} cannot be run: {cause}")),
        }
    }

    fn examine(&mut self, _eis: &[Ei]) -> Result<String, String> {
        let mut places = vec![PathBuf::from(&self.program)];
        if !self.program.contains('/') {
            let folders = std::env::var_os("PATH").unwrap_or_default();
            places = std::env::split_paths(&folders)
                .map(|folder| folder.join(&self.program))
                .collect();
        }
        match places
            .iter()
            .find(|path| path.is_file() && access(*path, Access::EXEC_OK).is_ok())
        {
            Some(path) => Ok(format!("set by {}, which was not run", path.display())),
            None => Err(format!(
                "there is no program {} that can be run",
                self.program
            )),
        }
    }
}
