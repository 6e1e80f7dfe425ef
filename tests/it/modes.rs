//! One run through all of a camera's outputs: log at three EIs, Rec 709, raw and 48 fps.

use std::os::unix::fs::symlink;

use serde_json::Value;

use crate::support::{Output, Scratch, Terminal, codes};

const RIG: &str = "--width 768 --height 432 --fill 0.95 --frames 6 --luminance 1600";
/// Each step, as `--capture` names it, with its folder and its camera.
const STEPS: [(&str, &str, &str); 8] = [
    ("400", "400", "--ei 400"),
    ("800", "800", ""),
    ("1600", "1600", "--ei 1600"),
    ("Rec 709:800", "Rec709800", "--curve rec709"),
    ("raw:800", "raw800", "--curve linear --bayer --raw"),
    ("48 fps:800", "48fps800", "--fps 48"),
    ("dark", "dark", "--ei 1600 --scene dark"),
    ("flat", "flat", "--ei 1600 --scene flat"),
];
/// Shows the folder of the mode and the EI that it is given.
const CAMERA: &str = "command = ['sh', '-c', \
    'ln -s $(echo \"$0$1\" | tr -d \" \") unit/next; mv -T unit/next unit/now', '{mode}', '{ei}']";

fn feed(folder: &str) -> String {
    let (format, fps) = match folder {
        "raw800" => ("GRAY16_LE", 24),
        "48fps800" => ("v210", 48),
        _ => ("v210", 24),
    };
    format!(
        "gst:multifilesrc location=unit/{folder}/%d.raw start-index=1 loop=true \
         caps=video/x-raw,format={format},width=768,height=432,framerate={fps}/1 \
         ! identity sleep-time=20000"
    )
}

struct Bench(Scratch);

impl Bench {
    /// Puts a new camera on the rig. `fault` is a step, and what is wrong with the camera in it.
    fn connect(&self, fault: (&str, &str)) {
        let scratch = &self.0;
        let seed = scratch.next_seed();
        for (step, folder, camera) in STEPS {
            let fault = if step == fault.0 { fault.1 } else { "" };
            let (clip, codec) = match folder {
                "raw800" => ("%d.tif", "-pix_fmt gray16le -c:v rawvideo"),
                _ => ("clip.mov", "-c:v copy"),
            };
            let folder = format!("{seed}/{folder}");
            std::fs::create_dir_all(scratch.path(&folder)).unwrap();
            scratch.ok(&format!(
                "simulate {RIG} --seed {seed} --roll 1.{seed} {camera} {fault} -o {folder}/{clip}"
            ));
            scratch.ffmpeg(&format!(
                "-i {folder}/{clip} {codec} -f image2 {folder}/%d.raw"
            ));
        }
        symlink("800", scratch.path(&format!("{seed}/now"))).unwrap();
        self.link(&seed.to_string(), "unit");
    }

    fn link(&self, target: &str, name: &str) {
        symlink(target, self.0.path("next")).unwrap();
        std::fs::rename(self.0.path("next"), self.0.path(name)).unwrap();
    }

    /// `folder_of` says what the camera really puts out in each step, or leaves the step out.
    fn qualify_as(
        &self,
        flags: &str,
        folder_of: impl Fn(&'static str) -> Option<&'static str>,
    ) -> Output {
        let capture = |(step, folder, _)| Some(format!("{step}={}", feed(folder_of(folder)?)));
        let captures = Vec::from_iter(STEPS.into_iter().filter_map(capture));
        self.0.run_with(
            &format!("qualify {flags} --json --capture"),
            &Vec::from_iter(captures.iter().map(String::as_str)),
        )
    }

    fn qualify(&self, flags: &str) -> Output {
        self.qualify_as(flags, Some)
    }

    /// A station with `final.toml`, learned from five good units.
    fn with_a_learned_plan() -> Self {
        let bench = Self(Scratch::new());
        let scratch = &bench.0;
        let own_source = |step, folder| format!("--mode={step}={}", feed(folder));
        scratch
            .run_with(
                "plan new --model M --ei 400,800,1600 --dark --flat --frames 3 --luminance 1600 \
                 -o pilot.toml",
                &[
                    "--mode=Rec 709:800",
                    &own_source("raw:800", "raw800"),
                    &own_source("48 fps:800", "48fps800"),
                ],
            )
            .expect(0);
        let mosaic = "[mode.\"raw\"]\nconditions = { cfa = 'rggb' }";
        let pilot = scratch.text("pilot.toml").replace("[mode.\"raw\"]", mosaic);
        scratch.write("pilot.toml", pilot);
        for unit in 1..=5 {
            bench.connect(("", ""));
            bench
                .qualify(&format!("--serial P{unit} --plan pilot.toml"))
                .expect(0);
        }
        scratch.ok("plan learn --name Final -o final.toml");
        let source = feed("now");
        scratch.write(
            "station.toml",
            format!("plan = 'final.toml'\nsource = '{source}'\n[camera]\n{CAMERA}"),
        );
        bench
    }

    fn test_in_the_app(&self, serial: &str) {
        let mut terminal = Terminal::start(&self.0, &["--config", "station.toml"], false);
        terminal.shows("● signal").send(&format!("{serial}\r"));
        for (cap, folder) in [("black cap", "dark"), ("white cap", "flat")] {
            terminal.shows(cap);
            self.link(folder, "unit/now");
        }
        terminal.shows(&format!("PASS: {serial}")).send("\x03");
        assert_eq!(terminal.given_back(), 0);
    }
}

fn in_mode<'a>(run: &'a Value, mode: &str) -> &'a Value {
    let mut measurements = run["measurements"].as_array().unwrap().iter();
    measurements.find(|own| own["mode"] == mode).unwrap()
}

