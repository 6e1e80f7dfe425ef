//! A scratch folder to run commands in, and a terminal to run the app in.

use std::io::{Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use serde_json::Value;

pub const SENSITO: &str = env!("CARGO_BIN_EXE_sensito");
/// Small frames, which are quick to make.
pub const SMALL: &str = "--width 960 --height 540";
pub const PLAN: &str = "name = 'Test'\nmodel = 'Example 35'\n[[step]]\nei = 400\nclip_stops = \
    { min = 6.2 }\n\
                        [[step]]\nei = 800\nsensitivity_stops = { min = 6.3 }\n";
/// For a plan under which one clip stands for every unit.
pub const ALLOW_REPEATS: &str = "\n[findings]\nrepeated-capture = 'warning'\n";
/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(60);

/// Also the home folder, so that no real configuration or database is touched.
pub struct Scratch(tempfile::TempDir, AtomicU64);

pub struct Output {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    #[track_caller]
    pub fn expect(self, status: i32) -> Self {
        assert_eq!(self.status, status, "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "{}", self.stderr);
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

pub fn number(value: &Value) -> f64 {
    value
        .as_f64()
        .unwrap_or_else(|| panic!("{value} is no number"))
}

pub fn codes(measurement: &Value) -> Vec<&str> {
    measurement["findings"]
        .as_array()
        .unwrap()
        .iter()
        .map(|finding| finding["code"].as_str().unwrap())
        .collect()
}

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap(), AtomicU64::new(1))
    }

    /// A seed for frames that this folder has not had yet.
    pub fn next_seed(&self) -> u64 {
        self.1.fetch_add(1, Ordering::Relaxed)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    pub fn names_in(&self, folder: &str) -> Vec<String> {
        let mut names: Vec<_> = std::fs::read_dir(self.path(folder))
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    fn environment(&self) -> [(&str, PathBuf); 4] {
        // GStreamer's list of plug-ins takes a second to make, so all tests share one.
        let registry = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join("gstreamer-registry.bin");
        [
            ("HOME", self.path("")),
            ("XDG_CONFIG_HOME", self.path("config")),
            ("XDG_DATA_HOME", self.path("data")),
            ("GST_REGISTRY", registry),
        ]
    }

    /// `words` are split at spaces, and `whole` arguments follow them.
    pub fn command(&self, program: &str, words: &str, whole: &[&str]) -> Command {
        let mut command = Command::new(program);
        command
            .args(words.split_whitespace())
            .args(whole)
            .current_dir(self.path(""))
            .envs(self.environment())
            .stdin(Stdio::null());
        command
    }

    pub fn tool(&self, program: &str, words: &str, whole: &[&str]) -> Output {
        let output = assert_cmd::Command::from_std(self.command(program, words, whole))
            .timeout(PATIENCE)
            .output();
        let output = output.unwrap_or_else(|error| {
            panic!("{program}: {error}; scripts/test installs what the tests need")
        });
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Output {
            status: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    pub fn run(&self, words: &str) -> Output {
        self.tool(SENSITO, words, &[])
    }

    pub fn run_with(&self, words: &str, whole: &[&str]) -> Output {
        self.tool(SENSITO, words, whole)
    }

    #[track_caller]
    pub fn ok(&self, words: &str) -> Output {
        self.run(words).expect(0)
    }

    #[track_caller]
    pub fn ffmpeg(&self, words: &str) {
        self.tool("ffmpeg", &format!("-v error -y {words}"), &[])
            .expect(0);
    }

    /// `plan.toml`, with `400.dpx` and `800.dpx` that pass it and `noisy.dpx` that fails at EI 800.
    pub fn with_captures(self) -> Self {
        self.write("plan.toml", PLAN);
        self.capture_anew();
        self
    }

    /// Gives those three files other frames, as another unit or a retest needs.
    pub fn capture_anew(&self) {
        let seed = self.next_seed();
        for flags in [
            "--ei 400 -o 400.dpx",
            "-o 800.dpx",
            "--read-noise 9 -o noisy.dpx",
        ] {
            self.ok(&format!("simulate {SMALL} --force --seed {seed} {flags}"));
        }
    }

    pub fn background(&self, program: &str, words: &str) -> Background {
        Background(
            self.command(program, words, &[])
                .stdout(Stdio::null())
                .stderr(Stdio::piped())
                .spawn()
                .unwrap(),
        )
    }
}

/// A process that ends with the test.
pub struct Background(pub Child);

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub fn signal(name: &str, process: u32) {
    assert!(
        Command::new("sh")
            .arg("-c")
            .arg(format!("kill -{name} {process}"))
            .status()
            .unwrap()
            .success()
    );
}

/// Waits for something that another process is about to bring about.
#[track_caller]
pub fn until(mut holds: impl FnMut() -> bool) {
    let began = std::time::Instant::now();
    while !holds() {
        assert!(began.elapsed() < PATIENCE, "it never happened");
        std::thread::sleep(Duration::from_millis(2));
    }
}

fn cells(count: u16) -> std::num::NonZeroU16 {
    count.try_into().unwrap()
}

/// The app in a real pseudo-terminal.
pub struct Terminal {
    pub child: Box<dyn portable_pty::Child + Send + Sync>,
    pub master: Box<dyn portable_pty::MasterPty>,
    keys: Box<dyn Write + Send>,
    display: Arc<(Mutex<vt100::Parser>, Condvar)>,
}

impl Terminal {
    pub fn start(scratch: &Scratch, arguments: &[&str], no_colour: bool) -> Self {
        let pair = portable_pty::native_pty_system()
            .openpty(portable_pty::PtySize::default())
            .unwrap();
        let mut command = portable_pty::CommandBuilder::new(SENSITO);
        command.args(arguments);
        command.cwd(scratch.path(""));
        command.env("NO_COLOR", if no_colour { "1" } else { "" });
        for (name, value) in scratch.environment() {
            command.env(name, value);
        }
        let display = Arc::new((
            Mutex::new(vt100::Parser::new(cells(24), cells(80), 0)),
            Condvar::new(),
        ));
        let mut output = pair.master.try_clone_reader().unwrap();
        let shared = display.clone();
        std::thread::spawn(move || {
            let mut bytes = [0; 1 << 14];
            while let Ok(length @ 1..) = output.read(&mut bytes) {
                shared.0.lock().unwrap().process(&bytes[..length]);
                shared.1.notify_all();
            }
        });
        Self {
            child: pair.slave.spawn_command(command).unwrap(),
            keys: pair.master.take_writer().unwrap(),
            master: pair.master,
            display,
        }
    }

    pub fn send(&mut self, keys: &str) -> &mut Self {
        self.keys.write_all(keys.as_bytes()).unwrap();
        self
    }

    /// As a hand does, one key after another.
    pub fn write(&mut self, keys: &str) -> &mut Self {
        for key in keys.chars() {
            std::thread::sleep(Duration::from_millis(90));
            self.send(&key.to_string());
        }
        self
    }

    pub fn resize(&mut self, rows: u16, cols: u16) {
        self.display
            .0
            .lock()
            .unwrap()
            .screen_mut()
            .set_size(cells(rows), cells(cols));
        self.master
            .resize(portable_pty::PtySize {
                rows,
                cols,
                ..Default::default()
            })
            .unwrap();
    }

    /// The screen, once it meets a condition.
    #[track_caller]
    pub fn when(&self, holds: impl Fn(&vt100::Screen) -> bool) -> vt100::Screen {
        let (parser, wait) = self
            .display
            .1
            .wait_timeout_while(self.display.0.lock().unwrap(), PATIENCE, |parser| {
                !holds(parser.screen())
            })
            .unwrap();
        assert!(
            !wait.timed_out(),
            "the screen stayed as:\n{}",
            parser.screen().contents()
        );
        parser.screen().clone()
    }

    #[track_caller]
    pub fn shows(&mut self, text: &str) -> &mut Self {
        self.when(|screen| screen.contents().contains(text));
        self
    }

    /// Waits until a step of the guided set-up takes keys.
    #[track_caller]
    pub fn step(&mut self, title: &str) -> &mut Self {
        self.when(|screen| {
            let text = screen.contents();
            let head = text.lines().next().unwrap_or_default();
            head.contains(title) && !text.contains("Working…")
        });
        self
    }

    /// The exit status, once the app has left the terminal as it found it.
    #[track_caller]
    pub fn given_back(&mut self) -> u32 {
        self.when(|screen| !screen.alternate_screen() && !screen.hide_cursor());
        let status = self.child.wait().unwrap().exit_code();
        assert!(format!("{:?}", self.master.get_termios().unwrap().local_flags).contains("ICANON"));
        status
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.child.kill();
    }
}
