//! Stations, and clips of cameras that do not show that they were simulated.

use serde_json::Value;

use crate::support::{Output, SMALL, Scratch};

pub const SOUND: &str = "";
pub const NOISY: &str = "--read-noise 9";
pub const LIMITS: &str = "sensitivity_stops = { min = 6.3 }\ndefect_lines = { max = 0 }";

/// A plan of one step, at EI 800.
pub fn plan(limits: &str) -> String {
    format!("name = 'Final'\nmodel = 'Example 35'\n[[step]]\nei = 800\n{limits}\n")
}

impl Scratch {
    /// Writes `NAME.toml`. Its briefs go into the folder `NAME`, and its plan is `plan.toml`.
    pub fn station(&self, name: &str, more: &str) {
        let keys = format!("database = '{name}.db'\nbriefs = '{name}'\nplan = 'plan.toml'");
        self.write(
            &format!("{name}.toml"),
            format!("station = '{name}'\n{keys}\n{more}"),
        );
        std::fs::create_dir_all(self.path(name)).unwrap();
    }

    /// New frames of a camera with these flags of `simulate`. Returns the clip's name.
    pub fn film(&self, camera: &str) -> String {
        let seed = self.next_seed();
        self.ok(&format!(
            "simulate {SMALL} --seed {seed} {camera} -o marked-{seed}.mov"
        ));
        self.ffmpeg(&format!(
            "-i marked-{seed}.mov -c copy -map_metadata -1 {seed}.mov"
        ));
        format!("{seed}.mov")
    }

    /// `unit` is a serial, and any more flags.
    pub fn test_clip(&self, station: &str, unit: &str, clip: &str) -> Output {
        self.run(&format!(
            "qualify --config {station}.toml --serial {unit} --capture 800={clip}"
        ))
    }

    pub fn test(&self, station: &str, unit: &str, camera: &str) -> Output {
        self.test_clip(station, unit, &self.film(camera))
    }

    /// Of the newest run that the flags choose.
    pub fn unit_standing(&self, flags: &str) -> Value {
        self.ok(&format!("history --json {flags}")).json()[0]["unit_standing"].clone()
    }

    pub fn briefs_in(&self, folder: &str) -> usize {
        let names = self.names_in(folder);
        names.iter().filter(|name| name.ends_with(".pdf")).count()
    }

    /// No certificate of passing verifies for this serial, and no brief waits for the box.
    #[track_caller]
    pub fn cannot_ship(&self, station: &str, serial: &str) {
        let flags = format!("--config {station}.toml");
        let runs = self
            .ok(&format!("history --json --search {serial} {flags}"))
            .json();
        for run in runs.as_array().unwrap() {
            assert!(run["unit_standing"] != "passed", "{run}");
            if run["verdict"] == "pass" {
                self.ok(&format!(
                    "report {} -o pass.html {flags}",
                    run["id"].as_str().unwrap()
                ));
                self.run(&format!("verify pass.html {flags}")).expect(1);
            }
        }
        assert_eq!(self.briefs_in(station), 0);
    }
}