#[test]
fn every_output_is_learned_run_and_certified_and_a_fault_in_one_stays_open() {
    let bench = Bench::with_a_learned_plan();
    let scratch = &bench.0;
    bench.connect(("", ""));
    bench.test_in_the_app("K1");
    let pages_of = |form: &str| {
        scratch.ok(&format!("report K1 {form} -o K1.pdf"));
        scratch.tool("pdftotext", "-layout K1.pdf -", &[]).stdout
    };
    let [brief, full] = ["--brief", ""].map(pages_of);
    assert_eq!(brief.matches('\x0c').count(), 1, "{brief}");
    for mode in ["Rec 709", "raw", "48 fps"] {
        assert!(brief.contains(mode) && full.contains(mode), "{mode}");
    }
    let columns = scratch.ok("history --serial K1 --csv").stdout;
    assert!(columns.contains("Rec_709_ei800_clip_stops"), "{columns}");

    // The camera stays in log when Rec 709 is asked for.
    bench.connect(("", ""));
    let left_in_log = |folder| Some(if folder == "Rec709800" { "800" } else { folder });
    let slip = bench.qualify_as("--serial K2 --plan final.toml", left_in_log);
    assert!(codes(in_mode(&slip.expect(3).json(), "Rec 709")).contains(&"mode-unchanged"));

    let fault = ("48 fps:800", "--read-noise 9");
    bench.connect(fault);
    let run = bench.qualify("--serial K3 --plan final.toml").expect(1);
    let run = run.json();
    assert!(run["reason"].as_str().unwrap().contains("in 48 fps"));
    for measurement in run["measurements"].as_array().unwrap() {
        let is_faulty = measurement["mode"] == "48 fps";
        assert_eq!(measurement["verdict"] == "fail", is_faulty);
    }
    let trial = scratch.ok("plan try final.toml --json").stdout;
    assert!(!trial.contains("K3"), "no verdict changes: {trial}");

    // The same limits at the same EI, in every other mode.
    let mut plan: toml::Table = scratch.text("final.toml").parse().unwrap();
    let steps = plan["step"].as_array_mut().unwrap();
    steps.retain(|step| step.get("mode") != Some(&"48 fps".into()));
    plan["mode"].as_table_mut().unwrap().remove("48 fps");
    scratch.write("others.toml", plan.to_string());
    bench.connect(fault);
    let others = |folder| Some(folder).filter(|_| folder != "48fps800");
    let run = bench.qualify_as("--serial K3 --plan others.toml", others);
    let run = run.expect(1).says("48 fps").json();
    assert!(run["verdict"] == "pass" && run["standing"] == "held");

    bench.connect(("", ""));
    bench.qualify("--serial K3 --plan final.toml").expect(0);
}

#[test]
fn the_tester_is_told_what_to_switch() {
    let scratch = Scratch::new();
    scratch.write(
        "plan.toml",
        "name = 'P'\nmodel = 'M'\n[conditions]\nframes = 2\n[limits]\nclip_stops = { min = 2 }\n\
         [mode.'Rec 709']\ninstruction = 'Set SDI 1 to Rec 709'\n\
         source = 'sim:width=960,height=540,curve=rec709'\n\
         [[step]]\nei = 800\n[[step]]\nmode = 'Rec 709'\nei = 800",
    );
    let source = "sim:width=960,height=540";
    let mut terminal = Terminal::start(
        &scratch,
        &["--plan", "plan.toml", "--source", source],
        false,
    );
    terminal.shows("Framing is good").send("K1\r");
    terminal.shows("Set EI 800").write("\r");
    terminal.shows("Set SDI 1 to Rec 709").write("\r");
    terminal.shows("PASS: K1");
}

#[test]
fn a_certificate_of_many_steps_has_the_health_of_each() {
    let scratch = Scratch::new();
    let eis = [200, 250, 320, 400, 500, 640, 800, 1000, 1280, 1600];
    let steps = String::from_iter(eis.map(|ei| format!("[[step]]\nei = {ei}\n")));
    scratch.write(
        "plan.toml",
        format!("name = 'P'\nmodel = 'M'\npilot = true\n[conditions]\nframes = 2\n{steps}"),
    );
    scratch.ok("qualify --serial K1 --plan plan.toml --source sim:width=768,height=432,fill=0.95");
    scratch.ok("report K1 -o K1.pdf");
    let text = scratch.tool("pdftotext", "-layout K1.pdf -", &[]).stdout;
    let row = text.lines().find(|line| line.contains("Black level"));
    assert!(row.unwrap().contains("Every EI"), "{text}");
}
