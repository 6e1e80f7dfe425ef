//! Timing whole processes in a scratch folder.

use std::process::{Command, Stdio};
use std::time::Instant;

const ROUNDS: usize = 7;

pub struct Bench(tempfile::TempDir);

#[derive(Debug, Clone, Copy)]
pub struct Cost {
    pub milliseconds: f64,
    pub cpu_milliseconds: f64,
    pub megabytes: f64,
}

impl Bench {
    pub fn new() -> Self {
        Self(tempfile::tempdir().expect("a temporary folder"))
    }

    /// A shell, in which `$S` is the command under test.
    pub fn shell(&self, script: &str) -> Command {
        let mut command = Command::new("sh");
        command
            .arg("-ec")
            .arg(script)
            .env("S", env!("CARGO_BIN_EXE_sensito"))
            .env("XDG_CONFIG_HOME", self.0.path());
        command.current_dir(self.0.path()).stdin(Stdio::null());
        command
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.0.path().join(name), text).expect("room in the temporary folder");
    }

    /// Runs a script that must succeed, and returns its output.
    pub fn run(&self, script: &str) -> String {
        let output = self.shell(script).output().expect("a shell");
        assert!(
            output.status.success(),
            "{script}\n{}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8_lossy(&output.stdout).into_owned()
    }

    /// One run of one command, whose output goes to the file `out`.
    pub fn once(&self, command: &str) -> Cost {
        let began = Instant::now();
        self.run(&format!(
            "exec /usr/bin/time -f '%U %S %M' -o cost {command} > out"
        ));
        let milliseconds = 1000.0 * began.elapsed().as_secs_f64();
        let figures: Vec<f64> = self
            .run("cat cost")
            .split_whitespace()
            .flat_map(str::parse)
            .collect();
        Cost {
            milliseconds,
            cpu_milliseconds: 1000.0 * (figures[0] + figures[1]),
            megabytes: figures[2] / 1024.0,
        }
    }

    /// The median cost of each command. They take turns, so that a busy moment slows them alike.
    pub fn race<const N: usize>(&self, before_each: &str, commands: [&str; N]) -> [Cost; N] {
        let round = |_| {
            commands.map(|command| {
                self.run(&format!("{before_each}\nsync"));
                self.once(command)
            })
        };
        let rounds: Vec<[Cost; N]> = (0..ROUNDS).map(round).collect();
        std::array::from_fn(|index| {
            let mut costs: Vec<Cost> = rounds.iter().map(|round| round[index]).collect();
            costs.sort_by(|a, b| a.milliseconds.total_cmp(&b.milliseconds));
            costs[ROUNDS / 2]
        })
    }
}

pub fn report(what: &str, ours: Cost, peer_name: &str, peer: Cost, target: &str) {
    let ratio = ours.milliseconds / peer.milliseconds;
    let Cost {
        milliseconds,
        megabytes,
        ..
    } = ours;
    println!(
        "  {what}: {milliseconds:.0} ms, {megabytes:.0} MB; {ratio:.2} of {peer_name} ({:.0} \
         ms). Target: {target}",
        peer.milliseconds
    );
}
